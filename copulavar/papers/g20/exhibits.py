"""The G20 paper's tables and figures."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from copulavar.papers import extracts
from copulavar.papers.content import SIGNIFICANCE, Runs
from copulavar.papers.extracts import renamed
from copulavar.report import drawing
from copulavar.report.paper_tables import PaperTable
from copulavar.wording import level_name

LINKS = {"t": "t", "gumbel": "Gumbel", "frank": "Frank", "gaussian": "Gaussian"}
METHODS = {"factor": "Factor", "cvine": "C-vine", "dvine": "D-vine"}
_TESTS = {"kupiec": "UC", "independence": "Ind", "conditional_coverage": "CC"}
_CASE = {"group": "Group", "period": "Period", "method": "Method", "tail": "Tail"}
# The paper's choices, where they are not t: its Table 3's, but Table 4's for G20 in the crisis.
_PAPERS_LINKS = {
    ("BRICS", "crisis"): "gumbel",
    ("G7", "pre"): "frank",
    ("G7", "crisis"): "frank",
    ("G7", "post"): "gaussian",
    ("G20", "crisis"): "gumbel",
}
_FREE_T = "t_estimated"
BEST_IF_FREE = "Best, df estimated"


def cells(runs: Runs) -> list[tuple[str, str]]:
    """Return every (group, period) pair."""
    return list(product(runs.axis(0), runs.axis(1)))


def by_size(runs: Runs) -> list[str]:
    """Return the groups' names, from the fewest markets to the most."""
    period = runs.axis(1)[0]
    return sorted(runs.axis(0), key=lambda g: len(extracts.assets_of(runs[g, period, "fits"])))


def factor_model(models: Collection[str], group: str, period: str) -> str:
    """Return which of a backtest's models has the paper's link: `factor_LINK`, or else `factor`."""
    name = f"factor_{_PAPERS_LINKS.get((group, period), 't')}"
    return name if name in models else "factor"


def _models(runs: Runs, group: str, period: str) -> dict[str, dict[str, Any]]:
    return extracts.models_of(runs[group, period, "forecasts"])


def _link_name(settings: Mapping[str, Any]) -> str:
    """Name a factor model's link, from its recorded settings."""
    families = settings.get("family") or settings.get("families") or ["all"]
    if len(families) > 1 or families == ["all"]:
        return "chosen on the window"
    name, df = LINKS.get(families[0], families[0]), settings.get("df")
    return f"t, {df:g} df" if name == "t" and df else name


def tables(runs: Runs) -> list[PaperTable]:
    """Build the paper's Tables 2 to 6."""
    found = coverage_cases(runs)
    statistics = {test: f"LR {name}" for test, name in _TESTS.items()}
    found["distance"] = 1e6 * found["es_distance"]
    return [
        PaperTable(
            "2",
            "Market capitalisation, in billions of US dollars",
            _capitalisation(runs),
            2,
            "Across the group's markets, of each one's mean over the days forecast. A missing "
            "year takes the last known figure, or the first if there is none yet.",
        ),
        PaperTable(
            "3",
            "One-factor copulas by link",
            criteria(runs),
            3,
            "The t links have fixed degrees of freedom (df), except in the columns that say "
            "otherwise, where one df is estimated for all links.",
        ),
        PaperTable(
            "4",
            f"The links of the one-factor copula for {by_size(runs)[-1]}",
            link_estimates(runs),
            2,
            "Each period has the family that the paper prints for it. The tail is the upper one; "
            "a t link's lower tail is the same.",
        ),
        PaperTable(
            "5",
            "Breaches and coverage tests",
            renamed(
                found,
                _CASE
                | {"n": "Days", "breaches": "Breaches"}
                | statistics
                | {"rejected": "Rejected by", "link": "Link"},
            ),
            4,
            "Rejections are at 5% by the chi-square p-values, as in the paper. Independence needs "
            "two breaches.",
        ),
        PaperTable(
            "5b",
            "The factor copula's backtests under each link that was run",
            _by_link(runs),
            3,
            "Breaches are by tail. Rejections are counted over the tails and the three tests. The "
            "link marked yes is that of Tables 5 and 6, the figures and the claims.",
        ),
        PaperTable(
            "6",
            "The mean squared distance of ES from the losses on breach days, in millionths",
            renamed(found, _CASE | {"breaches": "Breaches", "distance": "D"}),
            4,
        ),
    ]


def _capitalisation(runs: Runs) -> pd.DataFrame:
    names = {"mean": "Mean", "median": "Median", "max": "Maximum", "min": "Minimum", "std": "SD"}
    rows = []
    for group, period in cells(runs):
        found = runs.extras[group, period, "forecasts"]["capitalisation"]
        billions = found["capitalisation"] / 1e9
        summary = billions.agg(list(names)).rename(names).to_dict()
        rows.append({"Group": group, "Period": period} | summary)
    return pd.DataFrame(rows)


def criteria(runs: Runs) -> pd.DataFrame:
    """Tabulate the one-factor copula's AIC and BIC under each link, by group and period."""
    rows = []
    for (group, period), criterion in product(cells(runs), ("aic", "bic")):
        fits = runs[group, period, "fits"]["copula_fits"].set_index("model")
        values = fits.loc[list(LINKS), criterion].rename(LINKS)
        names = {"Group": group, "Period": period, "Criterion": criterion.upper()}
        row = names | values.to_dict() | {"Best": values.idxmin()}
        if _FREE_T in fits.index:
            values["t"] = fits.at[_FREE_T, criterion]
            found = runs[group, period, "fits"]["copula_parameters"]
            freedom = found.loc[(found["model"] == _FREE_T) & (found["parameter"] == "df")]
            row |= {"t, df estimated": values["t"], "df": freedom["estimate"].iloc[0]}
            row[BEST_IF_FREE] = values.idxmin()
        rows.append(row)
    return pd.DataFrame(rows)


def link_estimates(runs: Runs) -> pd.DataFrame:
    """Tabulate each market's link to the factor in each period, for the largest group."""
    parts = []
    for period in runs.axis(1):
        link = _PAPERS_LINKS.get(("G20", period), "t")
        found = runs[by_size(runs)[-1], period, "fits"]["copula_parameters"]
        found = found[(found["model"] == link) & (found["parameter"] != "df")]
        assets = [variables[0] for variables in found["variables"]]
        parts.append(found.assign(period=period, asset=assets, link=LINKS[link]))
    names = {
        "period": "Period", "asset": "Index", "link": "Link", "estimate": "Parameter",
        "std_error": "s.e.", "tau": "Tau", "upper_tail": "Tail dependence",
    }  # fmt: skip
    return renamed(pd.concat(parts), names)


def _tested(runs: Runs, group: str, period: str, model: str) -> pd.DataFrame:
    """Return a model's coverage tests, highest level first, with those that reject it."""
    results = runs[group, period, "forecasts"]
    found, settings = extracts.coverage(results, [model])[::-1], extracts.models_of(results)[model]
    failed = pd.DataFrame({name: found[f"{t}_p"] <= SIGNIFICANCE for t, name in _TESTS.items()})
    return found.assign(
        group=group,
        period=period,
        link=_link_name(settings) if settings.get("copula") == "factor" else None,
        tail=(1 - found["level"]).map(level_name),
        rejections=failed.sum(axis=1),
        rejected=[", ".join(failed.columns[row]) or "none" for row in failed.to_numpy()],
    )


def coverage_cases(runs: Runs) -> pd.DataFrame:
    """Return the coverage tests in a row for each group, period, method and level."""
    parts = []
    for cell, (model, method) in product(cells(runs), METHODS.items()):
        own = factor_model(_models(runs, *cell), *cell) if model == "factor" else model
        parts.append(_tested(runs, *cell, own).assign(method=method))
    return pd.concat(parts, ignore_index=True)


def _by_link(runs: Runs) -> pd.DataFrame:
    rows = []
    for group, period in cells(runs):
        models = _models(runs, group, period)
        for model, settings in models.items():
            if settings.get("copula") == "factor":
                found = _tested(runs, group, period, model)
                is_used = model == factor_model(models, group, period)
                rows.append(
                    {"Group": group, "Period": period, "Link": _link_name(settings)}
                    | {"The paper's": "yes" if is_used else "no"}
                    | found.set_index("tail")["breaches"].to_dict()
                    | {"Rejections": found["rejections"].sum()}
                )
    return pd.DataFrame(rows)


def _factor_forecasts(
    runs: Runs, group: str, period: str, model: str | None = None
) -> pd.DataFrame:
    model = model or factor_model(_models(runs, group, period), group, period)
    return extracts.forecasts_of(runs[group, period, "forecasts"], model)


def shortfall(runs: Runs, group: str, period: str, model: str | None = None) -> pd.DataFrame:
    """Return the forecasts at the highest level of `model`, or else with the paper's link."""
    found = _factor_forecasts(runs, group, period, model)
    return found[found["level"] == found["level"].max()]


def figures(runs: Runs) -> Iterator[tuple[str, Figure]]:
    """Yield the named figures of the factor copula's VaR and ES."""
    periods, title = runs.axis(1), "The factor copula's one-day VaR against returns"
    figure, axes = drawing.panels(title, len(cells(runs)), len(periods), 2.4, 12)
    for panel, (group, period) in zip(axes, cells(runs), strict=True):
        forecasts = _factor_forecasts(runs, group, period)
        models = _models(runs, group, period)
        link = _link_name(models[factor_model(models, group, period)])
        drawing.draw_var(panel, forecasts, f"{group}, {period}: {link}")
    drawing.legend_below(figure, axes[0])
    yield "var", figure
    figure, axes = drawing.panels("The factor copula's ES by group", len(periods), 1)
    for panel, period in zip(axes, periods, strict=True):
        for group in runs.axis(0):
            rows = shortfall(runs, group, period)
            panel.plot(rows["date"], 100 * rows["es"], label=group)
        panel.set(title=period, ylabel=f"{level_name(rows['level'].iloc[0])} ES, % lost")
        drawing.date_axis(panel)
    drawing.legend_below(figure, axes[0])
    yield "es", figure

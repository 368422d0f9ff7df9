"""Song, Liu and Sriboonchitta: factor copulas against vines, by group and period."""

from collections.abc import Iterator
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from copulavar.papers import drawing, extracts
from copulavar.papers.content import SIGNIFICANCE, Claim, Paper, Runs, Table, joined
from copulavar.papers.extracts import renamed
from copulavar.wording import level_name

_LINKS = {"t": "t", "gumbel": "Gumbel", "frank": "Frank", "gaussian": "Gaussian"}
_METHODS = {"factor": "Factor", "cvine": "C-vine", "dvine": "D-vine"}
_TESTS = {"kupiec": "UC", "independence": "Ind", "conditional_coverage": "CC"}
_CASE = {"group": "Group", "period": "Period", "method": "Method", "tail": "Tail"}
# The links whose estimates the paper prints; any other period takes t.
_PRINTED_LINKS = {"crisis": "gumbel"}


def _cells(runs: Runs) -> list[tuple[str, str]]:
    return list(product(runs.axis(0), runs.axis(1)))


def _largest_group(runs: Runs) -> str:
    period = runs.axis(1)[0]
    return max(runs.axis(0), key=lambda name: len(extracts.assets_of(runs[name, period, "fits"])))


def tables(runs: Runs) -> list[Table]:
    found = _coverage(runs)
    statistics = {test: f"LR {name}" for test, name in _TESTS.items()}
    found["distance"] = 1e6 * found["es_distance"]
    return [
        Table(
            "2",
            "Market capitalisation, in billions of US dollars",
            _capitalisation(runs),
            2,
            "Across the group's markets, of each one's mean over the days forecast. A missing "
            "year takes the last known figure, or the first if there is none yet.",
        ),
        Table("3", "One-factor copulas by link", _criteria(runs), 3),
        Table(
            "4",
            f"The links of the one-factor copula for {_largest_group(runs)}",
            _links(runs),
            2,
            "Each period has the family that the paper prints for it. The tail is the upper one; "
            "a t link's lower tail is the same.",
        ),
        Table(
            "5",
            "Breaches and coverage tests",
            renamed(
                found,
                _CASE
                | {"n": "Days", "breaches": "Breaches"}
                | statistics
                | {"rejected": "Rejected by"},
            ),
            4,
            "Rejections are at 5% by the chi-square p-values, as in the paper. Independence needs "
            "two breaches.",
        ),
        Table(
            "6",
            "The mean squared distance of ES from the losses on breach days, in millionths",
            renamed(found, _CASE | {"breaches": "Breaches", "distance": "D"}),
            4,
        ),
    ]


def _capitalisation(runs: Runs) -> pd.DataFrame:
    names = {"mean": "Mean", "median": "Median", "max": "Maximum", "min": "Minimum", "std": "SD"}
    rows = []
    for group, period in _cells(runs):
        billions = runs.extras[group, period, "forecasts"]["capitalisation"] / 1e9
        summary = billions.agg(list(names)).rename(names).to_dict()
        rows.append({"Group": group, "Period": period} | summary)
    return pd.DataFrame(rows)


def _criteria(runs: Runs) -> pd.DataFrame:
    rows = []
    for (group, period), criterion in product(_cells(runs), ("aic", "bic")):
        fits = runs[group, period, "fits"]["copula_fits"].set_index("model")
        values = fits.loc[list(_LINKS), criterion].rename(_LINKS)
        names = {"Group": group, "Period": period, "Criterion": criterion.upper()}
        rows.append(names | values.to_dict() | {"Best": values.idxmin()})
    return pd.DataFrame(rows)


def _links(runs: Runs, family: str | None = None) -> pd.DataFrame:
    parts = []
    for period in runs.axis(1):
        link = family or _PRINTED_LINKS.get(period, "t")
        found = runs[_largest_group(runs), period, "fits"]["copula_parameters"]
        found = found[(found["model"] == link) & (found["parameter"] != "df")]
        assets = [variables[0] for variables in found["variables"]]
        parts.append(found.assign(period=period, asset=assets, link=_LINKS[link]))
    names = {
        "period": "Period", "asset": "Index", "link": "Link", "estimate": "Parameter",
        "std_error": "s.e.", "tau": "Tau", "upper_tail": "Tail dependence",
    }  # fmt: skip
    return renamed(pd.concat(parts), names)


def _coverage(runs: Runs) -> pd.DataFrame:
    parts = []
    for group, period in _cells(runs):
        found = extracts.coverage(runs[group, period, "forecasts"], list(_METHODS)[::-1])
        parts.append(found[::-1].assign(group=group, period=period))
    found = pd.concat(parts, ignore_index=True)
    failed = pd.DataFrame({name: found[f"{t}_p"] <= SIGNIFICANCE for t, name in _TESTS.items()})
    return found.assign(
        method=found["model"].map(_METHODS),
        tail=(1 - found["level"]).map(level_name),
        rejections=failed.sum(axis=1),
        rejected=[", ".join(failed.columns[row]) or "none" for row in failed.to_numpy()],
    )


def _shortfall(runs: Runs, group: str, period: str) -> pd.DataFrame:
    """The factor copula's forecasts at the highest level."""
    found = extracts.forecasts_of(runs[group, period, "forecasts"], "factor")
    return found[found["level"] == found["level"].max()]


def figures(runs: Runs) -> Iterator[tuple[str, Figure]]:
    periods, title = runs.axis(1), "The factor copula's one-day VaR against returns"
    figure, axes = drawing.panels(title, len(_cells(runs)), len(periods), 2.4, 12)
    for panel, (group, period) in zip(axes, _cells(runs), strict=True):
        forecasts = extracts.forecasts_of(runs[group, period, "forecasts"], "factor")
        drawing.draw_var(panel, forecasts, f"{group}, {period}")
    drawing.legend_below(figure, axes[0])
    yield "var", figure
    figure, axes = drawing.panels("The factor copula's ES by group", len(periods), 1)
    for panel, period in zip(axes, periods, strict=True):
        for group in runs.axis(0):
            rows = _shortfall(runs, group, period)
            panel.plot(rows["date"], 100 * rows["es"], label=group)
        panel.set(title=period, ylabel=f"{level_name(rows['level'].iloc[0])} ES, % lost")
        drawing.date_axis(panel)
    drawing.legend_below(figure, axes[0])
    yield "es", figure


def claims(runs: Runs) -> list[Claim]:
    largest, found = _largest_group(runs), _coverage(runs)
    found = found[found["group"] == largest]
    methods = found.groupby("method", sort=False)
    rejections, breaches = methods["rejections"].sum(), methods["breaches"].sum()
    expected = (found["n"] * (1 - found["level"])).sum() / len(_METHODS)
    losses = found.pivot(index=["period", "level"], columns="method", values="quantile_loss")
    wins = sum(losses.idxmin(axis=1) == "Factor")
    vines = found[(found["model"] != "factor") & (found["period"] == "crisis")]
    cautious = (vines["kupiec_p"] <= SIGNIFICANCE) & (vines["violation_ratio"] < 1)
    shortfalls = {
        period: pd.Series({g: 100 * _shortfall(runs, g, period)["es"].mean() for g in runs.axis(0)})
        for period in runs.axis(1)
    }
    taus = _links(runs, "t").pivot(index="Index", columns="Period", values="Tau")
    return [
        Claim(
            f"For {largest}, the factor copula fails fewer coverage tests than each vine",
            list(rejections["Factor"] < rejections.drop("Factor")),
            f"Rejections: {joined(f'{name} {count}' for name, count in rejections.items())}. The "
            f"factor copula has the lowest quantile loss in {wins} of {len(losses)} periods and "
            "levels.",
        ),
        Claim(
            f"For {largest} in the crisis, the vines overstate risk",
            list(cautious),
            "A case is one vine and level where Kupiec's test finds too few breaches. Breaches "
            f"over all periods and levels, with {expected:.0f} expected: "
            f"{joined(f'{name} {count}' for name, count in breaches.items())}.",
        ),
        Claim(
            "In each period BRICS has the highest risk",
            [es.idxmax() == "BRICS" for es in shortfalls.values()],
            "The factor copula's mean ES at the highest level, in percent: "
            + joined(
                f"{period} " + ", ".join(f"{group} {value:.2f}" for group, value in es.items())
                for period, es in shortfalls.items()
            )
            + ".",
        ),
        Claim(
            "In each period G20 has the lowest risk",
            [es.idxmin() == "G20" for es in shortfalls.values()],
            "By the same means.",
        ),
        Claim(
            "Each market depends on the factor most in the crisis",
            list(taus.idxmax(axis=1) == "crisis"),
            "Mean tau of the t links: "
            f"{joined(f'{period} {taus[period].mean():.2f}' for period in runs.axis(1))}.",
        ),
    ]


PAPER = Paper(
    axes=3,
    needs={"fits": (["copulas"], list(_LINKS)), "forecasts": (["backtest"], list(_METHODS))},
    tables=tables,
    figures=figures,
    claims=claims,
)

"""The banks paper's tables and figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.special import ndtri

from copulavar.evaluation import traffic_light
from copulavar.papers import drawing, extracts
from copulavar.papers.content import SIGNIFICANCE, PaperTable, Runs
from copulavar.papers.extracts import renamed
from copulavar.risk import quantile_grid
from copulavar.store.results import Results
from copulavar.wording import level_name

COPULAS = {
    "gumbel": "Gumbel",
    "clayton": "Clayton",
    "frank": "Frank",
    "gaussian": "Gaussian",
    "t": "t",
}
OF_KIND = {"archimedean": ["gumbel", "clayton", "frank"], "elliptical": ["gaussian", "t"]}
KINDS = tuple(OF_KIND)
_BY_AIC = ", by AIC"
_FAMILY_NOTE = (
    "The family is the one that the paper's Table 4 names for the country. Columns marked "
    '"by AIC" use the family of that kind with the lowest AIC in the window.'
)
WINDOWS = ("short", "long")
BASEL_LEVEL = 0.99
_CASE = {"country": "Country", "family": "Family", "level": "Level", "window": "Window"}
_COUNTS = {"n": "Days", "breaches": "Breaches"}


def tables(runs: Runs) -> list[PaperTable]:
    """Build the paper's Tables 1 to 10."""
    found = coverage_cases(runs)
    archimedean, elliptical = (found[found["kind"] == kind] for kind in KINDS)
    z_note = (
        "As in the paper, the significance is the VaR's own tail probability. The one-tailed test "
        f"rejects too many breaches. {_FAMILY_NOTE}"
    )
    return [
        PaperTable("1", "Daily log returns, in percent", _moments(runs), 2),
        PaperTable("2", "Multivariate ARCH tests", _arch_tests(runs), 2),
        PaperTable(
            "3",
            "Copulas by rank likelihood",
            _fits(runs),
            2,
            "The parameter of the t copula is its degrees of freedom. DCC t, whose correlations "
            "move daily, is not among the paper's five and is not ranked.",
        ),
        PaperTable(
            "4",
            "VaR over the whole period, in percent",
            _unconditional_var(runs),
            2,
            "Quantiles of the mixture of all the daily forecasts from the longer window. "
            + _FAMILY_NOTE,
        ),
        PaperTable("5", "The z test, Archimedean copulas", _z_tests(archimedean), 4, z_note),
        PaperTable("6", "The z test, elliptical copulas", _z_tests(elliptical), 4, z_note),
        PaperTable("7", "The traffic light for 250 days at 99%", _zones()),
        PaperTable(
            "8",
            "The traffic light at 99%",
            traffic_lights(found),
            4,
            f"A count is too few where its cumulative probability is below 5%. {_FAMILY_NOTE}",
        ),
        PaperTable(
            "9", "Kupiec's test, Archimedean copulas", _kupiec(archimedean), 4, _FAMILY_NOTE
        ),
        PaperTable("10", "Kupiec's test, elliptical copulas", _kupiec(elliptical), 4, _FAMILY_NOTE),
    ]


def _moments(runs: Runs) -> pd.DataFrame:
    parts = {name: pd.DataFrame(extracts.moments(runs[name, "fits"])) for name in runs.axis(0)}
    found = pd.concat(parts, names=["Country", "Bank"]).reset_index()
    found.insert(4, "Variance", found["Std. dev."] ** 2)
    return found.drop(columns=["Maximum", "Minimum"])


def _arch_tests(runs: Runs) -> pd.DataFrame:
    found = pd.concat(
        runs[name, "fits"]["multivariate_arch"].drop_duplicates("series").assign(country=name)
        for name in runs.axis(0)
    )
    tests = {"q_k": "Q", "q_k_robust": "Robust Q", "q_lm": "LM"}
    names = {t + p: name + p.replace("_", " ") for t, name in tests.items() for p in ("", "_p")}
    return renamed(found, {"country": "Country", "series": "Series"} | names)


def _fits(runs: Runs) -> pd.DataFrame:
    parts = []
    for country in runs.axis(0):
        results = runs[country, "fits"]
        fits = results["copula_fits"].set_index("model")
        single = results["copula_parameters"].query("parameter in ('theta', 'df')")
        parameter = single.groupby("model")["estimate"].first()
        rank = fits.loc[list(COPULAS), "aic"].rank(method="min").astype("Int64")
        parts.append(fits.assign(country=country, parameter=parameter, rank=rank))
    names = {"parameter": "Parameter", "loglik": "Log-likelihood", "aic": "AIC", "rank": "Rank"}
    return renamed(pd.concat(parts), {"country": "Country", "copula": "Copula"} | names)


def mixture_quantile(grids: np.ndarray, probability: float) -> float:
    """Return a quantile of the equal mixture of stored distributions `grids` (days, points)."""

    def excess(value: float) -> float:
        return quantile_grid.cdf(grids, np.full(len(grids), value)).mean() - probability

    return brentq(excess, grids.min() - 1, grids.max() + 1, xtol=1e-8)


def papers_models(results: Results) -> dict[str, str]:
    """Return the model with the paper's own family, for each kind of copula.

    AIC's choice stands in where a config has none.
    """
    models = results.manifest["config"]["models"]
    return {kind: f"paper_{kind}" if f"paper_{kind}" in models else kind for kind in KINDS}


def _unconditional_var(runs: Runs) -> pd.DataFrame:
    rows = []
    for country in runs.axis(0):
        results = runs[country, "long"]
        stored = extracts.shortest_horizon(results["distributions"]).set_index("model")
        own = papers_models(results)
        grids = {
            kind.capitalize() + suffix: stored.loc[[model], quantile_grid.COLUMNS].to_numpy(float)
            for kind in KINDS
            for suffix, model in (("", own[kind]), (_BY_AIC, kind))
        }
        families = ", ".join(family_of(results, model) for model in own.values())
        for level in sorted(results["forecasts"]["level"].unique(), reverse=True):
            realized = extracts.forecasts_of(results, KINDS[0]).query(f"level == {level}")
            rows.append(
                {"Country": country, "Level": level_name(level), "Families": families}
                | {name: 100 * mixture_quantile(grid, 1 - level) for name, grid in grids.items()}
                | {"Realised": 100 * realized["realized"].quantile(1 - level)}
            )
    return pd.DataFrame(rows)


def family_of(results: Results, model: str) -> str:
    """Return the name of a model's copula family, as the tables show it."""
    name = results.manifest["config"]["models"][model]["copula"]
    return COPULAS.get(name, "by AIC" if name == "auto" else name)


def coverage_cases(runs: Runs) -> pd.DataFrame:
    """Return the coverage tests in a row for each country, model, level and window.

    `own` marks the paper's own families.
    """
    parts = []
    for country in runs.axis(0):
        papers = list(papers_models(runs[country, "long"]).values())
        both = pd.concat(
            extracts.coverage(runs[country, name], models).assign(
                country=country,
                window=extracts.setting(runs[country, name], "backtest", "window"),
                own=own,
            )
            for own, models in ((True, papers), (False, KINDS))
            for name in WINDOWS
        )
        both["family"] = [family_of(runs[country, "long"], model) for model in both["model"]]
        both["kind"] = both["model"].str.removeprefix("paper_")
        parts.append(both.sort_values(["kind", "level"], ascending=[True, False], kind="stable"))
    found = pd.concat(parts, ignore_index=True)
    return found.assign(
        level=found["level"].map(level_name),
        share=100 * found["rate"],
        one_tailed=found["binomial"] >= ndtri(found["level"]),
        two_tailed=found["binomial_p"] <= 1 - found["level"],
    )


def _beside(table: pd.DataFrame, found: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Return the rows of the paper's families, with these columns again for AIC's choice.

    `table` has a row for each of `found`, where both sets of cases come in the same order.
    """
    own = found["own"].to_numpy()
    chosen = table.loc[~own, list(columns)].add_suffix(_BY_AIC)
    return table[own].reset_index(drop=True).join(chosen.reset_index(drop=True))


def _decision(rejected: pd.Series) -> pd.Series:
    return rejected.map({True: "Reject", False: "Accept"})


def _z_tests(found: pd.DataFrame) -> pd.DataFrame:
    found = found.assign(one=_decision(found["one_tailed"]), two=_decision(found["two_tailed"]))
    names = {"share": "Breaches, %", "binomial": "z", "one": "One-tailed", "two": "Two-tailed"}
    return _beside(renamed(found, _CASE | _COUNTS | names), found, "Breaches", "Two-tailed")


def _kupiec(found: pd.DataFrame) -> pd.DataFrame:
    found = found.assign(decision=_decision(found["kupiec_p"] <= SIGNIFICANCE))
    names = {"kupiec": "Statistic", "kupiec_p": "p", "decision": "Decision"}
    return _beside(renamed(found, _CASE | _COUNTS | names), found, "Breaches", "Decision")


def _light(breaches: int, days: int) -> dict[str, object]:
    counts = breaches, days, BASEL_LEVEL
    return {
        "Breaches": breaches,
        "Cumulative probability, %": 100 * traffic_light.cumulative_probability(*counts),
        "Zone": traffic_light.zone(*counts).capitalize(),
        "Too few": "yes" if traffic_light.too_few(*counts) else "no",
    }


def _zones() -> pd.DataFrame:
    zones = pd.DataFrame(_light(breaches, traffic_light.WINDOW) for breaches in range(4, 11))
    return zones.drop(columns="Too few")


def traffic_lights(cases: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each 99% case's Basel zone, for the paper's family and for AIC's choice."""
    found = cases[cases["level"] == level_name(BASEL_LEVEL)]
    table = pd.DataFrame(
        {"Country": row.country, "Copula": row.kind.capitalize(), "Family": row.family}
        | {"Window": row.window, "Days": row.n}
        | _light(row.breaches, row.n)
        for row in found.itertuples()
    )
    return _beside(table, found, "Breaches", "Zone")


def figures(runs: Runs) -> Iterator[tuple[str, Figure]]:
    """Yield a named figure of daily returns for each country."""
    for country in runs.axis(0):
        results = runs[country, "fits"]
        assets = extracts.assets_of(results)
        figure, axes = drawing.panels(f"Daily returns: {country}", len(assets), 2, 1.9)
        for panel, asset in zip(axes, assets, strict=True):
            drawing.draw_returns(panel, results["returns"], asset)
        yield f"returns_{country}", figure

"""The banks paper's tables and figures."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.special import ndtri

from copulavar.evaluation import traffic_light
from copulavar.papers import extracts
from copulavar.papers.content import SIGNIFICANCE, Runs
from copulavar.papers.extracts import renamed
from copulavar.report import drawing
from copulavar.report.paper_tables import PaperTable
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
_IN_SAMPLE = ", in sample"
_FAMILY_NOTE = (
    "The family is the one that the paper's Table 4 names for the country. Columns marked "
    '"in sample" are the paper\'s experiment: one fit and one VaR, tested on all the days. The '
    'others are forecasts, and those marked "by AIC" use the family of that kind with the lowest '
    "AIC in the window."
)
WINDOWS = ("short", "long")
BASEL_LEVEL = 0.99
_CASE = {"country": "Country", "family": "Family", "level": "Level", "window": "Window"}
_SAME_CASE = ["country", "kind", "level"]
_COUNTS = {"n": "Days", "breaches": "Breaches"}


def tables(runs: Runs) -> list[PaperTable]:
    """Build the paper's Tables 1 to 10."""
    found = coverage_cases(runs)
    archimedean, elliptical = (found[found["kind"] == kind] for kind in KINDS)
    fitted = in_sample_cases(runs)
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
            _unconditional_var(runs, fitted),
            2,
            "A forecast VaR is a quantile of the mixture of all the daily forecasts from the "
            "longer window, and the realised quantile is of the same days. " + _FAMILY_NOTE,
        ),
        PaperTable(
            "5", "The z test, Archimedean copulas", _z_tests(archimedean, fitted), 4, z_note
        ),
        PaperTable("6", "The z test, elliptical copulas", _z_tests(elliptical, fitted), 4, z_note),
        PaperTable("7", "The traffic light for 250 days at 99%", _zones()),
        PaperTable(
            "8",
            "The traffic light at 99%",
            _beside(traffic_lights, found, fitted, "Breaches", "Zone"),
            4,
            f"A count is too few where its cumulative probability is below 5%. {_FAMILY_NOTE}",
        ),
        PaperTable(
            "8b",
            "The paper's two-tailed traffic light at 99%",
            _beside(two_tailed_lights, found, fitted, "Breaches", "Zone"),
            4,
            "It is the usual light at half the breach probability, and so judges a 99% VaR as if "
            f"it were one at 99.5%. {_FAMILY_NOTE}",
        ),
        PaperTable(
            "9", "Kupiec's test, Archimedean copulas", _kupiec(archimedean, fitted), 4, _FAMILY_NOTE
        ),
        PaperTable(
            "10", "Kupiec's test, elliptical copulas", _kupiec(elliptical, fitted), 4, _FAMILY_NOTE
        ),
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
    return {kind: extracts.papers_own(results, kind) for kind in KINDS}


def _unconditional_var(runs: Runs, fitted: pd.DataFrame) -> pd.DataFrame:
    rows, in_sample = [], fitted.set_index(_SAME_CASE)["var"]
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
                | {
                    kind.capitalize() + _IN_SAMPLE: -100
                    * in_sample[country, kind, level_name(level)]
                    for kind in KINDS
                }
            )
    return pd.DataFrame(rows)


def family_of(results: Results, model: str) -> str:
    """Return the name of a model's copula family, as the tables show it."""
    name = extracts.models_of(results)[model]["copula"]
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
    return _decided(pd.concat(parts, ignore_index=True))


def in_sample_cases(runs: Runs) -> pd.DataFrame:
    """Return the paper's own experiment, as rows of `coverage_cases` that have no window."""
    parts = []
    for country in runs.axis(0):
        found = runs.extras[country, "fits"]["in_sample_backtests"]
        aic = runs[country, "fits"]["copula_fits"].set_index("model")["aic"]
        for kind, model in papers_models(runs[country, "long"]).items():
            family = extracts.models_of(runs[country, "long"])[model]["copula"]
            family = family if family in COPULAS else aic[OF_KIND[kind]].idxmin()
            rows = found[found["model"] == family]
            parts.append(rows.assign(country=country, kind=kind, family=COPULAS[family]))
    found = pd.concat(parts, ignore_index=True).assign(window=0, own=True)
    rate = found["breaches"] / found["n"]
    return _decided(found.assign(rate=rate, violation_ratio=rate / (1 - found["level"])))


def _decided(found: pd.DataFrame) -> pd.DataFrame:
    """Add each test's decision, and name the levels."""
    return found.assign(
        level=found["level"].map(level_name),
        share=100 * found["rate"],
        rejected=found["kupiec_p"] <= SIGNIFICANCE,
        one_tailed=found["binomial"] >= ndtri(found["level"]),
        two_tailed=found["binomial_p"] <= 1 - found["level"],
    )


def _beside(
    tabulate: Callable[[pd.DataFrame], pd.DataFrame],
    found: pd.DataFrame,
    fitted: pd.DataFrame,
    *columns: str,
) -> pd.DataFrame:
    """Tabulate the paper's families, with these columns again in sample and for AIC's choice.

    In `found` both sets of forecasts come in the same order. `fitted` has the in-sample cases.
    """
    own = found[found["own"]]
    others = {_IN_SAMPLE: own[_SAME_CASE].merge(fitted, "left"), _BY_AIC: found[~found["own"]]}
    again = [tabulate(cases)[list(columns)].add_suffix(mark) for mark, cases in others.items()]
    return pd.concat([tabulate(own), *again], axis=1)


def _decision(rejected: pd.Series) -> pd.Series:
    return rejected.map({True: "Reject", False: "Accept"})


def _z_tests(found: pd.DataFrame, fitted: pd.DataFrame) -> pd.DataFrame:
    def tabulate(cases: pd.DataFrame) -> pd.DataFrame:
        cases = cases.assign(one=_decision(cases["one_tailed"]), two=_decision(cases["two_tailed"]))
        names = {"share": "Breaches, %", "binomial": "z", "one": "One-tailed", "two": "Two-tailed"}
        return renamed(cases, _CASE | _COUNTS | names)

    return _beside(tabulate, found, fitted, "Breaches", "Two-tailed")


def _kupiec(found: pd.DataFrame, fitted: pd.DataFrame) -> pd.DataFrame:
    def tabulate(cases: pd.DataFrame) -> pd.DataFrame:
        names = {"kupiec": "Statistic", "kupiec_p": "p", "decision": "Decision"}
        return renamed(cases.assign(decision=_decision(cases["rejected"])), _CASE | _COUNTS | names)

    return _beside(tabulate, found, fitted, "Breaches", "Decision")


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


def two_tailed_light(breaches: int, days: int) -> dict[str, object]:
    """Return the paper's two-tailed light, which is Basel's at half the breach probability."""
    counts = breaches, days, (1 + BASEL_LEVEL) / 2
    return {
        "Breaches": breaches,
        "Cumulative probability, %": 100 * traffic_light.cumulative_probability(*counts),
        "Zone": traffic_light.zone(*counts).capitalize(),
    }


def _lights(cases: pd.DataFrame, light: Callable[[int, int], dict[str, object]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"Country": row.country, "Copula": row.kind.capitalize(), "Family": row.family}
        | {"Window": row.window, "Days": row.n}
        | light(row.breaches, row.n)
        for row in cases[cases["level"] == level_name(BASEL_LEVEL)].itertuples()
    )


def traffic_lights(cases: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each 99% case's Basel zone."""
    return _lights(cases, _light)


def two_tailed_lights(cases: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each 99% case's zone in the paper's two-tailed light."""
    return _lights(cases, two_tailed_light)


def figures(runs: Runs) -> Iterator[tuple[str, Figure]]:
    """Yield a named figure of daily returns for each country."""
    for country in runs.axis(0):
        results = runs[country, "fits"]
        assets = extracts.assets_of(results)
        figure, axes = drawing.panels(f"Daily returns: {country}", len(assets), 2, 1.9)
        for panel, asset in zip(axes, assets, strict=True):
            drawing.draw_returns(panel, results["returns"], asset)
        yield f"returns_{country}", figure

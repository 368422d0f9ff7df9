"""Sampid and Hasim: elliptical and Archimedean copulas for each country's banks."""

from collections.abc import Collection, Iterator
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.special import ndtri

from copulavar.evaluation import traffic_light
from copulavar.papers import drawing, extracts
from copulavar.papers.content import SIGNIFICANCE, Claim, Paper, Runs, Table, joined
from copulavar.papers.extracts import renamed
from copulavar.risk import quantile_grid
from copulavar.store.results import Results
from copulavar.wording import level_name

_COPULAS = {
    "gumbel": "Gumbel",
    "clayton": "Clayton",
    "frank": "Frank",
    "gaussian": "Gaussian",
    "t": "t",
}
_OF_KIND = {"archimedean": ["gumbel", "clayton", "frank"], "elliptical": ["gaussian", "t"]}
_KINDS = tuple(_OF_KIND)
_COMMON_METHODS = {"ewma": "EWMA", "historical": "historical"}
_BY_AIC = ", by AIC"
_FAMILY_NOTE = (
    "The family is the one that the paper's Table 4 names for the country. Columns marked "
    '"by AIC" use the family of that kind with the lowest AIC in the window.'
)
_WINDOWS = ("short", "long")
_BASEL_LEVEL = 0.99
_WIDEST_GAP = 2
_CASE = {"country": "Country", "family": "Family", "level": "Level", "window": "Window"}
_COUNTS = {"n": "Days", "breaches": "Breaches"}


def tables(runs: Runs) -> list[Table]:
    found = _coverage(runs)
    archimedean, elliptical = (found[found["kind"] == kind] for kind in _KINDS)
    z_note = (
        "As in the paper, the significance is the VaR's own tail probability. The one-tailed test "
        f"rejects too many breaches. {_FAMILY_NOTE}"
    )
    return [
        Table("1", "Daily log returns, in percent", _moments(runs), 2),
        Table("2", "Multivariate ARCH tests", _arch_tests(runs), 2),
        Table(
            "3",
            "Copulas by rank likelihood",
            _fits(runs),
            2,
            "The parameter of the t copula is its degrees of freedom. DCC t, whose correlations "
            "move daily, is not among the paper's five and is not ranked.",
        ),
        Table(
            "4",
            "VaR over the whole period, in percent",
            _unconditional_var(runs),
            2,
            "Quantiles of the mixture of all the daily forecasts from the longer window. "
            + _FAMILY_NOTE,
        ),
        Table("5", "The z test, Archimedean copulas", _z_tests(archimedean), 4, z_note),
        Table("6", "The z test, elliptical copulas", _z_tests(elliptical), 4, z_note),
        Table("7", "The traffic light for 250 days at 99%", _zones()),
        Table(
            "8",
            "The traffic light at 99%",
            _traffic_lights(found[found["level"] == level_name(_BASEL_LEVEL)]),
            4,
            f"A count is too few where its cumulative probability is below 5%. {_FAMILY_NOTE}",
        ),
        Table("9", "Kupiec's test, Archimedean copulas", _kupiec(archimedean), 4, _FAMILY_NOTE),
        Table("10", "Kupiec's test, elliptical copulas", _kupiec(elliptical), 4, _FAMILY_NOTE),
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
        rank = fits.loc[list(_COPULAS), "aic"].rank(method="min").astype("Int64")
        parts.append(fits.assign(country=country, parameter=parameter, rank=rank))
    names = {"parameter": "Parameter", "loglik": "Log-likelihood", "aic": "AIC", "rank": "Rank"}
    return renamed(pd.concat(parts), {"country": "Country", "copula": "Copula"} | names)


def mixture_quantile(grids: np.ndarray, probability: float) -> float:
    """Of the equal mixture of the stored distributions `grids` (days, points)."""

    def excess(value: float) -> float:
        return quantile_grid.cdf(grids, np.full(len(grids), value)).mean() - probability

    return brentq(excess, grids.min() - 1, grids.max() + 1, xtol=1e-8)


def _papers_models(results: Results) -> dict[str, str]:
    """By kind, the model with the paper's own family. AIC's stands in where a config has none."""
    models = results.manifest["config"]["models"]
    return {kind: f"paper_{kind}" if f"paper_{kind}" in models else kind for kind in _KINDS}


def _unconditional_var(runs: Runs) -> pd.DataFrame:
    rows = []
    for country in runs.axis(0):
        results = runs[country, "long"]
        stored = extracts.shortest_horizon(results["distributions"]).set_index("model")
        own = _papers_models(results)
        grids = {
            kind.capitalize() + suffix: stored.loc[[model], quantile_grid.COLUMNS].to_numpy(float)
            for kind in _KINDS
            for suffix, model in (("", own[kind]), (_BY_AIC, kind))
        }
        families = ", ".join(_family(results, model) for model in own.values())
        for level in sorted(results["forecasts"]["level"].unique(), reverse=True):
            realized = extracts.forecasts_of(results, _KINDS[0]).query(f"level == {level}")
            rows.append(
                {"Country": country, "Level": level_name(level), "Families": families}
                | {name: 100 * mixture_quantile(grid, 1 - level) for name, grid in grids.items()}
                | {"Realised": 100 * realized["realized"].quantile(1 - level)}
            )
    return pd.DataFrame(rows)


def _family(results: Results, model: str) -> str:
    name = results.manifest["config"]["models"][model]["copula"]
    return _COPULAS.get(name, "by AIC" if name == "auto" else name)


def _coverage(runs: Runs) -> pd.DataFrame:
    """A row per country, model, level and window; `own` marks the paper's own families."""
    parts = []
    for country in runs.axis(0):
        papers = list(_papers_models(runs[country, "long"]).values())
        both = pd.concat(
            extracts.coverage(runs[country, name], models).assign(
                country=country,
                window=extracts.setting(runs[country, name], "backtest", "window"),
                own=own,
            )
            for own, models in ((True, papers), (False, _KINDS))
            for name in _WINDOWS
        )
        both["family"] = [_family(runs[country, "long"], model) for model in both["model"]]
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
    """The rows of the paper's families, with these columns again for AIC's choice.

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
    counts = breaches, days, _BASEL_LEVEL
    return {
        "Breaches": breaches,
        "Cumulative probability, %": 100 * traffic_light.cumulative_probability(*counts),
        "Zone": traffic_light.zone(*counts).capitalize(),
        "Too few": "yes" if traffic_light.too_few(*counts) else "no",
    }


def _zones() -> pd.DataFrame:
    zones = pd.DataFrame(_light(breaches, traffic_light.WINDOW) for breaches in range(4, 11))
    return zones.drop(columns="Too few")


def _traffic_lights(found: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(
        {"Country": row.country, "Copula": row.kind.capitalize(), "Family": row.family}
        | {"Window": row.window, "Days": row.n}
        | _light(row.breaches, row.n)
        for row in found.itertuples()
    )
    return _beside(table, found, "Breaches", "Zone")


def figures(runs: Runs) -> Iterator[tuple[str, Figure]]:
    for country in runs.axis(0):
        results = runs[country, "fits"]
        assets = extracts.assets_of(results)
        figure, axes = drawing.panels(f"Daily returns: {country}", len(assets), 2, 1.9)
        for panel, asset in zip(axes, assets, strict=True):
            drawing.draw_returns(panel, results["returns"], asset)
        yield f"returns_{country}", figure


def _significant_winners(results: Results, models: Collection[str]) -> list[str]:
    """At each level, the kind with a significantly lower quantile loss, or an empty string."""
    found = extracts.shortest_horizon(results["comparisons"])
    pair = found["model_a"].isin([*models]) & found["model_b"].isin([*models])
    better = found.loc[pair & found["loss"].str.startswith("quantile"), "better"]
    return list(better.fillna("").str.removeprefix("paper_"))


def claims(runs: Runs) -> list[Claim]:
    """Judged on the paper's own families, with AIC's choice beside them in the evidence."""
    found = _coverage(runs)
    found["rejected"] = found["kupiec_p"] <= SIGNIFICANCE
    high, low = found[found["level"].isin(["95%", "99%"])], found[found["level"] == "90%"]
    own = found[found["own"]]
    z_rejects = own["one_tailed"] | own["two_tailed"]
    zones = _traffic_lights(found[found["level"] == level_name(_BASEL_LEVEL)])["Zone"]
    return [
        _against_common_methods(runs, own),
        Claim(
            "VaR at 95% and 99% passes Kupiec's test, with either kind of copula",
            list(~high.loc[high["own"], "rejected"]),
            _rejections(high),
        ),
        Claim(
            "Kupiec's test rejects VaR at 90% (in the paper, through an underflow)",
            list(low.loc[low["own"], "rejected"]),
            _rejections(low),
        ),
        Claim(
            "VaR passes the one-tailed and the two-tailed z test at every level",
            list(~z_rejects),
            "At the paper's significance, which is one minus the level. "
            f"Rejected by either: {_counted(z_rejects, own['level'])}.",
        ),
        Claim(
            "The usual, one-tailed traffic light is green in every case",
            list(zones == "Green"),
            f"{joined(f'{zone} {count}' for zone, count in zones.value_counts().items())}.",
        ),
        Claim(
            "A two-tailed traffic light is yellow",
            [],
            "The paper gives no formula for it. Table 8 marks too few breaches instead.",
        ),
        *_windows_claims(runs),
        _kinds_agree(runs, own),
        _families_chosen(runs),
        Claim("Greece's risk was almost double the others'", [], "We have no Greek bank."),
    ]


def _counted(true: pd.Series, by: pd.Series) -> str:
    return joined(f"{name} {part.sum()} of {len(part)}" for name, part in true.groupby(by))


def _against_common_methods(runs: Runs, own: pd.DataFrame) -> Claim:
    statement = "The copulas give better VaR than the methods in common use"
    parts = [
        extracts.coverage(results, [model]).assign(
            country=country, window=extracts.setting(results, "backtest", "window"), method=title
        )
        for country, name in product(runs.axis(0), _WINDOWS)
        for model, title in _COMMON_METHODS.items()
        if model in (results := runs[country, name]).manifest["config"]["models"]
    ]
    if not parts:
        return Claim(statement, [], f"The config has no model {' or '.join(_COMMON_METHODS)}.")
    common = pd.concat(parts).assign(level=lambda rows: rows["level"].map(level_name))
    both = own.merge(common, on=["country", "window", "level"], suffixes=("", "_common"))
    nearer = (both["violation_ratio"] - 1).abs() < (both["violation_ratio_common"] - 1).abs()
    lower = both["quantile_loss"] < both["quantile_loss_common"]
    return Claim(
        statement,
        list(nearer),
        "The paper names RiskMetrics and historical simulation, but runs neither. By its measure, "
        f"breaches nearer those expected, the copula beats {_counted(nearer, both['method'])}. "
        f"By quantile loss: {_counted(lower, both['method'])}.",
    )


def _windows_claims(runs: Runs) -> list[Claim]:
    parts = []
    for country in runs.axis(0):
        for model in _papers_models(runs[country, "long"]).values():
            short, long = (extracts.forecasts_of(runs[country, name], model) for name in _WINDOWS)
            counts = short.merge(long, on=["date", "level"]).groupby("level")
            parts.append((counts["breach_x"].sum() - counts["breach_y"].sum()).abs().astype(int))
    gaps = pd.concat(parts)
    at_basel, lower = gaps[gaps.index == _BASEL_LEVEL], gaps[gaps.index < _BASEL_LEVEL]
    widest = lower.groupby("level").max()
    return [
        Claim(
            "At 99% the number of breaches barely changes from 250 days to 500",
            list(at_basel <= _WIDEST_GAP),
            f"True within {_WIDEST_GAP}, the paper's widest gap, on the days that both windows "
            f"forecast. Our widest is {at_basel.max()}.",
        ),
        Claim(
            "At 95% and 90% it changes more, in some countries",
            list(widest > at_basel.max()),
            "True where a level's widest gap exceeds that at 99%: "
            f"{joined(f'{level_name(level)} {gap}' for level, gap in widest.items())}.",
        ),
    ]


def _kinds_agree(runs: Runs, own: pd.DataFrame) -> Claim:
    by_case = own.groupby(["country", "level", "window"])
    gaps = by_case["breaches"].max() - by_case["breaches"].min()
    cases = [runs[key] for key in product(runs.axis(0), _WINDOWS)]
    winners = [
        w for each in cases for w in _significant_winners(each, _papers_models(each).values())
    ]
    by_aic = [winner for each in cases for winner in _significant_winners(each, _KINDS)]
    return Claim(
        "The kind of copula makes no significant difference to the backtests",
        list(by_case["rejected"].nunique() == 1),
        "The paper goes by breaches, so a case is true if Kupiec's test decides alike for both. "
        f"Their counts differ by up to {gaps.max()}. By Diebold and Mariano's test of quantile "
        f"loss, the paper's elliptical family is better in {winners.count('elliptical')} cases and "
        f"its Archimedean one in {winners.count('archimedean')}. With the families that AIC picks, "
        f"the counts are {by_aic.count('elliptical')} and {by_aic.count('archimedean')}.",
    )


def _families_chosen(runs: Runs) -> Claim:
    cases, others = [], []
    for country in runs.axis(0):
        aic = runs[country, "fits"]["copula_fits"].set_index("model")["aic"]
        for kind, model in _papers_models(runs[country, "long"]).items():
            if model != kind:
                best, named = (
                    _COPULAS[aic[_OF_KIND[kind]].idxmin()],
                    _family(runs[country, "long"], model),
                )
                cases.append(best == named)
                others += [f"{best}, not {named}, in {country}"] * (best != named)
    return Claim(
        "Of each kind, the family that the paper names for a country fits it best",
        cases,
        f"AIC picks another: {joined(others)}.",
    )


def _rejections(found: pd.DataFrame) -> str:
    def counts(cases: pd.DataFrame, by: str) -> str:
        return joined(
            f"{name} {rows['rejected'].sum()} of {len(rows)} ({rows['violation_ratio'].mean():.2f})"
            for name, rows in cases.groupby(by)
        )

    return (
        "Rejected, with the mean ratio of breaches to those expected. The paper's families: "
        f"{counts(found[found['own']], 'family')}. "
        f"AIC's choice: {counts(found[~found['own']], 'kind')}."
    )


PAPER = Paper(
    axes=2,
    needs={
        "fits": (["copulas"], list(_COPULAS)),
        **dict.fromkeys(_WINDOWS, (["backtest"], _KINDS)),
    },
    tables=tables,
    figures=figures,
    claims=claims,
)

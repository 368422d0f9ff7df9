"""The banks paper's claims, judged on our results."""

from collections.abc import Collection
from itertools import product

import pandas as pd

from copulavar.papers import extracts
from copulavar.papers.banks.exhibits import (
    BASEL_LEVEL,
    COPULAS,
    KINDS,
    OF_KIND,
    WINDOWS,
    coverage_cases,
    family_of,
    papers_models,
    traffic_lights,
)
from copulavar.papers.content import SIGNIFICANCE, Claim, Runs, joined
from copulavar.store.results import Results
from copulavar.wording import level_name

_COMMON_METHODS = {"ewma": "EWMA", "historical": "historical"}
_WIDEST_GAP = 2


def _significant_winners(results: Results, models: Collection[str]) -> list[str]:
    """Return at each level the kind with a significantly lower quantile loss, or ""."""
    found = extracts.shortest_horizon(results["comparisons"])
    pair = found["model_a"].isin([*models]) & found["model_b"].isin([*models])
    better = found.loc[pair & found["loss"].str.startswith("quantile"), "better"]
    return list(better.fillna("").str.removeprefix("paper_"))


def claims(runs: Runs) -> list[Claim]:
    """Judge the paper's claims on its own families, with AIC's choice in the evidence."""
    found = coverage_cases(runs)
    found["rejected"] = found["kupiec_p"] <= SIGNIFICANCE
    high, low = found[found["level"].isin(["95%", "99%"])], found[found["level"] == "90%"]
    own = found[found["own"]]
    z_rejects = own["one_tailed"] | own["two_tailed"]
    zones = traffic_lights(found)["Zone"]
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
        for country, name in product(runs.axis(0), WINDOWS)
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
        for model in papers_models(runs[country, "long"]).values():
            short, long = (extracts.forecasts_of(runs[country, name], model) for name in WINDOWS)
            counts = short.merge(long, on=["date", "level"]).groupby("level")
            parts.append((counts["breach_x"].sum() - counts["breach_y"].sum()).abs().astype(int))
    gaps = pd.concat(parts)
    at_basel, lower = gaps[gaps.index == BASEL_LEVEL], gaps[gaps.index < BASEL_LEVEL]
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
    cases = [runs[key] for key in product(runs.axis(0), WINDOWS)]
    winners = [
        w for each in cases for w in _significant_winners(each, papers_models(each).values())
    ]
    by_aic = [winner for each in cases for winner in _significant_winners(each, KINDS)]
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
        for kind, model in papers_models(runs[country, "long"]).items():
            if model != kind:
                best, named = (
                    COPULAS[aic[OF_KIND[kind]].idxmin()],
                    family_of(runs[country, "long"], model),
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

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
    in_sample_cases,
    papers_models,
    traffic_lights,
    two_tailed_lights,
)
from copulavar.papers.content import Claim, Runs, beside, joined
from copulavar.store.results import Results
from copulavar.wording import level_name

_COMMON_METHODS = {"ewma": "EWMA", "historical": "historical"}
_HIGH_LEVELS = ("95%", "99%")
_WIDEST_GAP = 2


def _significant_winners(results: Results, models: Collection[str]) -> list[str]:
    """Return at each level the kind with a significantly lower quantile loss, or ""."""
    found = extracts.shortest_horizon(results["comparisons"])
    pair = found["model_a"].isin([*models]) & found["model_b"].isin([*models])
    better = found.loc[pair & found["loss"].str.startswith("quantile"), "better"]
    return list(better.fillna("").str.removeprefix("paper_"))


def claims(runs: Runs) -> list[Claim]:
    """Judge the paper's claims on its own experiment and families, and then on forecasts."""
    found, fitted = coverage_cases(runs), in_sample_cases(runs)
    own, high = found[found["own"]], found[found["level"].isin(_HIGH_LEVELS)]
    return [
        *beside(_coverage_claims(fitted), "Of our forecasts", _coverage_claims(own)),
        Claim(
            "The model is a reliable measure of risk: its forecasts at 95% and 99% pass Kupiec's "
            "test",
            list(~high.loc[high["own"], "rejected"]),
            f"The paper makes no forecast. {_rejections(high[high['own']], 'family')} With AIC's "
            f"choice: {_ratios(high[~high['own']], 'kind')}.",
        ),
        _against_common_methods(runs, own),
        *_windows_claims(runs),
        _kinds_agree(runs, fitted, own),
        _families_chosen(runs),
        Claim("Greece's risk was almost double the others'", [], "We have no Greek bank."),
    ]


def _coverage_claims(cases: pd.DataFrame) -> list[Claim]:
    high, low = cases[cases["level"].isin(_HIGH_LEVELS)], cases[cases["level"] == "90%"]
    z_rejects = cases["one_tailed"] | cases["two_tailed"]
    zones, two_tailed = traffic_lights(cases)["Zone"], two_tailed_lights(cases)["Zone"]
    return [
        Claim(
            "In sample, VaR at 95% and 99% passes Kupiec's test, with either kind of copula",
            list(~high["rejected"]),
            _rejections(high, "family"),
        ),
        Claim(
            "In sample, Kupiec's test rejects VaR at 90% (in the paper, through an underflow)",
            list(low["rejected"]),
            _rejections(low, "family"),
        ),
        Claim(
            "In sample, VaR passes the one-tailed and the two-tailed z test at every level",
            list(~z_rejects),
            "At the paper's significance, which is one minus the level. "
            f"Rejected by either: {_counted(z_rejects, cases['level'])}.",
        ),
        Claim(
            "In sample, the usual, one-tailed traffic light is green in every case",
            list(zones == "Green"),
            _zones(zones),
        ),
        Claim(
            "In sample, the two-tailed traffic light is yellow in every case",
            list(two_tailed == "Yellow"),
            f"{_zones(two_tailed)} Table 8b says what that light measures.",
        ),
    ]


def _zones(zones: pd.Series) -> str:
    return f"{joined(f'{zone} {count}' for zone, count in zones.value_counts().items())}."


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
        if model in extracts.models_of(results := runs[country, name])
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


def _kinds_agree(runs: Runs, fitted: pd.DataFrame, own: pd.DataFrame) -> Claim:
    in_sample, forecast = (each.groupby(["country", "level", "window"]) for each in (fitted, own))
    alike = forecast["rejected"].nunique() == 1
    gaps = in_sample["breaches"].max() - in_sample["breaches"].min()
    cases = [runs[key] for key in product(runs.axis(0), WINDOWS)]
    winners = [
        w for each in cases for w in _significant_winners(each, papers_models(each).values())
    ]
    by_aic = [winner for each in cases for winner in _significant_winners(each, KINDS)]
    return Claim(
        "In sample, the kind of copula makes no significant difference to the backtests",
        list(in_sample["rejected"].nunique() == 1),
        "The paper goes by breaches, so a case is true if Kupiec's test decides alike for both. "
        f"Their counts differ by up to {gaps.max()}. Of our forecasts, it is true in {alike.sum()} "
        f"of {len(alike)}. By Diebold and Mariano's test of their quantile "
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


def _ratios(cases: pd.DataFrame, by: str) -> str:
    return joined(
        f"{name} {rows['rejected'].sum()} of {len(rows)} ({rows['violation_ratio'].mean():.2f})"
        for name, rows in cases.groupby(by)
    )


def _rejections(cases: pd.DataFrame, by: str) -> str:
    return f"Rejected, with the mean ratio of breaches to those expected: {_ratios(cases, by)}."

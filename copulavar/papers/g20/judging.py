"""The G20 paper's claims, judged on our results."""

import math

import pandas as pd

from copulavar.papers.content import SIGNIFICANCE, Claim, Runs, beside, joined
from copulavar.papers.g20.exhibits import (
    BEST_IF_FREE,
    by_size,
    cells,
    coverage_cases,
    criteria,
    link_estimates,
    shortfall,
)

_SAME_MEANS = "By the same means."


def claims(runs: Runs) -> list[Claim]:
    """Judge the paper's claims on VaR, ES, the groups' risk and the factor's links."""
    groups, found = by_size(runs), coverage_cases(runs)
    return [
        *var_claims(found, groups),
        _es_claim(found[found["group"] == groups[-1]]),
        # Links differ in their lower tails, so a change of link moves ES by itself.
        *beside(
            _risk_claims(runs), "With one model throughout (factor)", _risk_claims(runs, "factor")
        ),
        *_link_claims(runs),
    ]


def _named(values: pd.Series, form: str = "") -> str:
    names = (" ".join(key) if isinstance(key, tuple) else key for key in values.index)
    return joined(f"{name} {value:{form}}" for name, value in zip(names, values, strict=True))


def var_claims(found: pd.DataFrame, groups: list[str]) -> list[Claim]:
    """Judge the claims on VaR, from the rows of `coverage_cases`.

    `groups` go from the smallest. The paper counts all but that one as high-dimensional.
    """
    smallest, *wide = groups
    largest, names = groups[-1], " and ".join(wide)
    found = found.assign(
        expected=found["n"] * (1 - found["level"]),
        cautious=(found["kupiec_p"] <= SIGNIFICANCE) & (found["violation_ratio"] < 1),
        clustered=found["independence_p"] <= SIGNIFICANCE,
    )
    failed = found.pivot_table("rejections", ["group", "period"], "method", "sum", sort=False)
    vines = [name for name in failed if name != "Factor"]
    totals = failed.groupby("group").sum().loc[wide]
    small = failed.loc[smallest].stack()
    of_vines = found[found["method"].isin(vines)]
    sums = of_vines[of_vines["group"].isin(wide)].groupby(["group", "method"], sort=False)
    sums = sums[["breaches", "expected", "cautious"]].sum()
    of_largest = of_vines[of_vines["group"] == largest]
    crisis = of_largest[of_largest["period"] == "crisis"]
    clustered = of_largest.groupby("method", sort=False)["clustered"].sum()
    return [
        Claim(
            f"In high dimensions ({names}) the factor copula's VaR is better than the vines'",
            list(totals[vines].gt(totals["Factor"], axis=0).stack()),
            "A case is a group and a vine, true if the factor copula fails fewer coverage tests. "
            f"Rejections: {_named(totals.stack())}.",
        ),
        Claim(
            f"In high dimensions ({names}) the vines overstate risk",
            list((sums["breaches"] < sums["expected"]) & (sums["cautious"] > 0)),
            "A case is a group and a vine, true if it has fewer breaches than expected over all "
            "periods and levels, and Kupiec's test finds too few in any. Breaches over those "
            f"expected: {_named(sums['breaches'] / sums['expected'], '.2f')}.",
        ),
        Claim(
            "The factor copula is accurate and stable: it passes every test in every period",
            list(failed["Factor"] == 0),
            f"Rejections: {_named(failed['Factor'][failed['Factor'] > 0])}.",
        ),
        Claim(
            f"For {smallest} every model passes every test, but for the D-vine before the crisis",
            [(count > 0) == (case == ("pre", "D-vine")) for case, count in small.items()],
            f"Rejections: {_named(small[small > 0])}.",
        ),
        Claim(
            f"For {largest} the factor copula's VaR is the best in every period",
            list(failed.loc[largest, "Factor"] <= failed.loc[largest].min(axis=1)),
            "True where no vine fails fewer tests; the paper's own first period is such a tie. "
            f"Rejections: {_named(failed.loc[largest].stack())}.",
        ),
        Claim(
            f"For {largest} in the crisis, the vines overstate risk",
            list(crisis["cautious"]),
            "A case is a vine and a level, true if Kupiec's test finds too few breaches.",
        ),
        Claim(
            f"For {largest} the vines' breaches are correlated in time",
            list(clustered > 0),
            f"True if independence is rejected in any period, at any level: {_named(clustered)}.",
        ),
    ]


def _es_claim(found: pd.DataFrame) -> Claim:
    rejected = found.groupby(["period", "method"])["rejections"].transform("sum") > 0
    # A model with no breach has no distance, and cannot be ahead by it.
    found = found.assign(distance=found["es_distance"].mask(rejected).fillna(math.inf))
    distances = found.pivot(index=["period", "tail"], columns="method", values="distance")
    ahead = distances.drop(columns="Factor").gt(distances["Factor"], axis=0).stack()
    return Claim(
        f"For {found['group'].iloc[0]} the factor copula's ES is better than the vines', but for "
        "the C-vine before the crisis",
        [won != ((period, vine) == ("pre", "C-vine")) for (period, _, vine), won in ahead.items()],
        "A case is a period, level and vine. The lower D wins and, as in the paper, a model that "
        "fails a coverage test in the period is out.",
    )


def _riskiest_group(runs: Runs, daily: dict[tuple[str, str], pd.Series]) -> Claim:
    highest = pd.Series(dtype=float)
    for period in runs.axis(1):
        groups = pd.DataFrame({group: daily[group, period] for group in runs.axis(0)}).dropna()
        highest[period] = (groups.idxmax(axis=1) == "BRICS").mean()
    return Claim(
        "In each period BRICS has the highest risk",
        list(highest > 0.5),
        "As in the paper, on more than half of the days, by the factor copula's ES at the "
        f"highest level: {_named(highest, '.0%')}.",
    )


def _risk_claims(runs: Runs, model: str | None = None) -> list[Claim]:
    daily = {
        cell: 100 * shortfall(runs, *cell, model).set_index("date")["es"] for cell in cells(runs)
    }
    means = pd.Series({cell: each.mean() for cell, each in daily.items()})
    es = means.unstack()
    has_ends = {"pre", "post"} <= set(es)
    calmer = es["post"] < es["pre"] if has_ends else []
    gaps = es.loc["G7"] - es.loc["G20"] if has_ends and {"G7", "G20"} <= set(es.index) else None
    return [
        _riskiest_group(runs, daily),
        Claim(
            "G20 has the lowest risk",
            list(es.idxmin() == "G20"),
            f"A case is a period. The mean of that ES, in percent: {_named(means, '.2f')}.",
        ),
        Claim(
            "The gap between G7's risk and G20's widened from before the crisis to after it",
            [] if gaps is None else [gaps["post"] > gaps["pre"]],
            _SAME_MEANS,
        ),
        Claim("Risk is highest in the crisis", list(es.idxmax(axis=1) == "crisis"), _SAME_MEANS),
        Claim("Risk is lower after the crisis than before it", list(calmer), _SAME_MEANS),
    ]


def _link_claims(runs: Runs) -> list[Claim]:
    best = criteria(runs).query("Group != 'G7' and Period != 'crisis'")
    taus = link_estimates(runs).pivot(index="Index", columns="Period", values="Tau")[runs.axis(1)]
    ranked = {period: list(tau.sort_values().index) for period, tau in taus.items()}

    def ends(statement: str, assets: set[str], end: slice) -> Claim:
        seen = pd.Series({period: " and ".join(order[end]) for period, order in ranked.items()})
        cases = [set(order[end]) == assets for order in ranked.values()]
        return Claim(statement, cases, f"By tau: {_named(seen)}.")

    def t_fits_best(column: str, how: str) -> Claim:
        winners = best.set_index(["Group", "Period", "Criterion"])[column]
        return Claim(
            "For BRICS and G20 the t link fits best before and after the crisis, by AIC and BIC, "
            f"with its degrees of freedom {how}",
            list(winners == "t"),
            f"Other winners: {_named(winners[winners != 't'])}.",
        )

    freedoms = {BEST_IF_FREE: "estimated", "Best": "fixed as in the paper's Table 4"}
    return [
        *(t_fits_best(column, how) for column, how in freedoms.items() if column in best),
        Claim(
            "Each market depends on the factor most in the crisis",
            list(taus.idxmax(axis=1) == "crisis"),
            "By the taus of Table 4; the paper's own give 17 of 19. Our means: "
            f"{_named(taus.mean(), '.2f')}.",
        ),
        Claim(
            "Most markets were strongly correlated before the crisis, which may be an early alarm",
            [],
            f"The paper does not say what is strong. Median taus: {_named(taus.median(), '.2f')}.",
        ),
        ends("France and Germany depend on the factor most", {"CAC40", "DAX"}, slice(-2, None)),
        ends("China and Saudi Arabia depend on it least", {"SHCOMP", "TASI"}, slice(2)),
    ]

"""Song, Liu and Sriboonchitta: factor copulas against vines, by group and period."""

import math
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
_SAME_MEANS = "By the same means."


def _cells(runs: Runs) -> list[tuple[str, str]]:
    return list(product(runs.axis(0), runs.axis(1)))


def _by_size(runs: Runs) -> list[str]:
    period = runs.axis(1)[0]
    return sorted(runs.axis(0), key=lambda g: len(extracts.assets_of(runs[g, period, "fits"])))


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
            f"The links of the one-factor copula for {_by_size(runs)[-1]}",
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


def _links(runs: Runs) -> pd.DataFrame:
    parts = []
    for period in runs.axis(1):
        link = _PRINTED_LINKS.get(period, "t")
        found = runs[_by_size(runs)[-1], period, "fits"]["copula_parameters"]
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
    groups, found = _by_size(runs), _coverage(runs)
    return [
        *var_claims(found, groups),
        _es_claim(found[found["group"] == groups[-1]]),
        *_risk_claims(runs),
        *_link_claims(runs),
    ]


def _named(values: pd.Series, form: str = "") -> str:
    names = (" ".join(key) if isinstance(key, tuple) else key for key in values.index)
    return joined(f"{name} {value:{form}}" for name, value in zip(names, values, strict=True))


def var_claims(found: pd.DataFrame, groups: list[str]) -> list[Claim]:
    """`groups` go from the smallest. The paper counts all but that one as high-dimensional."""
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


def _risk_claims(runs: Runs) -> list[Claim]:
    daily = {cell: 100 * _shortfall(runs, *cell).set_index("date")["es"] for cell in _cells(runs)}
    means = pd.Series({cell: each.mean() for cell, each in daily.items()})
    es, highest = means.unstack(), pd.Series(dtype=float)
    for period in runs.axis(1):
        groups = pd.DataFrame({group: daily[group, period] for group in runs.axis(0)}).dropna()
        highest[period] = (groups.idxmax(axis=1) == "BRICS").mean()
    has_ends = {"pre", "post"} <= set(es)
    calmer = es["post"] < es["pre"] if has_ends else []
    gaps = es.loc["G7"] - es.loc["G20"] if has_ends and {"G7", "G20"} <= set(es.index) else None
    return [
        Claim(
            "In each period BRICS has the highest risk",
            list(highest > 0.5),
            "As in the paper, on more than half of the days, by the factor copula's ES at the "
            f"highest level: {_named(highest, '.0%')}.",
        ),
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
    best = _criteria(runs).query("Group != 'G7' and Period != 'crisis'")
    taus = _links(runs).pivot(index="Index", columns="Period", values="Tau")[runs.axis(1)]
    ranked = {period: list(tau.sort_values().index) for period, tau in taus.items()}

    def ends(statement: str, assets: set[str], end: slice) -> Claim:
        seen = pd.Series({period: " and ".join(order[end]) for period, order in ranked.items()})
        cases = [set(order[end]) == assets for order in ranked.values()]
        return Claim(statement, cases, f"By tau: {_named(seen)}.")

    return [
        Claim(
            "For BRICS and G20 the t link fits best before and after the crisis, by AIC and BIC",
            list(best["Best"] == "t"),
            "Other winners: "
            + _named(best.query("Best != 't'").set_index(["Group", "Period", "Criterion"])["Best"])
            + ".",
        ),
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


PAPER = Paper(
    axes=3,
    needs={"fits": (["copulas"], list(_LINKS)), "forecasts": (["backtest"], list(_METHODS))},
    tables=tables,
    figures=figures,
    claims=claims,
)

"""Omari, Mwita and Gichuhi: GARCH-EVT-copula VaR for four Kenyan shilling rates."""

from collections.abc import Iterator
from itertools import combinations

import pandas as pd
from matplotlib.figure import Figure

from copulavar.papers import drawing, extracts, trees
from copulavar.papers.content import SIGNIFICANCE, Claim, Paper, Runs, Table, joined
from copulavar.papers.extracts import by_asset, renamed
from copulavar.store.results import Results
from copulavar.wording import level_name

_FAMILIES = ("gaussian", "t", "clayton", "gumbel", "frank", "joe")
_MODELS = {"gaussian": "Gaussian", "t": "t", "gaussian_evt": "EVT-Gaussian", "t_evt": "EVT-t"}


def tables(runs: Runs) -> list[Table]:
    main = runs["main"]
    returns = extracts.moments(main)
    returns |= extracts.series_tests(main, "descriptives", "jarque_bera", "adf")
    for results in (main, runs["lags"]):
        returns |= extracts.series_tests(results, "descriptives", "ljung_box_squares", "arch_lm")
    correlations = main["returns"][extracts.assets_of(main)].corr()
    returns |= {f"Correlation with {asset}": row for asset, row in correlations.items()}
    margins = extracts.filter_parameters(main)
    margins |= extracts.series_tests(main, "margin_fits", "ljung_box_squares", "arch_lm")
    return [
        Table("1", "Daily log returns, in percent", by_asset(returns)),
        Table("2", "Margins, for returns in percent", by_asset(margins, "Parameter")),
        Table("3", "GPD tails", by_asset(extracts.tail_parameters(main), "Parameter")),
        Table("4", "Six copulas for each pair", _pairs(main), 2),
        Table(
            "5",
            "Backtests",
            extracts.backtests(main, _MODELS, "Model"),
            2,
            extracts.CHI_SQUARE_NOTE,
        ),
    ]


def _pairs(results: Results) -> pd.DataFrame:
    """The paper rotates no family. One that cannot take a pair's sign has no row."""
    found = results["pair_fits"]
    found = found[found["family"].isin(_FAMILIES) & (found["rotation"] == 0)]
    found = found.assign(
        pair=found["first"] + ", " + found["second"], family=found["family"].map(trees.family_name)
    )
    names = {
        "pair": "Pair", "family": "Copula", "estimate1": "Parameter", "std_error1": "s.e.",
        "estimate2": "DoF", "std_error2": "DoF s.e.", "lower_tail": "Lower tail",
        "upper_tail": "Upper tail", "loglik": "Log-likelihood", "aic": "AIC", "bic": "BIC",
    }  # fmt: skip
    return renamed(found, names)


def figures(runs: Runs) -> Iterator[tuple[str, Figure]]:
    results = runs["main"]
    assets, returns = extracts.assets_of(results), results["returns"]
    figure, axes = drawing.panels("Exchange rates and their returns", 2 * len(assets), 2, 1.8)
    for left, right, asset in zip(axes[::2], axes[1::2], assets, strict=True):
        left.plot(returns["date"], 100 * returns[asset].cumsum())
        left.set(title=asset, ylabel="Log change so far, %")
        drawing.date_axis(left)
        drawing.draw_returns(right, returns, asset)
    yield "returns", figure
    yield "residuals", _scatter(results, "z", "Standardised residuals")
    yield "transforms", _scatter(results, "u", "Residuals after the transform to uniforms")


def _scatter(results: Results, column: str, title: str) -> Figure:
    residuals = extracts.residuals_of(results)
    wide = pd.DataFrame(
        {asset: rows.set_index("date")[column] for asset, rows in residuals.items()}
    )
    pairs = list(combinations(residuals, 2))
    figure, axes = drawing.panels(title, len(pairs), 3, 3.1)
    for panel, (a, b) in zip(axes, pairs, strict=True):
        panel.plot(wide[a], wide[b], ".", markersize=2, alpha=0.5, rasterized=True)
        panel.set(xlabel=a, ylabel=b)
    return figure


def claims(runs: Runs) -> list[Claim]:
    results = runs["main"]
    pairs = _pairs(results)
    best = pairs.loc[pairs.groupby("Pair", sort=False)["AIC"].idxmin()]
    by_bic = pairs.loc[pairs.groupby("Pair")["BIC"].idxmin(), "Copula"]
    found = extracts.coverage(results, list(_MODELS)).set_index(["model", "level"])
    miss, evt, plain = (found["violation_ratio"] - 1).abs(), found.loc["t_evt"], found.loc["t"]
    rejected = evt[["kupiec_p", "conditional_coverage_p"]].min(axis=1) <= SIGNIFICANCE
    counts = (
        f"{evt.at[level, 'breaches']} against {plain.at[level, 'breaches']} at {level_name(level)} "
        f"({(1 - level) * evt.at[level, 'n']:.0f} expected)"
        for level in evt.index
    )
    return [
        Claim(
            "The t copula has the lowest AIC of the six for every pair",
            list(best["Copula"] == "t"),
            f"It has the lowest BIC for {sum(by_bic == 't')} of {len(by_bic)} pairs.",
        ),
        Claim(
            "EVT tails bring the breach rate nearer its target, for each copula and level",
            [*(miss["t_evt"] < miss["t"]), *(miss["gaussian_evt"] < miss["gaussian"])],
            f"The t copula's breaches, with EVT against without: {joined(counts)}.",
        ),
        Claim(
            "The EVT-t model passes both coverage tests at every level",
            list(~rejected),
            f"Rejected at: {joined(map(level_name, evt.index[rejected]))}.",
        ),
    ]


PAPER = Paper(
    axes=1,
    needs={"main": (["copulas", "backtest"], list(_MODELS)), "lags": ([], [])},
    tables=tables,
    figures=figures,
    claims=claims,
)

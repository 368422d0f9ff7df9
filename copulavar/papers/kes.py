"""Omari, Mwita and Gichuhi: GARCH-EVT-copula VaR for four Kenyan shilling rates."""

from collections.abc import Iterator
from itertools import combinations

import pandas as pd
from matplotlib.figure import Figure

from copulavar.papers import extracts, trees
from copulavar.papers.content import SIGNIFICANCE, Claim, Paper, Runs, joined
from copulavar.papers.extracts import by_asset, renamed
from copulavar.report import drawing
from copulavar.report.paper_tables import PaperTable
from copulavar.store.results import Results
from copulavar.wording import level_name

_FAMILIES = ("gaussian", "t", "clayton", "gumbel", "frank", "joe")
_MODELS = {"gaussian": "Gaussian", "t": "t", "gaussian_evt": "EVT-Gaussian", "t_evt": "EVT-t"}


def tables(runs: Runs) -> list[PaperTable]:
    """Build the paper's Tables 1 to 5."""
    main = runs["main"]
    returns = extracts.moments(main)
    returns |= extracts.series_tests(main, "descriptives", "jarque_bera")
    returns |= dickey_fuller_with_trend(main["returns"][extracts.assets_of(main)])
    for results in (main, runs["lags"]):
        returns |= extracts.series_tests(results, "descriptives", "ljung_box_squares", "arch_lm")
    correlations = main["returns"][extracts.assets_of(main)].corr()
    returns |= {f"Correlation with {asset}": row for asset, row in correlations.items()}
    margins = extracts.filter_parameters(main)
    margins |= extracts.series_tests(main, "margin_fits", "ljung_box_squares", "arch_lm")
    return [
        PaperTable(
            "1",
            "Daily log returns, in percent",
            by_asset(returns),
            note="The ADF regression has a constant and a trend, and as many lags as the cube "
            "root of its days.",
        ),
        PaperTable("2", "Margins, for returns in percent", by_asset(margins, "Parameter")),
        PaperTable("3", "GPD tails", by_asset(extracts.tail_parameters(main), "Parameter")),
        PaperTable("4", "Six copulas for each pair", _pairs(main), 2),
        PaperTable(
            "5",
            "Backtests",
            extracts.backtests(main, _MODELS, "Model"),
            2,
            extracts.CHI_SQUARE_NOTE,
        ),
    ]


def dickey_fuller_with_trend(returns: pd.DataFrame) -> dict[str, pd.Series]:
    """Return each column's ADF statistic and p-value, with a trend and (n - 1)^(1/3) lags."""
    from arch.unitroot import ADF  # Slow to import.

    lags = int((len(returns) - 1) ** (1 / 3))
    tests = {asset: ADF(x, lags=lags, trend="ct") for asset, x in returns.items() if x.std() > 0}
    return {
        "ADF": pd.Series({asset: test.stat for asset, test in tests.items()}),
        "ADF p": pd.Series({asset: test.pvalue for asset, test in tests.items()}),
    }


def _pairs(results: Results) -> pd.DataFrame:
    """Tabulate six copulas for each pair, unrotated as in the paper.

    A family that cannot take a pair's sign has no row.
    """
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
    """Yield the named figures of the returns, the residuals and their transforms."""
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
    """Judge the paper's claims on the fits and on VaR."""
    return [*_fit_claims(runs["main"]), *_var_claims(runs["main"])]


def _fit_claims(results: Results) -> list[Claim]:
    pairs = _pairs(results)
    by_pair = pairs.groupby("Pair", sort=False)
    best = pd.concat(pairs.loc[by_pair[name].idxmin()].assign(by=name) for name in ("AIC", "BIC"))
    others = (f"{b.Copula} for {b.Pair} by {b.by}" for b in best.itertuples() if b.Copula != "t")
    freedom = pairs.loc[pairs["Copula"] == "t", "DoF"]
    fits = extracts.first_margins(results["margin_fits"]).set_index("asset")
    clean = fits[["ljung_box_squares_p", "arch_lm_p"]].min(axis=1) > SIGNIFICANCE
    return [
        Claim(
            "The t copula fits every pair best, by AIC and by BIC",
            list(best["Copula"] == "t"),
            f"Other winners: {joined(others)}.",
        ),
        Claim(
            "The t copulas have 10 degrees of freedom or fewer",
            list(freedom.round() <= 10),
            f"They run from {freedom.min():.1f} to {freedom.max():.1f}, and are rounded, as the "
            "paper's own 10.21 is.",
        ),
        Claim(
            "The margins leave no ARCH effect in the residuals",
            list(clean),
            f"Ljung-Box of squares or ARCH-LM finds one in: {joined(fits.index[~clean])}.",
        ),
    ]


def _var_claims(results: Results) -> list[Claim]:
    """Judge the claims on VaR, for the paper's three models."""
    found = extracts.coverage(results, ["gaussian", "t", "t_evt"])
    cases = found["model"].map(_MODELS) + " at " + found["level"].map(level_name)
    rejected = found[["kupiec_p", "conditional_coverage_p"]].min(axis=1) <= SIGNIFICANCE
    is_evt = found["model"] == "t_evt"
    ratios = found.pivot(index="level", columns="model", values="violation_ratio")
    miss, plain = (ratios - 1).abs(), ["gaussian", "t"]
    counts = (
        f"{case} {ratio:.2f}" for case, ratio in zip(cases, found["violation_ratio"], strict=True)
    )
    return [
        Claim(
            "The EVT-t model's VaR is more accurate than the Gaussian and t copulas' without EVT",
            list(miss[plain].gt(miss["t_evt"], axis=0).stack()),
            "A case is a level and a benchmark, true if the EVT-t model's breaches are nearer "
            f"those expected. Their ratios: {joined(counts)}.",
        ),
        Claim(
            "The Gaussian copula's VaR is the least accurate",
            list(miss["gaussian"] >= miss.max(axis=1)),
            "By the same ratios, at each level.",
        ),
        Claim(
            "Without EVT, VaR at 90% and 95% overstates risk",
            list((ratios.loc[ratios.index <= 0.95, plain] < 1).stack()),
            "By the same ratios.",
        ),
        Claim(
            "The EVT-t model passes both coverage tests at every level",
            list(~rejected[is_evt]),
            f"Rejected: {joined(cases[rejected & is_evt])}.",
        ),
        Claim(
            "So do the Gaussian and t copulas without EVT",
            list(~rejected[~is_evt]),
            f"Rejected: {joined(cases[rejected & ~is_evt])}.",
        ),
    ]


PAPER = Paper(
    axes=1,
    needs={"main": (["copulas", "backtest"], list(_MODELS)), "lags": ([], [])},
    tables=tables,
    figures=figures,
    claims=claims,
)

"""Moutari, Abba Mallam, Barro and Saley: hierarchical against flat Archimedean copulas."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from copulavar.papers import extracts, trees
from copulavar.papers.content import SIGNIFICANCE, Claim, Paper, Runs, beside, joined
from copulavar.papers.extracts import by_asset, renamed
from copulavar.report import drawing
from copulavar.report.paper_tables import PaperTable
from copulavar.store.results import Results
from copulavar.wording import level_name

_SLIGHTLY = 1.5
_FAMILIES = ("clayton", "frank", "joe", "gumbel")
_BY_TAU = "the tree that our taus give"


def _hierarchies(results: Results, papers_tree: bool) -> dict[str, str]:
    """Return each family's hierarchical model, on the paper's tree if wanted and configured."""
    given = extracts.models_of(results) if papers_tree else {}
    return {f: f"paper_{f}" if f"paper_{f}" in given else f"hac_{f}" for f in _FAMILIES}


def _titles(hierarchies: Mapping[str, str]) -> dict[str, str]:
    """Return the name in the tables of each flat model and each of these hierarchical ones."""
    return {
        model: f"{kind}-{family.capitalize()}"
        for family, hierarchy in hierarchies.items()
        for model, kind in ((family, "AC"), (hierarchy, "HAC"))
    }


def tables(runs: Runs) -> list[PaperTable]:
    """Build the paper's Tables 2 to 7, with 3 again in both orders of days and 5 to 7 by tau."""
    results = runs["main"]
    returns = extracts.moments_with_raw_kurtosis(results)
    returns |= extracts.series_tests(results, "descriptives", "jarque_bera")
    fits = extracts.first_margins(results["margin_fits"]).set_index("asset")
    aic = (fits["aic"] + 2 * (fits["loglik"] - extracts.percent_loglik(fits))) / fits["n"]
    margins = extracts.filter_parameters(results) | {"AIC per day": aic}
    given = _tree_tables(runs, _hierarchies(results, papers_tree=True))
    by_tau = [
        replace(table, number=f"{table.number}b", title=f"{table.title}, on {_BY_TAU}")
        for table in _tree_tables(runs, _hierarchies(results, papers_tree=False))
    ]
    return [
        PaperTable("2", "Daily log returns, in percent", by_asset(returns)),
        PaperTable("3", "Margins, for returns in percent", by_asset(margins, "Parameter")),
        PaperTable(
            "3b",
            "Margins with the days in each order, for returns in percent",
            _both_ways(runs),
            2,
            "Each index is fitted to all of its own trading days. A fit from the newest day back "
            "explains each day's volatility by the days after it, and cannot forecast.",
        ),
        PaperTable("4", "Kendall's tau of the transformed residuals", _taus(results)),
        *sorted(given + by_tau, key=lambda table: table.number),
    ]


def _tree_tables(runs: Runs, hierarchies: Mapping[str, str]) -> list[PaperTable]:
    results, titles = runs["main"], _titles(hierarchies)
    return [
        PaperTable(
            "5",
            "The hierarchies' parameters, from the root down",
            _parameters(results, hierarchies),
            2,
            f"The tree is {trees.nesting(_nodes(results, hierarchies[_FAMILIES[0]]))}.",
        ),
        PaperTable(
            "6",
            "Risk of each model's minimum-CVaR portfolio, in percent, and run times",
            _risks(runs, titles),
            2,
            "VaR and CVaR are means of the daily forecasts; realised CVaR is the mean of the "
            "portfolio's worst losses. Times are CPU seconds: one fit to the whole sample, and the "
            "mean of ten simulations of a day's scenarios.",
        ),
        PaperTable(
            "7",
            "Backtests",
            extracts.backtests(results, titles, "Copula").drop(columns="Breaches"),
            2,
            extracts.CHI_SQUARE_NOTE,
        ),
    ]


def _both_ways(runs: Runs) -> pd.DataFrame:
    found = runs.extras["main",]["fits_both_ways"].replace("aic_per_day", "AIC per day")
    wide = found.pivot_table("estimate", ["parameter", "order"], "asset", sort=False)
    wide = wide.loc[found["parameter"].unique()]
    return wide.rename_axis(index=["Parameter", "Days"], columns=None).reset_index()


def _nodes(results: Results, model: str) -> pd.DataFrame:
    found = results["copula_parameters"]
    return found[found["model"] == model]


def _taus(results: Results) -> pd.DataFrame:
    assets = extracts.assets_of(results)
    taus = pd.DataFrame(np.eye(len(assets)), assets, assets)
    for pair in results["dependence"].drop_duplicates(["first", "second"]).itertuples():
        taus.loc[pair.first, pair.second] = taus.loc[pair.second, pair.first] = pair.sample_tau
    return by_asset(dict(taus.items()), "Index")


def _parameters(results: Results, hierarchies: Mapping[str, str]) -> pd.DataFrame:
    parts = []
    for family, model in hierarchies.items():
        nodes = _nodes(results, model).sort_values(["tau", "tree"], kind="stable")
        joins = [extracts.pair_name(results, *leaves) for leaves in nodes["variables"]]
        numbers = range(1, len(nodes) + 1)
        parts.append(nodes.assign(name=family.capitalize(), node=numbers, joins=joins))
    names = {"name": "Family", "node": "Node", "joins": "Joins", "estimate": "Theta"}
    return renamed(pd.concat(parts), names | {"std_error": "s.e.", "tau": "Tau"})


def _risks(runs: Runs, titles: Mapping[str, str]) -> pd.DataFrame:
    results, rows = runs["main"], []
    simulation = runs.extras["main",]["simulation_times"].set_index("model")["seconds"]
    for model, name in titles.items():
        for level, found in extracts.forecasts_of(results, model).groupby("level"):
            losses = -found["realized"].dropna()
            worst = losses.nlargest(max(round((1 - level) * len(losses)), 1))
            rows.append(
                {
                    "Copula": name,
                    "Level": level_name(level),
                    "VaR": 100 * found["var"].mean(),
                    "CVaR": 100 * found["es"].mean(),
                    "Realised CVaR": 100 * worst.mean(),
                    "Fit time": results.facts("copulas")["seconds"][model],
                    "Simulation time": simulation[model],
                }
            )
    return pd.DataFrame(rows)


def figures(runs: Runs) -> Iterator[tuple[str, Figure]]:
    """Yield the named figures of the residuals, the hierarchy and the fitted distributions."""
    results = runs["main"]
    yield "residuals", _densities_and_quantiles(extracts.residuals_of(results))
    titles = {
        _hierarchies(results, papers_tree=True)[_FAMILIES[0]]: "The paper's tree",
        _hierarchies(results, papers_tree=False)[_FAMILIES[0]]: _BY_TAU.capitalize(),
    }
    figure, axes = drawing.panels("The hierarchy, with Kendall's tau", len(titles), 2, 3.2)
    for panel, (model, title) in zip(axes, titles.items(), strict=True):
        trees.draw_hierarchy(panel, _nodes(results, model))
        panel.set(title=title)
    yield "tree", figure
    yield "distributions", _distributions(results)


def _densities_and_quantiles(residuals: dict[str, pd.DataFrame]) -> Figure:
    title = "Standardised residuals against the fitted innovations"
    figure, axes = drawing.panels(title, 2 * len(residuals), 2, 1.9, 9)
    edges = np.linspace(-5, 5, 61)
    for left, right, (asset, rows) in zip(axes[::2], axes[1::2], residuals.items(), strict=True):
        z, expected = np.sort(rows["z"]), np.sort(rows["expected_z"])
        # The expected quantiles trace the fitted distribution function.
        fitted = np.interp(edges, expected, (np.arange(len(z)) + 0.5) / len(z))
        seen = np.histogram(z, edges)[0] / len(z) / np.diff(edges)
        left.stairs(seen, edges, fill=True, color=drawing.GREY, alpha=0.5, label="Residuals")
        left.plot((edges[1:] + edges[:-1]) / 2, np.diff(fitted) / np.diff(edges), label="Fitted")
        left.set(title=asset, xlabel="Residual", ylabel="Density")
        right.axline((0, 0), slope=1)
        right.plot(expected, z, ".", color="0.3", markersize=2, rasterized=True)
        right.set(title=asset, xlabel="Fitted quantile", ylabel="Residual")
    drawing.legend_below(figure, axes[0])
    return figure


def _distributions(results: Results) -> Figure:
    residuals, tails = extracts.residuals_of(results), extracts.tail_parameters(results)
    title = "Semi-parametric distributions of the residuals"
    figure, axes = drawing.panels(title, len(residuals), 3, 2.5)
    for panel, (asset, rows) in zip(axes, residuals.items(), strict=True):
        rows = rows.sort_values("z")
        low, high = (rows["z"] - tails[f"{side} threshold"][asset] for side in ("lower", "upper"))
        pieces = {
            "Lower GPD tail": rows[low <= 0],
            "Kernel interior": rows[~((low < 0) | (high > 0))],
            "Upper GPD tail": rows[high >= 0],
        }
        for name, piece in pieces.items():
            panel.plot(piece["z"], piece["u"], linewidth=1.6, label=name)
        panel.set(title=asset, xlabel="Residual", ylabel="Probability")
    drawing.legend_below(figure, axes[0])
    return figure


def _with_flat(values: pd.Series) -> dict[str, tuple[float, float]]:
    """Return the hierarchy's value and the flat copula's, by family."""
    return {f: (values[f"HAC-{f.capitalize()}"], values[f"AC-{f.capitalize()}"]) for f in _FAMILIES}


def _against_flat(
    statement: str, values: pd.Series, what: str, digits: int, above: Collection[str] = ()
) -> Claim:
    """Judge the claim that the hierarchy's value is lower, but for the families `above`.

    `values` go by the models' names in the tables.
    """
    pairs = _with_flat(values)
    figures = (
        f"{f.capitalize()} {a:.{digits}f} against {b:.{digits}f}" for f, (a, b) in pairs.items()
    )
    evidence = f"{what}, hierarchical against flat: {joined(figures)}."
    return Claim(
        statement, [a > b if f in above else a < b for f, (a, b) in pairs.items()], evidence
    )


def claims(runs: Runs) -> list[Claim]:
    """Judge the paper's claims on hierarchical against flat copulas, on its own tree."""
    results = runs["main"]
    given, by_tau = (_titles(_hierarchies(results, wanted)) for wanted in (True, False))
    aic = results["copula_fits"].set_index("model")["aic"]
    fits = "The empirical results show a need for the hierarchy in describing the dependence"
    ours = _against_flat(fits, aic[list(given)].rename(given), "AIC", 0)
    ours = ours.beside(
        f"On {_BY_TAU}", _against_flat(fits, aic[list(by_tau)].rename(by_tau), "", 0)
    )
    return [
        *beside(_risk_claims(runs, given), f"On {_BY_TAU}", _risk_claims(runs, by_tau)),
        Claim(
            fits,
            [],
            "The paper compares no fits of copulas, so it has no measure to repeat. That the "
            f"hierarchy has the lower AIC is our own finding, {ours.count}. {ours.evidence}",
        ),
    ]


def _risk_claims(runs: Runs, titles: Mapping[str, str]) -> list[Claim]:
    results = runs["main"]
    risks = _risks(runs, titles).drop_duplicates("Copula").set_index("Copula")
    tests = extracts.backtests(results, titles, "Copula").drop_duplicates("Copula")
    tests = tests.set_index("Copula")
    rejected = tests[["UC p", "CC p"]].min(axis=1) <= SIGNIFICANCE
    expected = (1 - results["forecasts"]["level"].min()) * tests["Days"]
    places = (tests["Breaches"] - expected).abs().round(6).rank(method="min")
    less_risky = "The hierarchy's portfolio is the less risky one"
    forecast = _against_flat(less_risky, risks["CVaR"], "Forecast CVaR in percent", 3)
    realised = [a < b for a, b in _with_flat(risks["Realised CVaR"]).values()]
    slower = [a / b for a, b in _with_flat(risks["Simulation time"]).values()]
    return [
        replace(
            forecast,
            evidence=f"{forecast.evidence} By realised CVaR, which the paper does not use, it is "
            f"the lower in {sum(realised)} of {len(realised)}.",
        ),
        _against_flat(
            "The hierarchy's portfolio has the lower VaR for Clayton and Frank, but not for Joe "
            "and Gumbel",
            risks["VaR"],
            "Percent",
            3,
            above=("joe", "gumbel"),
        ),
        Claim(
            "The hierarchy takes slightly longer to simulate",
            [1 < ratio <= _SLIGHTLY for ratio in slower],
            f"True up to {_SLIGHTLY} times as long; the paper's largest ratio is 1.42. Ours run "
            f"from {min(slower):.1f} to {max(slower):.1f}.",
        ),
        Claim(
            "Every model passes both coverage tests",
            list(~rejected),
            f"Rejected: {joined(tests.index[rejected])}. Breach rates run from "
            f"{tests['Breaches, %'].min():.1f}% to {tests['Breaches, %'].max():.1f}%.",
        ),
        Claim(
            "HAC-Clayton does best of all in the backtests",
            [tests.at["HAC-Clayton", "CC p"] >= tests["CC p"].max()],
            "By the p-value of conditional coverage, where it leads in the paper. Ours is highest "
            f"for {tests['CC p'].idxmax()}.",
        ),
        Claim(
            "HAC-Clayton, HAC-Frank and AC-Joe have the breach rates nearest the target",
            list(places[["HAC-Clayton", "HAC-Frank", "AC-Joe"]] <= 3),
            f"The nearest three, with any ties: {joined(places.index[places <= 3])}.",
        ),
    ]


PAPER = Paper(
    axes=1,
    needs={"main": (["copulas", "backtest"], [*_FAMILIES, *(f"hac_{f}" for f in _FAMILIES)])},
    tables=tables,
    figures=figures,
    claims=claims,
)

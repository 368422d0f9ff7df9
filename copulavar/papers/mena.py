"""Chebbi and Hedhli: vines with GPD tails against standard VaR methods."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from copulavar.margins.thresholds import mean_excess
from copulavar.papers import extracts, trees
from copulavar.papers.content import SIGNIFICANCE, Claim, Paper, Runs, beside, joined
from copulavar.papers.extracts import by_asset, renamed
from copulavar.report import drawing
from copulavar.report.paper_tables import PaperTable
from copulavar.store.results import Results
from copulavar.wording import level_name

_VINES = {"cvine": "C-vine", "dvine": "D-vine"}
_METHODS = {"ewma": "EWMA", "historical": "Historical", "garch": "GARCH", "cvine": "C-vine"}
_WINDOWS = ("stated", "implied")
_BY_TAU = "in the order that Kendall's tau gives"
_IMPRECISE = 0.5
_GOOD_RATIOS = 0.8, 1.2
_GOOD = " to ".join(map(str, _GOOD_RATIOS))


def tables(runs: Runs) -> list[PaperTable]:
    """Build the paper's Tables 1 to 6, C1 and D1, with 3 to 6 again in the order of tau."""
    fits = runs["fits"]
    returns = extracts.moments_with_raw_kurtosis(fits)
    returns |= extracts.series_tests(fits, "descriptives", "jarque_bera", "arch_lm", "ljung_box")
    residuals = extracts.series_tests(fits, "margin_fits", "ljung_box", "jarque_bera")
    vine_note = "A number after a family is its rotation in degrees. Families are chosen by AIC."
    tests_note = (
        "Vuong's statistic is positive, and Clarke's above half the days, where the C-vine is "
        "ahead."
    )
    vines, by_tau = _papers_vines(fits), {kind: kind for kind in _VINES}
    selected = _backtests(_coverage(runs, "cvine")).query("Method == 'C-vine'")
    return [
        PaperTable("1", "Daily log returns, in percent", by_asset(returns)),
        PaperTable("2", "Tests of the standardised residuals", by_asset(residuals)),
        PaperTable("3", "The C-vine", _vine(fits, vines["cvine"]), note=vine_note),
        PaperTable("3b", f"The C-vine {_BY_TAU}", _vine(fits, "cvine"), note=vine_note),
        PaperTable("4", "The D-vine", _vine(fits, vines["dvine"]), note=vine_note),
        PaperTable("4b", f"The D-vine {_BY_TAU}", _vine(fits, "dvine"), note=vine_note),
        PaperTable("5", "C-vine against D-vine", _vine_tests(fits, vines), 2, tests_note),
        PaperTable(
            "5b", f"C-vine against D-vine, {_BY_TAU}", _vine_tests(fits, by_tau), 2, tests_note
        ),
        PaperTable("6", "Backtests", _backtests(_coverage(runs)), 3, extracts.CHI_SQUARE_NOTE),
        PaperTable(
            "6b", f"Backtests of the C-vine {_BY_TAU}", selected, 3, extracts.CHI_SQUARE_NOTE
        ),
        PaperTable(
            "C1",
            "Margins and their GPD tails, for returns in percent",
            by_asset(_margins(fits), "Parameter"),
            note="The intercept is mu (1 - ar1), and lambda is the skew in Hansen's form.",
        ),
        PaperTable(
            "D1",
            "The margin that BIC chooses",
            _orders(runs["orders"]),
            note="SBC is -BIC / 2 for returns in percent: higher is better.",
        ),
    ]


def _margins(fits: Results) -> dict[str, pd.Series]:
    rows = extracts.filter_parameters(fits)
    rows["intercept"] = rows["mu"] * (1 - rows.get("ar1", 0.0))
    if "skew" in rows:
        rows["lambda"] = (rows["skew"] ** 2 - 1) / (rows["skew"] ** 2 + 1)
    return rows | extracts.tail_parameters(fits)


def _orders(results: Results) -> pd.DataFrame:
    fits = extracts.first_margins(results["margin_fits"])
    penalty = fits["bic"] / 2 + fits["loglik"]
    fits = fits.assign(sbc=extracts.percent_loglik(fits) - penalty)
    return renamed(fits, {"asset": "Index", "model": "Model", "sbc": "SBC"})


def _vine(fits: Results, model: str) -> pd.DataFrame:
    rows = []
    for edge in trees.vine_edges(fits["copula_parameters"], model):
        first = edge.iloc[0]
        estimates, errors = ([*edge[part], np.nan] for part in ("estimate", "std_error"))
        rows.append(
            {
                "Pair": extracts.pair_name(fits, *first["variables"]),
                "Given": ", ".join(first["given"]) or "none",
                "Family": trees.family_name(first["family"], first["rotation"]),
                "Parameter 1": estimates[0],
                "s.e. 1": errors[0],
                "Parameter 2": estimates[1],
                "s.e. 2": errors[1],
                "Lower tail": first["lower_tail"],
                "Upper tail": first["upper_tail"],
            }
        )
    return pd.DataFrame(rows)


def _papers_vines(fits: Results) -> dict[str, str]:
    """Return the model of each kind of vine that has the paper's order of variables."""
    return {kind: extracts.papers_own(fits, kind) for kind in _VINES}


def _vine_tests(fits: Results, vines: Mapping[str, str]) -> pd.DataFrame:
    tests = fits["copula_tests"]
    tests = tests[(tests["model_a"] == vines["cvine"]) & (tests["model_b"] == vines["dvine"])]
    ahead = tests["favours"].map({model: _VINES[kind] for kind, model in vines.items()})
    tests = tests.assign(test=tests["test"].str.capitalize(), favours=ahead)
    names = {"test": "Test", "correction": "Correction", "statistic": "Statistic", "p_value": "p"}
    return renamed(tests, names | {"favours": "Ahead"})


def _coverage(runs: Runs, vine: str | None = None) -> pd.DataFrame:
    """Return the tests of both windows, with `vine`, or else the paper's own, as "cvine"."""
    parts = []
    for name in _WINDOWS:
        results = runs[name]
        model = vine or extracts.papers_own(results, "cvine")
        found = extracts.coverage(results, [model if m == "cvine" else m for m in _METHODS])
        parts.append(
            found.assign(
                model=found["model"].replace(model, "cvine"),
                window=extracts.setting(results, "backtest", "window"),
            )
        )
    return pd.concat(parts, ignore_index=True)


def _backtests(found: pd.DataFrame) -> pd.DataFrame:
    found = found.assign(model=found["model"].map(_METHODS), level=found["level"].map(level_name))
    names = {
        "window": "Window", "model": "Method", "level": "Level", "n": "Days",
        "breaches": "Breaches", "violation_ratio": "Violation ratio", "kupiec": "LR UC",
        "kupiec_p": "UC p", "independence": "LR Ind", "independence_p": "Ind p",
    }  # fmt: skip
    return renamed(found, names)


def figures(runs: Runs) -> Iterator[tuple[str, Figure]]:
    """Yield the named figures of the vines' trees, the mean excess and VaR."""
    fits = runs["fits"]
    parameters, assets = fits["copula_parameters"], extracts.assets_of(fits)
    for kind, model in _papers_vines(fits).items():
        yield f"{kind}_trees", trees.vine_figure(parameters, model, assets, _VINES[kind])
    yield "mean_excess", _mean_excess(fits)
    window = extracts.setting(runs["stated"], "backtest", "window")
    title = f"One-day VaR against the portfolio's returns, from a window of {window:,} days"
    figure, axes = drawing.panels(title, len(_METHODS), 1, 1.9)
    for panel, (model, name) in zip(axes, _METHODS.items(), strict=True):
        own = extracts.papers_own(runs["stated"], model)
        drawing.draw_var(panel, extracts.forecasts_of(runs["stated"], own), name)
    drawing.legend_below(figure, axes[0])
    yield "var", figure


def _mean_excess(fits: Results) -> Figure:
    residuals, tails = extracts.residuals_of(fits), extracts.tail_parameters(fits)
    title = "Mean excess of the standardised residuals, with the chosen thresholds dashed"
    figure, axes = drawing.panels(title, len(residuals), 3, 2.4)
    for panel, (asset, rows) in zip(axes, residuals.items(), strict=True):
        for side, sign, colour in (("lower", -1, "C0"), ("upper", 1, "C1")):
            thresholds, means, errors = mean_excess(np.sort(sign * rows["z"].to_numpy()))
            x, y, error = (part[thresholds > 0] for part in (thresholds, means, errors))
            panel.plot(x, y, color=colour, label=f"{side.capitalize()} tail, two standard errors")
            panel.fill_between(x, y - 2 * error, y + 2 * error, color=colour, alpha=0.15, lw=0)
            panel.axvline(sign * tails[f"{side} threshold"][asset], color=colour, linestyle="--")
        panel.set(title=asset, xlabel="Size of the threshold", ylabel="Mean excess")
    drawing.legend_below(figure, axes[0])
    return figure


def claims(runs: Runs) -> list[Claim]:
    """Judge the paper's claims on VaR, the margins and the dependence, on its own vines."""
    fits, setting = runs["fits"], "In the order that Kendall's tau gives"
    found, selected = _coverage(runs), _coverage(runs, "cvine")
    on_vines = vine_var_claims(found) + _dependence_claims(fits, _papers_vines(fits))
    by_tau = vine_var_claims(selected) + _dependence_claims(fits, {kind: kind for kind in _VINES})
    return [
        *beside(on_vines, setting, by_tau),
        *benchmark_claims(found),
        *_margin_claims(fits, runs["orders"]),
    ]


def _margin_claims(fits: Results, orders: Results) -> list[Claim]:
    chosen = _orders(orders)["Model"]
    p_values = extracts.first_margins(fits["margin_fits"]).set_index("asset")["ljung_box_p"]
    return [
        Claim(
            "AR(1)-GJR is the best margin for every market, by Schwarz's criterion",
            list(chosen.str.startswith("ARMA(1,0)-GJR")),
            "Table D1 has the choices.",
        ),
        Claim(
            "The standardised residuals have no autocorrelation",
            list(p_values > SIGNIFICANCE),
            f"Ljung-Box rejects for: {joined(p_values.index[p_values <= SIGNIFICANCE])}.",
        ),
    ]


def _dependence_claims(fits: Results, vines: Mapping[str, str]) -> list[Claim]:
    tests = _vine_tests(fits, vines).query("Correction == 'none'")
    by_model = fits["copula_fits"].set_index("model")["aic"]
    aic = {kind: by_model[model] for kind, model in vines.items()}
    edges, path = (
        [edge.iloc[0] for edge in trees.vine_edges(fits["copula_parameters"], model)]
        for model in vines.values()
    )
    independent = [set(edge["variables"]) for edge in edges if edge["family"] == "independence"]
    # Two assets have no conditional pair.
    conditional = max(path, key=lambda edge: (len(edge["given"]) > 0, abs(edge["tau"])))
    strongest = sorted(edges, key=lambda edge: -abs(edge["tau"]))[:2]
    pairs = [set(edge["variables"]) for edge in strongest]
    return [
        Claim(
            "The C-vine fits better than the D-vine, by Vuong's test and by Clarke's",
            list((tests["Ahead"] == "C-vine") & (tests["p"] <= SIGNIFICANCE)),
            joined(f"{t.Test} has the {t.Ahead} ahead, p = {t.p:.2f}" for t in tests.itertuples())
            + f". AIC is {aic['cvine']:.1f} for the C-vine and {aic['dvine']:.1f} for the D-vine.",
        ),
        Claim(
            "The C-vine's main dependencies are of Morocco on the United States, and between Saudi "
            "Arabia and Abu Dhabi",
            [pair in pairs for pair in ({"MASI", "SP500"}, {"TASI", "ADX"})],
            "The two largest taus: "
            + joined(f"{' and '.join(e['variables'])} {e['tau']:.2f}" for e in strongest)
            + ".",
        ),
        Claim(
            "Tunisia depends on neither the United States nor Abu Dhabi",
            [{"TUNINDEX", other} in independent for other in ("SP500", "ADX")],
            "True where AIC gives the C-vine's pair the independence copula.",
        ),
        Claim(
            "The D-vine's strongest conditional dependence is of Abu Dhabi on the United States",
            [set(conditional["variables"]) == {"ADX", "SP500"}],
            f"Ours is {' and '.join(conditional['variables'])}, tau {conditional['tau']:.2f}.",
        ),
        Claim(
            "The more open a country's capital account and flexible its exchange rate, the more "
            "it depends on the developed markets",
            [],
            "The paper gives no measure of either.",
        ),
    ]


def _judged(found: pd.DataFrame) -> pd.DataFrame:
    """Name each row of coverage tests, and add how far its ratio is from 1 and if it passes."""
    levels = found["level"].map(level_name)
    return found.assign(
        case=levels,
        name=found["model"].map(_METHODS) + " at " + levels,
        miss=(found["violation_ratio"] - 1).abs(),
        passes=~(found[["kupiec_p", "independence_p"]].min(axis=1) <= SIGNIFICANCE),
    )


def vine_var_claims(found: pd.DataFrame) -> list[Claim]:
    """Judge the claims on the C-vine's VaR, for each window apart.

    `found` has a row of coverage tests for each model, level and window.
    """
    windows = _judged(found).groupby("window")
    return [claim for window, rows in windows for claim in _vine_var_claims(rows, f"{window:,}")]


def _vine_var_claims(found: pd.DataFrame, window: str) -> list[Claim]:
    vine, standard = found[found["model"] == "cvine"], found[found["model"] != "cvine"]
    nearer = standard[standard["miss"] < standard["case"].map(vine.set_index("case")["miss"])]
    lowest = standard.groupby("case")["quantile_loss"].min()
    share = vine["quantile_loss"] / vine["case"].map(lowest)
    too_few_or_many, clustered = (vine[p] <= SIGNIFICANCE for p in ("kupiec_p", "independence_p"))
    start = f"From a window of {window} days, the C-vine"
    return [
        Claim(
            f"{start}'s VaR is more accurate than EWMA, historical and GARCH VaR at every level",
            list(~vine["case"].isin(nearer["case"])),
            "By the violation ratio, as in the paper. Nearer 1 than the C-vine: "
            f"{joined(nearer['name'])}. Its quantile loss, which the paper does not use, is "
            f"{share.min():.1%} to {share.max():.1%} of the best benchmark's.",
        ),
        Claim(
            f"{start} neither overstates nor understates risk: its ratio is from {_GOOD}",
            list(vine["violation_ratio"].between(*_GOOD_RATIOS)),
            f"It runs from {vine['violation_ratio'].min():.2f} to "
            f"{vine['violation_ratio'].max():.2f}.",
        ),
        Claim(
            f"{start}'s VaR passes the coverage and independence tests at every level",
            list(vine["passes"]),
            f"Coverage is rejected at: {joined(vine.loc[too_few_or_many, 'case'])}. "
            f"Independence is rejected at: {joined(vine.loc[clustered, 'case'])}.",
        ),
    ]


def benchmark_claims(found: pd.DataFrame) -> list[Claim]:
    """Judge the claims on the standard methods, from the same rows as `vine_var_claims`."""
    found = _judged(found)
    found["name"] += " with window " + found["window"].astype(str)
    standard = found[found["model"] != "cvine"]
    misjudges = ~standard["violation_ratio"].between(*_GOOD_RATIOS)
    imprecise = found[found["miss"] > _IMPRECISE]
    return [
        Claim(
            "EWMA, historical and GARCH VaR each overstate or understate risk",
            list(misjudges.groupby([standard["model"], standard["window"]]).any()),
            f"A case is a method and a window, true if its ratio is outside {_GOOD} at any "
            f"level. {misjudges.sum()} of the {len(misjudges)} ratios are.",
        ),
        Claim(
            "EWMA, historical and GARCH VaR do not pass both tests",
            list(~standard["passes"]),
            f"These pass both: {joined(standard.loc[standard['passes'], 'name'])}.",
        ),
        Claim(
            "EWMA alone is unacceptable, with a ratio outside 0.5 to 1.5",
            [
                set(imprecise.loc[imprecise["window"] == window, "model"]) == {"ewma"}
                for window in found["window"].unique()
            ],
            f"Outside: {joined(imprecise['name'])}. The paper's Table 6 has GARCH outside too.",
        ),
    ]


PAPER = Paper(
    axes=1,
    needs={
        "fits": (["copulas"], list(_VINES)),
        "orders": (["margins"], []),
        **dict.fromkeys(_WINDOWS, (["backtest"], list(_METHODS))),
    },
    tables=tables,
    figures=figures,
    claims=claims,
)

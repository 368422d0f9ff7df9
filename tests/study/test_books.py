"""Books of positions through the commands, against arithmetic and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from copulavar import load_config, stages
from copulavar.analytics.run import RiskRun
from copulavar.config.models import BENCHMARKS
from copulavar.copulas.registry import COPULAS
from copulavar.errors import InputError
from copulavar.study.rolling import Resources
from copulavar.study.study import Study
from tests.commands import invoke
from tests.prices import quick_config, simulated_prices
from tests.rolling.test_runner import Memory
from tests.shared import ROOT
from tests.shortcuts import unevaluated_backtest
from tests.study.markets import BOND, DATA, LINEAR, MIXED, PUT, book_config, levels

NORMAL = {"ar": 0, "variance": "garch", "innovations": "normal", "tails": "parametric"}


def run(stage, *arguments, **sections):
    return stage(load_config(book_config(*arguments, **sections)), jobs=1)


@pytest.mark.parametrize("horizon", [1, 5])
def test_profit_is_plain_arithmetic_on_the_levels(tmp_path, horizon):
    prices = levels()
    prices.iloc[[130, 141], 1] = prices.iloc[135, 3] = np.nan
    results = run(unevaluated_backtest, tmp_path, LINEAR, prices, backtest={"horizons": [horizon]})
    rows, x = results["forecasts"].dropna(subset="realized").set_index("cutoff"), prices.ffill()
    yen = (-40_000 * x["TOKYO"] + 9e6) / x["GBPJPY"]
    value = 1000 * x["NY"] + (500 * x["BARC.L"] + yen) * x["CABLE"]
    profit = (value + 3000 * x["OIL"]).diff(horizon).shift(-horizon)
    assert x["OIL"][rows.index].min() < 0 < x["OIL"][rows.index].max()
    np.testing.assert_allclose(rows["realized"] * rows["base"], profit[rows.index], 0, 0.001)
    np.testing.assert_allclose(rows["base"], value[rows.index], 1e-12)


@pytest.mark.few_scenarios
@pytest.mark.long
def test_every_model_forecasts_a_mixed_book_and_its_parts_add_up(tmp_path):
    models = {name: name for name in (*COPULAS, *BENCHMARKS) if name != "auto"}
    models |= {
        n: {"copula": n, "family": "gaussian"} for n in ("cvine", "dvine", "rvine", "factor")
    }
    models["pool"] = {"ensemble": "all"}
    settings = {"scenarios": 256, "window": 158}
    results = run(stages.forecast, tmp_path, MIXED, models=models, backtest=settings)
    risk = results["risk"].set_index(["model", "horizon"])
    ratios = risk["var"] / risk["var"]["t"]
    assert len(risk) == 2 * len(models) and ratios.between(0.4, 2.5).all()
    assert not risk["status"].str.contains("implausible").any()
    parts = results["contributions"].groupby(["model", "horizon"])["es"].sum()
    np.testing.assert_allclose(parts, risk["es"][parts.index])
    book = results["positions"]
    assert set(results["contributions"]["asset"]) == set(book["id"]) and book["desk"][0] == "=cmd"
    np.testing.assert_allclose(risk["var_amount"], risk["var"] * book["value"].sum())


def test_weights_give_the_same_numbers_as_positions(tmp_path):
    weights, prices = {"A": 0.7, "B": -0.2, "C": 0.5}, simulated_prices(150)
    sections = {"models": {"t": "t", "g": "garch"}, "backtest": {"window": 140, "levels": [0.99]}}
    rows = [{"asset": name, "weight": weight} for name, weight in weights.items()]
    ours = run(unevaluated_backtest, tmp_path / "p", rows, prices, **sections)["forecasts"]
    config = quick_config(tmp_path / "w", prices, portfolio={"weights": weights}, **sections)
    theirs = unevaluated_backtest(config, jobs=1)["forecasts"]
    np.testing.assert_allclose(ours[["var", "realized"]], theirs[["var", "realized"]], 1e-3)


def test_a_weight_on_a_foreign_share_bears_the_exchange_rate(tmp_path):
    portfolio, x = {"weights": {"BARC.L": 1}, "currency": "USD"}, levels()
    sections = {"models": {"m": "normal"}, "backtest": {"window": 120, "levels": [0.99]}}
    config = quick_config(tmp_path, x, data=DATA, portfolio=portfolio, **sections)
    rows = unevaluated_backtest(config, jobs=1)["forecasts"].set_index("date")
    np.testing.assert_allclose(
        rows["realized"], (x["BARC.L"] * x["CABLE"]).pct_change()[rows.index]
    )


def test_dated_amounts_drift_and_what_is_absent_is_sold(tmp_path):
    x = simulated_prices(160)
    first, second = x.index[[125, 140]]
    rows = [
        {"date": first, "asset": "A", "amount": 600},
        {"date": first, "asset": "B", "amount": 400},
        {"date": second, "asset": "C", "quantity": 5},
    ]
    found = run(unevaluated_backtest, tmp_path, rows, x)["forecasts"].set_index("date")
    early = (600 * x["A"] / x["A"][first] + 400 * x["B"] / x["B"][first]).diff()
    expected = early.where(x.index <= second, 5 * x["C"].diff())[126:]
    np.testing.assert_allclose(found["realized"] * found["base"], expected)


def test_a_split_does_not_change_what_dated_shares_are_worth(tmp_path):
    x = simulated_prices(160, "A")
    split = x.copy()
    split.iloc[140:] /= 4
    rows = [{"date": x.index[100], "asset": "A", "quantity": 10}]
    data = {"splits": {"A": {str(x.index[140].date()): 4}}}
    found = run(unevaluated_backtest, tmp_path, rows, split, data=data)["forecasts"]
    np.testing.assert_allclose(found["base"], 10 * x["A"][found["cutoff"]])


def test_exchange_rates_are_crossed_from_the_euros(tmp_path):
    path = book_config(
        tmp_path,
        [{"type": "cash", "currency": "GBP", "quantity": 1000}],
        simulated_prices(160),
        data={"fx": "builtin:ecb-fx", "end": "2020-07-31"},
    )
    # The ECB's rates that day were 1.1848 dollars and 0.90053 pounds.
    assert stages.check(load_config(path)).base == pytest.approx(1000 * 1.1848 / 0.90053)


def test_a_pattern_of_holidays_leaves_exchange_rates_open(tmp_path):
    data = {"fx": "builtin:ecb-fx", "end": "2020-07-31", "holidays": {"*": ["2020-08-03"]}}
    cash = [{"type": "cash", "currency": "GBP", "quantity": 1000}]
    path = book_config(tmp_path, cash, simulated_prices(160), data=data)
    risk = stages.forecast(load_config(path))["risk"]
    assert (risk["date"] == "2020-08-03").all() and (risk["var"] > 0).all()


@pytest.mark.analyses()
def test_a_short_straddle_is_unbiased_and_precise_on_both_sides(tmp_path):
    rng = np.random.default_rng(1)
    prices = pd.DataFrame({"NY": np.exp(rng.normal(0, 0.01, 1003).cumsum())})
    prices.index = pd.bdate_range(end="2020-06-02", periods=1003, name="date")
    option = PUT | {"volatility": "16%", "maturity": "10D", "quantity": -1}
    rows = [option, option | {"id": "call", "right": "call"}]
    sections = {"models": {"m": "gaussian"}, "margins": NORMAL, "portfolio": {"value": 1}}
    settings = {"window": 1000, "scenarios": 8192}
    config = load_config(book_config(tmp_path, rows, prices, backtest=settings, **sections))
    risk = stages.forecast(config, jobs=1)["risk"].query("horizon == 1").iloc[0]
    fit = RiskRun(Study(config), Resources(Memory())).copulas["m"].margins.ahead[0].garch

    def straddle(spot, days):
        spread = 0.16 * np.sqrt(days / 365.25)
        up = np.log(spot) / spread + spread / 2
        return spot * (2 * stats.norm.cdf(up) - 1) - (2 * stats.norm.cdf(up - spread) - 1)

    scores = stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000)
    spots = np.exp(fit.next_mean + fit.next_sigma * scores)
    losses = np.sort(prices["NY"].iloc[-1] * (straddle(spots, 9) - straddle(1.0, 10)))[-4000:]
    assert (risk["var"], risk["es"]) == pytest.approx((losses[0], losses.mean()), rel=0.004)
    assert risk["var_error"] < 0.003 * risk["var"]


@pytest.mark.parametrize("copula", ["t", "clayton"])
@pytest.mark.analyses()
def test_simulated_curves_bend_no_more_than_real_ones(tmp_path, copula):
    legs = {"2Y": -1.25e6, "5Y": 1e6, "10Y": -0.25e6}
    rows = [BOND | {"maturity": term, "coupon": "par", "quantity": q} for term, q in legs.items()]
    sections = {"models": {"m": copula, "normal": "normal"}, "margins": NORMAL}
    settings = {"window": 500, "scenarios": 1024}
    var = run(stages.forecast, tmp_path, rows, levels(502), backtest=settings, **sections)["next"]
    assert var["var"].iloc[0] == pytest.approx(var["var"].iloc[1], rel=0.15)


@pytest.mark.long
def test_stress_moves_a_rate_a_curve_and_a_level(tmp_path):
    stress = {
        "curve": {"UST": "+100bp"},
        "twist": {"UST": "+100bp", "10Y": "-50bp"},
        "tenor": {"10Y": "+10bp"},
        "oil": {"OIL": {"change": -5}},
        "rare": {"10Y": {"quantile": 0.99}},
    }
    zero = BOND | {"maturity": "10Y", "coupon": 0}
    curve = {"curves": {"UST": DATA["curves"]["UST"] | {"quote": "zero"}}}
    sections = {"models": {"m": "gaussian"}, "margins": NORMAL, "stress": stress, "data": curve}
    found = run(stages.forecast, tmp_path, [zero], **sections)["stress"].set_index("scenario")
    five, ten = levels()[["5Y", "10Y"]].iloc[-1] / 100
    left = 10 - 1 / 365.25
    rates = [np.interp(left, [5, 10], [five + 0.01, ten + shock]) for shock in (0.01, -0.005)]
    np.testing.assert_allclose(found["mean"][:2], np.expm1(10 * ten - left * np.array(rates)))
    assert found["mean"]["tenor"] == pytest.approx(np.expm1(-0.01), rel=0.01)
    assert list(found["condition"][:4]) == [
        "UST rises 100bp",
        "UST rises 100bp and 10Y falls 50bp",
        "10Y rises 10bp",
        "OIL falls by 5",
    ]
    assert found["mean"]["rare"] == pytest.approx(-10 * 2.326 * 0.00063, rel=0.25)


def test_a_tenor_that_lapses_and_returns_makes_no_jump(tmp_path):
    prices = levels()
    whole = run(unevaluated_backtest, tmp_path / "a", [BOND], prices)["forecasts"]
    prices.iloc[125:150, -1] = prices.iloc[152:154, -2] = np.nan
    gapped = run(unevaluated_backtest, tmp_path / "b", [BOND], prices)["forecasts"]
    assert len(gapped) == len(whole) and gapped["realized"].corr(whole["realized"]) > 0.93
    np.testing.assert_allclose(gapped["base"][-5:], whole["base"][-5:])


def test_all_that_cannot_be_valued_is_named_at_once(tmp_path):
    rows = [*LINEAR, {"asset": "NYX", "quantity": 1}, {"asset": "ZZZ", "quantity": 1}]
    rows.append({"type": "cash", "currency": "CHF", "quantity": 1})
    result = invoke("forecast", book_config(tmp_path, rows))
    assert result.exit_code == 2
    assert all(words in result.stderr for words in ("'NYX'", "'ZZZ'", "CHF", "line 8"))


def test_a_position_whose_prices_have_stopped_is_refused(tmp_path):
    prices = levels()
    prices.iloc[-30:, [1, 5]] = np.nan
    with pytest.raises(InputError, match="no recent price.*'BARC.L'.*'OIL'"):
        run(stages.forecast, tmp_path, LINEAR, prices)


@pytest.mark.parametrize(
    ("row", "sections", "words"),
    [
        (PUT | {"maturity": "2020-02-21"}, {}, "line 2 ('put'): this option matured on 2020-02-21"),
        (BOND | {"curve": "US"}, {}, "Did you mean 'UST'?"),
        (BOND | {"coupon": 4.25}, {}, "4.25%"),
        (BOND | {"amount": 5}, {}, "both quantity and amount"),
        (BOND, {"portfolio": {"weights": "min_cvar"}}, "min_cvar chooses weights"),
        (BOND, {"stress": {"s": {"10Y": 0.5}}, "models": {"t": "t"}}, "write it like +50bp"),
        (BOND, {"data": {"series": {"BARK.L": {"currency": "GBp"}}}}, "Did you mean 'BARC.L'?"),
    ],
)
def test_a_bad_row_or_key_is_refused_with_its_fix(tmp_path, row, sections, words):
    result = invoke("check", book_config(tmp_path, [row], **sections))
    assert result.exit_code == 2 and words in result.stderr


def test_check_prints_the_book_though_it_is_only_todays(tmp_path):
    x = levels()
    result = invoke("check", book_config(tmp_path, [r | {"date": x.index[-1]} for r in LINEAR]))
    pounds = 500 * x["BARC.L"].iloc[-1]
    assert result.exit_code == 0 and "has no days" in result.stdout
    assert f"{pounds:,.2f}" in result.stdout
    assert f"{pounds * x['CABLE'].iloc[-1]:,.2f}" in result.stdout


def test_a_backtest_of_only_todays_book_names_the_positions(tmp_path):
    rows = [row | {"date": levels().index[-1]} for row in LINEAR]
    result = invoke("backtest", book_config(tmp_path, rows))
    assert result.exit_code == 2 and "portfolio.positions: the holdings" in result.stderr


@pytest.mark.few_scenarios
def test_a_book_of_cash_has_no_risk(tmp_path):
    rows, models = [{"type": "cash", "quantity": 100}], {"t": "t", "garch": "garch"}
    assert not run(stages.forecast, tmp_path, rows, models=models)["risk"]["es"].any()


@pytest.mark.few_scenarios
@pytest.mark.long
def test_the_report_shows_the_book_and_keeps_its_tags_as_text(tmp_path):
    rows = [*MIXED, {"asset": "NY", "id": "<b>x", "quantity": 1, "desk": "<script>"}]
    settings = {"start": "2020-08-07", "scenarios": 256}
    results = run(stages.report, tmp_path, rows, models={"t": "gaussian"}, backtest=settings)
    page = (results.folder / "report.html").read_text()
    assert "Net value" in page and "By currency" in page and "&lt;script&gt;" in page
    assert "<script>" not in page and "<b>x" not in page


@pytest.mark.long
def test_the_example_is_understood():
    plan = stages.check(load_config(ROOT / "configs" / "book.yaml"))
    assert set(plan.positions["type"]) == {"asset", "cash", "future", "bond", "option"}
    assert "Treasury" in plan.data["credit"] and plan.days > 500


def test_an_option_that_expires_inside_a_horizon_hedges_only_until_then(tmp_path):
    x = levels()
    put = PUT | {"strike": 1000, "quantity": 1, "maturity": x.index[131].date()}
    rows = [each | {"date": x.index[0]} for each in ({"asset": "NY", "quantity": 1}, put)]
    settings = {"start": str(x.index[131].date()), "end": str(x.index[132].date())}
    settings |= {"horizons": [10], "scenarios": 1024}
    models = {"t": "t", "historical": "historical", "ewma": "ewma"}
    found = run(unevaluated_backtest, tmp_path, rows, models=models, backtest=settings)["forecasts"]
    money = found[["realized", "var"]].mul(found["base"], axis=0)
    assert money["realized"][0] == pytest.approx(x["NY"].iloc[140] - x["NY"].iloc[131])
    np.testing.assert_allclose(money["var"][:4:2], money["var"][1:4:2], 0.25)
    assert list(found["status"][::2]) == ["ok", "ok", "past_periods"]


def test_a_dated_row_fixes_a_relative_strike(tmp_path):
    x = levels()
    put = PUT | {"date": x.index[125], "maturity": "2021-01-15"}
    found = [
        run(unevaluated_backtest, tmp_path, [put | {"strike": strike}])["forecasts"]["realized"]
        for strike in ("95%", 0.95 * x["NY"].iloc[125])
    ]
    np.testing.assert_allclose(*found)


@pytest.mark.few_scenarios
@pytest.mark.analyses()
def test_a_tenor_that_returns_is_young_and_no_copy_of_its_neighbour(tmp_path):
    prices = levels()
    prices.iloc[5:157, -1] = prices.iloc[60, -3:] = np.nan
    legs = {"5Y": -2e6, "10Y": 1e6}
    rows = [BOND | {"maturity": term, "coupon": "par", "quantity": q} for term, q in legs.items()]
    sections = {"models": {"t": "t", "normal": "normal"}, "data": {"calendar": "weekdays"}}
    young, whole = (
        run(stages.forecast, tmp_path, rows, p, **sections)["next"] for p in (prices, levels())
    )
    assert young["status"].str.endswith("short_history:10Y").all()
    np.testing.assert_allclose(young["var"], whole["var"], 0.5)


def test_a_put_on_a_worthless_share_is_worth_its_strike(tmp_path):
    prices = simulated_prices(160, "AB")
    prices.iloc[125:, 1] = 0.0
    put = PUT | {"asset": "B", "strike": 50, "volatility": "20%", "maturity": "2021-06-18"}
    rows = [{"asset": "A", "quantity": 1000}, put]
    found = run(unevaluated_backtest, tmp_path, rows, prices)["forecasts"].iloc[-1]
    assert found["base"] == pytest.approx(1000 * prices["A"].iloc[-2] - 500 * 50)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"type": "cash", "currency": "JPY", "amount": 5e7}, "50,000,000 USD worth of JPY"),
        ({"asset": "X.DE", "quantity": 1}, "X.DE: the ticker suggests prices in EUR"),
        (BOND | {"spread": 150}, "150bp"),
    ],
)
def test_a_likely_slip_is_pointed_out(tmp_path, row, words):
    prices = levels().assign(**{"X.DE": lambda table: table["NY"] + 1})
    assert words in invoke("check", book_config(tmp_path, [row], prices)).stderr

"""`whatif`, against runs that hold the trades."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, load_results, stages
from copulavar.risk.best_size import least_shortfall
from copulavar.rolling.tasks import Task
from tests.commands import invoke
from tests.prices import simulated_prices, write_config
from tests.study.markets import BOND, LINEAR, MIXED, PUT, book_config, levels

AFTER, AMOUNTS = ["var_after", "es_after"], ["var_amount", "es_amount"]


def write_trades(folder, rows):
    pd.DataFrame(rows).to_csv(folder / "trades.csv", index=False)
    return folder / "trades.csv"


def ask(path, rows):
    return stages.whatif(load_config(path), write_trades(path.parent, rows), jobs=1)


@pytest.mark.long
@pytest.mark.parametrize("model", ["t", "adaptive"])
def test_it_equals_a_run_with_the_trades_in_the_book(tmp_path, model):
    """One of them is in a curve that is not held, and one expires within the horizon."""
    trades = [BOND, PUT | {"maturity": "5D"}, {"id": "sale", "asset": "NY", "quantity": -900}]
    settings = {"models": {"m": model}, "backtest": {"scenarios": 8192}}
    found = ask(book_config(tmp_path / "a", LINEAR, **settings), trades)["whatif"]
    held = book_config(tmp_path / "b", LINEAR + trades, **settings)
    run = stages.forecast(load_config(held), jobs=1)["risk"]
    for measure in ("var", "es"):
        errors = np.hypot(found[f"{measure}_error"], run[f"{measure}_error"] * run["base"])
        gaps = found[f"{measure}_after"] - run[f"{measure}_amount"]
        assert (gaps.abs() < 3 * errors).all() and (errors < 0.03 * run["es_amount"]).all()


@pytest.mark.long
def test_a_hedge_has_the_risk_that_a_run_would_give_it(tmp_path):
    """A and B have lately moved as one, which the day's covariance shows whatever is held."""
    prices = simulated_prices(400)
    prices.iloc[-40:, 1] = prices["A"].iloc[-40:] * prices["B"].iloc[-40] / prices["A"].iloc[-40]
    settings = {"models": {"m": "adaptive"}, "backtest": {"scenarios": 8192, "window": 350}}
    long, hedged = (
        write_config(tmp_path / name, prices, portfolio={"weights": weights}, **settings)
        for name, weights in (("a", {"A": 1}), ("b", {"A": 1, "B": -1}))
    )
    found = ask(long, [{"asset": "B", "weight": -1}])["whatif"].query("horizon == 1")
    run = stages.forecast(load_config(hedged), jobs=1)["risk"].query("horizon == 1")
    np.testing.assert_allclose(found[AFTER], run[AMOUNTS], 0.02)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return book_config(tmp_path_factory.mktemp("book"), MIXED, models={"m": "adaptive"})


def times(multiple):
    return [row | {"quantity": multiple * row["quantity"]} for row in MIXED]


@pytest.mark.long
def test_selling_everything_leaves_nothing_and_doubling_doubles(book):
    forecast = stages.forecast(load_config(book), jobs=1)["risk"]
    sold = ask(book, times(-1))["whatif"]
    np.testing.assert_allclose(sold[["var_before", "es_before"]], forecast[AMOUNTS], 1e-12)
    np.testing.assert_allclose(sold[AFTER], 0, atol=1e-6)
    np.testing.assert_allclose(ask(book, times(1))["whatif"][AFTER], 2 * forecast[AMOUNTS], 1e-3)


@pytest.mark.long
def test_a_second_question_fits_nothing(book):
    ask(book, [LINEAR[0]])
    with patch.object(Task, "fit", side_effect=AssertionError):
        second = ask(book, [LINEAR[1], {"type": "cash", "currency": "USD", "quantity": 5}])
    trades = second["whatif_trades"].query("horizon == 1")
    assert trades["best_multiple"].iloc[0] < 0 and np.isnan(trades["best_multiple"].iloc[1])
    again = stages.whatif(load_config(book), book.parent / "trades.csv", force=True, jobs=1)
    pd.testing.assert_frame_equal(again["whatif"], second["whatif"])


@pytest.mark.long
def test_new_prices_are_never_answered_from_old_scenarios(tmp_path):
    trade, found = [{"asset": "A", "weight": 0.5}], []
    for prices in (simulated_prices()[:-1], simulated_prices()):
        path = write_config(tmp_path, prices, models={"m": "gaussian"})
        found.append(ask(path, trade)["whatif"]["var_before"])
    np.testing.assert_allclose(found[1], stages.forecast(load_config(path), jobs=1)["risk"]["var"])
    assert not np.allclose(*found)


@pytest.mark.long
def test_it_changes_no_other_file_and_starts_from_the_night(tmp_path):
    path = write_config(tmp_path, models={"m": "gaussian"}, nightly={"history": 1})
    config, out = load_config(path), tmp_path / "out"
    night = stages.nightly(config, simulated_prices().index[-1].date(), jobs=1)

    def files():
        return {
            p: p.read_bytes()
            for p in out.rglob("*.*")
            if p.is_file() and ".copulavar" not in str(p)
        }

    before = files()
    result = invoke(
        "whatif", path, "--trades", write_trades(tmp_path, [{"asset": "A", "weight": 1}])
    )
    assert result.exit_code == 0 and "1-day VaR" in result.output
    changed = {p.name for p, content in files().items() if before.pop(p, None) != content}
    assert changed == {"manifest.json", "whatif.parquet", "whatif_trades.parquet"} and not before
    issued = [row["var"] for row in night.summary["risk"]]
    np.testing.assert_allclose(load_results(out)["whatif"]["var_before"], issued, 1e-12)


@pytest.mark.long
def test_the_last_question_is_in_the_exports(tmp_path):
    path = write_config(tmp_path, simulated_prices(255), models={"m": "gaussian"})
    for name in ("A", "=B"):
        ask(path, [{"id": name, "asset": name[-1], "weight": 0.1}])
        stages.report(load_config(path), "csv", jobs=1)
    assert set(pd.read_csv(tmp_path / "out/csv/whatif_trades.csv")["trade"]) == {"'=B"}


@pytest.mark.long
def test_weights_that_the_model_chooses(tmp_path):
    path = write_config(tmp_path, models={"m": "gaussian"}, portfolio={"weights": "min_cvar"})
    results = stages.forecast(load_config(path), jobs=1)
    weights = results["contributions"].drop_duplicates("asset")
    sales = weights[["asset"]].assign(weight=-weights["weight"])
    np.testing.assert_allclose(ask(path, sales)["whatif"][AFTER], 0, atol=1e-9)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"asset": "NYY", "quantity": 1}], "Did you mean 'NY'"),
        ([PUT | {"maturity": "2020-02-03"}], "matured on 2020-02-03"),
        ([{"asset": "NY", "quantity": -5000, "market value": 5e5}], "one sign"),
        ([{"asset": "NY", "quantity": 1, "date": f"2020-08-1{i}"} for i in (3, 4)], "2 dates"),
        ([{"asset": "TOKYO", "quantity": 1}], "no recent price"),
    ],
)
def test_bad_trades_are_refused_by_name(tmp_path, rows, words):
    prices = levels()
    prices.loc[prices.index[-30:], "TOKYO"] = np.nan
    path = book_config(tmp_path, LINEAR[:1], prices, models={"m": "gaussian"})
    result = invoke("whatif", path, "--trades", write_trades(tmp_path, rows))
    assert result.exit_code == 2 and words in result.output and "trades.csv" in result.output


def test_money_has_no_size_among_bare_weights(tmp_path):
    trades = write_trades(tmp_path, [{"asset": "A", "amount": 1000}])
    result = invoke("whatif", write_config(tmp_path), "--trades", trades)
    assert result.exit_code == 2 and "portfolio.value" in result.output


def test_the_least_shortfall_against_a_search_of_every_size():
    rng = np.random.default_rng(1)
    book = rng.standard_t(4, 20_000)
    put = np.maximum(-book + rng.normal(0, 0.5, len(book)) - 1, 0) - 0.2

    def shortfall(returns):
        return -np.partition(returns, 199)[:200].mean()

    def best(trade):
        alone = shortfall(trade), shortfall(-trade), shortfall(book) + shortfall(-book)
        return least_shortfall(lambda x: shortfall(book + x * trade), *alone)

    losses = [shortfall(book + x * put) for x in np.linspace(-1, 4, 501)]
    assert shortfall(book + best(put) * put) <= min(losses) + 1e-5
    assert best(-0.25 * book) == pytest.approx(4)
    assert np.isnan(best(np.abs(book) + 0.1))


@pytest.mark.long
def test_it_holds_the_positions_of_the_last_night(tmp_path):
    """The feed is late, and the book has grown since its last prices."""
    last = levels().index[-1]
    night = (last + pd.offsets.BDay()).date()
    rows = [LINEAR[0] | {"date": "2020-01-02"}, {"asset": "NY", "quantity": 5000, "date": night}]
    path = book_config(tmp_path, rows, models={"m": "gaussian"}, nightly={"history": 1})
    issued = stages.nightly(load_config(path), night, jobs=1).summary["risk"]
    found = ask(path, [LINEAR[0]])["whatif"]
    np.testing.assert_allclose(found["var_before"], [row["var_amount"] for row in issued], 1e-12)


@pytest.mark.long
def test_a_traded_factor_has_its_say_in_the_calendar(tmp_path):
    prices = levels()[["NY", "TOKYO"]]
    prices.iloc[5:-1:6, 0] = np.nan
    settings = {"models": {"m": "gaussian"}, "backtest": {"scenarios": 8192, "window": 100}}
    trade = [{"asset": "TOKYO", "quantity": -500}]
    found = ask(book_config(tmp_path / "a", LINEAR[:1], prices, **settings), trade)["whatif"]
    held = book_config(tmp_path / "b", LINEAR[:1] + trade, prices, **settings)
    run = stages.forecast(load_config(held), jobs=1)["risk"]
    np.testing.assert_allclose(found[AFTER][:1], run[AMOUNTS][:1], 0.01)


@pytest.mark.long
def test_a_trade_that_turns_the_book_around_is_measured_well_on_a_quick_config(tmp_path):
    found = []
    for seed in range(4):
        backtest = {"scenarios": 256, "seed": seed, "levels": [0.99]}
        path = write_config(tmp_path, models={"m": "gaussian"}, backtest=backtest)
        found.append(ask(path, [{"asset": "A", "weight": -3}])["whatif"].iloc[0])
    spreads = pd.DataFrame(found)[["var_before", "var_after"]].agg(lambda x: x.std() / x.mean())
    assert spreads["var_after"] < 0.01 and spreads["var_before"] < 0.01


@pytest.mark.long
def test_a_list_with_no_trades_is_no_question(tmp_path):
    path = write_config(tmp_path, models={"m": "gaussian"}, whatif={"trades": "trades.csv"})
    ask(path, [{"asset": "A", "weight": 1}])
    (tmp_path / "trades.csv").write_text("asset,weight\n")
    assert invoke("forecast", path).exit_code == 0 and "no trade" in invoke("whatif", path).output
    assert not (tmp_path / "out" / "whatif.parquet").exists()

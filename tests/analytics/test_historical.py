"""The analyses under historical and filtered historical simulation."""

import numpy as np
import pandas as pd
import pytest

from copulavar import stages
from tests.prices import quick_config, simulated_prices

PRICES = simulated_prices(504)
MODELS = {"plain": "historical", "filtered": "filtered_historical"}
WEIGHTS = pd.Series({"A": 0.7, "B": 0.6, "C": -0.5})
KEY, FIGURES = ["model", "horizon", "level"], ["var", "es"]


def forecast(folder, weights, **sections):
    """The filter's parameters are three days old."""
    folder.mkdir(exist_ok=True)
    book = pd.DataFrame({"weight": weights, "desk": weights.index.map({"A": "x", "B": "x"})})
    book.rename_axis("asset").to_csv(folder / "book.csv")
    (folder / "trades.csv").write_text("asset,weight\nA,0.00001\nC,0.5\n")
    portfolio = {"weights": "book.csv"} | sections.pop("portfolio", {})
    backtest = {"window": 500, "refit_every": 5, "scenarios": 2048}
    config = quick_config(
        folder, PRICES, models=MODELS, backtest=backtest, portfolio=portfolio, **sections
    )
    return stages.forecast(config, jobs=1)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    questions = {
        "portfolio": {"benchmark": {"A": 0.7, "B": 0.6}},
        "whatif": {"trades": "trades.csv"},
    }
    return forecast(tmp_path_factory.mktemp("whole"), WEIGHTS, **questions)


def test_contributions_are_the_worst_days_own(whole):
    parts = PRICES.pct_change().tail(500) * WEIGHTS
    worst = parts.loc[parts.sum(axis=1).nsmallest(6).index].to_numpy()
    found = whole["contributions"].query("model == 'plain' and horizon == 1 and level == 0.99")
    np.testing.assert_allclose(found["es"], -worst[:5].mean(axis=0))
    np.testing.assert_allclose(found["var"], -(0.01 * worst[4] + 0.99 * worst[5]))
    np.testing.assert_allclose(found["standalone_var"], -parts.quantile(0.01))
    moves = whole["tail_moves"].query("horizon == 1 and level == 0.99")
    np.testing.assert_allclose(moves["move"], worst[:5].mean(axis=0) / WEIGHTS)


def test_every_split_sums_to_the_forecast(whole):
    risk = whole["risk"].set_index(KEY)[FIGURES]
    sums = whole["groups"].groupby([*KEY, "by"])[FIGURES].sum()
    np.testing.assert_allclose(sums, risk.loc[sums.index.droplevel("by")], 1e-7)
    before = whole["whatif"].set_index(KEY)[["var_before", "es_before"]]
    np.testing.assert_allclose(before, risk, 1e-12)


def test_a_desk_a_benchmark_and_a_trade_each_get_the_filter_of_a_run(whole, tmp_path):
    alone = forecast(tmp_path, WEIGHTS[:2])["risk"][FIGURES]
    desk = whole["groups"].query("by == 'desk' and group == 'x'")
    for found in (
        desk[["standalone_var", "standalone_es"]],
        whole["relative"][["benchmark_var", "benchmark_es"]],
        whole["whatif"][["var_after", "es_after"]],
    ):
        np.testing.assert_allclose(found, alone, 0.03)


def test_a_small_trade_changes_risk_by_its_contribution(whole):
    trade = whole["whatif_trades"].query("trade == 'A' and horizon == 1")
    part = whole["contributions"].query("asset == 'A' and horizon == 1")
    np.testing.assert_allclose(trade[["var_change", "es_change"]] * 0.7e5, part[FIGURES], 0.03)


SHARE = {"asset": "A", "amount": 1e6}
EXPIRING = {"type": "option", "asset": "A", "right": "put", "strike": "100%", "maturity": "5D"}
EXPIRING |= {"volatility": "30%", "id": "put"}


def in_turmoil(folder, rows, **sections):
    prices = PRICES.copy()
    prices.iloc[-6:, 0] = prices.iloc[-7, 0] * np.array([0.93, 0.99, 0.9, 0.95, 0.86, 0.92])
    models = {name: name for name in ("filtered_historical", "ewma")}
    portfolio = {"positions": rows, "currency": "USD"}
    config = quick_config(
        folder, prices, models=models, portfolio=portfolio, backtest={"window": 503}, **sections
    )
    return stages.forecast(config, jobs=1)


@pytest.mark.parametrize(
    "rows",
    [
        [SHARE, EXPIRING | {"quantity": 1e-4}],
        [SHARE, {"type": "cash", "currency": "USD", "quantity": 3e6}],
        [SHARE | {"amount": 3e6}, SHARE | {"amount": -2e6, "id": "sold"}],
    ],
    ids=["a cent of an expiring option", "cash", "a split row"],
)
@pytest.mark.analyses("risk")
@pytest.mark.long
def test_a_series_model_sees_only_what_is_at_risk(tmp_path, rows):
    books = {"plain": [SHARE], "other": rows}
    plain, other = (in_turmoil(tmp_path / name, book)["risk"] for name, book in books.items())
    np.testing.assert_allclose(other["var_amount"], plain["var_amount"], 1e-4)


@pytest.mark.analyses("risk")
@pytest.mark.long
def test_past_periods_have_todays_volatility_and_a_whatif_says_that_it_has_none(tmp_path):
    short = EXPIRING | {"quantity": -5000}
    risk = in_turmoil(tmp_path, [SHARE, short])["risk"].set_index(KEY)
    assert (risk.xs(10, level="horizon")["status"] == "past_periods").all()
    assert (risk["var"].xs(10, level="horizon") > risk["var"].xs(1, level="horizon")).all()
    pd.DataFrame([short]).to_csv(tmp_path / "trades.csv", index=False)
    asked = in_turmoil(tmp_path, [SHARE], whatif={"trades": "trades.csv"})
    assert any("none expired within 10 days" in each for each in asked.facts("whatif")["warnings"])

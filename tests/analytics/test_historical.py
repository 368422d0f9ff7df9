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

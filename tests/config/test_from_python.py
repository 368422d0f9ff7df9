import copy
import gc
import pickle

import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, stages
from copulavar.errors import InputError
from tests.prices import simulated_prices, write_config

PRICES = simulated_prices(130)
QUICK = {
    "models": {"h": "historical"},
    "backtest": {"window": 120, "levels": np.array([0.95])},
    "evaluation": {"simulations": np.int64(200)},
}


def forecasts(config):
    return stages.backtest(config, jobs=1)["forecasts"]


def test_a_mapping_of_pandas_objects_equals_the_same_in_files(tmp_path):
    weights = pd.Series({"A": 0.7, "C": -0.2})
    PRICES.to_parquet(tmp_path / "prices.parquet")
    path = write_config(tmp_path, portfolio={"weights": {"A": 0.7, "C": -0.2}})
    in_files = load_config(path, QUICK | {"data.source": tmp_path / "prices.parquet"})
    given = QUICK | {"data": {"source": PRICES}, "portfolio": {"weights": weights}}
    expected = forecasts(in_files)
    pd.testing.assert_frame_equal(forecasts(load_config(given, out=tmp_path / "a")), expected)
    overrides = QUICK | {"data.source": [PRICES["A"], PRICES[["B", "C"]]]}
    config = load_config(path, overrides | {"portfolio.weights": weights}, tmp_path / "b")
    pd.testing.assert_frame_equal(forecasts(config), expected)


def test_an_edited_frame_is_other_data_but_changes_no_config_already_made(tmp_path):
    prices = PRICES.copy()
    before = load_config(QUICK, {"data.source": prices}, tmp_path / "warm")
    prices.iloc[-1, 0] *= 0.9
    first = forecasts(before)
    warm = forecasts(load_config(QUICK, {"data.source": prices}, tmp_path / "warm"))
    fresh = forecasts(load_config(QUICK, {"data.source": prices}, tmp_path / "fresh"))
    pd.testing.assert_frame_equal(warm, fresh, check_exact=True)
    assert warm["realized"].iloc[-1] < first["realized"].iloc[-1] - 0.02


def test_dated_weights_and_positions_may_be_frames(tmp_path):
    dated = pd.DataFrame({"A": [1.0, 0.0], "B": [0.0, 1.0]}, PRICES.index[[0, -4]])
    keys = {"data.source": PRICES, "portfolio.weights": dated}
    realized = forecasts(load_config(QUICK, keys, tmp_path))["realized"]
    moves = PRICES.pct_change()
    assert list(realized[-4:]) == pytest.approx([moves["A"].iloc[-4], *moves["B"][-3:]])
    book = pd.DataFrame({"quantity": [2, np.nan], "amount": [np.nan, 50]}, ["A", "B"])
    keys = {"data.source": PRICES, "portfolio.positions": book.rename_axis("asset")}
    assert stages.check(load_config(QUICK, keys)).base == pytest.approx(
        2 * PRICES["A"].iloc[-1] + 50
    )


def test_a_copied_config_keeps_its_frame_and_its_label():
    prices = PRICES * 3
    prices.attrs["simulated"] = True
    stored = pickle.dumps(copy.deepcopy(load_config(QUICK, {"data.source": prices})))
    gc.collect()
    plan = stages.check(pickle.loads(stored))
    assert plan.data["simulated"] and plan.days == 9


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"data.source": PRICES[:0]}, "data.source: the DataFrame is empty"),
        ({"data.source": PRICES.reset_index(drop=True)}, "no column of dates"),
        ({"data.source": "<DataFrame 0123456789abcdef>"}, "given from Python"),
        ({"portfolio.weights": pd.Series([1, 2], ["A", "A"])}, "'A' is given twice"),
        ({"portfolio.weights": pd.Series({"A": np.nan})}, "weights.A.*not a finite number"),
        ({"backtest.window": PRICES}, "only prices, dated weights and positions"),
        ({"models.mine": object}, "register_model"),
        ({"backtest.windo": 5}, "backtest.windo: unknown key"),
    ],
)
def test_what_cannot_be_held_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        stages.check(load_config(QUICK | {"data": {"source": PRICES}}, keys))


def test_an_index_is_dropped_only_if_it_numbers_the_rows():
    def base(positions, prices=PRICES):
        keys = {"data.source": prices, "portfolio.positions": positions}
        return stages.check(load_config(QUICK, keys)).base

    rows = pd.DataFrame({"asset": ["A", "B", "A", "B"], "quantity": [7, 9, 5, 4]})
    dates = PRICES.index[[0, 0, -5, -5]].rename(None)
    latest = pytest.approx(PRICES[["A", "B"]].iloc[-1] @ [5, 4])
    assert base(rows.set_axis(dates)) == latest
    assert base(rows.assign(date=dates).set_index("date", drop=False)) == latest
    numbered = PRICES.set_axis(PRICES.index.strftime("%Y%m%d").astype(int).rename(None))
    assert base(rows[2:], numbered) == latest
    as_text = rows.set_axis(dates.strftime("%Y-%m-%d"))
    with pytest.raises(InputError, match=r"rename_axis\('date'\)"):
        base(as_text)
    assert base(as_text.rename_axis("date")) == latest

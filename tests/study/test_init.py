"""`init` on a user's own files."""

import pandas as pd
import pytest

from copulavar import load_config, stages
from tests.commands import invoke
from tests.study.markets import BOND, LINEAR, PUT, book_config, levels


def initialised(folder, rows, prices):
    prices.to_csv(folder / "my prices.csv")
    pd.DataFrame(rows).to_csv(folder / "held.csv", index=False)
    files = "--positions", folder / "held.csv", "--prices", folder / "my prices.csv"
    return invoke("init", folder / "desk" / "risk.yaml", *files), folder / "desk" / "risk.yaml"


def test_the_guessed_config_values_the_book_as_the_written_one_does(tmp_path):
    rows = [*LINEAR[:2], LINEAR[2] | {"currency": "JPY"}, *LINEAR[3:], BOND, PUT]
    prices = levels().rename(columns={"CABLE": "GBPUSD=X"})
    prices[["2Y", "5Y", "10Y"]] += 3
    result, path = initialised(tmp_path, rows, prices)
    assert result.exit_code == 0 and "marked GUESS" in result.stdout
    assert "BARC.L: {currency: GBp}  # GUESS" in path.read_text()
    by_hand = book_config(tmp_path / "hand", rows, prices.rename(columns={"GBPUSD=X": "CABLE"}))
    guessed, written = (stages.check(load_config(each)).positions for each in (path, by_hand))
    assert guessed["value"].tolist() == pytest.approx(written["value"].tolist())


@pytest.mark.few_scenarios
@pytest.mark.long
def test_built_in_rates_and_curve_fill_what_the_prices_lack(tmp_path):
    result, path = initialised(tmp_path, [*LINEAR[:2], BOND], levels()[["NY", "BARC.L"]])
    assert result.exit_code == 0 and "builtin:ust" in path.read_text()
    risk = stages.forecast(load_config(path, {"backtest.scenarios": 256}, tmp_path / "out"), jobs=1)
    assert (risk["risk"]["var_amount"] > 0).all()


def test_a_config_that_cannot_run_says_why(tmp_path):
    result, path = initialised(tmp_path, [{"asset": "ABSENT", "quantity": 1}], levels()[["NY"]])
    assert result.exit_code == 2 and "does not run yet" in result.stderr and path.exists()

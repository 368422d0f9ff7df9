"""Nights on which the feed, the config or the ledger is not as it was."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from copulavar import stages
from copulavar.errors import InputError
from copulavar.report import page
from tests.nightly.desk import LIMITS_ONLY
from tests.prices import quick_config, simulated_prices

PRICES = simulated_prices(290)

pytestmark = pytest.mark.few_scenarios


def night(folder, prices, **sections):
    settings = {"models": {"old": "ewma"}, "nightly": {"history": 5}} | sections
    return stages.nightly(quick_config(folder, prices, **settings), prices.index[-1].date(), jobs=1)


@pytest.mark.no_page
@pytest.mark.long
def test_an_outcome_waits_for_a_late_price(tmp_path):
    prices = PRICES.copy()
    prices.iloc[281:, 0] *= 0.85
    night(tmp_path, prices[:281])
    lagging = prices[:282].copy()
    lagging.iloc[-1, 0] = np.nan
    assert "A has no price" in night(tmp_path, lagging).summary["warnings"][-1]
    ledger = night(tmp_path, prices[:283]).ledger.query("horizon == 1")
    rows = ledger[ledger["date"] == prices.index[281]]
    assert rows["breach"].tolist() == [True, True]
    np.testing.assert_allclose(rows["realized"], prices.pct_change().iloc[281].mean())


@pytest.mark.no_page
@LIMITS_ONLY
@pytest.mark.long
def test_a_future_date_is_refused_and_the_failure_is_published(tmp_path):
    night(tmp_path, PRICES[:281])
    next_month = pd.Timestamp.today().normalize() + pd.offsets.BDay(30)
    typo = PRICES.rename(index={PRICES.index[-1]: next_month})
    with pytest.raises(InputError, match="in the future"):
        stages.nightly(quick_config(tmp_path, typo))
    assert json.loads((tmp_path / "out" / "latest.json").read_text())["status"] == "failed"
    assert night(tmp_path, PRICES[:282]).summary["status"] == "ok"


@pytest.mark.no_page
@pytest.mark.long
def test_new_weights_show_as_weights_in_the_change(tmp_path):
    night(tmp_path, PRICES[:281], models={"t": "t"})
    found = night(tmp_path, PRICES[:282], models={"t": "t"}, portfolio={"weights": {"A": 3}})
    for row in found.summary["risk_changes"]:
        assert row["weights"] == pytest.approx(row["change"], rel=0.2)


@LIMITS_ONLY
@pytest.mark.long
def test_records_of_different_portfolios_are_not_ranked(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr(page, "render_page", lambda content: shown.append(content) or "")
    history, models = {"history": 35}, {"old": "ewma", "new": "ewma"}
    other = {"portfolio": {"weights": {"A": 0.1}}}
    before = models | {"new": {"benchmark": "ewma"} | other}
    night(tmp_path, PRICES[:-1], nightly=history, models=before)
    night(tmp_path, PRICES, nightly=history, models=models, **other)
    assert shown[-1].tables["comparisons"].empty and shown[-1].tables["scores"]["in_mcs"].all()


@pytest.mark.no_page
@LIMITS_ONLY
@pytest.mark.long
def test_a_model_or_level_added_on_the_same_night_gets_its_history(tmp_path):
    first = night(tmp_path, PRICES).ledger
    models, levels = {"old": "ewma", "new": "normal"}, {"levels": [0.975]}
    found = night(tmp_path, PRICES, models=models, backtest=levels)
    added = found.ledger[len(first) :].groupby(["model", "horizon", "level"])["origin"].agg(list)
    assert added.tolist() == [["backfill"] * 5 + ["issued"]] * 4
    assert found.summary["traffic_light"]["days"] == 5


@pytest.mark.no_page
@LIMITS_ONLY
@pytest.mark.long
def test_a_restored_ledger_gets_tonights_forecast_again(tmp_path):
    night(tmp_path, PRICES[:-1])
    night(tmp_path, PRICES)
    shutil.copy(tmp_path / "out" / ".copulavar" / "ledger.parquet", tmp_path / "out")
    assert night(tmp_path, PRICES).ledger["cutoff"].max() == PRICES.index[-1]

"""`nightly.tests` chooses how many tests are shown, and changes none of their results."""

from unittest.mock import patch

import pandas as pd
import pytest

from copulavar.analytics.columns import KEY
from copulavar.evaluation.verdict import ES_TEST
from copulavar.report import page
from tests.nightly.desk import LIMITS_ONLY, Desk, fallen
from tests.prices import simulated_prices


@pytest.mark.long
@pytest.mark.few_scenarios
@LIMITS_ONLY
def test_the_verdict_and_its_tests_are_the_same_among_all_the_tests(tmp_path):
    prices = fallen(250, 0.05, simulated_prices(320))
    desk = Desk(
        tmp_path,
        page=True,
        models={"m": "ewma", "h": "historical"},
        backtest={"window": 100, "levels": [0.95, 0.99]},
        evaluation={"simulations": 200},
    )
    found = {}
    for choice in ("verdict", "all"):
        with patch.object(page, "render_page", return_value="") as render:
            assert desk.night(prices, nightly={"history": 210, "tests": choice}).exit_code == 0
        found[choice] = render.call_args.args[0].tables
    few, every = (tables["tests"].set_index([*KEY, "test"]) for tables in found.values())
    assert len(few) < len(every)
    pd.testing.assert_frame_equal(few, every.loc[few.index], check_exact=True)
    judged = few.sort_index().loc["m", 1, 0.95]
    assert judged.loc[["kupiec", "independence", ES_TEST], "p_value"].notna().all()
    assert judged.loc["overall", "verdict"] != "too_short"
    for name in ("scores", "traffic_light", "breach_rates"):
        pd.testing.assert_frame_equal(*(tables[name] for tables in found.values()))

"""Nights driven through random events. Whatever happens, the numbers stay one and true."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from copulavar import load_config, stages
from copulavar.nightly.record import NO_OUTCOME
from tests.nightly.desk import DAYS, HEADLINE, PRICES, Desk, killed_at

LIMIT = 0.03
MAYBE = st.sampled_from([None, None, "A", "B"])


class Nights(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        nightly = {"history": 1, "limits": {"var": LIMIT}}
        self.desk = Desk(Path(self.scratch.name, "desk"), models={"m": "gaussian"}, nightly=nightly)
        self.end, self.runs, self.prices = 101, 0, PRICES.copy()
        self.weights = {"A": 0.5, "B": 0.3, "C": 0.2}
        self.before = self.desk.record

    def teardown(self):
        self.scratch.cleanup()

    @rule(
        days=st.sampled_from([0, 1, 1, 3]),
        late=MAYBE,
        wrong=MAYBE,
        corrected=MAYBE,
        traded=MAYBE,
        size=st.sampled_from([0.9, 1.1, 3.0]),
        death=st.none() | st.integers(0, 9),
    )
    def night(self, days, late, wrong, corrected, traded, size, death):
        """`days` after the last: none is a rerun, and three miss two nights."""
        self.end += days
        if corrected:
            self.prices.loc[DAYS[self.end - 3], corrected] *= size
        if traded:
            self.weights = self.weights | {traded: 2 - size}
        feed = self.prices[: self.end].copy()
        if wrong:
            feed.loc[feed.index[-1], wrong] *= size
        if late:
            feed.loc[feed.index[-1], late] = np.nan
        if death is not None and self._is_killed(feed, death):
            self._check_nothing_was_edited()
            return
        code = self._run(feed).exit_code
        self._check_one_number(code)
        self._check_nothing_was_edited()
        self._check_outcomes(feed)

    def _run(self, feed):
        self.runs += 1
        return self.desk.night(feed, hour=18 + self.runs / 60, portfolio={"weights": self.weights})

    def _is_killed(self, feed, at):
        with killed_at(at) as is_dead:
            self._run(feed)
        if not is_dead:
            return False
        if at:
            said = self.desk.latest
            assert said["status"] == "running" or said["cutoff"] == f"{feed.index[-1]:%F}"
        return True

    def _check_one_number(self, code):
        desk = self.desk
        var = desk.headline()["var"].item()
        assert desk.headline("contributions")["var"].sum() == pytest.approx(var, rel=1e-9)
        assert code == (3 if var > LIMIT else 0) and f"{var:.2%}" in desk.latest["limits"][0]
        tonight = desk.record.in_force.query(HEADLINE).set_index("cutoff").sort_index().iloc[-1]
        assert tonight["var"] == pytest.approx(var, rel=1e-9)
        config = load_config(desk.path, {"nightly.history": 0}, f"{self.scratch.name}/{self.runs}")
        fresh = stages.nightly(config, DAYS[self.end - 1].date(), jobs=1).summary
        for table in ("risk", "contributions"):
            mine, theirs = (pd.DataFrame(each[table]) for each in (desk.latest, fresh))
            pd.testing.assert_frame_equal(mine, theirs, rtol=1e-9)

    def _check_nothing_was_edited(self):
        before, now = self.before, self.desk.record
        kept = now.ledger[: len(before.ledger)]
        issued = before.ledger.columns.difference(NO_OUTCOME)
        pd.testing.assert_frame_equal(kept[issued], before.ledger[issued], check_exact=True)
        settled = before.ledger.dropna(subset="realized")
        pd.testing.assert_frame_equal(kept.loc[settled.index], settled, check_exact=True)
        pd.testing.assert_frame_equal(now.amendments[: len(before.amendments)], before.amendments)
        self.before = now

    def _check_outcomes(self, feed):
        """Each is its own book's move, and no day between the first and the last is left out."""
        whole = feed.dropna()
        for rows in (self.desk.record.in_force, self.desk.record.judged):
            rows = rows.query(HEADLINE).set_index("cutoff").sort_index()
            assert rows.index.tolist() == feed.index[feed.index >= rows.index[0]].tolist()
            rows = rows[rows.index < whole.index[-1]]
            held = pd.DataFrame(map(json.loads, rows["weights"]), rows.index)
            moves = (whole.shift(-1) / whole - 1).loc[rows.index]
            expected = np.prod(1 + (held * moves).sum(axis=1))
            assert np.prod(1 + rows["realized"].to_numpy()) == pytest.approx(expected, rel=1e-9)


@pytest.mark.long
@pytest.mark.few_scenarios
@pytest.mark.no_page
def test_any_run_of_events():
    examples = int(os.environ.get("COPULAVAR_EXAMPLES", 4))
    chosen = settings(
        max_examples=examples,
        stateful_step_count=8,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(Nights, settings=chosen)

"""The limits of a missed night that its row in the ledger cannot test: ratio, groups and zone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from copulavar.analytics import groups, relative
from copulavar.analytics.actual_pnl import days_at_risk, outcomes_in_money
from copulavar.analytics.columns import KEY, table_of
from copulavar.analytics.run import RiskRun
from copulavar.book.protocol import Book
from copulavar.errors import InputError
from copulavar.evaluation.traffic_light import WINDOW
from copulavar.market.timeline import as_days
from copulavar.nightly.holdings import Archive
from copulavar.nightly.issue import RISK_RUNS, as_held
from copulavar.nightly.light import traffic_light
from copulavar.nightly.limits import limit_rows, tests_beyond_the_ledger
from copulavar.nightly.record import Record


@dataclass(frozen=True)
class MissedTests:
    """Tests missed nights as they would have tested themselves.

    `run` is tonight's, reporting on the ledger. `config_hash` is that of tonight's config.
    """

    run: RiskRun
    record: Record
    archive: Archive
    config_hash: str

    def of(self, forecast: Any, book: Book, last_tested: pd.Timestamp) -> pd.DataFrame | None:
        """Return a missed forecast's `limit_rows`, or None if its night cannot be made again.

        The ledger keeps neither a benchmark nor how a group's limit is measured, so the config
        must be the one of `last_tested`, the last night that was run.
        """
        config, in_force = self.run.config, self.record.in_force
        hashes = in_force.loc[in_force["cutoff"] == last_tested, "config_hash"]
        if not (hashes == self.config_hash).any():
            return None
        key = {name: getattr(forecast, name) for name in KEY}
        if list(key.values()) != [config.headline_model, self._horizon, config.headline_level]:
            return None
        tables = {
            "relative": table_of(relative.COLUMNS, []),
            "groups": table_of(groups.COLUMNS, []),
        }
        if config.nightly.limits.var_ratio or config.nightly.limits.groups:
            try:
                if past := self._run_of(forecast):
                    book = past.today[forecast.model].book
                    tables |= self._tables(past)
            except InputError:
                return None
        risk = key | {name: getattr(forecast, name) for name in ("cutoff", "var", "status")}
        tables["risk"] = pd.DataFrame([risk | {"base": book.base, "currency": ""}])
        tests = tests_beyond_the_ledger(config, tables, self._light(forecast.cutoff), book)
        return limit_rows(config, tests, tables, book)

    @property
    def _horizon(self) -> int:
        return self.run.config.nightly.limits.horizon

    def _run_of(self, forecast: Any) -> RiskRun | None:
        """Return the risk run of a missed night; None if it is too long ago, or has no book."""
        study, day = self.run.study, as_days(forecast.cutoff.date())
        closes = study.history.close_dates
        row = int(closes.searchsorted(day))
        if not len(closes) - RISK_RUNS <= row < len(closes) or closes[row] != day:
            return None
        current = self.run.issued.current
        tonight = current.loc[current["model"] == forecast.model, "book"].iloc[0]
        # A stored book has no tags, so tonight's positions serve for as long as they are the same.
        if not (tonight and self.archive.same_positions(forecast.book, tonight)):
            study = as_held(study, self.record, self.archive, np.array([row]))
        is_held = study.books_of(forecast.model).known[row]
        return RiskRun(study, self.run.resources, row) if is_held else None

    def _tables(self, past: RiskRun) -> dict[str, pd.DataFrame]:
        model, tables = past.config.headline_model, {}
        if (books := past.study.reference) and (reference := books.at(past.days[-1])):
            tables["relative"] = relative.against(past, model, self._horizon, reference)
        if past.config.nightly.limits.groups:
            tables["groups"] = groups.split(past, model, self._horizon)
        return tables

    def _light(self, cutoff: pd.Timestamp) -> dict[str, Any]:
        past, days = self.run.issued.past, days_at_risk(outcomes_in_money(self.run))
        actual = days[days["date"] <= cutoff].tail(WINDOW)
        return traffic_light(self.run.config, past[past["date"] <= cutoff], actual)

"""The ledger with its amendments, and what is in force when both are read.

A forecast has versions: the ledger's is 0, and each reissue adds one. A version's outcome is the
last that was entered for it.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

IDENTITY = ["cutoff", "model", "horizon", "level"]
VERSION = [*IDENTITY, "version"]
NO_OUTCOME = {"realized": np.nan, "pit": np.nan, "breach": False, "settled_date": pd.NaT}
REISSUED, SETTLED, CORRECTED = "reissued", "settled", "corrected"


def _stacked(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Return one table's rows after another's, with the first's columns."""
    if second.empty:
        return first
    second = second[first.columns].reset_index(drop=True)
    return pd.concat([first, second], ignore_index=True) if len(first) else second


@dataclass(frozen=True, eq=False)
class Record:
    """The ledger of forecasts, and the amendments that have been made to it."""

    ledger: pd.DataFrame
    amendments: pd.DataFrame

    def with_forecasts(self, rows: pd.DataFrame) -> "Record":
        """Add forecasts to the ledger. One that is already there stays as it is."""
        ledger = _stacked(self.ledger, rows).drop_duplicates(IDENTITY, ignore_index=True)
        return self if len(ledger) == len(self.ledger) else replace(self, ledger=ledger)

    def with_amendments(self, rows: pd.DataFrame) -> "Record":
        """Add rows to the amendments."""
        return replace(self, amendments=_stacked(self.amendments, rows))

    def is_after(self, night: date) -> bool:
        """Return whether a later night has written to it."""
        days = self.ledger["cutoff"], self.ledger["as_of"], self.own_amendments["as_of"]
        return any((each > pd.Timestamp(night)).any() for each in days)

    @cached_property
    def own_amendments(self) -> pd.DataFrame:
        """Return the amendments, without any that were made to another ledger, since moved away."""
        firsts = self.ledger[IDENTITY].assign(amends=self.ledger["issued_at"])
        return self.amendments.merge(firsts) if len(self.amendments) else self.amendments

    @cached_property
    def versions(self) -> pd.DataFrame:
        """Return the ledger's rows and then the reissues, each with its latest outcome.

        They gain the columns `version`, `late`, `amends` and `corrected`.
        """
        amendments = self.own_amendments
        is_reissue = amendments["kind"] == REISSUED
        firsts = self.ledger.assign(version=0, late=False, amends=self.ledger["issued_at"])
        rows = _stacked(firsts, amendments[is_reissue]).assign(corrected=False)
        if len(outcomes := amendments[~is_reissue].drop_duplicates(VERSION, keep="last")):
            places = outcomes[VERSION].merge(rows[VERSION].reset_index(), "left")["index"]
            outcomes = outcomes.assign(corrected=outcomes["kind"] == CORRECTED).set_axis(places)
            for name in (*NO_OUTCOME, "corrected"):
                rows.loc[places, name] = outcomes[name]
        return rows

    @cached_property
    def in_force(self) -> pd.DataFrame:
        """Return each forecast's last version."""
        return self.versions.drop_duplicates(IDENTITY, keep="last")

    @cached_property
    def timely(self) -> pd.DataFrame:
        """Return each forecast's last version from before its outcome could be known."""
        return self.versions[~self.versions["late"]].drop_duplicates(IDENTITY, keep="last")

    @cached_property
    def judged(self) -> pd.DataFrame:
        """Return the track record. A late reissue can add a breach to it, but never remove one."""
        late = self.in_force[self.in_force["late"] & self.in_force["breach"]]
        rows = pd.concat([self.timely, late]).sort_values("breach", ascending=False, kind="stable")
        return rows.drop_duplicates(IDENTITY).sort_values("cutoff", kind="stable")

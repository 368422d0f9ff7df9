"""What reading and checking have to tell the user."""

import logging
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd


class Issue(NamedTuple):
    """One finding of the data checks, for one asset on one date."""

    date: pd.Timestamp
    asset: str
    kind: str
    detail: str


@dataclass
class Findings:
    """Collects issues, notes and warnings while data is loaded."""

    issues: list[Issue] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def log(self) -> None:
        """Send each distinct warning to the logger, for callers with no result to carry it in."""
        for warning in dict.fromkeys(self.warnings):
            logging.getLogger("copulavar").warning(warning)

    def table(self) -> pd.DataFrame:
        """Return the issues by date, with the columns date, asset, kind and detail."""
        table = pd.DataFrame(sorted(self.issues), columns=list(Issue._fields))
        return table.astype({"date": "datetime64[us]", "asset": str, "kind": str, "detail": str})

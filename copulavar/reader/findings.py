"""What reading and checking have to tell the user."""

import logging
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd


class Issue(NamedTuple):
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
        """For callers with no result to carry the warnings in."""
        for warning in dict.fromkeys(self.warnings):
            logging.getLogger("copulavar").warning(warning)

    def table(self) -> pd.DataFrame:
        """The issues by date: columns date, asset, kind, detail."""
        table = pd.DataFrame(sorted(self.issues), columns=list(Issue._fields))
        return table.astype({"date": "datetime64[us]", "asset": str, "kind": str, "detail": str})

"""The analyses of a risk run.

A new one is a module in this package and a line in ANALYSES. It is then a parquet file of
`forecast`, a sheet of the exports and a key of a night's latest.json, and is redone whenever the
config or its files change.
"""

from importlib import import_module
from typing import Protocol

import pandas as pd

from copulavar.analytics.lags import lag_notices
from copulavar.analytics.run import RiskRun
from copulavar.notices import Notice
from copulavar.rolling.workers import one_thread
from copulavar.study.notices import holdings_notices, omissions
from copulavar.study.rolling import selection_notices

# Each is the name of a table, and of the module that makes it.
ANALYSES = (
    "risk",
    "risk_changes",
    "stress",
    "shocks",
    "reverse_stress",
    "next_covar",
    "sensitivities",
    "worst_days",
    "contributions",
    "groups",
    "tail_moves",
    "positions",
    "relative",
    "replays",
    "stressed",
    "breaches",
    "nav",
    "leverage",
    "pnl_explained",
    "actual_pnl",
    "overshootings",
)


class Analysis(Protocol):
    """A module that makes one table from a run's scenarios and P&L. It never fits a model."""

    def compute(self, run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
        """Return the table, with its columns even if it has no rows, and any warnings."""


def analyse(run: RiskRun) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    """Return every analysis's table by name, and all that the user should be told of the run."""
    tables, found = {}, []
    with one_thread():
        for name in ANALYSES:
            analysis: Analysis = import_module(f"copulavar.analytics.{name}")
            tables[name], notices = analysis.compute(run)
            found += notices
    study = run.study
    of_inputs = [*holdings_notices(study), *omissions(study)]
    return tables, [*of_inputs, *selection_notices(run.runner), *lag_notices(study), *found]

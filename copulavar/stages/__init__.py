"""The Python API: a module and a function for each command. docs/python.md has examples.

Each runs the earlier stages that are not current, and takes the fields of `Options` as keywords.
They import numerical code only to build, so that a run with nothing to do starts quickly.
"""

from copulavar.stages.backtest import backtest
from copulavar.stages.check import check
from copulavar.stages.copulas import copulas
from copulavar.stages.evaluate import evaluate, evaluate_file
from copulavar.stages.fetch import fetch
from copulavar.stages.fit import fit
from copulavar.stages.forecast import forecast
from copulavar.stages.funds import nightly_funds
from copulavar.stages.margins import margins
from copulavar.stages.nightly import nightly
from copulavar.stages.period import period_report
from copulavar.stages.prepare import prepare
from copulavar.stages.report import report
from copulavar.stages.tables import tables
from copulavar.stages.whatif import whatif

__all__ = [
    "backtest", "check", "copulas", "evaluate", "evaluate_file", "fetch", "fit", "forecast",
    "margins", "nightly", "nightly_funds", "period_report", "prepare", "report", "tables",
    "whatif",
]  # fmt: skip

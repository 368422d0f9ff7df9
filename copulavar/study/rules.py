"""Where a config departs from what its `nightly.rules` ask of the model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from copulavar.config.rules import HORIZON, LEVEL
from copulavar.notices import Notice
from copulavar.study.study import Study
from copulavar.wording import level_name

_UCITS_DAYS, _UCITS_LOWEST_LEVEL, _SEC_YEARS = 250, 0.95, 3
# Holidays differ from year to year, so the window that is advised leaves room.
_SPARE_DAYS = 10


def rule_notices(study: Study) -> Iterator[Notice]:
    """Yield a notice for too short a window, and for a level or horizon that the rules lack."""
    config = study.config
    if not (rules := config.nightly.rules):
        return
    closes, rows = study.history.close_dates, len(study.next_window)
    needed, asked = _UCITS_DAYS, f"{_UCITS_DAYS} days"
    if rules == "sec-18f-4":
        start = pd.Timestamp(closes[-1]) - pd.DateOffset(years=_SEC_YEARS)
        needed, asked = int((closes > np.datetime64(start.date())).sum()), "three years"
    if rows < needed:
        advice = f"Set backtest.window to {needed + _SPARE_DAYS * (rules != 'ucits')} or more."
        if needed >= len(closes):
            advice = "Give prices that reach back so far, and a backtest.window to match."
        text = (
            f"{rules} asks for at least {asked} of history, and the model is fitted on "
            f"{rows:,} days. {advice}"
        )
        yield Notice("rules_window", rules, text)
    level, horizon = config.headline_level, config.nightly.limits.horizon
    is_rescalable = rules == "ucits" and level >= _UCITS_LOWEST_LEVEL and horizon <= HORIZON
    if (level, horizon) != (LEVEL, HORIZON) and not is_rescalable:
        text = (
            f"{rules} does not provide for limits on {horizon}-day {level_name(level)} VaR. For "
            "its own test, remove nightly.limits.level and nightly.limits.horizon."
        )
        yield Notice("rules_parameters", f"{rules} {level} {horizon}", text)

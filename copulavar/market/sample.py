"""The span of dates over which every asset has prices."""

import pandas as pd

from copulavar.errors import InputError
from copulavar.market.calendars import grid_dates, weekdays_between
from copulavar.market.settings import DataSettings
from copulavar.reader.findings import Findings, Issue
from copulavar.wording import counted, listed

# In weekdays. Ordinary holidays are shorter than the first, and nearly all than the second.
SHORT_BREAK = 3
LONG_BREAK = 10


def sample_grid(
    prices: pd.DataFrame, settings: DataSettings, source: str, findings: Findings
) -> tuple[pd.DatetimeIndex, pd.Timestamp]:
    """The grid dates from when every asset has a price, and the last before one of them ends."""
    firsts = prices.apply(pd.Series.first_valid_index)
    lasts = prices.apply(pd.Series.last_valid_index)
    start = max(prices.index[0], pd.Timestamp(settings.start or prices.index[0]))
    first = _common_start(firsts, start, findings)
    last = _common_end(lasts, findings)
    grid = grid_dates(prices, settings.calendar)
    grid = grid[grid >= first]
    if len(sample := grid[grid <= last]) >= 2:
        return grid, sample[-1]
    if firsts.max() >= lasts.min() and firsts.idxmax() != lasts.idxmin():
        raise InputError(
            f"{source}: {lasts.idxmin()} ends on {lasts.min():%Y-%m-%d} and {firsts.idxmax()} "
            f"starts on {firsts.max():%Y-%m-%d}, so they share no returns. "
            "Choose assets that overlap with data.assets."
        )
    raise InputError(
        f"{source}: a return needs two dates, and the {settings.calendar} calendar has "
        f"{len(sample)} from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Give more prices, or change "
        "data.calendar, data.start or data.end."
    )


def _common_start(firsts: pd.Series, start: pd.Timestamp, findings: Findings) -> pd.Timestamp:
    first = max(start, firsts.max())
    for asset, day in firsts.items():
        if (late := weekdays_between(start, day)) > SHORT_BREAK:
            detail = f"first price {counted(late, 'weekday')} after {start:%Y-%m-%d}"
            findings.issues.append(Issue(day, asset, "late_start", detail))
    if first > start:
        sentence = (
            f"The sample starts on {first:%Y-%m-%d}, not {start:%Y-%m-%d}: there is no earlier "
            f"price for {listed(firsts.index[firsts == first])}."
        )
        is_late = weekdays_between(start, first) > SHORT_BREAK
        (findings.warnings if is_late else findings.notes).append(sentence)
    return first


def _common_end(lasts: pd.Series, findings: Findings) -> pd.Timestamp:
    end, last = lasts.max(), lasts.min()
    for asset, day in lasts.items():
        if (early := weekdays_between(day, end)) > SHORT_BREAK:
            detail = f"last price {counted(early, 'weekday')} before {end:%Y-%m-%d}"
            findings.issues.append(Issue(day, asset, "early_end", detail))
    names, early = listed(lasts.index[lasts == last]), weekdays_between(last, end)
    if early > LONG_BREAK:
        findings.warnings.append(
            f"The sample is cut at {last:%Y-%m-%d}, the last price of {names}, though other prices "
            f"run to {end:%Y-%m-%d}. To use them, leave what has ended out of data.assets."
        )
        return last
    if early > SHORT_BREAK:
        findings.warnings.append(
            f"There is no price for {names} after {last:%Y-%m-%d}. The {early} weekdays since "
            "count as a closed market."
        )
    return end

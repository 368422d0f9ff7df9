"""Each series' vote on whether a date is on the grid."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from copulavar.factors import Factors
from copulavar.market.history import Voters
from copulavar.market.requirements import FactorUniverse
from copulavar.market.trading_days import (
    RECENT_SESSIONS,
    WIDEST_DAILY_SPACING,
    coming_grid_dates,
    usual_spacing,
    usual_weeks,
    weekdays,
)
from copulavar.numerics.arrays import DAY, Bools, Dates
from copulavar.reader.findings import Findings
from copulavar.wording import listed

# A series that has had no price for this long has stopped, or is suspended.
_SILENCE = pd.Timedelta(days=14)
_WEEKDAY_BITS = 1 << np.arange(7)


def votes_of(
    priced: pd.DataFrame,
    material: pd.DataFrame,
    universe: FactorUniverse,
    factors: Factors,
    calendar: str,
) -> pd.DataFrame:
    """Return each series' vote (dates, series), given where it is priced and materially held.

    A curve has one vote in all. Under `majority`, a series that trades every day has none while
    another keeps a shorter week, so that the other's Friday forecast covers its Monday.
    """
    held = material & priced.cummax()
    silence = _longest_silence(priced.index[(priced & held).any(axis=1)])
    alive = priced.rolling(silence).max() > 0
    voters = held & (alive | priced.columns.isin(universe.standing))
    # While nothing held is listed, as before a young holding's first price, the source gives the
    # dates. A short wait at the very start is not worth that.
    is_idle = ~held.any(axis=1)
    first = is_idle.idxmin()
    if first - priced.index[0] <= silence:
        is_idle &= priced.index >= first
    voters.loc[is_idle] = alive[is_idle] & ~priced.columns.isin(universe.derived)
    if calendar == "majority":
        voters &= ~_outvoted_by_shorter_weeks(priced, voters)
    votes = voters.astype(float)
    for curve in factors.curves:
        tenors = votes[list(curve.tenors)]
        votes[list(curve.tenors)] = tenors.div(tenors.sum(axis=1).clip(lower=1), axis=0)
    return votes


def _longest_silence(held_dates: pd.DatetimeIndex) -> pd.Timedelta:
    """Return how long a live series may lack a price, given the dates of those that are held."""
    if len(held_dates) < 2:
        return _SILENCE
    return max(_SILENCE, 3 * held_dates.to_series().diff().median())


def _outvoted_by_shorter_weeks(priced: pd.DataFrame, voters: pd.DataFrame) -> Bools:
    """Mark the seven-day series, on the dates when a daily voter keeps a shorter week."""
    every_day, daily = np.zeros((2, *priced.shape), bool)
    days, votes = priced.index.to_numpy("datetime64[D]"), voters.to_numpy()
    has_price = priced.to_numpy()
    if not (has_price & votes)[priced.index.day_of_week == 5].any():
        return every_day
    for column in np.flatnonzero(votes.any(axis=0)):
        sessions = days[has_price[:, column]]
        latest = (sessions.searchsorted(days, "right") - 1).clip(0)
        every_day[:, column] = usual_weeks(sessions)[latest].all(axis=1)
        earlier = (latest - RECENT_SESSIONS).clip(0)
        spans = (sessions[latest] - sessions[earlier]).view(np.int64)
        daily[:, column] = spans <= WIDEST_DAILY_SPACING * (latest - earlier)
    return every_day & (votes & daily & ~every_day).any(axis=1, keepdims=True)


def voters_at(
    closes: pd.DatetimeIndex,
    votes: pd.DataFrame,
    priced: pd.DataFrame,
    holidays: Mapping[str, tuple[date, ...]],
) -> Voters:
    """Total the votes at each close by trading week and holiday list, for the dates to come."""
    votes = votes.reindex(closes, method="ffill").fillna(0.0)
    days: Dates = closes.to_numpy("datetime64[D]")
    totals: dict[tuple[int, tuple[date, ...]], np.ndarray] = {}
    for name in votes.columns[votes.any()]:
        sessions = priced.index[priced[name]].to_numpy("datetime64[D]")
        latest = (sessions.searchsorted(days, "right") - 1).clip(0)
        weeks, own = (usual_weeks(sessions) @ _WEEKDAY_BITS)[latest], votes[name].to_numpy()
        for week in np.unique(weeks[own > 0]).tolist():
            key = week, holidays.get(name, ())
            totals[key] = totals.get(key, 0.0) + own * (weeks == week)
    keys = sorted(totals)
    return Voters(
        np.array([totals[key] for key in keys]).reshape(len(keys), len(days)).T,
        np.array([week & _WEEKDAY_BITS for week, _ in keys], bool).reshape(-1, 7),
        tuple(np.array(shut, "datetime64[D]") for _, shut in keys),
    )


def report_closed_markets(
    priced: pd.DataFrame,
    closes: pd.DatetimeIndex,
    voters: Voters,
    holidays: Mapping[str, tuple[date, ...]],
    factors: Factors,
    calendar: str,
    findings: Findings,
) -> None:
    """Warn of material holdings, the columns of `priced`, with no session in the next forecast."""
    past = closes.to_numpy("datetime64[D]")
    if usual_spacing(past) > WIDEST_DAILY_SPACING:
        return
    (target,) = coming_grid_dates(past, voters, past[-1], 1, calendar)
    days = np.arange(past[-1] + DAY, target + DAY)
    curves = {tenor: curve.name for curve in factors.curves for tenor in curve.tenors}
    closed = []
    for name in priced:
        sessions = priced.index[priced[name]][-RECENT_SESSIONS:].to_numpy("datetime64[D]")
        usual = days[usual_weeks(sessions)[-1][weekdays(days)]]
        if set(usual.tolist()) <= set(holidays.get(name, ())):
            closed.append(curves.get(name, name))
    if closed:
        findings.warnings.append(
            f"The next forecast is for {target.item():%A} {target}, with no session expected for "
            f"{listed(dict.fromkeys(closed))}, so its one-day figures do not cover the next move "
            "there. To cover it, use a longer horizon or data.calendar: common."
        )

"""Each series' vote on whether a date is on the grid."""

from collections.abc import Callable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from copulavar.factors import Factors
from copulavar.market.history import Voters
from copulavar.market.requirements import FactorUniverse
from copulavar.market.trading_days import (
    QUORUM,
    RECENT_SESSIONS,
    WIDEST_DAILY_SPACING,
    coming_grid_dates,
    usual_spacing,
    usual_weeks,
    weekdays,
)
from copulavar.notices import Notice
from copulavar.numerics.arrays import DAY, Bools, Dates, Floats, Ints
from copulavar.wording import listed

# A series that has had no price for this long has stopped, or is suspended.
_SILENCE = pd.Timedelta(days=14)
# A trading week is coded with a bit for each day, from Monday up.
_WEEKDAY_BITS = 1 << np.arange(7)
_MONDAY_TO_FRIDAY, _EVERY_DAY, _NOT_DAILY = 0b0011111, 0b1111111, 0
# Rounding must not break a tie.
_OVER_HALF = 0.5 + 1e-9


def votes_of(
    priced: pd.DataFrame,
    material: pd.DataFrame,
    exposures: Callable[[], Floats],
    universe: FactorUniverse,
    factors: Factors,
    calendar: str,
) -> pd.DataFrame:
    """Return each series' vote (dates, series), given where it is priced and materially held.

    A group has one vote in all. Under `majority`, a series that trades every day has none while
    another keeps a shorter week, so that the other's Friday forecast covers its Monday. Nor
    have series that would outvote the week of most of the book. `exposures` gives each series'
    share of the book (dates, series), and is called only if the voters' weeks differ.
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
    on_weekends = (priced & voters)[priced.index.day_of_week > 4]
    if calendar != "majority" or not on_weekends.any(axis=None):
        return _one_vote_per_group(voters, factors)
    weeks = _trading_weeks(priced, voters)
    is_shorter = voters.to_numpy() & (weeks != _NOT_DAILY) & (weeks != _EVERY_DAY)
    voters &= ~((weeks == _EVERY_DAY) & is_shorter.any(axis=1, keepdims=True))
    votes = _one_vote_per_group(voters, factors)
    if len(np.unique(weeks[is_shorter])) < 2:
        return votes
    return votes.mask(_against_the_books_week(weeks, is_shorter, votes.to_numpy(), exposures()), 0)


def _one_vote_per_group(voters: pd.DataFrame, factors: Factors) -> pd.DataFrame:
    votes = voters.astype(float)
    for group in factors.groups:
        members = votes[list(group.members)]
        votes[list(group.members)] = members.div(members.sum(axis=1).clip(lower=1), axis=0)
    return votes


def _longest_silence(held_dates: pd.DatetimeIndex) -> pd.Timedelta:
    """Return how long a live series may lack a price, given the dates of those that are held."""
    if len(held_dates) < 2:
        return _SILENCE
    return max(_SILENCE, 3 * held_dates.to_series().diff().median())


def _coded(weeks: Bools) -> Ints:
    """Return a code for each trading week (rows, 7). All with no weekend session share one.

    That keeps a run of holidays, or thin trading, from passing for another week.
    """
    return np.where(weeks[:, 5:].any(axis=1), weeks @ _WEEKDAY_BITS, _MONDAY_TO_FRIDAY)


def _trading_weeks(priced: pd.DataFrame, voters: pd.DataFrame) -> Ints:
    """Return the code of each voter's usual week, as known on each date (dates, series)."""
    weeks = np.full(priced.shape, _NOT_DAILY)
    days, has_price = priced.index.to_numpy("datetime64[D]"), priced.to_numpy()
    for column in np.flatnonzero(voters.any()):
        sessions = days[has_price[:, column]]
        latest = (sessions.searchsorted(days, "right") - 1).clip(0)
        earlier = (latest - RECENT_SESSIONS).clip(0)
        spans = (sessions[latest] - sessions[earlier]).view(np.int64)
        is_daily = spans <= WIDEST_DAILY_SPACING * (latest - earlier)
        weeks[is_daily, column] = _coded(usual_weeks(sessions))[latest[is_daily]]
    return weeks


def _against_the_books_week(weeks: Ints, counted: Bools, votes: Floats, exposures: Floats) -> Bools:
    """Mark the series on other weeks, where one week has most of the exposure but not of the votes.

    Only the `counted` series take part; all arrays are (dates, series). A week with most of the
    votes sets the grid's weekdays anyway, and then every series keeps its say on holidays.
    """

    def has_most(sizes: Floats, members: Bools) -> Bools:
        return (sizes * members).sum(axis=1) > _OVER_HALF * (sizes * counted).sum(axis=1)

    against = np.zeros(weeks.shape, bool)
    for week in np.unique(weeks[counted]):
        keeps_it = counted & (weeks == week)
        is_outvoted = has_most(exposures, keeps_it) & ~has_most(votes, keeps_it)
        against |= counted & ~keeps_it & is_outvoted[:, None]
    return against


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


def closes_on_another_week(
    closes: pd.DatetimeIndex,
    voters: Voters,
    last_votes: pd.Series,
    priced: pd.DataFrame,
    calendar: str,
) -> pd.DatetimeIndex:
    """Return the closes at which the series that vote now would have set another trading week.

    A market that has moved its own weekend does not count, as it would have voted the same.
    """
    if calendar == "weekdays" or len(np.unique(_coded(voters.weeks))) < 2:
        return closes[:0]

    def grid_weeks(each: Voters) -> Ints:
        totals = each.votes.sum(axis=1, keepdims=True)
        return _coded(each.votes @ each.weeks >= QUORUM[calendar] * totals)

    todays = voters_at(closes, priced.cummax() * last_votes, priced, {})
    have_votes = voters.votes.any(axis=1) & todays.votes.any(axis=1)
    return closes[have_votes & (grid_weeks(voters) != grid_weeks(todays))]


def closed_market_notices(
    priced: pd.DataFrame,
    closes: pd.DatetimeIndex,
    voters: Voters,
    last_votes: pd.Series,
    holidays: Mapping[str, tuple[date, ...]],
    factors: Factors,
    calendar: str,
) -> list[Notice]:
    """Warn of material holdings, the columns of `priced`, with no session in the next forecast.

    It is routine for a listed holiday, for a series that is not daily, and for one with no vote,
    which is the smaller part of the book.
    """
    past = closes.to_numpy("datetime64[D]")
    if usual_spacing(past) > WIDEST_DAILY_SPACING:
        return []
    (target,) = coming_grid_dates(past, voters, past[-1], 1, calendar)
    days = np.arange(past[-1] + DAY, target + DAY)
    is_routine: dict[str, bool] = {}
    for name in priced:
        sessions = priced.index[priced[name]][-RECENT_SESSIONS:].to_numpy("datetime64[D]")
        usual = days[usual_weeks(sessions)[-1][weekdays(days)]]
        if set(usual.tolist()) <= set(holidays.get(name, ())):
            is_sparse = usual_spacing(sessions) > WIDEST_DAILY_SPACING
            has_no_vote = bool(last_votes[name] == 0)
            is_routine[factors.label_of(name)] = len(usual) > 0 or is_sparse or has_no_vote
    text = (
        f"The next forecast is for {target.item():%A} {target}, with no session expected for "
        f"{listed(is_routine)}, so its one-day figures do not cover the next move "
        "there. To cover it, use a longer horizon or data.calendar: common."
    )
    return [Notice("no_session", name, text, routine) for name, routine in is_routine.items()]

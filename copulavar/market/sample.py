"""The dates of the sample. What is not held never shortens it."""

import pandas as pd

from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.market.calendars import grid_dates, weekdays_between
from copulavar.market.requirements import FactorUniverse
from copulavar.market.settings import DataSettings
from copulavar.reader.findings import Findings, Issue
from copulavar.wording import counted, listed

# In weekdays. Ordinary holidays are shorter than the first, and nearly all than the second.
SHORT_BREAK = 3
LONG_BREAK = 10
_SILENCE = pd.Timedelta(days=14)


def from_the_start(prices: pd.DataFrame, held: list[str], settings: DataSettings) -> list[str]:
    """The series that start no later than those held, give or take a holiday."""
    firsts = prices.apply(pd.Series.first_valid_index).dropna()
    start = max([*firsts[firsts.index.isin(held)], pd.Timestamp(settings.start or firsts.min())])
    return [name for name, day in firsts.items() if weekdays_between(start, day) <= SHORT_BREAK]


def last_useful_date(
    priced: pd.DataFrame, universe: FactorUniverse, factors: Factors, findings: Findings
) -> pd.Timestamp:
    """Prices that go on long after all that is held would date the forecast wrongly."""

    def last_of(names: list[str]) -> pd.Timestamp:
        dates = priced.index[priced[names].any(axis=1)]
        return dates[-1] if len(dates) else priced.index[-1]

    core = last_of(
        [name for name in universe.final if factors[name].kind != "fx"] or universe.final
    )
    end = last_of([*universe.final, *universe.standing])
    if weekdays_between(core, priced.index[-1]) <= LONG_BREAK:
        return end
    findings.warnings.append(
        f"The sample ends on {core:%Y-%m-%d}, with the last price of anything held, though other "
        f"series run to {priced.index[-1]:%Y-%m-%d}."
    )
    return core


def _votes(
    priced: pd.DataFrame, universe: FactorUniverse, factors: Factors, calendar: str
) -> pd.DataFrame:
    """Each series' say in whether a date is on the grid. A curve has one in all."""
    dates = priced.index
    silence = max(_SILENCE, 3 * dates.to_series().diff().median()) if len(dates) > 1 else _SILENCE
    alive = priced.rolling(silence).max() > 0
    voters = universe.held.reindex(dates) & (alive | priced.columns.isin(universe.standing))
    if calendar != "common":
        voters |= alive & priced.columns.isin(universe.standing)
    # Until something held is listed, the rest of the source gives the dates.
    idle = ~voters.any(axis=1)
    voters.loc[idle] = alive[idle] & ~priced.columns.isin(universe.derived)
    votes = voters.astype(float)
    for curve in factors.curves:
        tenors = votes[list(curve.tenors)]
        votes[list(curve.tenors)] = tenors.div(tenors.sum(axis=1).clip(lower=1), axis=0)
    return votes


def sample_grid(
    priced: pd.DataFrame,
    universe: FactorUniverse,
    factors: Factors,
    settings: DataSettings,
    source: str,
    findings: Findings,
) -> tuple[pd.DatetimeIndex, pd.Timestamp]:
    """The grid dates from when every standing series has a price, and the last before one that
    is required ends. `priced` is (dates, series)."""
    known = priced.loc[:, priced.any()]
    firsts = known.idxmax()[known.columns.isin(universe.standing)]
    lasts = known[::-1].idxmax()[known.columns.isin(universe.required)]
    grid = grid_dates(
        priced, _votes(priced, universe, factors, settings.calendar), settings.calendar
    )
    start = priced.index[priced[universe.standing].any(axis=1).argmax()]
    first = start = max(start, pd.Timestamp(settings.start or start))
    if len(firsts):
        first = _common_start(firsts, start, findings)
    last = _common_end(lasts, priced.index[-1], findings) if len(lasts) else priced.index[-1]
    grid = grid[grid >= first]
    if len(sample := grid[grid <= last]) >= 2:
        return grid, sample[-1]
    if (
        len(firsts)
        and len(lasts)
        and firsts.max() >= lasts.min()
        and firsts.idxmax() != lasts.idxmin()
    ):
        raise InputError(
            f"{source}: {lasts.idxmin()} ends on {lasts.min():%Y-%m-%d} and {firsts.idxmax()} "
            f"starts on {firsts.max():%Y-%m-%d}, so they share no returns. "
            "Choose assets that overlap with data.assets, or set data.universe: changing."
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
        sentence += " With data.universe: changing, a young series shortens nothing." * is_late
        (findings.warnings if is_late else findings.notes).append(sentence)
    return first


def _common_end(lasts: pd.Series, end: pd.Timestamp, findings: Findings) -> pd.Timestamp:
    last = lasts.min()
    for asset, day in lasts.items():
        if (early := weekdays_between(day, end)) > SHORT_BREAK:
            detail = f"last price {counted(early, 'weekday')} before {end:%Y-%m-%d}"
            findings.issues.append(Issue(day, asset, "early_end", detail))
    names, early = listed(lasts.index[lasts == last]), weekdays_between(last, end)
    if early > LONG_BREAK:
        findings.warnings.append(
            f"The sample is cut at {last:%Y-%m-%d}, the last price of {names}, though other prices "
            f"run to {end:%Y-%m-%d}. To use them, stop holding what has ended."
        )
        return last
    if early > SHORT_BREAK:
        findings.warnings.append(
            f"There is no price for {names} after {last:%Y-%m-%d}. The {early} weekdays since "
            "count as a closed market."
        )
    return end

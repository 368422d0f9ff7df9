"""The dates of the sample. What is not materially held never shortens it."""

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


def from_the_start(prices: pd.DataFrame, held: list[str], settings: DataSettings) -> list[str]:
    """Return the series that start no later than those held, give or take a holiday."""
    firsts = prices.apply(pd.Series.first_valid_index).dropna()
    start = max([*firsts[firsts.index.isin(held)], pd.Timestamp(settings.start or firsts.min())])
    return [name for name, day in firsts.items() if weekdays_between(start, day) <= SHORT_BREAK]


def last_useful_date(
    priced: pd.DataFrame, universe: FactorUniverse, factors: Factors, findings: Findings
) -> pd.Timestamp:
    """Return the last date with a price of anything materially held, which is the next cutoff."""

    def last_of(names: list[str]) -> pd.Timestamp:
        dates = priced.index[priced[names].any(axis=1)]
        return dates[-1] if len(dates) else priced.index[-1]

    held, latest = universe.final_material, priced.index[-1]
    end = last_of(held)
    # Exchange rates go on after the assets that they convert have stopped.
    assets_end = last_of([name for name in held if factors[name].kind != "fx"] or held)
    if weekdays_between(assets_end, latest) > LONG_BREAK:
        end = assets_end
    later = priced[priced.index > end].any()
    if weekdays_between(end, latest) > SHORT_BREAK:
        findings.warnings.append(
            f"The sample ends on {end:%Y-%m-%d}, with the last price of anything materially held, "
            f"though other series run to {latest:%Y-%m-%d}."
        )
    elif unused := listed(name for name in universe.final if later[name]):
        findings.notes.append(
            f"The prices of {unused} after {end:%Y-%m-%d} are not used yet, as nothing held in a "
            "material size has one."
        )
    return end


def sample_grid(
    priced: pd.DataFrame,
    votes: pd.DataFrame,
    universe: FactorUniverse,
    settings: DataSettings,
    source: str,
    findings: Findings,
) -> tuple[pd.DatetimeIndex, pd.Timestamp]:
    """Return the grid's dates, and the last of them before a material holding's prices end.

    In a fixed universe the grid starts when every material holding has a price. `priced` and
    `votes` are (dates, series).
    """
    known = priced.loc[:, priced.any()]
    fixed = list({*universe.material} & {*universe.standing} & {*universe.ever})
    firsts = known.idxmax()[known.columns.isin(fixed)]
    lasts = known[::-1].idxmax()[known.columns.isin(universe.required)]
    is_material = lasts.index.isin(universe.final_material)
    _report_stopped(lasts[~is_material], priced.index[-1], findings)
    lasts = lasts[is_material]
    grid = grid_dates(priced, votes, settings.calendar)
    start = priced.index[(priced[fixed] if fixed else priced & (votes > 0)).any(axis=1).argmax()]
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
        if is_late:
            sentence += " With data.universe: changing, a young series shortens nothing."
        (findings.warnings if is_late else findings.notes).append(sentence)
    return first


def _common_end(lasts: pd.Series, end: pd.Timestamp, findings: Findings) -> pd.Timestamp:
    last = lasts.min()
    if weekdays_between(last, end) <= LONG_BREAK:
        _report_stopped(lasts, end, findings)
        return end
    findings.issues += _early_ends(lasts, end)
    findings.warnings.append(
        f"The sample is cut at {last:%Y-%m-%d}, the last price of "
        f"{listed(lasts.index[lasts == last])}, though other prices run to {end:%Y-%m-%d}. To use "
        "them, stop holding what has ended."
    )
    return last


def _report_stopped(lasts: pd.Series, end: pd.Timestamp, findings: Findings) -> None:
    if issues := _early_ends(lasts, end):
        last = lasts.min()
        findings.issues += issues
        findings.warnings.append(
            f"There is no price for {listed(lasts.index[lasts == last])} after {last:%Y-%m-%d}. "
            f"The {weekdays_between(last, end)} weekdays since count as a closed market."
        )


def _early_ends(lasts: pd.Series, end: pd.Timestamp) -> list[Issue]:
    return [
        Issue(
            day, asset, "early_end", f"last price {counted(early, 'weekday')} before {end:%Y-%m-%d}"
        )
        for asset, day in lasts.items()
        if (early := weekdays_between(day, end)) > SHORT_BREAK
    ]

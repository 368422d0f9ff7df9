"""Checks that find bad data before it becomes a VaR. Nothing here alters a price."""

import numpy as np
import pandas as pd

from copulavar.factors import Factor, Factors
from copulavar.market.listings import FirstPrice
from copulavar.market.moves import odd_moves
from copulavar.market.sample import LONG_BREAK
from copulavar.numerics.arrays import DAY
from copulavar.reader.findings import Findings, Issue
from copulavar.wording import counted, listed

FROZEN_DAYS = 5
_LEAP = 10.0
_SHARED_RETURNS = 20
_SAME_CORRELATION = 0.999999

_ADVICE = {
    "spike": ("price spike", "Remove bad prints with data.drop, or all with data.spikes: drop."),
    "likely_split": ("likely split", "Use adjusted closes, or list splits under data.splits."),
    "jump": (
        "very large move",
        "If one is a bad print, which the next price undoes, remove it with data.drop. For a "
        "spin-off or a special dividend, set data.splits: {SERIES: {DATE: old over new price}}.",
    ),
    "frozen": (
        "frozen stretch",
        "These days count as riskless; data.repeats: drop treats them as a closed market.",
    ),
    "long_gap": ("long gap", "The market counts as closed, and its whole move comes afterwards."),
    "back_filled": ("flat start", "It counts as a listing on that day, with a short history."),
    "constant": ("constant series", "It adds no risk; leave it out of data.assets if it is dead."),
    "duplicate": ("duplicated series", "Leave one copy out of data.assets."),
    "odd_range": ("odd high-low range", "It is not used; correct it if it is a bad print."),
    "odd_implied": ("odd volatility quote", "It is not used; correct it if it is a bad print."),
}


def check_prices(
    prices: pd.DataFrame,
    factors: Factors,
    listings: dict[str, FirstPrice],
    material: list[str],
    findings: Findings,
) -> None:
    """Record the issues in `prices` (dates, series), and warn once for each kind.

    The `material` series say how far apart prices usually are.
    """
    ratios = prices[[name for name in prices if factors[name].is_ratio]]
    issues = odd_moves(ratios) + _duplicates(ratios)
    spacing = _usual_spacing(prices[material or list(prices)].dropna(how="all").index)
    tenors = {tenor for curve in factors.curves for tenor in curve.tenors}
    for name, listing in ((name, listings[name]) for name in prices if name in listings):
        series, factor = prices[name].loc[listing.date :].dropna(), factors[name]
        issues += _gaps(name, series.index, spacing) if name not in tenors else []
        issues += _frozen(name, series) if not factor.in_basis_points else []
        issues += _leaps(factor, series, spacing) if not factor.is_ratio else []
        if listing.known_from > listing.date:
            detail = f"unchanged at {series.iloc[0]:.10g} until then"
            issues.append(Issue(listing.date, name, "back_filled", detail))
    report_issues(issues, findings)
    if spacing > 4:
        findings.warnings.append(
            f"The prices are about {spacing:.0f} days apart, not daily, so each forecast is for "
            "that long. If they should be daily, check data.date_order."
        )


def report_issues(issues: list[Issue], findings: Findings) -> None:
    """Record the issues, and add a warning with advice for each kind among them."""
    findings.issues.extend(issues)
    for kind, (noun, advice) in _ADVICE.items():
        if found := sorted(issue for issue in issues if issue.kind == kind):
            first = found[0]
            findings.warnings.append(
                f"{counted(len(found), noun)} in {listed(dict.fromkeys(i.asset for i in found), 4)}"
                f" ({'first: ' * (len(found) > 1)}{first.asset} on {first.date:%Y-%m-%d}, "
                f"{first.detail}). {advice}"
            )


def _usual_spacing(dates: pd.DatetimeIndex) -> float:
    """Return the median number of days between the dates."""
    steps = np.diff(dates.to_numpy()) / DAY
    return float(np.median(steps)) if len(steps) > 2 else 1.0


def _frozen(asset: str, series: pd.Series) -> list[Issue]:
    values, dates = series.to_numpy(), series.index
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    if len(starts) == 1 and len(values) > 2:
        return [Issue(dates[0], asset, "constant", f"always {values[0]:.10g}")]
    issues = []
    ends = np.r_[starts[1:], len(values)] - 1
    for start, end in np.c_[starts, ends][ends - starts >= FROZEN_DAYS]:
        until = "to the end of the data" if end == len(values) - 1 else f"to {dates[end]:%Y-%m-%d}"
        detail = f"unchanged at {values[start]:.10g} for {end - start} days, {until}"
        issues.append(Issue(dates[start + 1], asset, "frozen", detail))
    return issues


def _leaps(factor: Factor, series: pd.Series, spacing: float) -> list[Issue]:
    """Find moves far beyond a series' own largest, for series whose moves are not returns."""
    moves = (series if factor.absolute else np.log(series)).diff().abs()
    moves = moves[series.index.to_series().diff().dt.days < 3 * LONG_BREAK + 3 * spacing]
    large = moves[moves > 0].quantile(0.98)
    before = series.shift()
    return [
        Issue(
            day,
            factor.name,
            "jump",
            f"from {before[day] / factor.scale:.6g} to {series[day] / factor.scale:.6g}",
        )
        for day in moves.index[moves > _LEAP * large]
    ]


def _gaps(asset: str, dates: pd.DatetimeIndex, spacing: float) -> list[Issue]:
    days = dates.to_numpy().astype("datetime64[D]")
    missed = np.busday_count(days[:-1] + DAY, days[1:])
    return [
        Issue(
            dates[i] + pd.offsets.BDay(),
            asset,
            "long_gap",
            f"no price for {missed[i]} weekdays, until {dates[i + 1]:%Y-%m-%d}",
        )
        for i in np.flatnonzero(missed >= max(LONG_BREAK, 2 * spacing))
    ]


def _duplicates(prices: pd.DataFrame) -> list[Issue]:
    """Find the series that are copies of an earlier one, perhaps rescaled or inverted."""
    returns = np.log(prices).diff().to_numpy()
    known = np.isfinite(returns).astype(float)
    returns = np.nan_to_num(returns)
    squares = (returns**2).T @ known
    scale = np.sqrt(squares * squares.T)
    moving = (returns != 0).astype(float)
    same = np.abs(returns.T @ returns) > _SAME_CORRELATION * scale
    same &= moving.T @ moving >= _SHARED_RETURNS
    issues = []
    for later in np.flatnonzero(np.tril(same, -1).any(axis=1)):
        asset, original = prices.columns[later], prices.columns[same[later].argmax()]
        first = prices[asset].first_valid_index()
        issues.append(Issue(first, asset, "duplicate", f"moves exactly as {original} does"))
    return issues

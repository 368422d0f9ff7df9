"""Exogenous variables: what the data says of a series' volatility besides its closes."""

import numpy as np
import pandas as pd

from copulavar.factors import Factors
from copulavar.market.checks import report_issues
from copulavar.reader.findings import Findings, Issue
from copulavar.wording import listed, spelling

# A range is a bad print beyond this many usual ranges, and this many times the day's return.
_WIDE, _BESIDE_RETURN, _RANGE_MEMORY = 8.0, 3.0, 30
# The VIX's largest leap, in February 2018, was to under three times its week's level.
_LEAP, _IMPLIED_MEMORY = 4.0, 5


def implied_series(
    factors: Factors, used: list[str], wanted: bool, findings: Findings
) -> dict[str, str]:
    """Return the implied volatility's column for each `used` series, if a model wants them."""
    implied = {name: own for name in used if (own := factors[name].implied)}
    pairs = listed(f"{own} for {name}" for name, own in implied.items())
    if implied and wanted:
        findings.notes.append(f"Models with margins.implied take {pairs}.")
    elif implied:
        findings.warnings.append(
            f"No model uses the implied volatility {pairs}. Add the model adaptive, or set "
            "margins.implied: true."
        )
    return implied if wanted else {}


def exogenous_variables(
    prices: pd.DataFrame,
    ranges: dict[str, pd.Series],
    implied: dict[str, str],
    ranged: list[str],
    findings: Findings,
) -> dict[str, dict[str, pd.Series]]:
    """Return each series' `range` and `implied` volatility by date, less bad prints.

    Only the `ranged` series may have ranges.
    """
    found: dict[str, dict[str, pd.Series]] = {}
    issues: list[Issue] = []
    for label, column in ranges.items():
        if (name := spelling(label, ranged)) and len(column):
            found[name] = {"range": _sound_ranges(name, column, prices[name].dropna(), issues)}
    if found:
        findings.notes.append(
            f"Models with margins.ranges take the highs and lows of {listed(found)}."
        )
    levels = {
        own: _sound_levels(own, prices[own].dropna(), issues) for own in set(implied.values())
    }
    for name, own in implied.items():
        found.setdefault(name, {})["implied"] = levels[own]
    report_issues(issues, findings)
    return found


def _sound_ranges(
    name: str, ranges: pd.Series, closes: pd.Series, issues: list[Issue]
) -> pd.Series:
    ranges, moves = ranges.align(np.log(closes).diff().abs(), join="inner")
    usual = ranges.rolling(_RANGE_MEMORY, min_periods=5).median().shift()
    odd = (ranges > _WIDE * usual) & (ranges > _BESIDE_RETURN * moves)
    for day in ranges.index[odd]:
        detail = f"the high is {np.expm1(ranges[day]):.1%} above the low; {usual[day]:.1%} is usual"
        issues.append(Issue(day, name, "odd_range", detail))
    return ranges[~odd]


def _sound_levels(name: str, levels: pd.Series, issues: list[Issue]) -> pd.Series:
    ratios = levels / levels.rolling(_IMPLIED_MEMORY, min_periods=1).median().shift()
    odd = (ratios > _LEAP) | (ratios < 1 / _LEAP)
    for day in levels.index[odd]:
        issues.append(Issue(day, name, "odd_implied", f"{ratios[day]:.2g} times its recent level"))
    return levels[~odd]

"""Days on which a market is known in advance to be closed."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import pandas as pd

from copulavar.errors import InputError
from copulavar.market.patterns import meant_by
from copulavar.market.settings import DataSettings
from copulavar.reader.dates import meanings
from copulavar.reader.files import file_content, sheets_in
from copulavar.reader.findings import Findings
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys
from copulavar.wording import choices, listed, quoted, spelling

# Beyond the longest horizon.
_YEARS_AHEAD = 2
_FEWEST_TO_WARN = 3


def read_holidays(
    settings: DataSettings, prices: pd.DataFrame, derived: list[str], findings: Findings
) -> dict[str, tuple[date, ...]]:
    """Return each series' listed holidays, ascending.

    They say which coming days will be shut, and never remove a price.

    The `derived` exchange rates come from another market, so no pattern reaches them.
    """
    years = range(prices.index[0].year, prices.index[-1].year + _YEARS_AHEAD + 1)
    found: dict[str, tuple[date, ...]] = {}
    for key, assets in meant_by(settings.holidays, prices.columns, "data.holidays", findings, True):
        if isinstance(given := settings.holidays[key], str):
            days: Iterable[date] = _of_exchange(given, years, key, findings)
        else:
            days = _listed_in(given) if isinstance(given, Path) else given
        meant = (asset for asset in assets if asset not in derived or spelling(key, [asset]))
        found |= dict.fromkeys(meant, tuple(sorted(set(days))))
    _check_against_prices(found, prices, findings)
    return found


def _of_exchange(code: str, years: range, name: str, findings: Findings) -> list[date]:
    import holidays

    known = holidays.list_supported_financial()
    if (exchange := spelling(code, known)) is None:
        raise InputError(
            f"data.holidays.{name}: {quoted(code)} is neither a file nor an exchange that the "
            f"holidays package knows. {choices(code, known)}"
        )
    days = list(holidays.financial_holidays(exchange, years=years))
    if not days or min(days).year > years[0]:
        lacking = f"before {min(days).year}" if days else "in the data's years"
        findings.notes.append(
            f"The holidays package lists no {exchange} holidays {lacking}, so closures then are "
            "judged from the prices."
        )
    return days


def _check_against_prices(
    holidays: dict[str, tuple[date, ...]], prices: pd.DataFrame, findings: Findings
) -> None:
    """Warn if prices moved on listed days, as such a day is forecast as riskless."""
    contradictions = {}
    for asset, days in holidays.items():
        changes, shut = prices[asset].dropna().diff(), pd.DatetimeIndex(days)
        past = shut[(shut > changes.index.min()) & (shut <= changes.index.max())]
        moved = past[changes.reindex(past).abs() > 0]
        if len(moved) >= max(_FEWEST_TO_WARN, len(past) / 10):
            contradictions[asset] = (
                f"{asset} moved on {len(moved):,} of the {len(past):,} days listed as shut "
                f"(last on {moved[-1]:%Y-%m-%d})"
            )
    if contradictions:
        first, *others = contradictions
        also = f", and {listed(others)} on listed days too" if others else ""
        findings.warnings.append(
            f"data.holidays: {contradictions[first]}{also}. Such days are forecast as riskless; "
            "check the exchange or the list."
        )


def _listed_in(path: Path) -> list[date]:
    """Read the date in the first cell of each row, under an optional header."""
    days = []
    for sheet in sheets_in(file_content(path), str(path), ReadSettings(), Keys("data"))[:1]:
        for row, number in zip(sheet.rows, sheet.numbers, strict=True):
            text = str(row[0])
            forms = meanings(row[0], bare_numbers=False)
            if "any" in forms:
                days.append(forms["any"])
            elif not text.startswith("#") and (days or text[:1].isdigit()):
                raise InputError(
                    f"{sheet.source}, {sheet.unit} {number}: {quoted(text)} is not a date like "
                    "2020-05-04. Start each line with one (data.holidays)."
                )
    if not days:
        raise InputError(f"{path} lists no holidays. Start each line with a date like 2020-05-04.")
    return days

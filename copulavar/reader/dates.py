"""Dates as people write them. A date is the day as written: times and offsets are ignored."""

import calendar
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

import numpy as np

from copulavar.reader.numbers import TO_ASCII, Cell, as_text
from copulavar.reader.vocabulary import word

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1700, 2200
# Two-digit years below this are in the 2000s.
PIVOT_YEAR = 50
# Spreadsheet serial numbers, 1927 to 2119.
SERIALS = (10_000, 80_000)
# Unix time from 1973 to 2096, in seconds or in thousandths, millionths or billionths of one.
_STAMPS = (1e8, 4e9)

_MONTH_NAMES = (
    "january janvier januar januari enero gennaio janeiro",
    "february février februar februari febrero febbraio fevereiro",
    "march mars märz mrz maart mrt marzo março",
    "april avril abril aprile",
    "may mai mei mayo maggio maio",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august août augustus agosto",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december décembre dezember diciembre dicembre dezembro",
)
MONTHS = {
    word(name)[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 12)
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(?:T|,? +|(?<=[日일]))\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AaPp][Mm])?"
    r" ?(?:[A-Z]{1,5})? ?(?:[-+]\d\d(?::?\d\d)?)?(?: [A-Z]{3,5})?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d{1,2}) ?[月월] ?(\d{1,2}) ?[日일]?")
# The year before each Japanese era's first.
_ERAS = {"S": 1925, "H": 1988, "R": 2018, "昭和": 1925, "平成": 1988, "令和": 2018}
_ERA = re.compile(rf"({'|'.join(_ERAS)}) ?(\d\d?|元)[./年](\d\d?)[./月](\d\d?)日?")
_YEAR_MONTH = re.compile(r"(\d{4})[-/M](\d\d)")
_BARE_MONTH = re.compile(r"(19\d\d|20\d\d)(\d\d)")
_GROUPED = re.compile(r"[0-9](?:[,. ][0-9]{3}){3,4}")

Meanings = dict[str, date]
"""A cell's date under each order that it can be read in, or under "any" if it has only one form."""


def meanings(cell: Cell, *, bare_numbers: bool = True) -> Meanings:
    """Return the dates that a cell could mean, by order of day, month and year; empty if none.

    `bare_numbers` admits years, months, serial numbers and Unix time, which look like prices.
    """
    if bare_numbers and (time := unix_time(cell)):
        return _only(time.date())
    text = as_text(cell).translate(TO_ASCII)
    if not 4 <= len(text) <= 60:
        return {}
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    if match := _NUMERIC.fullmatch(text):
        first, _, second, third = match.groups()
        if len(first) == 4:
            return _only(_day(first, second, third))
        forms = (third, second, first), (third, first, second), (first, second, third)
        days = {order: _day(*form) for order, form in zip(ORDERS, forms, strict=True)}
        return {order: day for order, day in days.items() if day}
    if match := _EAST_ASIAN.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", text):
        return _only(_day(*match.groups()))
    if match := _ERA.fullmatch(text):
        year = _ERAS[match[1]] + (1 if match[2] == "元" else int(match[2]))
        return _only(_day(str(year), match[3], match[4]))
    if match := _YEAR_MONTH.fullmatch(text) or _BARE_MONTH.fullmatch(text * bare_numbers):
        first_day = _day(match[1], match[2], "1")
        length = first_day and calendar.monthrange(first_day.year, first_day.month)[1]
        return _only(_day(match[1], match[2], str(length or 0)))
    if match := re.fullmatch(r"(\d{4,5})(?:[.,](\d+))?", text):
        return _only(_bare_number(match[1], match[2] or "0")) if bare_numbers else {}
    return _only(_with_month_name(text))


def unix_time(cell: Cell) -> datetime | None:
    """Read a cell as Unix time in UTC, or return None.

    Text like 1.70951E+12 has lost its hours, so it is not read.
    """
    if isinstance(cell, str) and _GROUPED.fullmatch(cell):
        cell = re.sub(r"\D", "", cell)
    if isinstance(cell, str) and not re.fullmatch(r"[0-9]{9,19}(\.[0-9]+)?", cell):
        return None
    seconds = (float(cell) / 1000**power for power in range(4))
    return next(
        (datetime.fromtimestamp(s, UTC) for s in seconds if _STAMPS[0] <= s < _STAMPS[1]), None
    )


def opens_the_day_before(times: list[datetime]) -> bool:
    """Return whether these times stamp weekday sessions that, in UTC, begin on the day before."""
    days = [time.isoweekday() for time in times if time.hour >= 10]
    return len(days) == len(times) > 9 and set(days) == {7, 1, 2, 3, 4}


def is_period(cell: Cell) -> bool:
    """Return whether a cell is a year or a month rather than a day."""
    return bool(re.fullmatch(r"\d{4}([-/M]?\d\d)?", as_text(cell)))


def _only(day: date | None) -> Meanings:
    return {"any": day} if day else {}


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4):
        return None
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < PIVOT_YEAR else 1900
    try:
        return date(number, int(month), int(day)) if FIRST_YEAR <= number <= LAST_YEAR else None
    except (ValueError, OverflowError):
        return None


def _bare_number(whole: str, fraction: str) -> date | None:
    if len(whole) == 4:
        return None if int(fraction) else _day(whole, "12", "31")
    if SERIALS[0] <= int(whole) <= SERIALS[1]:
        return date(1899, 12, 30) + timedelta(int(whole))
    return None


def _with_month_name(text: str) -> date | None:
    tokens = re.findall(r"\d+|[^\W\d_]+", text.casefold())
    numbers = [token for token in tokens if token.isdecimal()]
    words = [t for t in tokens if not t.isdecimal() and t not in ("st", "nd", "rd", "th", "de")]
    if len(numbers) != 2 or len(words) != 1 or word(words[0]) not in MONTHS:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _day(year, str(MONTHS[word(words[0])]), day)


def possible_orders(column: Iterable[Meanings]) -> list[str]:
    """Return the date orders under which the most cells are dates.

    `column` is in the file's order.
    """
    ordered = [cell for cell in column if cell and "any" not in cell]
    counts = {order: sum(order in cell for cell in ordered) for order in ORDERS}
    orders = [order for order in ORDERS if counts[order] == max(counts.values())]
    if len(orders) > 1 and "ymd" in orders:
        # Nearly any 28/02/25 could be in 2028, but read so, a sorted file's rows jump about.
        turns = {order: _turns([c[order] for c in ordered if order in c]) for order in orders}
        if 2 * min(turns[order] for order in orders[:-1]) < turns["ymd"]:
            orders.remove("ymd")
    return orders


def _turns(days: list[date]) -> int:
    steps = np.diff([day.toordinal() for day in days])
    return int(min((steps > 0).sum(), (steps < 0).sum()))

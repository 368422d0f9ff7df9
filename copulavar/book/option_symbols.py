"""The terms of a listed option, from its symbol."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from copulavar.book.positions import Position
from copulavar.factors import Factors

SHARES_A_CONTRACT = 100.0
# Listed options are American, but for those on these indices.
_EUROPEAN = """
    SPX SPXW SPXQ SPXPM XSP XEO NDX NDXP NQX XND RUT RUTW MRUT DJX VIX VIXW MXEA MXEF
    DAX ODAX ESTX50 OESX SX5E SMI OSMI N225 HSI NIFTY
"""
_EUROPEAN_ROOTS = frozenset(_EUROPEAN.split())
_CONTRACT = re.compile(r"/?[A-Z0-9]{1,2}(?P<month>[FGHJKMNQUVXZ])(?P<year>\d{1,2}|20\d\d)")
_MONTH_CODES = "FGHJKMNQUVXZ"

_ROOT, _STRIKE = r"(?P<root>[A-Z][A-Z0-9./]{0,5}?)", r"\$?(?P<strike>\d+(?:\.\d+)?)"
_RIGHT = r"(?P<right>C|P|CALL|PUT)"
# The clearing house's symbol, with the strike in thousandths or as it is, and three spelt-out ones.
_FORMS = (
    (rf"[-.]?{_ROOT} *(?P<day>\d{{6}}){_RIGHT}{_STRIKE}", "%y%m%d"),
    (rf"{_ROOT} (?P<day>\d\d/\d\d/\d{{4}}) {_STRIKE} {_RIGHT}", "%m/%d/%Y"),
    (rf"{_ROOT} (?P<day>\d\d[A-Z]{{3}}\d\d) {_STRIKE} {_RIGHT}", "%d%b%y"),
    (rf"{_ROOT} (?P<day>[A-Z]{{3}} \d\d? '\d\d) {_STRIKE} {_RIGHT}", "%b %d '%y"),
)
_SHORTEST = 9


class ListedOption(NamedTuple):
    """What an option's symbol says, under the names of a position's terms."""

    asset: str
    maturity: date
    right: str
    strike: float
    exercise: str


def listed_option(symbol: str) -> ListedOption | None:
    """Read a symbol such as `XYZ 240920C00055000` or `XYZ 20SEP24 55 C`, or return None."""
    for pattern, form in _FORMS if len(symbol) >= _SHORTEST else ():
        if match := re.fullmatch(pattern, symbol.upper()):
            in_thousandths = re.fullmatch(r"\d{8}", match["strike"])
            strike = float(match["strike"]) / (1000 if in_thousandths else 1)
            right = "call" if match["right"].startswith("C") else "put"
            with suppress(ValueError):
                expiry = datetime.strptime(match["day"], form).date()
                exercise = "european" if match["root"] in _EUROPEAN_ROOTS else "american"
                return ListedOption(match["root"], expiry, right, strike, exercise)
    return None


def as_option_if_no_series(position: Position, factors: Factors) -> Position:
    """Return a priced row with an option's symbol as that option, unless it is a series."""
    name = position.asset or ""
    if position.type != "asset" or not position.quoted_price or factors.now_called(name):
        return position
    if not (option := listed_option(name)):
        return position
    return position.with_terms(type="option", price=position.quoted_price, **option._asdict())


def is_futures_contract(name: str, expiry: date | str | None) -> bool:
    """Return whether an option's underlying is named as a future, like CL=F or CLZ5.

    A contract must be for a month within two years after the option's expiry.
    """
    if not (match := _CONTRACT.fullmatch(name.upper())) or not isinstance(expiry, date):
        return name.upper().endswith("=F")
    years = (int(match["year"]) - expiry.year) % 10 ** len(match["year"])
    return 0 <= 12 * years + _MONTH_CODES.index(match["month"]) + 1 - expiry.month <= 24

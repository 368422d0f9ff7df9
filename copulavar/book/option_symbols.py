"""The terms of a listed option, from its symbol."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

SHARES_A_CONTRACT = 100.0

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
    """What an option's symbol says, under the names of a position's fields."""

    asset: str
    maturity: date
    right: str
    strike: float


def listed_option(symbol: str) -> ListedOption | None:
    """Read a symbol such as `XYZ 240920C00055000` or `XYZ 20SEP24 55 C`, or return None."""
    for pattern, form in _FORMS if len(symbol) >= _SHORTEST else ():
        if match := re.fullmatch(pattern, symbol.upper()):
            in_thousandths = re.fullmatch(r"\d{8}", match["strike"])
            strike = float(match["strike"]) / (1000 if in_thousandths else 1)
            right = "call" if match["right"].startswith("C") else "put"
            with suppress(ValueError):
                expiry = datetime.strptime(match["day"], form).date()
                return ListedOption(match["root"], expiry, right, strike)
    return None

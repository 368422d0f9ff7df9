"""The instruments by their `type`, and the checks that need no data."""

import math

from copulavar.book.instruments.asset import Asset
from copulavar.book.instruments.bond import Bond
from copulavar.book.instruments.cash import Cash
from copulavar.book.instruments.future import Future
from copulavar.book.instruments.option import Option
from copulavar.book.instruments.protocol import Instrument
from copulavar.book.positions import SIZES, Position, term_years
from copulavar.wording import choices, quoted

INSTRUMENTS: dict[str, type[Instrument]] = {
    "asset": Asset,
    "cash": Cash,
    "future": Future,
    "bond": Bond,
    "option": Option,
}
_LONGEST_TERM = 100
_EXAMPLES = {
    "asset": "the name of a series in the data",
    "maturity": "a date, or a constant term such as 5Y",
    "curve": "a name in data.curves",
    "right": "call or put",
    "strike": "a level, or a share of the price such as 95%",
    "volatility": "a figure such as 20%, or the name of a series",
}
# The types that take each key. Where `asset` is not a series, it is just a name.
TAKEN_BY = {
    key: [name for name, kind in INSTRUMENTS.items() if key in kind.required + kind.optional]
    for instrument in INSTRUMENTS.values()
    for key in instrument.required + instrument.optional
    if key != "asset"
}


def position_problem(position: Position) -> str | None:
    """Return what is wrong with a position, whatever the data, and the fix; or None."""
    if position.type not in INSTRUMENTS:
        return f"there is no type {quoted(position.type)}. {choices(position.type, INSTRUMENTS)}"
    instrument = INSTRUMENTS[position.type]
    sizes = [key for key in SIZES if getattr(position, key) is not None]
    if len(sizes) > 1:
        return f"it has both {sizes[0]} and {sizes[1]}. Keep one size on each row."
    if not sizes or not math.isfinite(getattr(position, sizes[0])):
        return "it has no size. Fill in one of quantity, amount and weight."
    for key, types in TAKEN_BY.items():
        if position.type not in types and getattr(position, key) is not None:
            return (
                f"{key} does not apply to the type {position.type}. Leave it empty, or set type "
                f"to {' or '.join(types)}."
            )
    for key in instrument.required:
        if getattr(position, key) is None:
            return f"the {key} is missing, and the type {position.type} needs it. " + (
                f"Write {_EXAMPLES[key]}." if key in _EXAMPLES else "Fill it in."
            )
    if position.multiplier is not None and position.multiplier <= 0:
        return "the multiplier is not positive. For a short position, make the size negative."
    term = position.maturity
    if isinstance(term, str) and not 1e-6 < (term_years(term) or 0) <= _LONGEST_TERM:
        return (
            f"the maturity is {quoted(term)}. Write a date like 2034-05-15, or a term such as "
            f"30D, 3M or 5Y, up to {_LONGEST_TERM}Y."
        )
    return instrument.problem(position)

"""The instruments by their `type`, and the checks that need no data."""

import math

from copulavar.book.instruments.asset import Asset
from copulavar.book.instruments.bond import Bond
from copulavar.book.instruments.cash import Cash
from copulavar.book.instruments.cds import CreditDefaultSwap
from copulavar.book.instruments.forward import Forward
from copulavar.book.instruments.future import Future
from copulavar.book.instruments.option import Option
from copulavar.book.instruments.protocol import Instrument
from copulavar.book.instruments.sensitivity import Sensitivity
from copulavar.book.instruments.swap import Swap
from copulavar.book.positions import SIZES, Position, term_years
from copulavar.wording import choices, quoted

INSTRUMENTS: dict[str, type[Instrument]] = {
    "asset": Asset,
    "cash": Cash,
    "future": Future,
    "bond": Bond,
    "option": Option,
    "forward": Forward,
    "swap": Swap,
    "cds": CreditDefaultSwap,
    "sensitivity": Sensitivity,
}
OWN_COLUMNS = {key: column for kind in INSTRUMENTS.values() for key, column in kind.columns.items()}
_LONGEST_TERM = 100
_EXAMPLES = {
    "asset": "the name of a series in the data",
    "maturity": "a date, or a constant term such as 5Y",
    "curve": "a name in data.curves",
    "right": "call or put",
    "strike": "a level, or a share of the price or forward rate such as 95%",
    "coupon": "it like 4.25% or 100bp, or par",
    "currency": "the code of the currency that is bought, such as EUR",
    "spread": "the name of a series of kind spread",
} | {key: column.example for key, column in OWN_COLUMNS.items()}
# The types that take each of the shared terms. Where `asset` is not a series, it is just a name.
TAKEN_BY = {
    key: [name for name, kind in INSTRUMENTS.items() if key in kind.required + kind.optional]
    for instrument in INSTRUMENTS.values()
    for key in instrument.required + instrument.optional
    if key not in ("asset", "currency", *OWN_COLUMNS)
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
        if position.term(key) is None:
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

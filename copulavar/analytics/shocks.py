"""Plain shocks: today's book revalued at once, with only the named factors moved."""

from collections.abc import Iterator

import pandas as pd

from copulavar.analytics.columns import numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.book.protocol import Book
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats
from copulavar.study.plain_shocks import PlainShock
from copulavar.wording import listed

COLUMNS = text("shock") | numbers("return", "amount") | text("currency")


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each of the config's shocks, on the headline model's book."""
    book, levels = run.book(run.config.headline_model), run.study.timeline.levels[-1]
    rows, notices = [], list[Notice]()
    for name, shock in run.study.shocks.items():
        moves = shock.moves(levels)[None, list(book.columns)]
        gain = float(book.returns(moves, 0.0)[0])
        rows.append({"shock": name, "return": gain, "amount": gain * book.base})
        notices += _notices(name, shock, book, levels)
    return table_of(COLUMNS, rows).assign(currency=run.study.currency).astype(COLUMNS), notices


def _notices(name: str, shock: PlainShock, book: Book, levels: Floats) -> Iterator[Notice]:
    """Yield a notice of whatever the shock seems to ask for and does not get."""
    if not shock.winners.keys() & set(book.exposed):
        words = f"Shock {name!r} moves nothing that the book holds."
        yield Notice("shock_idle", name, words, routine=True)
    for pattern in shock.unmatched:
        words = f"Shock {name!r}: {pattern!r} matches no series in the data."
        yield Notice("shock_pattern", f"{name}: {pattern}", words)
    names = shock.factors.names
    if stopped := listed(names[c] for c in book.exposed if shock.below_zero(c, levels[c])):
        words = (
            f"Shock {name!r} would take {stopped} below zero, and stops at zero. If that can be "
            "negative, give it changes: absolute under data.series."
        )
        yield Notice("shock_below_zero", f"{name}: {stopped}", words)
    for kind in shock.kinds:
        if fixed := listed(book.fixed_inputs(kind), 3):
            place = "the positions or data.discount" if kind == "rate" else "the positions"
            words = (
                f"Shock {name!r} does not move the {kind} of {fixed}, as that is not a series of "
                f"kind {kind}. Name one in {place} to have it move."
            )
            yield Notice("shock_fixed_input", f"{name}: {kind}", words)

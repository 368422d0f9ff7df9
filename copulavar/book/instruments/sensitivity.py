"""A holding known only by its durations, such as a mortgage pool. A unit is 1 of value."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from copulavar.book.columns import Column
from copulavar.book.curves import indices
from copulavar.book.instruments.credit import spread_notices
from copulavar.book.instruments.protocol import Instrument, notice_of
from copulavar.book.linking import Linker
from copulavar.book.positions import Position
from copulavar.book.state import ScenarioStates, Today
from copulavar.book.terms import Discounting, Linked, TermArrays, Terms
from copulavar.factors import Factors
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats, Ints
from copulavar.numerics.jit import kernel, matrix, out_matrix

_DURATIONS = ("effective duration", "eff duration", "option adjusted duration", "oad")
_DURATIONS_TO_MATURITY = ("modified duration", "mod duration")
_SHORTEST_TERM, _LONGEST_DURATION = 1 / 365, 100


class SensitivityTerms(NamedTuple):
    """The durations in years and the convexity in years squared, to a yield and a spread."""

    yields: Discounting
    duration: float
    convexity: float
    spread_duration: float


class Sensitivity(Instrument):
    """A value that returns -D dy + C dy^2 / 2 - S ds, and earns its yield and its spread.

    dy is the change of its curve's quotes at the term D, and ds that of its spread's factor. With
    a price, a unit is 1 of face, and is worth that price per 100.
    """

    required = ("curve", "duration")
    optional = ("spread",)
    columns = {
        "duration": Column("number", "years, such as 5.2", (*_DURATIONS, *_DURATIONS_TO_MATURITY)),
        "convexity": Column("number", "years squared, such as -150", ("effective convexity",)),
        "spread_duration": Column("number", "years, such as 5.2", ("spread dur", "oasd")),
    }
    takes_price = True

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        lower, upper, self.upper_shares = _bracketed(terms, today)
        self.columns_used = lower, upper, terms["yields.factor"]
        low, high = today.quotes[lower], today.quotes[upper]
        self.yields = low + self.upper_shares * (high - low)
        self.factor_levels = today.quotes[terms["yields.factor"]]
        self.spreads = terms["yields.rate"] + self.factor_levels
        self.value = self.exposure = self.cost = terms["scale"]
        self.price = 100 * self.value

    @staticmethod
    def link(position: Position, linker: Linker) -> Linked:
        """Find the curve and the spread. The spread duration is the duration unless stated."""
        curve, currency = linker.curve_and_currency(position)
        spread, factor = linker.number_or_factor(position, "spread", "rate")
        duration = position.term("duration")
        own = SensitivityTerms(
            Discounting(curve, position.term("solved_spread", spread), factor),
            duration,
            position.term("convexity", 0.0),
            position.term("spread_duration", abs(duration)),
        )
        scale = position.term("price", 100.0) / 100
        return Linked(Terms(currency, scale, term=max(abs(duration), _SHORTEST_TERM)), own)

    @staticmethod
    def problem(position: Position) -> str | None:
        """Return what is wrong with the durations, if anything."""
        for key in ("duration", "spread_duration"):
            if not abs(position.term(key, 0.0)) <= _LONGEST_DURATION:
                return f"a {key} of {position.term(key):g} is too long. Write it in years."
        if not math.isfinite(position.term("convexity", 0.0)):
            return "the convexity is not a number. Write it in years squared."
        return None

    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """Return the second-order change in value plus the carry, and at worst a total loss."""
        terms = self.terms
        places = (scenarios.row_of[columns[rows]] for columns in self.columns_used)
        figures = [self.upper_shares, self.yields, self.factor_levels]
        figures += [terms[name] for name in ("duration", "convexity", "spread_duration")]
        figures += [(self.yields + self.spreads) * scenarios.elapsed, self.value]
        return _gains(scenarios.levels, *places, np.column_stack(figures)[rows])

    def notices(
        self, positions: Sequence[Position], book: Sequence[Position], factors: Factors
    ) -> Iterator[Notice]:
        """Say which bonds are held this way, and warn of missing credit risk and of units."""
        terms = self.terms
        if bonds := [each for each in positions if each.term("own_duration") is not None]:
            yield notice_of(
                "by_duration",
                bonds,
                f"states a duration of {bonds[0].term('duration'):g}, where its payments give "
                f"{bonds[0].term('own_duration'):.2f}. It may be called, prepaid or floating, so "
                "it is held as a sensitivity with the stated one.",
            )
        durations = terms["spread_duration"]
        for notice in spread_notices(positions, self.spreads, self.factor_levels, durations):
            yield replace(notice, kind=f"sensitivity_{notice.kind}")
        if idle := [p for p in positions if p.term("spread_duration") and not _has_spread(p)]:
            text = "has a spread duration and no spread, so that risk is missing. Name a series of"
            yield notice_of("spread_duration", idle, f"{text} kind spread in the column spread.")
        sizes = np.abs(terms["convexity"])
        is_slight = (sizes > 0) & (sizes < terms["duration"]) & (terms["duration"] > 1)
        if rows := np.flatnonzero(is_slight).tolist():
            yield notice_of(
                "convexity_unit",
                [positions[row] for row in rows],
                f"has a convexity of {terms['convexity'][rows[0]]:g}, which is read as years "
                "squared and is next to none. Many vendors quote a hundredth of that; if so, "
                "multiply it by 100.",
            )


def _bracketed(terms: TermArrays, today: Today) -> tuple[Ints, Ints, Floats]:
    """Return the columns of the tenors on either side of each term, and the upper one's weight."""
    curves, years = terms["yields.curve"], terms["term"]
    lower, upper = np.zeros((2, len(years)), np.int64)
    shares = np.zeros(len(years))
    for curve in set(curves.tolist()):
        nodes, own = today.groups[curve], curves == curve
        places = np.interp(years[own], nodes.years, np.arange(len(nodes.years)))
        below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
        lower[own], upper[own], shares[own] = (
            nodes.columns[below],
            nodes.columns[above],
            places - below,
        )
    return lower, upper, shares


@kernel(out_matrix(matrix, indices, indices, indices, matrix))
def _gains(levels: Floats, lower: Ints, upper: Ints, spreads: Ints, figures: Floats) -> Floats:
    """Return the gains (k, n), given the rows of `levels` that each position reads."""
    out = np.empty((len(figures), levels.shape[1]))
    for row in range(len(figures)):
        share, start, spread, duration, convexity, spread_duration, carry, value = figures[row]
        low, high, widths = levels[lower[row]], levels[upper[row]], levels[spreads[row]]
        # Past the parabola's lowest point, a further move the same way would be a gain.
        most = duration / convexity if convexity > 0 and duration > 0 else math.inf
        least = duration / convexity if convexity > 0 and duration < 0 else -math.inf
        for i in range(len(low)):
            rise = low[i] + share * (high[i] - low[i]) - start
            rise = most if rise > most else least if rise < least else rise
            change = rise * (convexity * rise / 2 - duration)
            change += carry - spread_duration * (widths[i] - spread)
            out[row, i] = -value if change < -1 else change * value
    return out


def _has_spread(position: Position) -> bool:
    return isinstance(position.spread, str) or position.term("solved_spread") is not None

"""Holdings as the ledger keeps them, so that a row can be settled whatever is held later.

Weights are in the row itself. Positions are in a stored book, which the row names.
"""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from copulavar.book.portfolio import Portfolio, bind
from copulavar.book.positions import Position, from_json, to_json
from copulavar.book.protocol import Book, Holdings
from copulavar.book.weights import WeightsBook
from copulavar.errors import InputError
from copulavar.market.timeline import as_days
from copulavar.numerics.arrays import DAY
from copulavar.store.books import name_of
from copulavar.study.study import Study
from copulavar.wording import name_key

HOLDINGS = ["weights", "aggregate", "book"]
NO_WEIGHTS = "{}"
_ANCHORS = 3


def named_weights(stored: str) -> dict[str, float]:
    """Return the weights that are not zero, from a ledger row's JSON."""
    return {asset: weight for asset, weight in json.loads(stored).items() if weight}


def _from_one(ratio: float) -> float:
    return abs(math.log(ratio))


class Archive:
    """The books that a ledger's rows name, for storing them and valuing them again.

    `read` gives a stored book's text by its name. `added` are those that tonight names.
    """

    def __init__(self, study: Study, read: Callable[[str], str | None]) -> None:
        self._study, self._read = study, read
        self.added: dict[str, str] = {}
        self.name_for = cache(self._name_for)
        self.held = cache(self._held)

    def _name_for(self, portfolio: Portfolio) -> str:
        """Store a book and return its name.

        It has its prices on a few past dates, by which a later split or dividend shows.
        """
        timeline, sizes = self._study.timeline, portfolio.sizes
        bare = (replace(each, tags=(), quoted_weight=None) for each in portfolio.positions)
        document = json.loads(to_json(bare)) | {
            "currency": timeline.factors.currency,
            "value": sizes.base if sizes.base_kind == "value" else None,
            "prices": {
                factor.name: self._anchors(column)
                for column in portfolio.columns
                if (factor := timeline.factors.factors[column]).kind == "price"
            },
        }
        text = json.dumps(document, sort_keys=True, separators=(",", ":"))
        self.added[name := name_of(text)] = text
        return name

    def _anchors(self, column: int) -> dict[str, float]:
        """Return prices on dates that seldom change: month ends, or a new series' first days."""
        timeline = self._study.timeline
        factor, own = timeline.factors.factors[column], timeline.history.own[column]
        months = timeline.close_dates[-1].astype("M8[M]") - np.arange(_ANCHORS).astype("m8[M]")
        days = months.astype("M8[D]") - DAY
        if np.isnan(timeline.levels_on(days)[:, column]).any():
            days = np.append(own.dates[:1] - DAY, own.dates[: _ANCHORS + 1])
            days = days if len(days) else timeline.close_dates[-1:]
        prices = timeline.levels_on(days)[:, column] * factor.unit
        return {str(day): x for day, x in zip(days, prices.tolist(), strict=True) if x > 0}

    def _held(self, weights: str, aggregate: str, book: str) -> Holdings | None:
        """Return the holdings in a row's columns of these names; None if the data lacks them."""
        factors = self._study.timeline.factors
        if not book:
            named = named_weights(weights)
            names = tuple(name for name in factors.names if name in named)
            if len(names) < len(named) or not all(factors[name].is_ratio for name in names):
                return None
            columns = tuple(factors.column_of[name] for name in names)
            return WeightsBook(
                np.array([named[n] for n in names], float), columns, names, aggregate
            )
        if (text := self.added.get(book) or self._read(book)) is None:
            return None
        document = json.loads(text)
        if document["currency"] not in (None, factors.currency):
            return None
        try:
            return bind(
                self._in_todays_shares(from_json(text), document), factors, document["value"]
            )
        except InputError:
            return None

    def book_on(self, day: np.datetime64, *stored: str) -> Book | None:
        """Return a row's holdings valued at a close; None if they cannot be."""
        try:
            held = self.held(*stored)
            return held.at(day, self._study.timeline.levels_on(day)) if held else None
        except InputError:
            return None

    def _in_todays_shares(
        self, positions: tuple[Position, ...], document: dict[str, Any]
    ) -> list[Position]:
        """Restate stored positions in today's shares.

        A vendor rescales a whole history at a split, which must not rescale past P&L.
        """
        timeline, ratios = self._study.timeline, {}
        for name, then in document["prices"].items():
            if (column := timeline.factors.column_of.get(name)) is not None:
                now = (
                    timeline.levels_on(as_days(list(then)))[:, column] * timeline.factors[name].unit
                )
                # A corrected print moves one of them, and a rescaling all.
                found = sorted((x for x in now / list(then.values()) if x > 0), key=_from_one)
                ratios[name_key(name)] = float(found[(len(found) - 1) // 2]) if found else 1.0
        return [p.in_shares_worth(ratios.get(name_key(p.asset or ""), 1.0)) for p in positions]

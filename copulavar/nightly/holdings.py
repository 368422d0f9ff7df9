"""Holdings as the ledger keeps them, so that a row can be settled whatever is held later.

Weights are in the row itself. Positions are in a stored book, and what they were valued on is in
a stored market; the row names both.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.book.portfolio import Portfolio, bind
from copulavar.book.positions import Position, from_json, to_json
from copulavar.book.protocol import Book, Holdings
from copulavar.book.weights import WeightsBook
from copulavar.errors import InputError
from copulavar.factors import Factor, Factors
from copulavar.nightly.entry import Entry
from copulavar.nightly.prices import Prices
from copulavar.nightly.stored_market import StoredMarket
from copulavar.store.books import name_of
from copulavar.study.study import Study

NO_WEIGHTS = "{}"
# A book of thousands of positions takes megabytes, so only the last few are kept.
_KEPT_BOOKS = 4


class Stored(NamedTuple):
    """The columns of a ledger's row that say what was held."""

    weights: str
    aggregate: str
    book: str
    market: str

    @property
    def is_self_contained(self) -> bool:
        """Return whether it says all that valuing it takes, which the first books did not."""
        return bool(self.market or not self.book)


HOLDINGS = list(Stored._fields)


class _StoredBook(NamedTuple):
    """Positions, with the `portfolio.value` and `portfolio.base` that they were held under."""

    positions: tuple[Position, ...]
    value: float | None
    base: str

    def bound_to(self, factors: Factors, dated_value: float | None) -> Portfolio | None:
        try:
            return bind(self.positions, factors, dated_value or self.value, self.base)
        except InputError:
            return None


def named_weights(stored: str) -> dict[str, float]:
    """Return the weights that are not zero, from a ledger row's JSON."""
    return {asset: weight for asset, weight in json.loads(stored).items() if weight}


class Archive:
    """The books and markets that a ledger's rows name, for storing them and valuing them again.

    `read` gives a stored file's text by its name. `on_disk` are the names that there are, and
    `added` the files that tonight names. `quotes` are what the rows are valued on.
    """

    def __init__(
        self,
        study: Study,
        read: Callable[[str], str | None],
        on_disk: set[str],
        quotes: pd.DataFrame,
    ) -> None:
        self._study, self._read, self.on_disk = study, read, on_disk
        self._factors, data = study.timeline.factors, study.config.data
        self.prices = Prices(
            quotes, study.timeline, data.values == "prices", data.nonpositive == "drop"
        )
        self.added: dict[str, str] = {}
        # A value that changes daily goes with the day's market, so that the book is stored once.
        self._is_value_dated = any(each.value.dated for each in study.inputs.sources.values())
        self.book_name = cache(self._book_name)
        self.market_name = cache(self._market_name)
        self._positions = lru_cache(_KEPT_BOOKS)(self._read_positions)
        self._bound = lru_cache(_KEPT_BOOKS)(self._bind)
        self._markets = lru_cache(_KEPT_BOOKS)(self._read_market)

    def _add(self, text: str) -> str:
        self.added[name := name_of(text)] = text
        return name

    def _text(self, name: str) -> str | None:
        return self.added.get(name) or self._read(name)

    def _book_name(self, portfolio: Portfolio) -> str:
        """Store a book and return its name."""
        sizes, document = portfolio.sizes, json.loads(_bare(portfolio.positions))
        document |= {
            "currency": self._factors.currency,
            "value": None if self._is_value_dated else _stated_value(portfolio),
            "base": "gross" if sizes.base_kind == "gross" else "net",
        }
        if any(map(_ends_a_short_month, portfolio.positions)):
            document["month_ends"] = True
        if portfolio.as_given not in (None, portfolio.positions):
            document["as_given"] = _name_as_given(portfolio.as_given)
        return self._add(json.dumps(document, sort_keys=True, separators=(",", ":")))

    def _market_name(self, portfolio: Portfolio, row: int) -> str:
        """Store what a book is valued on at one close, and return its name."""
        market = StoredMarket.of(portfolio, self.prices, row)
        if self._is_value_dated:
            market = replace(market, value=_stated_value(portfolio))
        return self._add(market.to_json())

    def market_of_weights(self, weights: str) -> str:
        """Store which of a row's weights are in carried funds, if any is, and return the name."""
        factors = tuple(
            Factor(name, carried_by=self._factors[name].carried_by)
            for name in named_weights(weights)
        )
        if not any(factor.carried_by for factor in factors):
            return ""
        return self._add(StoredMarket.without_levels(Factors(factors)).to_json())

    def same_positions(self, one: str, other: str) -> bool:
        """Return whether two stored books were given alike, whatever units the prices made them."""

        def as_given(book: str) -> str | None:
            if not book or (text := self._text(book)) is None:
                return book
            return json.loads(text).get("as_given") or _name_as_given(from_json(text))

        return one == other or as_given(one) == as_given(other)

    def stated_prices(self, book: str) -> dict[str, float]:
        """Return the prices that a stored book states, by position."""
        stored = self._positions(book)
        positions = stored.positions if stored else ()
        return {p.id: p.price for p in positions if p.price is not None}

    def _read_positions(self, book: str) -> _StoredBook | None:
        if (text := self._text(book)) is None:
            return None
        document, positions = json.loads(text), from_json(text)
        if "month_ends" not in document:
            # An earlier release's book keeps the coupon dates that it was forecast and settled on.
            positions = tuple(
                p.with_terms(keeps_day=1.0) if _ends_a_short_month(p) else p for p in positions
            )
        return _StoredBook(positions, document["value"], document.get("base", "net"))

    def _read_market(self, stored: Stored) -> StoredMarket | None:
        if not (stored.book or stored.market):
            factors = tuple(map(Factor, named_weights(stored.weights)))
            return StoredMarket.without_levels(Factors(factors))
        if (text := self._text(stored.market or stored.book)) is None:
            return None
        if stored.market:
            return StoredMarket.from_json(text)
        return StoredMarket.of_earlier_book(json.loads(text), self._factors)

    def series(self, stored: Stored) -> list[str] | None:
        """Return the names of the series that a row may need; None if its files have gone.

        This does not read a self-contained row's positions.
        """
        if (market := self._markets(stored)) is None:
            return None
        factors = market.factors.factors
        own = [name for each in factors for name, _ in self.prices.source_of(each)]
        return own + self.prices.proxies_of(factors)

    def _bind(self, book: str, factors: Factors, dated_value: float | None) -> Portfolio | None:
        found = self._positions(book)
        return found.bound_to(factors, dated_value) if found else None

    def entry(self, stored: Stored) -> Entry | None:
        """Return a row's holdings on its own factors; None if its files have gone."""
        if (market := self._markets(stored)) is None:
            return None
        holdings: Holdings | None
        if stored.book:
            holdings = self._bound(stored.book, market.factors, market.value)
        else:
            weights, names = named_weights(stored.weights), market.factors.names
            sizes = np.array(list(weights.values()), float)
            holdings = WeightsBook(sizes, tuple(range(len(names))), names, stored.aggregate)
        prices = self.prices.carrying(market.factors.factors)
        return Entry(holdings, market, prices) if holdings else None

    def held(self, stored: Stored) -> Holdings | None:
        """Return a row's holdings on tonight's factors, for tonight's models to forecast.

        It is None if the data lacks one of them.
        """
        if not stored.book:
            return self._weights_tonight(stored)
        entry = self.entry(stored)
        if entry is None or entry.market.factors.currency not in (None, self._factors.currency):
            return None
        assert isinstance(portfolio := entry.holdings, Portfolio)
        ratios = np.append(entry.restatement.ratios, 1.0)[
            portfolio.requirements.terms["underlying"]
        ]
        factors = self._as_declared(entry)
        # Its prices were those of its own cutoff, and say nothing of a later close.
        solved = portfolio
        if len(entry.market.levels):
            solved = portfolio.fixed_at(entry.market.dates[0], entry.market.levels)
        if solved is portfolio and (ratios == 1).all():
            return self._bound(stored.book, factors, entry.market.value)
        positions = map(Position.in_shares_worth, solved.positions, ratios.tolist())
        if (book := self._positions(stored.book)) is None:
            return None
        return book._replace(positions=tuple(positions)).bound_to(factors, entry.market.value)

    def _as_declared(self, entry: Entry) -> Factors:
        """Return tonight's factors, with the currencies that an entry's prices were in."""
        factors = list(self._factors.factors)
        for then in entry.market.factors.factors:
            if (name := self._factors.now_called(then.name)) is None:
                continue
            now = factors[column := self._factors.column_of[name]]
            if then.pair and not now.pair:
                factors[column] = replace(now, kind=then.kind, pair=then.pair)
            elif then.kind == "price":
                factors[column] = replace(now, currency=then.currency, unit=then.unit)
        return replace(self._factors, factors=tuple(factors))

    def _weights_tonight(self, stored: Stored) -> WeightsBook | None:
        factors, by_column = self._factors, dict[int, float]()
        for old, weight in named_weights(stored.weights).items():
            if (name := factors.now_called(old)) is None or not factors[name].is_ratio:
                return None
            column = factors.column_of[name]
            by_column[column] = by_column.get(column, 0.0) + weight
        columns = tuple(sorted(by_column))
        names = tuple(factors.names[column] for column in columns)
        sizes = np.array([by_column[column] for column in columns], float)
        return WeightsBook(sizes, columns, names, stored.aggregate)

    def book_on(self, day: np.datetime64, stored: Stored) -> Book | None:
        """Return `held` valued at a close; None if it cannot be."""
        try:
            held = self.held(stored)
            return held.at(day, self._study.timeline.levels_on(day)) if held else None
        except InputError:
            return None


def _stated_value(portfolio: Portfolio) -> float | None:
    return portfolio.sizes.base if portfolio.sizes.base_kind == "value" else None


def _ends_a_short_month(position: Position) -> bool:
    day = position.maturity
    if position.type != "bond" or not isinstance(day, date):
        return False
    return day.day < 31 and (day + timedelta(1)).day == 1


def _name_as_given(positions: tuple[Position, ...]) -> str:
    """Name positions whatever prices their file states.

    A stored book keeps those, as they settle whether a series may be in pence.
    """
    return name_of(
        _bare(tuple(each.with_terms(quoted_price=None, keeps_day=None) for each in positions))
    )


def _bare(positions: tuple[Position, ...]) -> str:
    """Serialise positions without what never enters a value."""
    return to_json(
        replace(each, tags=(), quoted_weight=None) if each.tags or each.quoted_weight else each
        for each in positions
    )

"""A config joined to its data: the market's history, and what each model holds on each date."""

from copy import copy
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from copulavar.config.schema import Config
from copulavar.forecasters.day import Day
from copulavar.holdings.history import BookHistory, PortfolioSource
from copulavar.holdings.positions import PositionsSource
from copulavar.holdings.reference import ReferenceSource, needed_columns
from copulavar.holdings.weights import WeightsSource
from copulavar.market.backfill import backfilled
from copulavar.market.history import History
from copulavar.market.load import MarketFiles
from copulavar.market.timeline import Timeline, as_days
from copulavar.market.trading_days import following_dates
from copulavar.notices import Notice
from copulavar.numerics.arrays import DAY, Dates
from copulavar.study.days import ForecastDays
from copulavar.study.modelled import with_factors, with_whole_groups
from copulavar.study.models import Models, request_of
from copulavar.study.plain_shocks import plain_shocks
from copulavar.study.requirements import Requirer, refuse_unfit_book, requirements_of
from copulavar.study.shocks import Condition, conditions_of, given_columns, imposed_move
from copulavar.study.sizes import refuse_too_large


@dataclass(frozen=True)
class Inputs:
    """A config's files, each read once however many studies are made of them.

    `sources` go by model, and models with the same portfolio share one.
    """

    files: MarketFiles
    sources: dict[str, PortfolioSource]
    reference: ReferenceSource | None

    @classmethod
    def of(cls, config: Config) -> "Inputs":
        """Open a config's prices and holdings."""
        sources: dict[str, PortfolioSource] = {}
        for name in config.single_models:
            portfolio = config.portfolio_of(name)
            twins = (sources[n] for n in sources if dict(config.portfolio_of(n)) == dict(portfolio))
            kind = PositionsSource if portfolio.positions else WeightsSource
            sources[name] = next(twins, None) or kind(config, name)
        reference = ReferenceSource(config) if config.portfolio.benchmark else None
        return cls(MarketFiles(config.data), sources, reference)


class Study:
    """A config's data up to `as_of`, with every name in the config checked against it.

    `history` runs to the latest prices, for the next forecast. `sample` is the part of it that is
    backtested. `books` go by model. The next forecast holds the positions known on `night`, or
    else on the day before its date. `trades` says what some proposed ones need of the data.
    """

    def __init__(
        self,
        config: Config,
        as_of: date | None = None,
        night: date | None = None,
        trades: Requirer | None = None,
        inputs: Inputs | None = None,
    ):
        self.config, self.as_of, self.night = config, as_of, night
        self.inputs = inputs = inputs or Inputs.of(config)
        sources = list(dict.fromkeys(inputs.sources.values()))
        of_reference = inputs.reference.requirements if inputs.reference else None
        self.requirements = requirements_of(config, sources, of_reference, trades, night)
        self.market = market = inputs.files.market(as_of, self.requirements)
        self.timeline = Timeline(market)
        self.history = self.timeline.history
        self.sample = self.history.rows(0, market.moves.index.searchsorted(market.sample_end) + 1)
        self.stress = conditions_of(config, market.factors)
        self.given = given_columns(config, market.factors)
        self.shocks = plain_shocks(config, market.factors)
        self._grid_end = as_days(market.grid_end)
        self.next_date = self.coming_dates(1)[0]
        self.known_on = self._known_on()
        self.reference, self.books = self._books(sources)
        self.reconciliation = self._reconciled()
        refuse_too_large(config, self.books)
        self.models = Models(config, self.history.assets, market.factors)
        for condition in self._conditions:
            if not (self.is_night and condition.shock.change):
                self.imposed(condition, condition.columns[-1])

    @property
    def _conditions(self) -> list[Condition]:
        return [condition for scenario in self.stress.values() for condition in scenario]

    def coming_dates(self, count: int) -> Dates:
        """Return the grid dates that are expected after the latest prices."""
        universe = self.market.universe
        wanted = self.timeline.columns([*universe.final, *universe.standing])
        wanted &= self.timeline.alive[-1]
        history = self.history.only(tuple(np.flatnonzero(wanted).tolist()) or (0,))
        return following_dates(history, history.cutoff, count, self.config.data.calendar)

    def _known_on(self) -> np.datetime64:
        """Return the last date whose positions the next forecast holds."""
        if self.night:
            return max(np.datetime64(self.night), self.history.cutoff)
        day_before = min(self.next_date - DAY, np.datetime64(self.config.data.end or date.max))
        return max(day_before, self.history.cutoff)

    def _books(
        self, sources: list[PortfolioSource]
    ) -> tuple[BookHistory | None, dict[str, BookHistory]]:
        """Return the reference portfolio's books, and each model's."""
        timeline, reference = self.timeline, None
        as_of_dates = np.append(timeline.close_dates[:-1], self.known_on)
        also = timeline.columns(self.market.universe.standing)
        also[[column for each in self._conditions for column in each.columns]] = True
        also[list(self.given)] = True
        if self.inputs.reference:
            nothing = np.zeros_like(timeline.dead)
            reference = self.inputs.reference.books(timeline, as_of_dates, nothing)
            also = also | needed_columns(reference)
        books = {
            source: with_whole_groups(source.books(timeline, as_of_dates, also & timeline.alive))
            for source in sources
        }
        for each in books.values():
            refuse_unfit_book(self.config, each, self.is_night)
        return reference, {name: books[source] for name, source in self.inputs.sources.items()}

    def _reconciled(self) -> list[Notice]:
        """Compare each file of positions with the values that it states."""

        def is_cut() -> bool:
            later = self.inputs.files.has_prices_after(self.market, self.as_of, self.requirements)
            return later or self.config.data.end is not None

        books = {source: self.books[name] for name, source in self.inputs.sources.items()}
        return [
            notice
            for source, each in books.items()
            if isinstance(source, PositionsSource)
            for notice in source.reconciled(each, is_cut)
        ]

    @property
    def is_night(self) -> bool:
        """Return whether it stands for a nightly run."""
        return self.night is not None

    def date(self, row: int) -> np.datetime64:
        """Return a row's date; for one after the last grid date, the date expected."""
        is_past = row < len(self.history) and self.history.dates[row] <= self._grid_end
        return self.history.dates[row] if is_past else self.next_date

    def books_of(self, model: str) -> BookHistory:
        """Return a model's books. An ensemble holds its first member's."""
        return self.books[model if model in self.books else self.config.members(model)[0]]

    def value_of(self, model: str, row: int = -1) -> float | None:
        """Return a model's `portfolio.value` as it was known on a row; by default, the next's."""
        closes = self.timeline.close_dates
        day = self.known_on if row in (-1, len(closes) - 1) else closes[row]
        source = self.inputs.sources[
            model if model in self.books else self.config.members(model)[0]
        ]
        return source.value.on(day)

    @property
    def distinct_books(self) -> list[BookHistory]:
        """Return the books of each portfolio once."""
        return list(dict.fromkeys(self.books.values()))

    @cached_property
    def exposed(self) -> tuple[int, ...]:
        """Return the columns that any model's next book depends on."""
        return tuple(sorted({column for each in self.distinct_books for column in each.exposed}))

    def imposed(self, condition: Condition, column: int) -> float:
        """Return the move that a stress condition gives one of its factors, at today's level."""
        factor, level = self.timeline.factors.factors[column], self.timeline.levels[-1, column]
        return imposed_move(self.config, condition, factor, float(level))

    def facts(self) -> dict[str, Any]:
        """Return the market's facts for the manifest, with notes on how the holdings were read."""
        facts = self.market.facts()
        notes = (note for each in self.distinct_books for note in each.notes)
        return facts | {"notes": list(dict.fromkeys([*facts["notes"], *notes]))}

    def holding(self, books: dict[str, BookHistory]) -> "Study":
        """Return the same study with other books for some models."""
        other = copy(self)
        other.books = self.books | {name: with_whole_groups(each) for name, each in books.items()}
        return other

    def modelling(self, columns: dict[str, set[int]]) -> "Study":
        """Return the same study with more factors for some models."""
        other = self.holding({n: with_factors(self.books[n], more) for n, more in columns.items()})
        refuse_too_large(self.config, other.books)
        return other

    def with_trades(self, trades: Requirer) -> "Study":
        """Return the study of the same files, on the calendar of a book that held some trades."""
        return Study(self.config, self.as_of, self.night, trades, self.inputs)

    @property
    def currency(self) -> str:
        """Return the headline's currency: the config's, or else the only one in its book."""
        held = self.books_of(self.config.headline_model).held[-1]
        named = set(getattr(held, "currencies", ()))
        return self.config.portfolio.currency or (named.pop() if len(named) == 1 else "")

    @cached_property
    def portfolios(self) -> dict[str, str]:
        """Return each model's portfolio, named after the first model that holds it."""
        labels: dict[str, str] = {}
        firsts: dict[object, str] = {}
        for name in self.config.single_models:
            alone = len(self.distinct_books) == 1 and self.books[name].last
            identity = "all" if alone else self.books[name].identity or (name,)
            labels[name] = firsts.setdefault(identity, name)
        return {
            name: labels.get(name) or labels[self.config.members(name)[0]]
            for name in self.config.models
        }

    @cached_property
    def days(self) -> ForecastDays:
        """Return the days that can be forecast, and their schedule."""
        return ForecastDays(self.config, self.timeline, self.sample, self.books)

    @property
    def next_window(self) -> History:
        """Return the rows that the next forecast is fitted on."""
        rows = len(self.history)
        return self.history.rows(self.days.schedule.window_start(rows), rows)

    @cached_property
    def whole_sample(self) -> Day:
        """Return the whole sample as one window, of the factors that any model has at its end."""
        snapshots = [each.snapshot(len(self.sample)) for each in self.distinct_books]
        books = [snapshot.book() for snapshot in snapshots]
        parts = [*(each.also for each in snapshots), *(book.columns for book in books if book)]
        window = self.sample.only(tuple(sorted(set().union(*parts))) or (0,))
        return Day(backfilled(window), request_of(self.config, (1,)))

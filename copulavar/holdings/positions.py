"""`portfolio.positions` as of the close before each row."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.book.portfolio import Portfolio, bind
from copulavar.book.positions import Position
from copulavar.book.protocol import Holdings
from copulavar.book.reading import read_positions
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.holdings.exposures import notionals
from copulavar.holdings.history import BookHistory, columns_by_row
from copulavar.holdings.net_asset_value import NetAssetValue
from copulavar.holdings.reconciliation import close_of, mistaken_cash, reconcile, refusal
from copulavar.holdings.share_counts import unadjusted_counts
from copulavar.market.materiality import Exposures
from copulavar.market.requirements import ALWAYS, FactorRequirements
from copulavar.market.sample import LONG_BREAK
from copulavar.market.timeline import Timeline, as_days
from copulavar.notices import Notice
from copulavar.numerics.arrays import Bools, Dates, Floats
from copulavar.reader.sheet import Keys
from copulavar.wording import counted, listed


class PositionsSource:
    """A portfolio of positions, from a file or the config. Implements PortfolioSource."""

    def __init__(self, config: Config, model: str) -> None:
        self.config, self.key = config, config.key_of(model, "portfolio", "positions")
        self.settings = settings = config.portfolio_of(model)
        assert settings.positions is not None
        if isinstance(settings.positions, Path) and not settings.positions.exists():
            raise config.refusal(
                self.key, f"{settings.positions} does not exist. Correct the path."
            )
        self.holdings = read_positions(
            settings.positions, settings.read, str(config.path), identifiers=settings.identifiers
        )
        self.dates = as_days(self.holdings.dates) if self.holdings.dates else None
        self.value = NetAssetValue.of(config, model)
        self._bound: list[Portfolio | None] = []
        self._refusal: InputError | None = None
        self._unbound: dict[int, InputError] = {}

    def _bind(
        self, positions: Iterable[Position], factors: Factors, day: np.datetime64
    ) -> Portfolio:
        return bind(positions, factors, self.value.on(day), self.settings.base)

    def requirements(self, factors: Factors) -> FactorRequirements:
        """Bind each dated book to the factors, and return what they need of the data."""
        snapshots = self.holdings.snapshots
        self._check_levels(position for each in snapshots for position in each)
        self._bound, self._unbound = [], {}
        held = np.zeros((len(snapshots), len(factors.names)), bool)
        days = np.array([date.min], "M8[D]") if self.dates is None else self.dates
        for row, snapshot, day in zip(held, snapshots, days, strict=True):
            try:
                portfolio = self._bind(snapshot, factors, day)
                row[list(portfolio.requirements.columns_of(portfolio.sizes.figures != 0))] = True
                self._bound.append(portfolio)
            except InputError as error:
                # A book that is long gone matters only to a run that reaches back to it.
                self._refusal = self._refusal or _refusal_of_all(snapshots, factors) or error
                self._unbound[len(self._bound)] = error
                self._bound.append(None)
        if self._refusal and not any(self._bound):
            raise self._refusal
        # Later books may not be due yet, which only `books` can tell. They must not end a holding.
        last = max(number for number, each in enumerate(self._bound) if each)
        held[last:] = held[last]
        standing = self._bound[:last] + [self._bound[last]] * (len(snapshots) - last)
        dates = [ALWAYS] if self.dates is None else self.dates.astype("datetime64[us]")
        table = pd.DataFrame(held, dates, factors.names)
        return FactorRequirements(table, exposures=(partial(self._exposures, standing),))

    def _exposures(
        self, snapshots: list[Portfolio | None], levels: pd.DataFrame, base: Floats
    ) -> Exposures:
        """Return the gross notionals on each day. The first snapshot stands for earlier days."""
        later = () if self.dates is None else as_days(levels.index).searchsorted(self.dates[1:])
        exposures: Exposures = defaultdict(lambda: np.zeros(len(levels)))
        for portfolio, (start, stop) in zip(
            snapshots, pairwise([0, *later, len(levels)]), strict=True
        ):
            if portfolio and start < stop:
                own = notionals(portfolio, levels.iloc[start:stop], base[start:stop])
                for columns, gross in own.items():
                    exposures[columns][start:stop] = gross
        return dict(exposures)

    def _check_levels(self, positions: Iterable[Position]) -> None:
        for position in positions if self.config.data.values != "prices" else ():
            if (
                position.asset
                and position.type != "cash"
                and (position.quantity or position.strike)
            ):
                raise position.refusal(
                    "the data holds returns, which give no price for a quantity or a strike. Give "
                    "prices, or size by amount."
                )

    def books(self, timeline: Timeline, as_of_dates: Dates, also: Bools) -> BookHistory:
        """Return the positions in force on each row; see PortfolioSource.books."""
        numbers = np.zeros(len(as_of_dates), int)
        if self.dates is not None:
            numbers = self.dates.searchsorted(as_of_dates, "right") - 1
            if numbers[-1] < 0:
                raise self.config.refusal(
                    self.key,
                    f"the first positions are dated {self.dates[0]}, after the prices end on "
                    f"{timeline.close_dates[-1]}. Add later prices, or remove the date column.",
                )
        if self._refusal and not self._bound[numbers[-1]]:
            raise self._refusal
        held: list[Holdings | None] = [None] * len(as_of_dates)
        known = np.zeros(len(as_of_dates), bool)
        for number in np.unique(numbers[numbers >= 0]).tolist():
            rows, portfolio = np.flatnonzero(numbers == number), self._bound[number]
            if portfolio is None:
                continue
            if self.dates is None:
                portfolio.refuse_expired(timeline.close_dates[-1])
                held = self._as_stated(portfolio, timeline)
            else:
                bought = self._as_bought(portfolio, self.dates[number], rows, timeline)
                portfolio = replace(bought, as_given=portfolio.positions)
                held[rows[0] : rows[-1] + 1] = [portfolio] * len(rows)
            known[rows] = portfolio.priced(timeline.levels[rows], timeline.close_dates[rows])
        first = int((known if self.dates is None else numbers >= 0).argmax())
        warnings = (*self.holdings.warnings, *_carried(held, timeline), *self._ahead(numbers[-1]))
        said = warnings, self.holdings.notes, str(self._refusal or "")
        if self.value.dated:
            held = self._on_dated_values(held, as_of_dates)
        books = BookHistory(timeline, held, columns_by_row(also), known, first, self.dates, *said)
        return self.value.restricted(books, as_of_dates)

    def _on_dated_values(
        self, held: list[Holdings | None], as_of_dates: Dates
    ) -> list[Holdings | None]:
        """Return each row's portfolio under the net asset value that was known on that row."""
        weighted = (p for p in self.holdings.snapshots[0] if p.weight is not None)
        if self.dates is None and self.settings.base == "gross" and (first := next(weighted, None)):
            raise first.refusal(
                "a weight of a dated portfolio.value cannot be held on portfolio.base: gross. "
                "Remove portfolio.base, or size the position by amount."
            )
        rows = list(zip(held, self.value.on_days(as_of_dates).tolist(), strict=True))
        valued = {(p, value): p.worth(value) for p, value in set(rows) if isinstance(p, Portfolio)}
        return [
            valued[each, value] if isinstance(each, Portfolio) else None for each, value in rows
        ]

    def reconciled(self, books: BookHistory, is_cut: Callable[[], bool]) -> list[Notice]:
        """Compare the books with what their file states, and return the notices.

        Raises InputError if the next forecast's book is far from it, unless the config only warns.
        `is_cut` says whether the prices stop short of their files' end.
        """
        timeline, keys, positions = books.timeline, Keys("portfolio.read"), self.settings.positions
        source = str(positions) if isinstance(positions, Path) else "portfolio.positions"
        # One book under several net asset values shares its positions, and counts once.
        distinct = {id(each.positions): each for each in books.held if isinstance(each, Portfolio)}
        *earlier, book = distinct.values()
        if self.dates is None:
            earlier = []
        found = reconcile(book, timeline)
        if found.unexplained and is_cut():
            found = reconcile(book, timeline, is_cut=True)
        found = replace(found, misreadings=[*self.holdings.unreconciled, *found.misreadings])
        if self.settings.reconcile == "stop" and (problems := found.problems(keys)):
            raise refusal(problems)
        notices = [*found.notices(source, keys), *mistaken_cash(book)]
        if past := [each for old in earlier if (each := reconcile(old, timeline).problems(keys))]:
            text = (
                f"A backtest holds {counted(len(past), 'earlier book')} far from the stated "
                f"values. {past[-1][0]}"
            )
            notices.append(Notice("unreconciled_past", source, text))
        return [*notices, *unadjusted_counts(self.holdings, timeline, source)]

    def _ahead(self, in_force: int) -> list[str]:
        """Warn of the first book after the one in force that the data cannot value yet."""
        return [
            f"The positions dated {day} are not held yet, and "
            f"will be refused on that day as things stand. {error}"
            for number, day in enumerate(self.holdings.dates or ())
            if number > in_force and (error := self._unbound.get(number))
        ][:1]

    def _as_bought(
        self, portfolio: Portfolio, day: np.datetime64, rows: np.ndarray, timeline: Timeline
    ) -> Portfolio:
        """Return a dated book as it was bought.

        A dated book is in the shares of its date. That close fixes its units and strikes, and the
        spreads and volatilities that its prices imply.
        """
        ratios: dict[str, float] = {}
        for split in timeline.market.splits:
            if as_days(split.date) > day:
                ratios[split.asset] = ratios.get(split.asset, 1) / split.ratio
        if ratios:
            by_column = np.array([*(ratios.get(name, 1.0) for name in timeline.factors.names), 1.0])
            own = by_column[portfolio.requirements.terms["underlying"]].tolist()
            positions = map(Position.in_shares_worth, portfolio.positions, own)
            portfolio = self._bind(positions, timeline.factors, day)
        days = np.append(min(day, timeline.close_dates[-1]), timeline.close_dates[rows])
        levels = timeline.levels_on(days)
        days[0] = close_of(day, timeline)
        for row in np.flatnonzero(portfolio.priced(levels, days))[:1]:
            fixed = portfolio.with_stand_ins(days[row], levels[row])
            fixed = fixed.fixed_at(days[row], levels[row], strikes=True)
            return fixed.in_units(days[row], levels[row])
        return portfolio

    def _as_stated(self, portfolio: Portfolio, timeline: Timeline) -> list[Holdings | None]:
        """Return what an undated book is on each row.

        Its prices are solved for on the date that its file states, and that is kept from then on.
        A row before that date must not know it, so it solves for the same prices at its own close.
        """
        closes = timeline.close_dates
        held: list[Holdings | None] = [portfolio] * len(closes)
        if not portfolio.requirements.terms["is_unsolved"].any():
            return held
        stated = np.datetime64(self.holdings.stated_on or date.max, "D")
        first = int(closes.searchsorted(stated))
        days = np.append(min(stated, closes[-1]), closes[first:])
        levels = timeline.levels_on(days)
        days[0] = close_of(stated, timeline)
        for row in np.flatnonzero(portfolio.priced(levels, days))[:1]:
            portfolio = portfolio.with_stand_ins(days[row], levels[row])
            held = [portfolio] * len(closes)
            if first < len(closes):
                held[first:] = [portfolio.fixed_at(days[row], levels[row])] * (len(closes) - first)
        return held


def _carried(held: list[Holdings | None], timeline: Timeline) -> list[str]:
    """Warn of holdings whose prices stop for a while, or for good before they are sold."""
    silent, firsts = (timeline.silent > LONG_BREAK) & (timeline.levels > 0), dict[str, object]()
    for row in np.flatnonzero(silent.any(axis=1)):
        if portfolio := held[row]:
            columns = np.array(portfolio.columns, int)
            for column in columns[silent[row, columns]]:
                firsts.setdefault(timeline.factors.names[column], timeline.close_dates[row])
    if not firsts:
        return []
    return [
        f"Held with no price for over {LONG_BREAK} days: "
        f"{listed(f'{name} ({day})' for name, day in firsts.items())}. The last price is carried, "
        "and those days are flagged. If it was sold or taken over, date a book from then."
    ]


def _refusal_of_all(
    snapshots: Sequence[tuple[Position, ...]], factors: Factors
) -> InputError | None:
    """Return one error that names all that the data lacks, whichever date holds it."""
    kinds: dict[object, Position] = {}
    ids: dict[str, int] = {}
    for each in (position for snapshot in snapshots for position in snapshot):
        names = (x for x in (each.volatility, each.rate, each.spread) if isinstance(x, str))
        if (
            kind := (each.type, each.asset, each.currency, each.curve, each.term("against"), *names)
        ) not in kinds:
            ids[each.id] = count = ids.get(each.id, 0) + 1
            own = each.id + f" ({count})" * (count > 1)
            kinds[kind] = replace(each, id=own, quantity=1.0, amount=None, weight=None)
    try:
        bind(kinds.values(), factors)
    except InputError as error:
        return error if len(snapshots) > 1 else None
    return None

"""`portfolio.positions` on the eve of each row."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.book.portfolio import Portfolio, bind
from copulavar.book.positions import Position
from copulavar.book.protocol import Held
from copulavar.book.reading import read_positions
from copulavar.config.schema import Config
from copulavar.factors import Factors
from copulavar.market.demand import ALWAYS, Wants
from copulavar.numerics.arrays import Bools, Dates
from copulavar.study.books import Books, columns_by_row
from copulavar.study.timeline import Timeline, as_days
from copulavar.wording import name_key


class PositionsMandate:
    def __init__(self, config: Config, model: str) -> None:
        self.config, self.key = config, config.key_of(model, "portfolio", "positions")
        self.settings = settings = config.portfolio_of(model)
        assert settings.positions is not None
        if isinstance(settings.positions, Path) and not settings.positions.exists():
            raise config.refusal(
                self.key, f"{settings.positions} does not exist. Correct the path."
            )
        self.holdings = read_positions(settings.positions, settings.read, str(config.path))
        self.dates = as_days(self.holdings.dates) if self.holdings.dates else None
        self._bound: list[Portfolio] = []

    def wants(self, factors: Factors) -> Wants:
        snapshots = self.holdings.snapshots
        self._check_levels(position for each in snapshots for position in each)
        if len(snapshots) > 1:
            _bind_together(snapshots, factors)
        self._bound = [bind(each, factors, self.settings.value) for each in snapshots]
        held = np.zeros((len(snapshots), len(factors.names)), bool)
        for row, portfolio in zip(held, self._bound, strict=True):
            row[list(portfolio.needs.columns_of(portfolio.sizes.figures != 0))] = True
        dates = [ALWAYS] if self.dates is None else self.dates.astype("datetime64[us]")
        return Wants(pd.DataFrame(held, dates, factors.names))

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

    def books(self, timeline: Timeline, eves: Dates, also: Bools) -> Books:
        numbers = np.zeros(len(eves), int)
        if self.dates is not None:
            numbers = self.dates.searchsorted(eves, "right") - 1
            if numbers[-1] < 0:
                raise self.config.refusal(
                    self.key,
                    f"the first positions are dated {self.dates[0]}, after the prices end on "
                    f"{timeline.edges[-1]}. Add later prices, or remove the date column.",
                )
        held: list[Held | None] = [None] * len(eves)
        known = np.zeros(len(eves), bool)
        for number in np.unique(numbers[numbers >= 0]).tolist():
            rows, portfolio = np.flatnonzero(numbers == number), self._bound[number]
            if self.dates is None:
                portfolio.refuse_expired(timeline.edges[-1])
            else:
                portfolio = self._as_bought(portfolio, self.dates[number], rows, timeline)
            known[rows] = portfolio.priced(timeline.levels[rows], timeline.edges[rows])
            held[rows[0] : rows[-1] + 1] = [portfolio] * len(rows)
        first = int((known if self.dates is None else numbers >= 0).argmax())
        said = self.holdings.warnings, self.holdings.notes
        return Books(timeline, held, columns_by_row(also), known, first, self.dates, *said)

    def _as_bought(
        self, portfolio: Portfolio, day: np.datetime64, rows: np.ndarray, timeline: Timeline
    ) -> Portfolio:
        """A dated book is in the shares of its date, and its amounts buy units at that close."""
        ratios: dict[str, float] = {}
        for split in timeline.market.splits:
            if as_days(split.date) > day:
                ratios[name_key(split.asset)] = ratios.get(name_key(split.asset), 1) / split.ratio
        if ratios:
            positions = [
                each.in_shares_worth(ratios.get(name_key(each.asset or ""), 1.0))
                for each in portfolio.positions
            ]
            portfolio = bind(positions, timeline.factors, self.settings.value)
        days = np.append(min(day, timeline.edges[-1]), timeline.edges[rows])
        levels = timeline.levels_on(days)
        for row in np.flatnonzero(portfolio.priced(levels, days))[:1]:
            return portfolio.in_units(days[row], levels[row])
        return portfolio


def _bind_together(snapshots: Iterable[tuple[Position, ...]], factors: Factors) -> None:
    """So that one message names all that the data lacks, whichever date holds it."""
    kinds: dict[object, Position] = {}
    ids: dict[str, int] = {}
    for each in (position for snapshot in snapshots for position in snapshot):
        names = (x for x in (each.volatility, each.rate, each.spread) if isinstance(x, str))
        if (kind := (each.type, each.asset, each.currency, each.curve, *names)) not in kinds:
            ids[each.id] = count = ids.get(each.id, 0) + 1
            own = each.id + f" ({count})" * (count > 1)
            kinds[kind] = replace(each, id=own, quantity=1.0, amount=None, weight=None)
    bind(kinds.values(), factors)

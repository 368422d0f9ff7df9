"""What a config asks of its data, and the refusal of holdings that the data cannot value."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import reduce

import numpy as np
import pandas as pd

from copulavar.book.portfolio import Portfolio
from copulavar.config.schema import Config
from copulavar.errors import InputError, StaleDataError
from copulavar.factors import Factors
from copulavar.holdings.exposures import summed
from copulavar.holdings.history import BookHistory, PortfolioSource
from copulavar.holdings.weights import WeightsSource
from copulavar.market.materiality import Exposures, ExposuresAt
from copulavar.market.requirements import FactorRequirements, MarketRequirements
from copulavar.market.sample import LONG_BREAK
from copulavar.numerics.arrays import Floats
from copulavar.study.shocks import given_columns, shocked_factors
from copulavar.wording import listed

Requirer = Callable[[Factors], FactorRequirements]


def requirements_of(
    config: Config,
    sources: Iterable[PortfolioSource],
    benchmark: Requirer | None = None,
    trades: Requirer | None = None,
    night: date | None = None,
) -> MarketRequirements:
    """Return what the books, the reference portfolio, the stresses and any trades need.

    The reference portfolio's and the stresses' factors are modelled and checked, but shape no
    sample. Trades vote on the calendar by their size, as if each book held them; they never cut
    a fixed universe's sample short.
    """
    sources = list(sources)

    def requirements(factors: Factors) -> FactorRequirements:
        each = [source.requirements(factors) for source in sources]
        exposures = tuple(book for one in each for book in one.exposures)
        others = [benchmark(factors).held] if benchmark else []
        if trades:
            traded = trades(factors)
            others.append(traded.held)
            exposures = tuple(_with_trades(book, traded.exposures) for book in exposures)
            if config.universe_changes:
                now = {name for one in each for name in one.held.columns[one.held.iloc[-1]]}
                new = traded.held.drop(columns=list(now), errors="ignore")
                each.append(FactorRequirements(new))
        dates = reduce(pd.Index.union, (one.held.index for one in each))
        tables = [
            one.held.reindex(columns=factors.names, fill_value=False).to_numpy(bool)[
                (one.held.index.searchsorted(dates, "right") - 1).clip(0)
            ]
            for one in each
        ]
        held = pd.DataFrame(np.any(tables, axis=0), dates, factors.names)
        firm = {
            n for one in each for n in one.held.columns[one.held.any()] if n not in one.optional
        }
        watched = (table.columns[table.any()] for table in others)
        given = (factors.names[column] for column in given_columns(config, factors))
        shocked = shocked_factors(config, factors).union(given, *watched)
        return FactorRequirements(held, frozenset(factors.names) - firm, shocked, exposures)

    keeps_unheld = any(isinstance(source, WeightsSource) for source in sources)
    margins = [config.margins, *map(config.margins_of, config.copula_models)]
    every = [*margins, *(own for each in margins for own in each.assets.values())]
    exogenous = any(each.ranges for each in every), any(each.implied for each in every)
    return MarketRequirements(
        requirements,
        config.portfolio.currency,
        config.universe_changes,
        keeps_unheld,
        *exogenous,
        night,
    )


def _with_trades(book: ExposuresAt, trades: Iterable[ExposuresAt]) -> ExposuresAt:
    def exposures(levels: pd.DataFrame, base: Floats) -> Exposures:
        own = book(levels, base)
        # With no stated value, the book's gross stands in for what a trade's weight is a share of.
        gross = sum(own.values(), np.zeros(len(base)))
        return summed([own, *(each(levels, np.where(gross > 0, gross, base)) for each in trades)])

    return exposures


def refuse_unpriced(books: BookHistory, row: int) -> None:
    """Raise an InputError that says why a row's holdings cannot be valued."""
    timeline, held = books.timeline, books.held[row]
    day, levels = timeline.close_dates[row], timeline.levels[row]
    if held is None and books.refusal:
        raise InputError(f"{books.refusal} If it is no longer held, set a later backtest.start.")
    if isinstance(held, Portfolio):
        held.at(day, levels)
    names = [timeline.factors.names[c] for c in held.columns if np.isnan(levels[c])] if held else []
    raise InputError(
        f"{timeline.market.source} has no price for {listed(names, len(names)) or 'any asset'} on "
        f"or before {day}, when it is held. Add the prices, or a proxy under data.series."
    )


def refuse_unfit_book(config: Config, books: BookHistory, is_night: bool) -> None:
    """Refuse the next forecast's positions unless they all have recent prices."""
    timeline, held = books.timeline, books.held[-1]
    if isinstance(held, Portfolio):
        most, day = max(LONG_BREAK, config.nightly.max_stale_days), timeline.close_dates[-1]
        old = np.isfinite(timeline.levels[-1]) & ~timeline.dead[-1] & (timeline.silent[-1] > most)
        columns = [column for column in held.columns if old[column]]
        if stale := held.depending_on(columns, day):
            lasts = timeline.market.last_price_dates
            last = min(lasts[timeline.factors.names[column]] for column in columns)
            lacking = {*held.unpriced(timeline.levels[-1], day), *(each.id for each in stale)}
            every = [position for position in held.positions if position.id in lacking]
            raise (StaleDataError if is_night else InputError)(
                f"There is no recent price, rate or exchange rate on {day} for "
                f"{', '.join(position.label for position in every)}; the oldest is from "
                f"{last:%Y-%m-%d}. Add the data, remove the positions, or set data.end to that day."
                " A fund that is priced weekly or monthly needs a daily proxy under data.series."
            )
    if not books.known[-1]:
        refuse_unpriced(books, -1)

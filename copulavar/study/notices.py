"""What a user should be told of a study's holdings and prices."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from copulavar.book.portfolio import Portfolio
from copulavar.market.rolls import undeclared_rolls
from copulavar.market.timeline import as_days
from copulavar.market.trading_days import following_dates, weekdays
from copulavar.notices import Notice
from copulavar.study.guesses import listing_currency
from copulavar.study.rules import rule_notices
from copulavar.study.study import Study
from copulavar.wording import listed

# The share of a window's rows that may be on another trading week without a warning.
_TOLERATED_SHARE = 0.05


def holdings_notices(study: Study) -> Iterator[Notice]:
    """Yield the signs that what is held, or its value today, is not what the user meant."""
    market = study.market
    for books in filter(None, [*study.distinct_books, study.reference]):
        # These name a file's rows or series, and quote nothing that changes with the day.
        yield from (Notice("holdings", text, text) for text in books.warnings)
    yield from study.reconciliation
    yield from _roll_gaps(study)
    if yields := [name for name in market.yields if name in market.universe.ever]:
        text = (
            f"{listed(yields)}: these look like yields, but are held as prices, so a falling "
            "yield counts as a loss. Describe them under data.curves and hold bonds in "
            "portfolio.positions, or give the bonds' prices."
        )
        yield Notice("yields", ", ".join(yields), text)
    if foreign := _undeclared_listings(study):
        text = (
            f"{listed(foreign)}: the ticker suggests prices in {listing_currency(foreign[0])}, "
            "but they are taken to be in the book's currency. Give each its currency under "
            "data.series."
        )
        yield Notice("listing_currency", ", ".join(foreign), text)
    for books in study.distinct_books:
        yield from books.last.notices if books.last else ()
    yield from market.notices
    yield from _window_on_another_week(study)
    yield from rule_notices(study)


def _roll_gaps(study: Study) -> Iterator[Notice]:
    """Warn of each series held as a future that jumps at regular intervals."""
    market = study.market
    books = (each.held[-1] for each in study.distinct_books)
    held = (p for book in books if isinstance(book, Portfolio) for p in book.positions)
    names = (market.factors.now_called(p.asset or "") for p in held if p.type == "future")
    for name in dict.fromkeys(filter(None, names)):
        declared = [roll.date for roll in market.rolls if roll.asset == name]
        if days := undeclared_rolls(market.own_moves[name], declared):
            text = (
                f"{name} jumps at regular intervals, as where contracts are spliced, and "
                "each gap counts as risk. Use a back-adjusted series, or add to data.rolls: "
                f"{{{name}: [{', '.join(map(str, days))}]}}."
            )
            yield Notice("roll_gaps", name, text)


def _window_on_another_week(study: Study) -> Iterator[Notice]:
    """Warn if the next forecast is fitted on rows that keep the week of an earlier book."""
    history, settings = study.history, study.config.backtest
    rows = len(history) if settings.expanding else settings.window
    starts = history.close_dates[:-1][-rows:]
    other = starts[np.isin(starts, as_days(study.market.closes_on_another_week))]
    if len(other) <= _TOLERATED_SHARE * len(starts):
        return
    coming = following_dates(history, history.cutoff, 21, study.config.data.calendar)
    week_now, week_then = set(weekdays(coming)), set(weekdays(other))
    if week_now < week_then:
        effect = "Days when its markets are shut count as calm, so VaR and ES can be far too low"
    elif week_now > week_then:
        effect = "Moves over several days count as one day's, so VaR and ES can be far too high"
    else:
        effect = "Some rows hold no session and others several, so VaR and ES can be far off"
    text = (
        f"{len(other):,} of the {len(starts):,} rows in the next forecast's window keep the "
        f"trading week of what was held up to {other[-1]}, not that of today's book. {effect}. "
        "For the right figures, keep only the latest date's holdings, sized by amount or weight."
    )
    if max(week_now) < 5:
        text += " With the earlier ones kept, data.calendar: weekdays comes close."
    yield Notice("window_week", "", text)


def _undeclared_listings(study: Study) -> list[str]:
    """Return the held tickers whose suffix suggests a currency that the config does not state."""
    config, market = study.config, study.market
    home = config.portfolio.currency
    if not (home or any(config.portfolio_of(name).positions for name in study.books)):
        return []
    bare = [name for name in market.universe.ever if not market.factors[name].quoted_in]
    usual = {name: listing_currency(name) or home for name in bare}
    is_uniform = not home and len(set(usual.values())) == 1 and "GBp" not in usual.values()
    return [] if is_uniform else [name for name in bare if usual[name] != home]


def omissions(study: Study) -> Iterator[Notice]:
    """Yield the prices that the next forecast lacks, and the positions that it does not use."""
    market = study.market
    if market.sample_end < market.data_end:
        dates = {name: market.last_price_dates[name] for name in market.universe.required}
        lacking = (
            f"{name} ({day:%Y-%m-%d})" for name, day in dates.items() if day < market.data_end
        )
        text = (
            f"The forecast uses the prices up to {market.data_end:%Y-%m-%d}, though a backtest "
            f"stops on {market.sample_end:%Y-%m-%d}."
        )
        if names := listed(lacking):
            text += f" The last prices of {names} are carried forward."
        yield Notice("sample_end", "", text, routine=True)
    for name, books in study.books.items():
        if books.dates is not None and len(later := books.dates[books.dates > study.known_on]):
            settings = study.config.portfolio_of(name)
            source = settings.positions or settings.weights
            place = str(source) if isinstance(source, Path) else "portfolio.positions"
            text = (
                f"{place}: the rows from {later[0]} on are not in this forecast, which holds what "
                f"was known on {study.known_on}."
            )
            yield Notice("later_positions", place, text, routine=True)

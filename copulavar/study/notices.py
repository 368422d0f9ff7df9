"""What a user should be told of a study's holdings and prices."""

from collections.abc import Iterator
from pathlib import Path

from copulavar.notices import Notice
from copulavar.study.guesses import listing_currency
from copulavar.study.study import Study
from copulavar.wording import listed


def holdings_notices(study: Study) -> Iterator[Notice]:
    """Yield the signs that what is held, or its value today, is not what the user meant."""
    market = study.market
    for books in filter(None, [*study.distinct_books, study.reference]):
        # These name a file's rows or series, and quote nothing that changes with the day.
        yield from (Notice("holdings", text, text) for text in books.warnings)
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

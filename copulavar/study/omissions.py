"""What the next forecast leaves out."""

from pathlib import Path

from copulavar.study.study import Study
from copulavar.wording import listed


def passed_over(study: Study) -> list[str]:
    """Prices that the next forecast lacks, and positions that it does not use."""
    market, found = study.market, []
    if market.sample_end < market.data_end:
        dates = {name: market.last_price_dates[name] for name in market.universe.required}.items()
        lacking = (f"{name} ({day:%Y-%m-%d})" for name, day in dates if day < market.data_end)
        carried = (
            f" The last prices of {names} are carried forward."
            if (names := listed(lacking))
            else ""
        )
        found.append(
            f"The forecast uses the prices up to {market.data_end:%Y-%m-%d}, though a backtest "
            f"stops on {market.sample_end:%Y-%m-%d}.{carried}"
        )
    for name, books in study.books.items():
        if books.dates is not None and len(later := books.dates[books.dates > study.known_on]):
            settings = study.config.portfolio_of(name)
            source = settings.positions or settings.weights
            found.append(
                f"{source if isinstance(source, Path) else 'portfolio.positions'}: the rows from "
                f"{later[0]} on are not in this forecast, which holds what was known on "
                f"{study.known_on}."
            )
    return list(dict.fromkeys(found))

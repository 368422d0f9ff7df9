"""The headline model's next book, valued at the last close."""

import pandas as pd

from copulavar.analytics.run import RiskRun
from copulavar.book.grouping import spelling_warnings
from copulavar.book.protocol import Book
from copulavar.config.schema import Config
from copulavar.notices import Notice


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each position, and a warning for a tag that is spelt in two ways."""
    table = positions_table(run.config, run.book(run.config.headline_model))
    return table, list(spelling_warnings(table))


def positions_table(config: Config, book: Book) -> pd.DataFrame:
    """Return a book's positions, with the config's currency where they name none."""
    table = book.table()
    return table.assign(currency=table["currency"].replace("", config.portfolio.currency or ""))

"""A book's table of positions."""

from collections.abc import Iterable, Sequence

import pandas as pd

from copulavar.book.protocol import TABLE_COLUMNS

Tags = tuple[tuple[str, str], ...]


def positions_with_tags(cells: Sequence[object], tags: Iterable[Tags]) -> pd.DataFrame:
    """Build the table of positions from `cells`, which follow TABLE_COLUMNS, and the tags."""
    table, rows = dict(zip(TABLE_COLUMNS, cells, strict=True)), list(map(dict, tags))
    for name in dict.fromkeys(name for row in rows for name in row):
        label = name
        # Letter case does not tell columns apart in SQL or a spreadsheet.
        while label.casefold() in map(str.casefold, table):
            label = f"tag_{label}"
        table[label] = pd.array([row.get(name, "") for row in rows], dtype=str)
    return pd.DataFrame(table)


def totals_by_currency(book: pd.DataFrame) -> pd.DataFrame:
    """Sum local value, value and gross exposure for each currency, and then in total.

    A book in one currency has only the total.
    """
    sums = book.assign(exposure=book["exposure"].abs()).groupby("currency", sort=False)
    totals = sums[["local_value", "value", "exposure"]].sum()
    total = totals[["value", "exposure"]].sum().to_frame("Total").T
    return pd.concat([totals if len(totals) > 1 else totals[:0], total])


def price_style(figure: float) -> str:
    """Return a format that shows a quantity or a price to a useful precision."""
    if abs(figure) >= 1e5 or float(figure).is_integer():
        return "z,.0f"
    return "z,.2f" if abs(figure) >= 10 else "z.4f"

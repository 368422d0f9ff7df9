"""A book's table of positions."""

from collections.abc import Iterable, Sequence

import pandas as pd

from copulavar.book.protocol import TABLE_COLUMNS

_MOST_GAPS, _LEAST_GAP = 5, 0.5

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


def tag_columns(book: pd.DataFrame) -> list[str]:
    """Return the columns of a table of positions that are tags."""
    return [name for name in book if name not in TABLE_COLUMNS]


def against_statement(book: pd.DataFrame) -> pd.DataFrame:
    """Return the value, stated value and gap of the largest gaps by id, and then of the total.

    The total is of the rows that state a value. With no such row, the table is empty.
    """
    both = book.set_index("id").select_dtypes("number").reindex(columns=["value", "stated_value"])
    both = both.dropna().assign(gap=lambda rows: rows["value"] - rows["stated_value"])
    if both.empty:
        return both
    gaps = both[both["gap"].abs() >= _LEAST_GAP].sort_values("gap", key=abs, ascending=False)
    total = "Total" if len(both) == len(book) else f"Total of {len(both):,} with a stated value"
    return pd.concat([gaps[:_MOST_GAPS], both.sum().to_frame(total).T])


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

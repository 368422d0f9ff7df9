"""The book as it was understood."""

from collections.abc import Mapping

import pandas as pd

from copulavar.book.table import against_statement, price_style, totals_by_currency
from copulavar.cli.terminal import number, say, table
from copulavar.wording import base_name, counted

_MOST_POSITIONS = 200


def base(amount: float, kind: str, currency: str | None) -> None:
    """Print the amount that percentages are of, unless the book has no value."""
    if name := base_name(kind):
        say(f"Percentages are of the {name}, {amount:,.0f}{f' {currency}' * bool(currency)}.")


def positions(book: pd.DataFrame, currency: str | None, in_money: bool) -> None:
    """Print the largest positions, and the totals by currency of a book that has quantities.

    Without `in_money`, values are fractions.
    """
    style, home = "z,.2f" if in_money else "z.2%", f" ({currency})" * bool(currency and in_money)
    say(f"\nThe book: {counted(len(book), 'position')}", "bold")
    if len(book) > _MOST_POSITIONS:
        say(f"The {_MOST_POSITIONS} largest; `forecast` writes them all to positions.parquet.")
    shown = book.loc[book["exposure"].abs().nlargest(_MOST_POSITIONS).index.sort_values()]
    if book["quantity"].isna().all():
        table(
            ["asset", f"value{home}"],
            zip(shown["id"], (number(v, style) for v in shown["value"]), strict=True),
        )
        return
    rows = [
        (row.id, row.type, row.currency)
        + tuple(number(figure, price_style(figure)) for figure in (row.quantity, row.price))
        + (number(row.value, style), number(row.exposure, style))
        for row in shown.itertuples()
    ]
    table(["id", "type", "ccy", "quantity", "price", f"value{home}", "exposure"], rows, left=3)
    say()
    totals = [
        (name, *(number(figure, style) for figure in row))
        for name, row in totals_by_currency(book).iterrows()
    ]
    table(["currency", "in that currency", f"value{home}", "gross exposure"], totals)
    if len(gaps := against_statement(book)):
        say("\nAgainst the file's own values", "bold")
        compared = [(name, *(number(x, style) for x in row)) for name, row in gaps.iterrows()]
        table(["largest gaps", f"value{home}", "stated", "gap"], compared)


def backfilled(proxies: Mapping[str, str]) -> None:
    """Print each series with a short history, and how its past was backfilled."""
    if proxies:
        say("\nYounger than the window, so part of the past is simulated", "bold")
    for name, words in proxies.items():
        say(f"  {name}: {words}")

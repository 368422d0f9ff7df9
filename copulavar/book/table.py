"""Reading a book's table of positions."""

import pandas as pd


def totals_by_currency(book: pd.DataFrame) -> pd.DataFrame:
    """local_value, value and gross exposure, for each currency and then in total."""
    sums = book.assign(exposure=book["exposure"].abs()).groupby("currency", sort=False)
    totals = sums[["local_value", "value", "exposure"]].sum()
    total = totals[["value", "exposure"]].sum().to_frame("Total").T
    return pd.concat([totals if len(totals) > 1 else totals[:0], total])


def price_style(figure: float) -> str:
    """A format that shows a quantity or a price to a useful precision."""
    if abs(figure) >= 1e5 or float(figure).is_integer():
        return "z,.0f"
    return "z,.2f" if abs(figure) >= 10 else "z.4f"

"""`data.fx`: rates into the book's currency, crossed from a table of units per euro."""

from dataclasses import replace

import pandas as pd

from copulavar.errors import InputError
from copulavar.factors import Factor, Factors, conversion
from copulavar.market.sources import table_files
from copulavar.reader.series import read_dated_table

_EURO = "EUR"


def crossed_rates(table: str, factors: Factors) -> tuple[pd.DataFrame, Factors]:
    """Return a series such as GBP/USD for each currency that no chain of factors converts.

    The factors are returned too, with those series added.
    """
    if (home := factors.currency) is None:
        raise InputError("data.fx needs a currency to convert into. Set portfolio.currency.")
    per_euro = read_dated_table(table_files(table)[0]).rename(columns=lambda c: c.strip().upper())
    if odd := [name for name in per_euro if len(name) != 3 or not name.isalpha()]:
        raise InputError(
            f"{table}: the column {odd[0]!r} is not a currency. data.fx takes units per euro under "
            "codes such as USD; list other exchange rates in data.source, with kind: fx."
        )
    per_euro = per_euro.where(per_euro > 0).assign(**{_EURO: 1.0})
    rates = {}
    # The table may lack the book's currency, and still be joined to it by one of the series.
    linked = [code for code in (home, _EURO, *per_euro) if conversion(factors, code) is not None]
    if bridge := next((code for code in linked if code in per_euro), None):
        for code in per_euro:
            name = f"{code}/{bridge}"
            if conversion(factors, code) is None and name not in factors.column_of:
                rates[name] = per_euro[bridge] / per_euro[code]
                cross = Factor(name, "fx", pair=(code, bridge))
                factors = replace(factors, factors=(*factors.factors, cross))
    return pd.DataFrame(rates, per_euro.index).dropna(how="all"), factors

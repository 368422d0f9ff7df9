"""Telling interest rates from prices. Their numbers can look alike, so words must tell."""

import re
from bisect import bisect_left
from collections.abc import Collection

import pandas as pd

from copulavar.reader.header import cell_at
from copulavar.reader.numbers import as_text
from copulavar.reader.table import Table

_TERM = r"\d{1,2} ?(M|MO|MONTHS?|Y|YR|YEARS?)"
_NAMES = re.compile(
    "|".join(
        [
            # FRED, Yahoo and Bloomberg.
            r"(DGS|GS|DFII|FII|DTB|TB|WGS)\d+(MO|MS|WK|YR)?|T\d+Y(IE|\d+[YM])|IRLTLT\w+",
            r"DFF|FEDFUNDS|EFFR|D?(AAA|BAA)10Y|MORTGAGE\d+US|\^(IRX|FVX|TNX|TYX)",
            r"(USGG|GDBR|GUKG|GJGB|GFRN|GBTPGR)\d+(YR|M)?( INDEX)?",
            r"(?!.*(ETF|FUND|HIGH|DIV)).*(YIELD|LIBOR|EURIBOR).*|SOFR|SONIA|ESTR|EONIA",
            rf"(US|UST|DE|GB|UK|FR|IT|JP|BUND|GILT|JGB|TREASURY)?[ _-]?{_TERM}(=RR|T=RR)?",
        ]
    ),
    re.IGNORECASE,
)
_YIELD = re.compile(
    r"\byields?\b|interest rates?|(spot|forward|par) curve|per ?cent\b|% ?p\.? ?a|rendite|金利",
    re.I,
)
_PRICE = re.compile(r"price|fund|etf|index|high[- ]yield|dividend|return", re.I)
_HIGHEST_RATE = 30.0


def is_described_as_yield(table: Table, column: int) -> bool:
    """Return whether a table's title, or what stands above one column, says that it is a yield."""
    sheet = table.sheet
    top = sheet.rows[: bisect_left(sheet.numbers, table.numbers[0])]
    titles = [cells[0] for row in top if len(cells := [c for c in row if c != ""]) == 1]
    texts = map(as_text, [*titles, *(cell_at(row, column) for row in top)])
    return any(_YIELD.search(text) and not _PRICE.search(text) for text in texts)


def likely_yields(prices: pd.DataFrame, described: Collection[str] = ()) -> list[str]:
    """Return the series of a rate's size that are named like one, or `described` as one."""
    return [
        str(name)
        for name, column in prices.items()
        if (name in described or _NAMES.fullmatch(str(name).strip()))
        and column.median() < _HIGHEST_RATE
    ]

"""Telling interest rates from prices. Their numbers can look alike, so their names must do."""

import re

import pandas as pd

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
_HIGHEST_RATE = 30.0


def likely_yields(prices: pd.DataFrame) -> list[str]:
    """Return the series whose names and sizes suggest an interest rate."""
    return [
        str(name)
        for name, column in prices.items()
        if _NAMES.fullmatch(str(name).strip()) and column.median() < _HIGHEST_RATE
    ]

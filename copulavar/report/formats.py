"""Numbers and verdicts as the page shows them."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from copulavar.report.blocks import Cell, Column
from copulavar.wording import in_currency, move_name

MISSING = "–"
_VERDICTS = {"too_short": "too short", "not_computed": "not computed"}


def number(value: float, style: str = "z.2f") -> str:
    """Format a number with a true minus sign, or as a dash if it is not finite."""
    if not math.isfinite(value):
        return MISSING
    text = format(value, style).replace("-", "−")
    return text if text.strip("+0.%") else text.lstrip("+")


def numbers(values: Iterable[float], style: str = "z.2f") -> list[str]:
    """Format several numbers in one style."""
    return [number(value, style) for value in values]


def percent_style(values: Iterable[float]) -> str:
    """Return a percent format with two decimals, or up to five for small values.

    It takes as many as the largest value needs to show two digits.
    """
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    return f"z.{min(max(2, -1 - math.floor(math.log10(largest))), 5) if largest else 2}%"


def percent(value: float, sign: str = "") -> str:
    """Format a fraction as a percentage. A `sign` of "+" marks gains too."""
    return number(value, sign + percent_style([value]))


def percents(values: Iterable[float], sign: str = "") -> list[str]:
    """Format fractions as percentages, all with the same decimals."""
    values = list(values)
    return numbers(values, sign + percent_style(values))


def moves(values: pd.Series, in_money: pd.Series) -> list[str]:
    """Format moves as percentages, or as plain numbers where they are changes in money."""
    shares = percents(values.mask(in_money))
    return list(np.where(in_money, numbers(values, "z.3g"), shares))


def money(share: float, value: float | None, sign: str = "", currency: str = "") -> str:
    """Format a share of the portfolio's value as money, or as nothing if there is no value."""
    if not value:
        return ""
    figure = number(share * value, f"{sign}z,.{0 if value >= 10_000 else 2}f")
    return in_currency(figure, currency if math.isfinite(share) else "")


def whole_money(amount: float, currency: str = "", sign: str = "") -> str:
    """Format an amount of money to the nearest unit."""
    return in_currency(number(amount, f"{sign}z,.0f"), currency if math.isfinite(amount) else "")


def limit_figure(figure: float, unit: str, currency: str = "") -> str:
    """Format a figure or its limit. `unit` is fraction, money, ratio or breaches."""
    if unit == "money":
        return whole_money(figure, currency)
    return number(figure, {"fraction": "z.2%", "ratio": "z.2f", "breaches": ".0f"}[unit])


def limit_use(use: float) -> str:
    """Format the share of a limit that is used. One that is only nearly 100% never reads so."""
    styles = ("z.0%", "z.1%", "z.2%")
    style = next((each for each in styles if float(format(use, each)[:-1]) != 100), styles[0])
    return number(use, style)


def with_money(
    shares: Iterable[float], value: float | None, sign: str = "", currency: str = ""
) -> list[Cell]:
    """Return cells that show each share as a percentage, with its amount below."""
    shares = list(shares)
    return [
        Cell(text, below=money(share, value, sign, currency))
        for text, share in zip(percents(shares, sign), shares, strict=True)
    ]


def amounts(
    header: str, shares: Iterable[float], value: float | None, currency: str, sign: str = ""
) -> list[Column]:
    """Return a column of money with its currency in the header, or none without a value."""
    cells = (money(share, value, sign) for share in shares)
    return [Column(f"{header}, {currency}" if currency else header, cells)] if value else []


def aligned(parts: pd.Series) -> list[str]:
    """Format percentages with the decimals that the parts need, which their total would hide."""
    return numbers(parts, percent_style([parts.abs().median()]))


def factor_moves(rows: pd.DataFrame) -> list[str]:
    """Format each row's `move` in its `unit`."""
    pairs = zip(rows["move"], rows["unit"], strict=True)
    return [move_name(move, unit).replace("-", "−") if unit else "" for move, unit in pairs]


def p_value(p: float) -> str:
    """Format a p-value to three decimals, or as <0.001."""
    return "<0.001" if p < 0.001 else number(p, ".3f")


def day(date: pd.Timestamp | str) -> str:
    """Format a date like 3 Mar 2025, with no-break spaces."""
    date = pd.Timestamp(date)
    return f"{date.day}\u00a0{date.month_name()[:3]}\u00a0{date.year}"


def verdict(word: str) -> Cell:
    """Return a cell that shows a verdict or a zone in its colour."""
    return Cell(_VERDICTS.get(word, word), word)


def bars(values: Iterable[float]) -> list[Cell]:
    """Return a bar for each value, on one scale, with negative values to the left of zero."""
    ends = np.nan_to_num(np.array(list(values), float))
    low, high = ends.min(initial=0), ends.max(initial=0)
    scale = 100 / ((high - low) or 1)
    return [Cell("", bar=((min(end, 0) - low) * scale, abs(end) * scale)) for end in ends]


def short(name: str, most: int = 22) -> str:
    """Shorten a name for a figure's label.

    The end is kept too, as similar names often differ only there.
    """
    return name if len(name) <= most else f"{name[: most - 7]}…{name[-6:]}"

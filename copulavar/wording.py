"""Puts names and values from users' files into messages."""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

SALE_IN_OTHER = (
    "Other includes the change of book: the day before's cannot be valued on today's data, so a "
    "trade cannot be told from revised prices, new settings or new draws."
)
WHOLE_BACKTEST = "all"
_NO_CARRY = 5e-6


def name_key(name: str) -> str:
    """Return what two names share when they differ only in letter case and spaces."""
    return "".join(unicodedata.normalize("NFC", name.casefold()).split())


def quoted(value: object) -> str:
    """Return a value in quotes, shortened, with control characters made visible."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Iterable[str], most: int = 8) -> str:
    """Join the first `most` names with commas, shortening long ones and counting the rest."""
    names = [name if len(name) <= 40 else name[:37] + "..." for name in names if name]
    names = [name if name.isprintable() else repr(name) for name in names]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 day" or "2 breaches"."""
    ending = "" if count == 1 or noun.endswith("series") else "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{ending}"


def level_name(level: float) -> str:
    """Format a confidence level as a percentage, as in "97.5%"."""
    return f"{100 * level:g}%"


def choices(wanted: str, names: Iterable[str]) -> str:
    """Return a sentence that suggests the nearest of `names`, or else lists them."""
    by_key = {name_key(name): name for name in names if name}
    if nearest := get_close_matches(name_key(wanted), by_key, n=1):
        return f"Did you mean {quoted(by_key[nearest[0]])}?"
    return f"Choose from: {listed(by_key.values(), 20)}."


def spelling(wanted: str, names: Iterable[str]) -> str | None:
    """Return the one of `names` that is the same, or else the same but for case and spaces."""
    names = list(names)
    if wanted in names:
        return wanted
    key = name_key(wanted)
    return next((name for name in names if name_key(name) == key), None)


def base_name(kind: str) -> str:
    """Name the money that a book's returns are fractions of; empty if it has no value."""
    names = {"value": "portfolio value", "net": "net value", "gross": "gross exposure"}
    return names.get(kind, "")


def in_currency(amount: str, currency: str | None) -> str:
    """Return the amount followed by its currency, if there are both."""
    return f"{amount} {currency}" if amount and currency else amount


def stress_period(days: float, var_sessions: float, carry: float) -> str:
    """Say what a conditional stress covers, where the VaR beside it covers more or time pays."""
    words = "The moves are those of one ordinary session in every market"
    if var_sessions > 1:
        words += f", where the one-day VaR covers up to {var_sessions:.0f} sessions"
    elif days > 1:
        words += f", where the one-day VaR spans {days:.0f} calendar days"
    if abs(carry) > _NO_CARRY:
        words += f". Each figure includes carry of {carry:+.3%}, for {counted(int(days), 'day')}"
    return f"{words}."


def move_name(move: float, unit: str) -> str:
    """Format a move by its `unit`: a return in percent, a rate in basis points, or a change."""
    if unit == "rate":
        return f"{10_000 * move:+z.1f}bp"
    return f"{move:+z.2%}" if unit == "return" else f"{move:+z.4g}"

"""What a file of positions and the look of the data suggest for a config's `data:` section."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from copulavar.book.positions import Position
from copulavar.factors import CURRENCY_CODES, Factor, Factors, conversion, major_currency
from copulavar.market.quotes import Quotes
from copulavar.market.reference_rates import other_quotation
from copulavar.wording import name_key, spelling

_EXCHANGES = {
    "L": "GBp", "SW": "CHF", "T": "JPY", "TO": "CAD", "AX": "AUD", "HK": "HKD", "ST": "SEK",
    "OL": "NOK", "CO": "DKK", "JO": "ZAc", "NZ": "NZD",
    **dict.fromkeys(("DE", "F", "PA", "AS", "BR", "MI", "MC", "HE", "VI", "LS"), "EUR"),
}  # fmt: skip
_PAIR = re.compile(r"([A-Z]{3})\W?([A-Z]{3})(=X)?")
_TENOR = re.compile(r"(.*?)(\d+(?:\.\d+)?) ?(M|MO|MONTHS?|Y|YR|YEARS?|年)")
_FRED_TENOR = re.compile(r"(DGS)(\d+)()")
# Levels above these are taken to be in percent.
_FRACTIONS = {"rate": 0.25, "spread": 0.25, "volatility": 2.0}
# A spread that is usually above this is taken to be in basis points.
_MOST_PERCENT = 25
_PENCE = range(80, 126)

Entry = tuple[dict[str, Any], str]
"""A config entry's keys, and why they were guessed; empty if they were not."""


@dataclass
class Guesses:
    """What `init` could tell of a user's files."""

    currency: tuple[str, str] | None = None
    series: dict[str, Entry] = field(default_factory=dict)
    curves: dict[str, Entry] = field(default_factory=dict)
    builtins: list[str] = field(default_factory=list)
    needs_rates: bool = False
    used: list[str] = field(default_factory=list)


def guess(positions: list[Position], quotes: Quotes) -> Guesses:
    """Work out what a config for these files should say."""
    found, figures = Guesses(), quotes.figures
    pairs = {name: pair for name in figures if (pair := _pair(name))}
    currencies: list[str | None] = []
    for position in positions:
        name = spelling(position.asset or "", figures) if position.type != "cash" else None
        own = quotes.series.get(name or "")
        currency, why = position.currency, ""
        if name and own:
            currency = own.currency
        elif name in pairs:
            currency = pairs[name][1]
        elif name:
            currency, why = _currency_of(position, figures[name].dropna())
            keys: dict[str, Any] = {"currency": currency} if currency else {}
            if (figures[name] < 0).any():
                keys["changes"], why = "absolute", f"{why}; it has been negative".lstrip("; ")
            if keys and name not in found.series:
                found.series[name] = keys, why
        currencies += [currency and major_currency(currency)[0]] if name or currency else []
        currencies += filter(None, [position.term("against", "").upper()])
        found.used += [name] if name else []
        _inputs(position, quotes, found)
    _curves(positions, quotes, found, currencies)
    stated = {each.stated.currency for each in positions if each.stated} - {None}
    _currencies(currencies, stated, pairs, figures, found)
    return found


def _pair(name: str) -> tuple[str, str] | None:
    match = _PAIR.fullmatch(name.strip().upper())
    is_pair = match and match[1] != match[2] and {match[1], match[2]} <= CURRENCY_CODES
    return (match[1], match[2]) if match and is_pair else None


def listing_currency(name: str) -> str | None:
    """Return the currency that a ticker's ending says that its prices are in."""
    ticker, _, ending = name.upper().rpartition(".")
    return _EXCHANGES.get(ending) if ticker else None


def _currency_of(position: Position, prices: pd.Series) -> tuple[str | None, str]:
    usual, stated = listing_currency(str(prices.name)), position.currency
    if not usual or (stated and major_currency(stated)[0] != major_currency(usual)[0]):
        return stated, ""
    if stated and major_currency(stated) == major_currency(usual):
        return stated, ""
    if position.quoted_price and stated and len(prices):
        in_hundredths = round(prices.iloc[-1] / position.quoted_price) in _PENCE
        return usual if in_hundredths else stated, "from the price in the positions"
    return usual, "from the ticker's ending" + ", in hundredths" * (major_currency(usual)[1] < 1)


def _inputs(position: Position, quotes: Quotes, found: Guesses) -> None:
    for kind in "volatility", "rate", "spread":
        value = getattr(position, kind)
        if isinstance(value, str) and (name := spelling(value, quotes.figures)):
            found.used.append(name)
            if name not in quotes.series:
                found.series[name] = _input_entry(kind, quotes.figures[name])


def _input_entry(kind: str, figures: pd.Series) -> Entry:
    keys: dict[str, Any] = {"kind": kind, "percent": bool(figures.abs().max() > _FRACTIONS[kind])}
    if kind == "spread" and figures.abs().median() > _MOST_PERCENT:
        keys = {"kind": kind, "basis_points": True}
    why = f"{list(keys)[1]}, from its size"
    if kind == "spread" and (figures <= 0).any():
        keys["changes"], why = "absolute", f"{why}; it has not always been positive"
    return keys, why


def _curves(
    positions: list[Position], quotes: Quotes, found: Guesses, currencies: list[str | None]
) -> None:
    families: dict[str, dict[str, float]] = {}
    for name in (name for name in quotes.figures if name not in found.used):
        label = name.strip().upper()
        if match := _TENOR.fullmatch(label) or _FRED_TENOR.fullmatch(label):
            years = float(match[2]) / (12 if match[3].startswith("M") else 1)
            families.setdefault(name_key(match[1].strip("_-. ")), {})[name] = round(years, 10)
    wanted = {name_key(p.curve): p for p in reversed(positions) if p.curve}
    for key, position in wanted.items():
        curve, currency = position.curve or "", position.currency
        alone = next(iter(families.values())) if len(families) == len(wanted) == 1 else None
        tenors = families.get(key) or alone
        if key == "ust" and (spelling(curve, quotes.curves) or not tenors):
            found.builtins += ["builtin:ust"] * (not spelling(curve, quotes.curves))
            currencies.append("USD")
        elif tenors:
            currency = "USD" if key == "ust" else currency and major_currency(currency)[0]
            percent = bool(quotes.figures[list(tenors)].abs().max().max() > _FRACTIONS["rate"])
            keys = {"quote": "par", "percent": percent, "currency": currency, "tenors": tenors}
            why = "par or zero; percent, from the size; the tenors, from the names"
            found.curves[curve] = {k: v for k, v in keys.items() if v is not None}, why
            found.used.append(max(tenors, key=lambda name: quotes.figures[name].count()))
            currencies.append(currency)


def _currencies(
    held: list[str | None],
    stated: set[str | None],
    pairs: dict[str, tuple[str, str]],
    figures: pd.DataFrame,
    found: Guesses,
) -> None:
    """Choose the book's currency, which is that of the `stated` values if they share one."""
    of_values = major_currency(next(iter(stated)) or "")[0] if len(stated) == 1 else None
    if not (named := Counter(filter(None, held)) or Counter(filter(None, [of_values]))):
        return
    home, why = named.most_common(1)[0][0], "the commonest in the positions"
    foreign_listing = any("currency" in keys for keys, _ in found.series.values())
    if None in held and (len(named) > 1 or foreign_listing):
        home, why = "USD", "series that name no currency are taken to be in this one"
    if of_values:
        home, why = of_values, "that of the market values"
    found.currency = home, why
    if set(named) != {home}:
        for name, pair in pairs.items():
            found.series[name] = _rate_entry(pair, figures[name])
        rates = Factors(tuple(Factor(n, "fx", pair=p) for n, p in pairs.items()), (), home)
        found.needs_rates = any(conversion(rates, code) is None for code in named)


def _rate_entry(pair: tuple[str, str], rates: pd.Series) -> Entry:
    other = other_quotation(rates, pair)
    pair, per_hundred = other or (pair, False)
    keys: dict[str, Any] = {"kind": "fx", "pair": "/".join(pair)}
    if per_hundred:
        keys["percent"] = True
    source = "the European Central Bank's rate, against the name" if other else "the name"
    return keys, f"from {source}: {pair[1]} for {'100' if per_hundred else 'one'} {pair[0]}"

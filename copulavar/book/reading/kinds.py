"""Which instrument a row is, from its type, its asset class, its name and its own figures."""

import math
import re

from copulavar.book.instruments.registry import INSTRUMENTS
from copulavar.book.option_symbols import is_futures_contract, listed_option
from copulavar.book.reading.cells import Row
from copulavar.book.reading.labels import is_typo
from copulavar.errors import InputError
from copulavar.factors import CURRENCY_CODES
from copulavar.reader.vocabulary import word
from copulavar.wording import quoted

_SIDES = {
    -1: re.compile(r"short(sell|sale|position)?|(sell|sold)(short|toopen)?|s"),
    1: re.compile(r"long(position)?|(buy|bought)(long|toopen)?|l|b"),
}
_RIGHTS = {"c": "call", "p": "put", "call": "call", "put": "put"}
_ON_FUTURES = re.compile(r"fop|futures?options?|options?onfutures?")
# What a type or an asset class says. The first that matches is taken.
_KINDS = {
    "cash": re.compile(r"cash.*|moneymarket.*|currency(collateral)?|currencies"),
    "fx": re.compile(r"fx|forex|foreignexchange|fxspot|spotfx"),
    "option": re.compile(
        rf"(equity|index|stock|etf|and|listed)*options?|opt|calls?|puts?|{_ON_FUTURES.pattern}"
    ),
    # Managed futures are a strategy of funds, whose shares are bought outright.
    "future": re.compile(r"(?!.*option|managed).*futures?(contracts?)?|fut"),
    "derivative": re.compile(r".*(forward|swap|option|warrant|derivative).*|war|cfds?"),
    "bond": re.compile(r"(corporate|government|treasury|municipal)?(bonds?|bills?)|fixedincome"),
    "asset": re.compile(r"(asset|(common)?stock|share|etf|(mutual)?fund)s?|equity|equities|stk"),
}
_MONEY = re.compile(
    r"\b(cash|money (market|mkt|fund)|mm(kt|f)?|sweep|deposits?|settlement fund|pending activity"
    r"|margin (balance|loan|debit)|collateral|us dollars?|other assets|liquidit\w+)\b",
    re.I,
)
_SWEEP = re.compile(r"\bmoney (market|mkt|fund)\b", re.I)
# In the United States, the ticker of a money-market fund has five letters and ends in XX.
_MONEY_FUND = re.compile(r"[A-Z]{3}XX\**")
# A fund may list a balance as whole units. From this many, the lost cents are no price.
_MANY_UNITS = 1000
# One letter away from a name this short is another word, as CD is from cds.
_SHORT_NAME = 3


def currency_in(name: str) -> str | None:
    """Return the currency that a name such as EUR or "EUR CASH" gives, or None."""
    words = set(re.split(r"[\W_]+", name.upper())) - {"CASH", ""}
    return words.pop() if len(words) == 1 and words <= CURRENCY_CODES else None


def settle_type(row: Row, defaults: Row, has_quantities: bool) -> str | None:
    """Give a row its type, and spell its right and asset as positions do.

    Returns what was inferred, as in "cash, by asset class", or None. `has_quantities` says whether
    the file has a column of them.
    """
    if "underlying" in row:
        if "asset" in row and row["asset"] != row["underlying"]:
            row.setdefault("name", row["asset"])
        row["asset"] = row["underlying"]
    if "right" in row:
        row["right"] = _RIGHTS.get(word(row["right"]), row["right"])
    inferred = _read_type(row, defaults)
    if "type" not in row:
        inferred = _infer_type(row, defaults, has_quantities) or inferred
    symbol = row.get("name") or row.get("asset", "")
    if row["type"] == "option" and (option := listed_option(symbol)):
        if "name" not in row:
            row["name"] = row.pop("asset")
        terms = option._asdict()
        row["implied"] = {"exercise": terms.pop("exercise")}
        for key, value in terms.items():
            row.setdefault(key, value)
    is_open = "dividend_yield" not in row and "underlying_type" not in row.get("offers", ())
    if row["type"] == "option" and is_open and _is_on_a_future(row):
        row.setdefault("implied", {})["underlying_type"] = "future"
        return "options on futures"
    return inferred


def _is_on_a_future(row: Row) -> bool:
    if _ON_FUTURES.fullmatch(word(row.get("class", ""))):
        return True
    return is_futures_contract(row.get("asset", ""), row.get("maturity"))


def is_in_lots(row: Row) -> bool:
    """Return whether a row's quantity counts lots, whose size is a broker's convention."""
    return word(row["written"].get("quantity", ("",))[0]) == "lots"


def side_of(text: str) -> int | None:
    """Return -1 for a word that says short, 1 for one that says long, and else None."""
    return next((sign for sign, words in _SIDES.items() if words.fullmatch(word(text))), None)


def is_asset_class(text: str) -> bool:
    """Return whether a text names a class of instruments, such as "ETFs"."""
    return _kind(text) is not None


def _our_type(text: str) -> str | None:
    key = word(text)
    return next((name for name in (key, key.removesuffix("s")) if name in INSTRUMENTS), None)


def _kind(text: str) -> str | None:
    return next((kind for kind, names in _KINDS.items() if names.fullmatch(word(text))), None)


def _read_type(row: Row, defaults: Row) -> str | None:
    """Keep a row's type if it names an instrument. A vendor's other words there become tags."""
    if "type" not in row:
        return None
    written, key = row["type"], word(row["type"])
    ours = _our_type(written)
    kind, is_ours = ours or _kind(written), bool(ours)
    if key.removesuffix("s") in ("call", "put"):
        right = key.removesuffix("s")
        if row.setdefault("right", right) != right:
            return None
    inferred = None
    if kind == "cash" and _is_security(row):
        inferred = "securities at their prices, though the type says cash"
    elif is_ours or kind in ("asset", "option"):
        if _ON_FUTURES.fullmatch(key):
            row["class"] = written
        row["type"] = kind
        row["is_classified"] = not is_ours
        return None
    elif kind:
        row["class"] = written
    elif side_of(written):
        row.setdefault("side", written)
    elif any(is_typo(key, name) for name in INSTRUMENTS if len(name) > _SHORT_NAME) or not (
        "stated_value" in row or "type" in defaults or key == "margin" or is_in_lots(row)
    ):
        return None  # Refused with the other bad rows.
    row["tags"] += (row["written"]["type"],)
    del row["type"]
    return inferred


def _is_security(row: Row) -> bool:
    """Return whether a row's figures are those of something with a price, and not of money.

    A broker's type Cash says that the holding is not on margin.
    """
    name = row.get("asset") or row.get("description", "")
    if not name or currency_in(name) or _MONEY.search(name):
        return False
    if {"quantity", "stated_value"} <= row.keys() and (
        row.get("quoted_price") or "currency" not in row
    ):
        return not _is_at_par(row)
    return row.get("quoted_price") not in (None, 1) and "currency" not in row


def is_named_as_money(name: str) -> bool:
    """Return whether a name is a currency's, a balance's or a money-market fund's."""
    return bool(currency_in(name) or _MONEY.search(name) or _MONEY_FUND.fullmatch(name))


def _is_at_par(row: Row) -> bool:
    """Return whether each unit is worth exactly 1, but for the rounding of their number."""
    quantity = row.get("quantity", 0.0)
    rounding = 1.0 if quantity == round(quantity) and abs(quantity) >= _MANY_UNITS else 0.011
    return bool(quantity and math.isclose(quantity, row.get("stated_value", 0), abs_tol=rounding))


def _is_money(row: Row, has_quantities: bool) -> bool:
    """Return whether an untyped row is a balance or a money-market line."""
    name = "" if row.get("asset", "").casefold() == "null" else row.get("asset", "")
    says_money = bool(_MONEY.search(f"{name} {row.get('description', '')}"))
    if row.get("is_identified"):
        return False
    if "maturity" in row:
        # Some exports give a money-market fund a yield and a far maturity.
        return _is_at_par(row) and bool(_SWEEP.search(f"{name} {row.get('description', '')}"))
    if "quantity" in row:
        if currency_in(name) and says_money and row.get("quoted_price") in (None, 1):
            return True
        if not name and says_money and "stated_value" not in row:
            return True
        return _is_at_par(row) and (says_money or is_named_as_money(name) or not name)
    if "stated_value" not in row or row.get("quoted_price") not in (None, 1):
        return not name and says_money and "weight" in row
    if has_quantities:
        return says_money or is_named_as_money(name)
    # Among bare values, "Cash Converters" is a company and USD may be a series.
    if word(name) == "cash":
        return "description" not in row or bool(_MONEY.search(row["description"]))
    return says_money and (not name or bool(currency_in(name)))


def _infer_type(row: Row, defaults: Row, has_quantities: bool) -> str | None:
    kind, is_exported = _kind(row.get("class", "")), "stated_value" in row
    row["is_classified"] = "class" in row
    if kind == "fx" and not (sum(size in row for size in ("quantity", "amount", "weight")) > 1):
        kind = "derivative"
    if kind == "derivative" and "type" not in defaults:
        raise InputError(
            f"{row['place']}: the asset class is {quoted(row['class'])}, and the row does not say "
            "enough to value it. Give it a type, such as forward, swap or cds, and its terms."
        )
    if kind in ("cash", "fx", "future", "option"):
        row["type"] = "cash" if kind == "fx" else kind
        row["is_inferred"], row["in_book_currency"] = True, kind == "fx"
        return {"fx": "FX lines", "cash": "cash"}.get(kind, f"{kind}s") + ", by asset class"
    if _is_money(row, has_quantities):
        row["type"], row["is_inferred"] = "cash", True
        return "cash, by name and value"
    has_volatility = "volatility" in row or "volatility" in defaults
    if (has_volatility and listed_option(row.get("asset", ""))) or (
        is_exported and row.get("right") in ("call", "put")
    ):
        row["type"] = "option"
        return "options, by their terms"
    if "type" in defaults and kind != "asset":
        row["type"] = _our_type(defaults["type"]) or _kind(defaults["type"]) or defaults["type"]
        return None
    has_terms = "maturity" in row and "coupon" in row
    if has_terms and (kind == "bond" or (is_exported and kind is None)):
        row["type"], row["is_by_terms"] = "bond", True
        return "bonds, by their terms"
    has_duration = "duration" in row.get("offers", ()) and ("curve" in row or "curve" in defaults)
    if kind == "bond" and is_exported and "coupon" in row and has_duration:
        row["type"] = "sensitivity"
        return "sensitivities, as they have a duration and no maturity"
    row["type"], row["is_inferred"] = "asset", True
    return None

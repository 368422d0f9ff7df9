"""Which column of a list is which."""

import re
from collections import defaultdict
from collections.abc import Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from copulavar.book.instruments.registry import OWN_COLUMNS
from copulavar.book.positions import SIZES
from copulavar.errors import InputError
from copulavar.factors import CURRENCY_CODES
from copulavar.reader.dates import meanings
from copulavar.reader.listing import Listing
from copulavar.reader.numbers import has_number
from copulavar.reader.vocabulary import word
from copulavar.wording import choices, listed, quoted

# Each role's other spellings. "Trade date" is not `date`: it dates a lot, not the book.
_SPELLINGS = {
    "date": "dates day asof asofdate positiondate holdingsdate reportdate valuationdate snapshot "
    "snapshotdate datum fecha дата 日期 日付",
    "id": "positionid",
    "type": "instrumenttype",
    "asset": "ticker symbol tickers symbols issuerticker holdingticker stockticker tickersymbol "
    "symbolcusip symbolisin symboolisin",
    "underlying": "",
    "quantity": "qty shares sharesheld numberofshares units contracts position face facevalue "
    "parvalue nominal sharesparvalue sharepar sharespar sharesorprincipal sshprnamt aantal anzahl "
    "stück quantité cantidad quantità",
    "amount": "marketvalue mktvalue value mktval currentvalue positionvalue endingvalue totalvalue "
    "curval waarde wert kurswert valeur valore valor",
    "weight": "weights weighting portfolioweight ofnetassets offund offunds ofportfolio allocation",
    "notional": "notionalvalue",
    "multiplier": "mult contractsize contractmultiplier pointvalue lotsize",
    "currency": "ccy curr cur crncy currencycode currencyprimary",
    "market_currency": "localcurrency tradingcurrency",
    "maturity": "maturitydate expiry expirydate expiration expirationdate expdate",
    "coupon": "couponrate cpn",
    "frequency": "freq couponfrequency",
    "curve": "",
    "spread": "zspread creditspread",
    "right": "putcall callput optiontype",
    "strike": "strikeprice",
    "volatility": "vol iv impliedvol impliedvolatility",
    "rate": "interestrate riskfreerate",
    "dividend_yield": "divyield",
    "quoted_price": "price lastprice marketprice closeprice markprice shareprice "
    "currentprice closingprice closing ltp slotkoers kurs cours",
    "class": "assetclass assettype securitytype assetcategory classofshares",
    "side": "positionside direction longshort ls buysell",
}
_ROLES = {word(s): role for role, others in _SPELLINGS.items() for s in (role, *others.split())}
NUMERIC = (
    *SIZES,
    *("notional", "multiplier", "coupon", "frequency", "spread", "strike", "volatility", "rate"),
    *("dividend_yield", "quoted_price"),
)
# These name the asset only where no other column does.
_LAST_RESORTS: tuple[str, ...] = (
    "instrument",
    "security",
    "stock",
    "ric",
    "code",
    "codice",
    "name",
    "holding",
    "isin",
    "id",
)
_LAST_RESORTS += ("cusip", "sedol")
_DESCRIPTIONS: tuple[str, ...] = (
    "description",
    "name",
    "securityname",
    "holdingname",
    "investmentname",
    "company",
)
_DESCRIPTIONS += ("product", "securitydescription", "issuername", "holding", "security")
_DESCRIPTIONS += ("produkt", "produit", "producto", "prodotto")
IDENTIFIERS = ("isin", "cusip", "sedol", "figi", "identifier", "securityid", "securityidentifier")
# The columns of these roles are tags as well.
_DESCRIPTIVE = ("class", "side", "description")
_OF_TRADES = {"tradedate", "transactiontype", "settlementdate", "proceeds", "datetime", "action"}
_OF_TRADES |= {"tradeid", "rundate", "exdate", "paydate"}
_OWN = [
    word(role)
    for role in (*_SPELLINGS, "ticker", "symbol")
    if len(role) > 3 and role not in _DESCRIPTIVE
]
_UNIT = re.compile(
    r"[ _]*[(\[][^()\[\]]*[)\]]$|[ _]+(?:[ie]n )?(?:bps?|pct|percent|[a-z]{3})$", re.I
)
# "Qty (Quantity)", and "Price as of 05/22/2024".
_RESTATED = re.compile(r"(?P<short>.+?) (?:\((?P<long>.+)\)|as of .*\d)", re.I)
_OWN_UNITS = dict.fromkeys(("", "years", "yrs", "y"), 1.0) | {"%": 0.01, "pct": 0.01}
_OWN_UNITS |= {"bp": 1e-4, "bps": 1e-4}
_MONEY = re.compile(r"[$€£¥]|[A-Z]{3}|usd|eur|gbp|chf|jpy")


class LabelledColumn(NamedTuple):
    """A column of a list of positions, with what its label says.

    `scale` is the unit that the label gives to bare numbers. `own` says that the label is the
    role's own name.
    """

    number: int
    scale: float = 1.0
    own: bool = False


Roles = dict[str, list[LabelledColumn]]


@lru_cache(maxsize=4096)
def role_of(label: str) -> tuple[str, float] | None:
    """Return a label's role and unit, or None: "Weight (%)" is ("weight", 0.01)."""
    if role := _ROLES.get(word(label)):
        return role, 0.01 if "%" in label else 1.0
    match = _RESTATED.fullmatch(label[:100])
    if match and (found := role_of(match["short"])) and found == role_of(match["long"] or match[1]):
        return found
    if not (match := _UNIT.search(label[:100])):
        return None
    role, unit = _ROLES.get(word(label[: match.start()])), match[0].strip(" _()[]")
    if role in NUMERIC:
        if word(unit).removeprefix("in") in ("bp", "bps"):
            return role, 1e-4
        if word(unit).removeprefix("in") in ("pct", "percent") or unit == "in %":
            return role, 0.01
        if _MONEY.fullmatch(re.sub("(?i)^[ie]n ", "", unit)):
            return role, 1.0
    return None


@lru_cache(maxsize=4096)
def own_column_of(label: str) -> tuple[int, str, float] | None:
    """Return a label's rank as a spelling of an instrument's column, with its key and unit."""
    bare, unit = label, ""
    if match := re.search(r"(?i)[ _]*(?:[(\[]([^()\[\]]*)[)\]]|[ _](bps?|pct|%))$", label[:100]):
        bare, unit = label[: match.start()], match[1] or match[2] or ""
    for key, column in OWN_COLUMNS.items():
        spellings = [word(each) for each in (key, *column.spellings)]
        if word(bare) in spellings and (scale := _OWN_UNITS.get(word(unit) or unit.strip())):
            is_fraction = column.kind in ("rate", "share")
            if is_fraction or scale == 1:
                return spellings.index(word(bare)), key, scale
    return None


def resembled(label: str) -> str | None:
    """Return the role that a tag's label misspells, or names with an unknown unit."""
    key = word(label)
    bare = re.sub(r"[(\[].*", "", label)
    if bare != label and word(bare) in _OWN:
        return _ROLES[word(bare)]
    return next((_ROLES[own] for own in _OWN if is_typo(key, own)), None)


def is_typo(key: str, meant: str) -> bool:
    """Return whether `key` is a typo of `meant`: one character off, or two in a long word."""
    same = sum(block.size for block in SequenceMatcher(None, key, meant).get_matching_blocks())
    return max(len(key), len(meant)) - same <= 1 + (len(meant) > 8)


def holdings_rank(labels: list[str]) -> int:
    """Rank a header as one of holdings: 0 if it lacks names or sizes, or lists trades."""
    words = set(map(word, labels))
    roles = {found[0] for label in labels if (found := role_of(label))}
    has_names = "asset" in roles or words.intersection(_LAST_RESORTS)
    if not has_names or not roles.intersection(SIZES) or words & _OF_TRADES:
        return 0
    return len(roles & {*SIZES, "quoted_price"})


def role_called(name: str, key: str) -> str:
    """Return the role that `name` means under the config's `key`, or raise InputError."""
    if found := role_of(name):
        return found[0]
    if own := own_column_of(name):
        return own[1]
    names = [*(r for r in _SPELLINGS if r != "quoted_price"), "price", "value", *OWN_COLUMNS]
    raise InputError(f"{key}: {quoted(name)} is not a column of positions. {choices(name, names)}")


class Layout(NamedTuple):
    """A list's columns by role, its tags' names by column, and the labels told by their figures."""

    roles: Roles
    tags: dict[int, str]
    inferred: dict[str, str]


def assign_roles(listing: Listing, named: Mapping[str, str], are_trades: bool = False) -> Layout:
    """Find the columns of each role. `named` gives the labels that the user chose, by role."""
    roles: Roles = defaultdict(list)
    labels, words = listing.labels, list(map(word, listing.labels))
    stated = {
        listing.column_called(name, key): role
        for role, key in (("date", "date_column"), ("asset", "name_column"))
        if (name := getattr(listing.settings, key))
    }
    for name, label in named.items():
        stated[listing.column_called(label, "columns")] = role_called(name, listing.keys("columns"))
    for number, label in enumerate(labels):
        role, scale = role_of(label) or ("", 1.0)
        own = label.strip().casefold() == role
        # "Position: long" and "Value: yes" are no sizes.
        is_text = role in SIZES and not own and not has_number(listing.cells[:, number])
        if is_text and words[number] == "position":
            role, is_text = "side", False
        # Beside a holding, "Action: Sell" is advice or a plan.
        if are_trades and words[number] == "action":
            role = "side"
        if number in stated:
            scale = scale if role == stated[number] else 0.01 if "%" in label else 1.0
            roles[stated[number]].append(LabelledColumn(number, scale))
        elif role and role not in stated.values() and not is_text:
            roles[role].append(LabelledColumn(number, scale, own))
    if "asset" not in roles and "underlying" not in roles:
        found = [words.index(name) for name in _LAST_RESORTS if name in words]
        if not labels[0] and not has_number(listing.cells[:, 0]):
            found.append(0)
        roles["asset"] = [LabelledColumn(number) for number in found[:1]]
    inferred = _by_figures(listing, roles, set(stated))
    if not any(roles[role] for role in SIZES) and "lots" in words:
        roles["quantity"] = [LabelledColumn(words.index("lots"))]
    _keep_first_spellings(listing, roles)
    if "date" not in stated.values() and _dates_the_prices(listing, roles):
        roles["date"] = []
    taken = {c.number for role in roles if role not in _DESCRIPTIVE for c in roles[role]}
    described = [words.index(name) for name in _DESCRIPTIONS if name in words]
    roles["description"] = [LabelledColumn(n) for n in described if n not in taken][:1]
    tags = {
        number: label or f"column {number + 1}"
        for number, label in enumerate(labels)
        if number not in taken
        and (number or words[number] not in ("", "unnamed0"))
        and (label or (listing.cells[:, number] != "").any())
    }
    _check_labels(listing, roles, tags)
    return Layout({role: columns for role, columns in roles.items() if columns}, tags, inferred)


def _by_figures(listing: Listing, roles: Roles, stated: set[int]) -> dict[str, str]:
    """Add the columns that their labels do not tell, and return the quantity's label if it is one.

    The quantity is the column that, times the price, gives another. The currency is a column of
    codes that shares one label with the figures beside it.
    """
    labels, used = listing.labels, {c.number for columns in roles.values() for c in columns}
    free = [number for number in range(len(labels)) if number not in used]
    for number in free if not roles["currency"] else ():
        shares_label = not labels[number] or (
            labels[number + 1 : number + 2] == [""] and has_number(listing.cells[:, number + 1])
        )
        codes = set(listing.texts(number)) - {""} if shares_label else set()
        if codes and codes <= {"GBX", *CURRENCY_CODES}:
            roles["currency"] = [LabelledColumn(number)]
    if roles["quantity"] or not roles["quoted_price"]:
        return {}
    prices = np.array(listing.readings(roles["quoted_price"][0].number)[:2])
    amounts = [column.number for column in roles["amount"]]
    products = free + [column.number for column in roles["amount"] if not column.own]
    for number in [*amounts, *free] if amounts else ():
        values = np.abs(prices * listing.readings(number)[:2])
        is_open = bool(labels[number]) and number not in stated
        priced = ((values > 0) & (prices != 1)).any(axis=0)
        # A column of ones, such as an exchange rate, only turns one price into another.
        if number in free and (values == np.abs(prices)).any(axis=0)[priced].all():
            continue
        for other in (other for other in products if other != number and is_open):
            # Two columns of one file may differ in their decimal mark.
            close = np.isclose(values[:, None], np.abs(listing.readings(other)[:2]), rtol=0.005)
            if 2 * (close.any(axis=(0, 1)) & priced).sum() > priced.sum():
                roles["amount"] = [c for c in roles["amount"] if c.number != number]
                roles["quantity"] = [LabelledColumn(number)]
                return {"quantity": labels[number]}
    return {}


def _dates_the_prices(listing: Listing, roles: Roles) -> bool:
    """Return whether the dates are of each row's last quote, and not of the book.

    They then come with a price and a time of day, and each name has just one.
    """
    has_times = "time" in map(word, listing.labels)
    if not (has_times and roles["date"] and roles["asset"] and roles["quoted_price"]):
        return False
    names, days = (listing.texts(roles[role][0].number) for role in ("asset", "date"))
    return len(set(days)) > 1 and len(set(zip(names, days, strict=True))) == len(set(names))


def _keep_first_spellings(listing: Listing, roles: Roles) -> None:
    """Where columns of one role may differ, as a ticker and a symbol do, keep the best known."""
    order = list(_ROLES)

    def rank(column: LabelledColumn) -> int:
        key = word(listing.labels[column.number])
        return order.index(key) if key in order else len(order)

    for role in ("asset", "quoted_price", "class", "side", "amount"):
        # A config's rows may each use another spelling, and `amount` is a size whatever else is.
        if role in ("asset", "amount") and not listing.sheet.rows:
            continue
        if role == "amount" and any(column.own for column in roles[role]):
            continue
        if roles[role]:
            best = min(map(rank, roles[role]))
            roles[role] = [column for column in roles[role] if rank(column) == best]


def _check_labels(listing: Listing, roles: Roles, tags: dict[int, str]) -> None:
    filled = listing.cells != ""
    is_export = bool(roles["quantity"]) and any(not column.own for column in roles["amount"])
    for number, label in tags.items():
        if listing.labels.count(label) > 1 and is_export:
            tags[number] = f"{label} (column {number + 1})"
        elif listing.labels.count(label) > 1:
            raise InputError(
                f"{listing.source} has two columns called {quoted(label)}. Rename one."
            )
        # A vendor's labels have capitals, and no slips.
        if role_of(label) or (is_export and not label.islower()) or not (role := resembled(label)):
            continue
        if role == "date" and not any(map(meanings, set(listing.cells[:, number]))):
            continue
        given = filled[:, [column.number for column in roles[role]]].any(axis=1)
        for row in (filled[:, number] & ~given).nonzero()[0][:1]:
            raise InputError(
                f"{listing.place(row)}: the column {quoted(label)} is not one that is read. "
                f"Did you mean {quoted(role)}? If it is a tag, give it a less similar name."
            )
    if not any(roles[role] for role in (*SIZES, "notional")):
        raise InputError(
            f"{listing.source} has no column of sizes, only {listed(listing.labels, 12)}. Call one "
            "quantity (units), amount (money) or weight (a share of the portfolio), or name it "
            f"like {listing.keys('columns')}: {{quantity: LABEL}}."
        )

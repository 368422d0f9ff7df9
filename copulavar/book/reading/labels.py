"""Which column of a list is which."""

import re
from collections import defaultdict
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from copulavar.book.positions import SIZES
from copulavar.errors import InputError
from copulavar.reader.listing import Listing
from copulavar.reader.numbers import has_number
from copulavar.reader.vocabulary import word
from copulavar.wording import listed, quoted

# Each role's other spellings. "Trade date" is not `date`: it dates a lot, not the book.
_SPELLINGS = {
    "date": "dates day asof asofdate positiondate holdingsdate reportdate valuationdate snapshot "
    "snapshotdate datum fecha дата 日期 日付",
    "id": "positionid",
    "type": "instrumenttype",
    "asset": "ticker symbol tickers symbols issuerticker holdingticker stockticker tickersymbol",
    "underlying": "",
    "quantity": "qty shares sharesheld numberofshares units contracts position face facevalue "
    "parvalue nominal sharesparvalue",
    "amount": "marketvalue mktvalue value",
    "weight": "weights weighting portfolioweight ofnetassets offund offunds ofportfolio allocation",
    "notional": "notionalvalue",
    "multiplier": "mult contractsize contractmultiplier pointvalue lotsize",
    "currency": "ccy curr cur crncy currencycode",
    "market_currency": "localcurrency tradingcurrency",
    "maturity": "maturitydate expiry expirydate expiration expirationdate",
    "coupon": "couponrate cpn",
    "frequency": "freq couponfrequency",
    "curve": "",
    "spread": "zspread creditspread",
    "right": "putcall callput optiontype",
    "strike": "strikeprice",
    "volatility": "vol iv impliedvol impliedvolatility",
    "rate": "interestrate riskfreerate",
    "dividend_yield": "divyield",
    "quoted_price": "price lastprice marketprice closeprice",
    "class": "assetclass assettype securitytype",
}
_ROLES = {word(s): role for role, others in _SPELLINGS.items() for s in (role, *others.split())}
NUMERIC = (
    *SIZES,
    *("notional", "multiplier", "coupon", "frequency", "spread", "strike", "volatility", "rate"),
    *("dividend_yield", "quoted_price"),
)
# These name the asset only where no other column does.
_LAST_RESORTS = ("instrument", "security", "stock", "ric", "code", "name", "holding", "isin", "id")
_OWN = [
    word(role) for role in (*_SPELLINGS, "ticker", "symbol") if len(role) > 3 and role != "class"
]
_UNIT = re.compile(r"[ _]*[(\[][^()\[\]]*[)\]]$|[ _]+(?:in )?(?:bps?|pct|percent|[a-z]{3})$", re.I)
_MONEY = re.compile(r"[$€£¥]|[A-Z]{3}|usd|eur|gbp|chf|jpy")


class LabelledColumn(NamedTuple):
    """A column of a list of positions, with what its label says.

    `scale` is the unit that the label gives to bare numbers. `own` says that the label is the
    role's own name.
    """

    number: int
    scale: float = 1.0
    own: bool = False


@lru_cache(maxsize=4096)
def role_of(label: str) -> tuple[str, float] | None:
    """Return a label's role and unit, or None: "Weight (%)" is ("weight", 0.01)."""
    if role := _ROLES.get(word(label)):
        return role, 0.01 if "%" in label else 1.0
    if not (match := _UNIT.search(label[:100])):
        return None
    role, unit = _ROLES.get(word(label[: match.start()])), match[0].strip(" _()[]")
    if role in NUMERIC:
        if word(unit).removeprefix("in") in ("bp", "bps"):
            return role, 1e-4
        if word(unit).removeprefix("in") in ("pct", "percent") or unit == "in %":
            return role, 0.01
        if _MONEY.fullmatch(unit):
            return role, 1.0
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


def assign_roles(listing: Listing) -> tuple[dict[str, list[LabelledColumn]], dict[int, str]]:
    """Return the columns of each role, and the names of the columns that are tags."""
    roles: dict[str, list[LabelledColumn]] = defaultdict(list)
    settings, labels = listing.settings, listing.labels
    stated = {
        listing.column_called(name, key): role
        for role, key in (("date", "date_column"), ("asset", "name_column"))
        if (name := getattr(settings, key))
    }
    for number, label in enumerate(labels):
        role, scale = role_of(label) or ("", 1.0)
        own = label.strip().casefold() == role
        # "Position: long" and "Value: yes" are tags.
        is_text = role in SIZES and not own and not has_number(listing.cells[:, number])
        if number in stated:
            roles[stated[number]].append(LabelledColumn(number))
        elif role and role not in stated.values() and not is_text:
            roles[role].append(LabelledColumn(number, scale, own))
    if "asset" not in roles and "underlying" not in roles:
        words = list(map(word, labels))
        found = [words.index(name) for name in _LAST_RESORTS if name in words]
        if not labels[0] and not has_number(listing.cells[:, 0]):
            found.append(0)
        roles["asset"] = [LabelledColumn(number) for number in found[:1]]
    for role in ("asset", "quoted_price", "class"):
        # A ticker and a symbol may differ, so the first spelling that we know is taken.
        if len({word(labels[column.number]) for column in roles[role]}) > 1:
            order = list(_ROLES)
            keys = {c: word(labels[c.number]) for c in roles[role]}
            ranks = {c: order.index(k) if k in order else len(order) for c, k in keys.items()}
            best = min(ranks.values())
            if not listing.sheet.rows and role == "asset":
                continue  # A config's rows may each use another.
            roles[role] = [column for column in roles[role] if ranks[column] == best]
    taken = {column.number for role in roles if role != "class" for column in roles[role]}
    tags = {
        number: label or f"column {number + 1}"
        for number, label in enumerate(labels)
        if number not in taken and (number or word(label) not in ("", "unnamed0"))
    }
    _check_labels(listing, roles, tags)
    return {role: columns for role, columns in roles.items() if columns}, tags


def _check_labels(
    listing: Listing, roles: dict[str, list[LabelledColumn]], tags: dict[int, str]
) -> None:
    filled = listing.cells != ""
    for number, label in tags.items():
        if listing.labels.count(label) > 1:
            raise InputError(
                f"{listing.source} has two columns called {quoted(label)}. Rename one."
            )
        if not role_of(label) and (role := resembled(label)):
            given = filled[:, [column.number for column in roles[role]]].any(axis=1)
            for row in (filled[:, number] & ~given).nonzero()[0][:1]:
                raise InputError(
                    f"{listing.place(row)}: the column {quoted(label)} is not one that is read. "
                    f"Did you mean {quoted(role)}? If it is a tag, give it a less similar name."
                )
    if not any(roles[role] for role in (*SIZES, "notional")):
        raise InputError(
            f"{listing.source} has no column of sizes, only {listed(listing.labels, 12)}. Call one "
            "quantity (units), amount (money) or weight (a share of the portfolio)."
        )

"""What is held, as plain data."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Any, NamedTuple

from copulavar.errors import InputError
from copulavar.wording import listed, name_key, quoted

MAX_POSITIONS = 50_000
DAYS_A_YEAR = 365.25
SIZES = ("quantity", "amount", "weight")
# A net value below this share of the gross says little of a book's size.
LEAST_NET_SHARE = 0.2
_TERM = re.compile(r"(\d+(?:\.\d+)?)([DWMY])")
_FORMAT = 1


class StatedValue(NamedTuple):
    """The market value that a file states for a row, with its currency and date if it says."""

    value: float
    currency: str | None = None
    day: date | None = None


@dataclass(frozen=True, slots=True)
class Position:
    """One row of a book. The names and defaults of the fields are part of the JSON format.

    `maturity` is a date or a constant term such as "5Y". A text in `spread`, `volatility` or
    `rate` names a factor, and in `coupon` is "par" or "floating". With `relative_strike`, `strike`
    is a fraction of the underlying. `particulars` are the terms that its instrument declares for
    itself, and what was solved from `price`, the market price that it is valued at.

    `quoted_price` and `quoted_weight` are what an export states beside the size; they never enter
    a value. Nor does `stated`, which is not compared or stored either.
    """

    id: str
    type: str = "asset"
    asset: str | None = None
    quantity: float | None = None
    amount: float | None = None
    weight: float | None = None
    multiplier: float | None = None
    currency: str | None = None
    maturity: date | str | None = None
    coupon: float | str | None = None
    frequency: int | None = None
    curve: str | None = None
    spread: float | str | None = None
    right: str | None = None
    strike: float | None = None
    relative_strike: bool = False
    volatility: float | str | None = None
    rate: float | str | None = None
    dividend_yield: float | None = None
    price: float | None = None
    particulars: tuple[tuple[str, float | str | date], ...] = ()
    quoted_price: float | None = None
    quoted_weight: float | None = None
    tags: tuple[tuple[str, str], ...] = ()
    place: str = field(default="", compare=False)
    stated: StatedValue | None = field(default=None, compare=False)

    @property
    def label(self) -> str:
        """Return the position's id and place, as messages name it."""
        return f"{quoted(self.id)} ({self.place})" if self.place else quoted(self.id)

    def term(self, key: str, default: Any = None) -> Any:
        """Return a field or one of the particulars, or `default` if it is not given."""
        if key in _FIELDS:
            return default if (value := getattr(self, key)) is None else value
        return next((value for name, value in self.particulars if name == key), default)

    def with_terms(self, **changes: Any) -> "Position":
        """Return the position with other fields or particulars. None removes one."""
        own = dict(self.particulars) | {k: v for k, v in changes.items() if k not in _FIELDS}
        particulars = tuple(sorted(each for each in own.items() if each[1] is not None))
        shared = {key: value for key, value in changes.items() if key in _FIELDS}
        return replace(self, particulars=particulars, **shared)

    def in_shares_worth(self, ratio: float) -> "Position":
        """Restate the holding for a split, after which its price is `ratio` times what it was."""
        quantity = self.quantity and self.quantity / ratio
        strike = self.strike if self.relative_strike else self.strike and self.strike * ratio
        prices = {key: self.term(key) for key in ("price", "quoted_price", "price_gap")}
        restated = {key: price * ratio for key, price in prices.items() if price}
        return self.with_terms(quantity=quantity, strike=strike, **restated)

    def refusal(self, problem: str) -> InputError:
        """Return an InputError that names this position and the problem."""
        start = f"{self.place} ({quoted(self.id)})" if self.place else f"Position {quoted(self.id)}"
        return InputError(f"{start}: {problem}")


_FIELDS = frozenset(each.name for each in fields(Position))


@dataclass(frozen=True)
class HoldingsFile:
    """The snapshots of positions that were read from a file, with the reader's remarks.

    There is a snapshot for each of the ascending `dates`; with no dates, just one. `unreconciled`
    describes the totals that the rows are far from. `columns` are the labels, by role, that were
    told from their figures. `stated_on` is the date that a title or a footnote gives.
    """

    dates: tuple[date, ...] | None
    snapshots: tuple[tuple[Position, ...], ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    unreconciled: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    stated_on: date | None = None


def term_years(term: str) -> float | None:
    """Convert a term to years, or return None if the text is not a term.

    10Y is 10, 3M is 0.25 and 30D is 30 / 365.25.
    """
    if not (match := _TERM.fullmatch(term)):
        return None
    count = float(match[1]) * (7 if match[2] == "W" else 1)
    return count / {"Y": 1, "M": 12}.get(match[2], DAYS_A_YEAR)


def check_count(count: int, source: str) -> None:
    """Raise InputError if a book has more than MAX_POSITIONS positions."""
    if count > MAX_POSITIONS:
        raise InputError(
            f"{source} has {count:,} positions, more than the limit of {MAX_POSITIONS:,} in one "
            "book. Add up the lots of each instrument, or split the book."
        )


def to_json(positions: Iterable[Position]) -> str:
    """Serialise positions, so that equal positions give equal text.

    Defaults are left out, so a new field changes nothing.
    """
    defaults = {each.name: each.default for each in fields(Position) if each.compare}

    def stored(name: str, value: Any) -> object:
        if name == "particulars":
            return {key: _stored_particular(each) for key, each in value}
        if isinstance(value, date):
            return value.isoformat()
        if isinstance(value, int | float) and name not in ("frequency", "relative_strike"):
            return float(value) + 0.0  # 1 equals 1.0, and -0.0 equals 0.0.
        return value

    rows = [
        {k: stored(k, value) for k in defaults if (value := getattr(position, k)) != defaults[k]}
        for position in positions
    ]
    document = {"format": _FORMAT, "positions": rows}
    return json.dumps(document, sort_keys=True, separators=(",", ":"), allow_nan=False)


def _stored_particular(value: float | str | date) -> object:
    if isinstance(value, date):
        return {"date": value.isoformat()}
    return value if isinstance(value, str) else float(value) + 0.0


def from_json(text: str) -> tuple[Position, ...]:
    """Read the positions that `to_json` wrote, refusing a later format."""
    document = json.loads(text)
    if document["format"] > _FORMAT:
        raise InputError("The stored positions are from a later copulavar. Upgrade to read them.")
    for row in document["positions"]:
        row["tags"] = tuple(map(tuple, row.get("tags", ())))
        row["particulars"] = tuple(
            (key, date.fromisoformat(value["date"]) if isinstance(value, dict) else value)
            for key, value in row.get("particulars", {}).items()
        )
        if "maturity" in row and term_years(row["maturity"]) is None:
            row["maturity"] = date.fromisoformat(row["maturity"])
    return tuple(Position(**row) for row in document["positions"])


def holdings_weights(holdings: HoldingsFile) -> dict[str, float]:
    """Return one snapshot as constant weights by asset, with lots added up.

    Cash is the part that the weights leave uninvested.
    """
    advice = "Give the file as portfolio.positions instead."
    if len(holdings.snapshots) > 1:
        raise InputError(f"Holdings on several dates are not constant weights. {advice}")
    positions = holdings.snapshots[0]
    if others := [
        p for p in positions if p.type != "cash" and (p.maturity or p.curve or not p.asset)
    ]:
        raise others[0].refusal(f"weights cannot describe this {others[0].type}. {advice}")
    if len(currencies := dict.fromkeys(p.currency for p in positions if p.currency)) > 1:
        raise InputError(
            f"The holdings are in {listed(currencies)}, and weights know nothing of exchange "
            f"rates. {advice}"
        )
    total = _net_amount(positions)
    weights: dict[str, float] = {}
    spelled: dict[str, str] = {}
    for position in positions:
        if position.type == "cash" or position.asset is None:
            continue
        weight = position.quoted_weight if position.weight is None else position.weight
        if weight is None and total and position.amount is not None:
            weight = position.amount / total
        if weight is None:
            raise position.refusal(f"there is no weight, and its size does not give one. {advice}")
        name = spelled.setdefault(name_key(position.asset), position.asset)
        weights[name] = weights.get(name, 0.0) + weight
    return weights


def holdings_tags(holdings: HoldingsFile) -> dict[str, tuple[tuple[str, str], ...]]:
    """Return the first snapshot's tags by each asset's name key.

    Where an asset's lots differ, their values are joined.
    """
    found: dict[str, dict[str, dict[str, None]]] = {}
    for position in holdings.snapshots[0]:
        own = found.setdefault(name_key(position.asset or ""), {})
        for tag, value in position.tags:
            own.setdefault(tag, {})[value] = None
    return {
        asset: tuple((tag, " + ".join(values)) for tag, values in own.items())
        for asset, own in found.items()
    }


def _net_amount(positions: tuple[Position, ...]) -> float | None:
    """Return the net value of a book that is all in amounts, if shares of it mean something."""
    if any(position.amount is None for position in positions):
        return None
    amounts = [position.amount or 0.0 for position in positions if position.type != "future"]
    return sum(amounts) if sum(amounts) >= LEAST_NET_SHARE * sum(map(abs, amounts)) else None

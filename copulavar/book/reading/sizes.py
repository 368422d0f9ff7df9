"""Which size a row is held by, where an export gives several."""

import math

from copulavar.book.instruments.registry import INSTRUMENTS
from copulavar.book.positions import SIZES
from copulavar.book.reading.cells import Row
from copulavar.book.reading.kinds import currency_in
from copulavar.errors import InputError
from copulavar.reader.findings import Findings

# Exports round weights to a hundredth of a percent, or a tenth.
_WEIGHT_TOLERANCE = 0.002


def settle_sizes(rows: list[Row], chosen: str | None, source: str, findings: Findings) -> None:
    """Leave each row of one snapshot one size: the role `chosen`, if it is given."""
    if not any(row.get("weight") for row in rows):
        for row in (row for row in rows if "stated_value" in row):
            row.pop("weight", None)
    _state_weights(rows, source, findings)
    for row in rows:
        sizes = [size for size in SIZES if size in row]
        if len(set(row["own"])) > 1 and "stated_value" not in row:
            continue  # Refused with the other bad rows.
        local = row.pop("market_currency", None)
        if local and row.setdefault("currency", local) != local:
            # The price and the value are in the fund's currency.
            row["stated_currency"], row["currency"] = row["currency"], local
            row.pop("quoted_price", None)
        if row["type"] == "cash" and row.get("is_inferred"):
            _size_cash(row)
        elif row["type"] == "future":
            _size_future(row, len(sizes) > 1 or bool(row.get("is_inferred")))
        elif row["type"] in INSTRUMENTS and INSTRUMENTS[row["type"]].is_unfunded:
            _size_by_notional(row)
        elif row["type"] == "sensitivity" and "amount" in row and not chosen:
            _keep(row, "amount")
        if len(kept := [size for size in SIZES if size in row]) > 1:
            size = chosen if chosen in kept else kept[0]
            _keep(row, size)
            findings.notes.append(
                f"{source} gives several sizes: positions take the {size}, and constant weights "
                "the weight."
            )


def _keep(row: Row, size: str) -> None:
    for other in SIZES:
        if other != size:
            row.pop(other, None)
    if size == "weight":
        row.pop("stated_value", None)  # A weight is a share of whatever the portfolio is worth.


def _state_weights(rows: list[Row], source: str, findings: Findings) -> None:
    """Keep the weight of a row that has other sizes, and check it against its market value."""
    stated = [row for row in rows if "weight" in row and ("quantity" in row or "amount" in row)]
    if math.isclose(sum(row["weight"] for row in stated), 100, rel_tol=0.1):
        findings.notes.append(f"{source}: the weights add up to 100, so they are read as percent.")
        for row in stated:
            row["weight"] /= 100
    valued = [row for row in rows if "amount" in row]
    if not any("weight" in row for row in rows) and (total := sum(r["amount"] for r in valued)) > 0:
        # Without weights, market values give them, but only if every row has one.
        if len(valued) == len(rows) and any("quantity" in row for row in rows):
            for row in rows:
                row["quoted_weight"], row["fund_value"] = row["amount"] / total, total
        return
    for row in stated:
        row["quoted_weight"] = row["weight"]
    both = [row for row in stated if "amount" in row]
    if gross := sum(abs(row["weight"]) for row in both):
        total = sum(abs(row["amount"]) for row in both) / gross
        for row in rows:
            row["fund_value"] = total
        gaps = [(abs(row["amount"] - row["weight"] * total), row["place"]) for row in both]
        if max(gaps)[0] > _WEIGHT_TOLERANCE * total:
            findings.warnings.append(
                f"{max(gaps)[1]}: the weight and the market value disagree. Check the file."
            )


def _size_cash(row: Row) -> None:
    """Size a balance in units of its currency where the row gives them, and else by its value."""
    in_money = next((size for size in ("amount", "weight") if size in row), None)
    if row.get("in_book_currency") and in_money:
        row.pop("currency", None)
        _keep(row, in_money)
        return
    if named := currency_in(row.get("asset") or row.get("description", "")):
        row["currency"] = named
    # A money fund's shares are not units of currency.
    if "quantity" in row and (
        named or ("asset" not in row and ("currency" in row or not in_money))
    ):
        _keep(row, "quantity")
    elif (code := row.get("stated_currency")) and row.setdefault("currency", code) == code:
        row["quantity"] = row["amount"]
        _keep(row, "quantity")
    elif in_money:
        _keep(row, in_money)
    else:
        raise InputError(
            f"{row['place']}: this is cash, and the row does not say how much. Give its market "
            "value, or set its type to cash if the quantity is money."
        )


def _size_future(row: Row, exported: bool) -> None:
    """Size a future by its quantity and multiplier, or else by its notional.

    An export gives a future a market value and a weight of nothing, and no multiplier.
    """
    row.pop("stated_value", None)
    if exported:
        row.pop("quoted_weight", None)
    if "notional" in row and row.get("fund_value"):
        row["quoted_weight"] = _signed_notional(row) / row["fund_value"]
    if "quantity" in row and "multiplier" in row:
        _keep(row, "quantity")
    elif "notional" in row:
        row["amount"] = _signed_notional(row)
        _keep(row, "amount")
    elif exported and ("quantity" in row or not row["own"]):
        raise InputError(
            f"{row['place']}: the size of this future is unknown. Give its notional value, or its "
            "quantity and multiplier."
        )


def _size_by_notional(row: Row) -> None:
    """Size a swap or a forward by its quantity or notional, and never by its market value."""
    row.pop("quoted_weight", None)
    if "quantity" not in row and "notional" in row:
        row["quantity"] = row["notional"]
    if "quantity" in row and "stated_value" in row:
        _keep(row, "quantity")
    elif "stated_value" in row:
        raise InputError(
            f"{row['place']}: a market value does not say how large this {row['type']} is. Give "
            "its notional as the quantity."
        )


def _signed_notional(row: Row) -> float:
    return math.copysign(row["notional"], row.get("quantity") or row["notional"])

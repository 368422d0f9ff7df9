"""Fund exports: several sizes on a row, and an asset class in place of a type."""

import math
import re
from collections import defaultdict

from copulavar.book.positions import SIZES
from copulavar.book.reading.cells import Row
from copulavar.errors import InputError
from copulavar.reader.findings import Findings
from copulavar.reader.vocabulary import word
from copulavar.wording import listed, quoted

CURRENCY_CODES = """
    AED ARS AUD BGN BHD BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JOD
    JPY KES KRW KWD MAD MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN QAR RON RUB SAR SEK SGD THB TND TRY
    TWD UAH USD VND ZAR
"""
_CASH = re.compile(r"cash.*|moneymarket.*|currency|currencies")
_FX = re.compile(r"fx|forex|foreignexchange|fxspot|spotfx")
_FUTURE = re.compile(r".*futures?(contracts?)?")
_UNKNOWN_TERMS = re.compile(r".*(forward|swap|option|warrant|derivative).*")
# Exports round weights to a hundredth of a percent, or a tenth.
_WEIGHT_TOLERANCE = 0.002


def settle_sizes(rows: list[Row], chosen: str | None, source: str, findings: Findings) -> None:
    """Leave each row of one snapshot a type and one size: the role `chosen`, if it is given."""
    _state_weights(rows, source, findings)
    read_as: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        sizes = [size for size in SIZES if size in row]
        if len(set(row["own"])) > 1:
            continue  # Refused with the other bad rows.
        if (local := row.pop("market_currency", None)) and row.setdefault(
            "currency", local
        ) != local:
            row["currency"] = local
            row.pop("quoted_price", None)  # It is in the fund's currency.
        if "type" not in row and (kind := _apply_class(row, len(sizes) > 1)):
            read_as[kind].append(row.get("asset") or row["place"])
        elif row.get("type") == "future":
            _size_future(row, len(sizes) > 1)
        if len(kept := [size for size in SIZES if size in row]) > 1:
            size = chosen if chosen in kept else kept[0]
            _keep(row, size)
            findings.notes.append(
                f"{source} gives several sizes: positions take the {size}, and constant weights "
                "the weight."
            )
    if names := read_as["cash"]:
        findings.notes.append(
            f"{source}: {listed(names)} read as cash, by asset class. Among constant weights, "
            "cash is the part left uninvested."
        )
    if names := read_as["future"]:
        findings.notes.append(f"{source}: {listed(names)} read as futures, by asset class.")
    if names := read_as["fx"]:
        findings.warnings.append(
            f"{source}: the FX lines {listed(names)} count as cash at their market value, without "
            "the currency risk of their two legs. To include it, enter each leg as cash."
        )


def currency_in(name: str) -> str | None:
    """Return the currency that a name such as EUR or "EUR CASH" gives, or None."""
    words = set(re.split(r"[\W_]+", name.upper())) - {"CASH", ""}
    return words.pop() if len(words) == 1 and words <= set(CURRENCY_CODES.split()) else None


def _keep(row: Row, size: str) -> None:
    for other in SIZES:
        if other != size:
            row.pop(other, None)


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


def _apply_class(row: Row, several_sizes: bool) -> str | None:
    """Type a row whose asset class says that it is not a share; return what it was read as."""
    kind = word(row.get("class", ""))
    named = currency_in(row.get("asset", ""))
    in_money = next((size for size in ("amount", "weight") if size in row), None)
    if _CASH.fullmatch(kind):
        if named:
            row["currency"] = named
        # A money fund's shares are not units of currency.
        size = "quantity" if "quantity" in row and (named or "asset" not in row) else in_money
        if size:
            row["type"] = "cash"
            _keep(row, size)
            return "cash"
    elif _FX.fullmatch(kind):
        if several_sizes and in_money:
            row["type"], row["in_book_currency"] = "cash", True
            row.pop("currency", None)
            _keep(row, in_money)
            return "fx"
    elif _FUTURE.fullmatch(kind):
        row["type"] = "future"
        _size_future(row, True)
        return "future"
    elif not _UNKNOWN_TERMS.fullmatch(kind):
        return None
    raise InputError(
        f"{row['place']}: the asset class is {quoted(row['class'])}, and the row does not say "
        "enough to value it. Give it a type and its terms; a currency forward is two rows of cash."
    )


def _size_future(row: Row, exported: bool) -> None:
    """Size a future by its quantity and multiplier, or else by its notional.

    An export gives a future a market value and a weight of nothing, and no multiplier.
    """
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


def _signed_notional(row: Row) -> float:
    return math.copysign(row["notional"], row.get("quantity") or row["notional"])

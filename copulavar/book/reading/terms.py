"""A typed row's terms: those that do not apply, the defaults, and what its value settles."""

import math

from copulavar.book.instruments.bond import INDEX_RATIOS
from copulavar.book.instruments.protocol import Instrument
from copulavar.book.instruments.registry import INSTRUMENTS, OWN_COLUMNS, TAKEN_BY
from copulavar.book.option_symbols import SHARES_A_CONTRACT, listed_option
from copulavar.book.positions import SIZES
from copulavar.book.reading.cells import Doubt, Row
from copulavar.book.reading.kinds import is_in_lots, side_of
from copulavar.errors import InputError
from copulavar.reader.findings import Findings
from copulavar.reader.sheet import Keys
from copulavar.reader.thirty_seconds import price_in_32nds
from copulavar.reader.vocabulary import word
from copulavar.wording import quoted

# Vendors give these for shares too, as information.
_STATISTICS = ("dividend_yield", "volatility", "frequency")
# Prices in these currencies are often in hundredths, beside values that are not.
_WITH_HUNDREDTHS = ("GBP", "GBX", "ZAR", "ZAC", "ILS", "ILA")
_WITH_CONTRACT_SIZES = [kind for kind in TAKEN_BY["multiplier"] if kind != "bond"]
_BOND_PRICES = (20, 200)
# A bond's value may include accrued interest, and an option's be at the mid and not the last price.
_ACCRUED, _MID_PRICE = 0.08, 0.3


def settle_terms(row: Row, defaults: Row, keys: Keys, findings: Findings) -> None:
    """Turn a vendor's terms that do not apply into tags, and fill in the defaults that do."""
    kind = row["type"]
    if kind not in INSTRUMENTS:
        return
    for key in [key for key in TAKEN_BY if key in row]:
        if not _applies(row, key) and _is_a_vendors(row, key):
            row["tags"] += (row["written"][key],)
            del row[key]
        elif isinstance(doubt := row[key], Doubt):
            if doubt.value is None:
                raise InputError(doubt.message)
            findings.warnings.append(doubt.message)
            row[key] = doubt.value
    if kind == "asset" and row.get("multiplier") == 1:
        del row["multiplier"]
        row["has_unit_size"] = True
    if (
        kind == "asset"
        and row.get("is_inferred")
        and "multiplier" in row
        and not _is_a_vendors(row, "multiplier")
    ):
        raise InputError(
            f"{row['place']}: it has a multiplier but no type. Set type to future, or to asset "
            "for something bought outright."
        )
    for key in (key for key in defaults if key not in row and _takes_default(row, key, defaults)):
        row[key] = defaults[key]
        if key == "strike":
            row["relative_strike"] = defaults["relative_strike"]
    if "strike" not in row:
        row.pop("relative_strike", None)
    has_size = "multiplier" in row or row.get("has_unit_size")
    if is_in_lots(row) and kind in _WITH_CONTRACT_SIZES and not has_size:
        raise InputError(
            f"{row['place']}: the file does not say how large a lot is. Set {keys('defaults')} "
            "like {type: future, multiplier: 100000}, or add a column of multipliers."
        )


def _applies(row: Row, key: str) -> bool:
    """Return whether a term is one that the row's type takes. A bond's multiplier is a ratio."""
    if (row["type"], key) == ("bond", "multiplier"):
        return isinstance(row[key], float) and INDEX_RATIOS[0] <= row[key] <= INDEX_RATIOS[1]
    return row["type"] in TAKEN_BY[key]


def _is_a_vendors(row: Row, key: str) -> bool:
    """Return whether a term is in a column that a vendor fills for every row, and so is no slip."""
    if key == "right" and row[key] in ("call", "put"):
        return False
    if "stated_value" in row:
        return True
    has_own_label = row["written"][key][0].strip() == key
    return not has_own_label and bool(row.get("is_classified") or key in _STATISTICS)


def _takes_default(row: Row, key: str, defaults: Row) -> bool:
    kind = row["type"]
    if key in OWN_COLUMNS or (key == "multiplier" and kind not in _WITH_CONTRACT_SIZES):
        return False
    if kind == "option" and key in ("rate", "curve"):
        return "rate" not in row and "curve" not in row
    if key == "multiplier":
        # A contract's size must not multiply the shares that are held beside it.
        if "type" in defaults:
            return kind == word(defaults["type"]).removesuffix("s")
        return (kind == "asset") == (defaults[key] == 1) and not row.get("has_unit_size")
    return kind in TAKEN_BY.get(key, INSTRUMENTS)


def settle_sign(row: Row, findings: Findings) -> str | None:
    """Make a short position's sizes negative, and return what showed it to be short, or None."""
    instrument = INSTRUMENTS.get(row["type"], Instrument)
    side = instrument.sides.get(word(row.get("side", "")), side_of(row.get("side", "")))
    if side == 0:
        signs = {sign: name for name, sign in reversed(list(instrument.sides.items()))}
        raise InputError(
            f"{row['place']}: the side {quoted(row['side'])} could mean either way round for a "
            f"{row['type']}. Write {signs[1]} or {signs[-1]}."
        )
    sizes = [key for key in (*SIZES, "notional", "stated_value") if key in row]
    if instrument.is_unfunded and "stated_value" in row:
        # Its value is no size, and its sign says nothing of the side.
        sizes = [key for key in sizes if key in ("quantity", "notional")]
    quantity = row.get("quantity", 0)
    value = 0 if instrument.is_unfunded else row.get("stated_value", 0)
    # Under the label Amount, a purchase may be negative as it is money paid out.
    if quantity and value and word(row["written"]["amount"][0]).startswith("amount"):
        value = row["amount"] = row["stated_value"] = math.copysign(value, quantity)
    if side == 1 and sizes and row[sizes[0]] < 0:
        findings.warnings.append(
            f"{row['place']}: the side is {quoted(row['side'])}, but the size is negative, and is "
            "taken as short. If it is long, correct the size."
        )
    is_long = bool(sizes) and row[sizes[0]] > 0
    # A future's value has the position's sign only if it is the notional, and not the profit.
    has_own_value = row["type"] != "future" or _states_notional(row, row.get("multiplier", 0))
    has_own_value &= (row.get("quoted_price") or 1) > 0
    by_value = side is None and quantity > 0 > value and has_own_value
    label, text = row["written"].get("side", ("", ""))
    # These labels also serve for tags, such as Core and Satellite.
    is_side = word(label) not in ("", "position", "direction") or "short" in word(text)
    if side is None and is_long and is_side and not by_value and row["type"] != "cash":
        findings.warnings.append(
            f"The side {quoted(text)}, under {quoted(label)}, is not known, and its positions are "
            "taken as long. Write long or short; if the column is a tag, rename it."
        )
    if instrument.sides and sizes:
        _warn_of_direction(row, -1 if side == -1 or not is_long else 1, findings)
    if side != -1 and not by_value:
        return None
    for key in sizes:
        row[key] = -abs(row[key])
    return f"short, by {'market value' if by_value else 'side'}" if is_long else None


def _warn_of_direction(row: Row, sign: int, findings: Findings) -> None:
    """Warn where a swap that is held with `sign` may have been meant the other way round."""
    kind, side = row["type"], row.get("side", "")
    sides = INSTRUMENTS[kind].sides
    names = {each: name for name, each in reversed(list(sides.items()))}
    if word(side) in sides:
        return
    if general := side_of(side):
        findings.warnings.append(
            f"The side {quoted(side)} of a {kind} is taken as {names[general]}, and some "
            f"desks mean the opposite. Write {names[1]} or {names[-1]}."
        )
    for label, text in row["tags"]:
        # A single letter is more likely a rating.
        if len(word(text)) > 1 and sides.get(word(text)) == -sign:
            findings.warnings.append(
                f"A {kind} with {quoted(text)} under {quoted(label)} is held as {names[sign]}, as "
                "that column is a tag. If it says which way round it is held, call it side."
            )


def settle_price(row: Row, findings: Findings) -> None:
    """Make a row's stated price the one that it is valued at, if its type takes one."""
    if "quoted_price" not in row or not INSTRUMENTS.get(row["type"], Instrument).takes_price:
        return
    price, text = row["quoted_price"], row["written"]["quoted_price"][1]
    if price is None and row["type"] != "option":
        price = price_in_32nds(text)
    if price is not None and price > 0:
        row["price"] = price
    elif price != 0 or "stated_value" not in row:
        # Beside a price of 0, a stated value is reconciled, or shows a bond that is written off.
        findings.warnings.append(
            f"{row['place']}: the price {quoted(text)} is no positive number, so the "
            f"{row['type']} is valued without it. Correct it, or leave it empty."
        )


def settle_multiplier(row: Row) -> str | None:
    """Infer a missing multiplier from value / (quantity x price), or from an option's symbol.

    Returns what was inferred, or None.
    """
    kind = row["type"]
    if "multiplier" in row or row.get("has_unit_size") or kind not in _WITH_CONTRACT_SIZES:
        return None
    is_listed = bool(listed_option(row.get("name") or row.get("asset", "")))
    product = row.get("quantity", 0) * (row.get("quoted_price") or 0)
    ratio = abs(row.get("stated_value", 0) / product) if product else 0.0
    multiplier = None
    if ratio and (kind == "option" or is_listed):
        power = 10.0 ** round(math.log10(ratio))
        multiplier = _whole(ratio) if abs(ratio / power - 1) > _MID_PRICE else power
    elif ratio and kind == "future":
        multiplier = whole if (whole := _whole(ratio)) and _states_notional(row, whole) else None
        if row["stated_value"] * product < 0:
            multiplier = None
    elif ratio and _is_per_hundred(row, ratio):
        multiplier = 0.01
    elif _whole(ratio) == SHARES_A_CONTRACT and row.get("stated_currency") in (
        None,
        row.get("currency"),
    ):
        multiplier = SHARES_A_CONTRACT
    elif (whole := _whole(ratio)) and _is_in_one_currency(row) and _states_notional(row, whole):
        multiplier = whole if whole.is_integer() else None
    source = "market value"
    if multiplier is None and is_listed and "quantity" in row:
        multiplier, source = SHARES_A_CONTRACT, "symbol"
    if multiplier is None or (multiplier == 1 and kind != "future"):
        return None
    row["multiplier"] = multiplier
    return f"having a multiplier of {multiplier:g}, by {source}"


def _states_notional(row: Row, multiplier: float) -> bool:
    """Return whether a row's value is its quantity x price x `multiplier`, but for rounding.

    Any looser, and a future's profit would often pass for a notional.
    """
    notional = row.get("quantity", 0) * (row.get("quoted_price") or 0) * multiplier
    stated = row.get("stated_value", 0)
    return bool(notional) and math.isclose(abs(notional), abs(stated), rel_tol=1e-6, abs_tol=0.01)


def _is_in_one_currency(row: Row) -> bool:
    """Return whether a row says that its price and its value are in the same currency."""
    currency = row.get("market_currency") or row.get("currency")
    return currency is not None and currency == row.get("stated_currency")


def _whole(ratio: float) -> float | None:
    """Return the round number, of two digits or fewer, that a ratio is; None if it is none."""
    nearest = float(f"{ratio:.2g}")
    return nearest if nearest >= 1 and math.isclose(ratio, nearest, rel_tol=1e-3) else None


def _is_per_hundred(row: Row, ratio: float) -> bool:
    """Return whether a price is in percent of the face value, and not in pence or yen."""
    currency = row.get("market_currency") or row.get("currency")
    values_in = row.get("stated_currency") or currency
    if abs(100 * ratio - 1) > _ACCRUED or (currency and values_in != currency):
        return False
    if word(row.get("class", "")).removesuffix("s").endswith(("bond", "fixedincome")):
        return True
    in_pence = (values_in or "").upper() in _WITH_HUNDREDTHS or "." in row.get("asset", "")[-3:]
    return _BOND_PRICES[0] < row["quoted_price"] < _BOND_PRICES[1] and not in_pence

"""What a bond fund's export leaves unsaid: its coupons' unit, its prices, and what is no bullet."""

import re

import numpy as np

from copulavar.book.reading.cells import Row
from copulavar.book.reading.labels import Roles
from copulavar.reader.findings import Findings
from copulavar.reader.listing import Listing
from copulavar.wording import listed

# The largest of some coupons in percent. Below, they may be fractions; above, basis points.
_IN_PERCENT = (0.25, 20.0)
# Outside these, a value per 100 of quantity shows that the quantity is not the face.
_PRICES = (20.0, 200.0)
_POOL = re.compile(r"\b(pool|tba|u?mbs|cmbs|remic|gnma\d?|pass.?through)\b", re.I)


def with_coupons_in_percent(listing: Listing, roles: Roles, findings: Findings) -> Roles:
    """Take an export's bare coupons as percent, if they are too large to be fractions."""
    is_export = "quantity" in roles and any(not each.own for each in roles.get("amount", ()))
    if not is_export or len(roles.get("coupon", ())) != 1:
        return roles
    (column,) = roles["coupon"]
    readings = listing.readings(column.number)
    largest = np.fmin(readings.point, readings.comma)[readings.numeric].max(initial=0.0)
    has_unit = column.scale != 1 or any("%" in text for text in listing.texts(column.number))
    if has_unit or not _IN_PERCENT[0] <= largest <= _IN_PERCENT[1]:
        return roles
    findings.notes.append(
        f"{listing.source}: the coupons go up to {largest:g}, so they are read as percent."
    )
    return roles | {"coupon": [column._replace(scale=0.01)]}


def settle_bond_lines(rows: list[Row], source: str, findings: Findings) -> None:
    """Hold an export's bonds at their stated values where it gives them no price."""
    # Values are in the fund's currency, so with several they are no prices.
    currencies = {row.get(key) for row in rows for key in ("currency", "stated_currency")} - {None}
    priced, pools, written_off = [], [], []
    for row in (row for row in rows if row["type"] == "bond" and "stated_value" in row):
        name = row.get("description") or row.get("asset") or row["place"]
        if row["stated_value"] == 0 and row.get("quoted_price") == 0 and row.get("quantity"):
            row["quantity"] = 0.0
            written_off.append(name)
            continue
        is_open = "price" not in row and not isinstance(row.get("spread"), float)
        if is_open and row.get("is_by_terms") and row.get("quantity") and len(currencies) < 2:
            price = 100 * row["stated_value"] / (row["quantity"] * row.get("multiplier", 1))
            if _PRICES[0] < price < _PRICES[1]:
                row["price"] = price
                priced.append(name)
        if _POOL.search(name) and not {"duration", "price"} <= row.keys():
            pools.append(name)
    if written_off:
        findings.notes.append(f"{source}: priced at 0, and so not held: {listed(written_off)}.")
    if priced:
        findings.warnings.append(
            f"{source} gives no price for {listed(priced)}, so the market value per 100 of face is "
            "taken as the clean price. If it has accrued interest or an index ratio in it, or is "
            "in another currency, add a column of prices."
        )
    if pools:
        findings.warnings.append(
            f"{source}: {listed(pools)} may be mortgages, and are held as if repaid at maturity, "
            "which can be several times off in risk. Give each a price and a duration."
        )

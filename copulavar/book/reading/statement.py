"""The rows of a statement that are no holdings: headings, lots and totals. And its date."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from copulavar.book.positions import SIZES
from copulavar.book.reading.kinds import is_asset_class, is_named_as_money
from copulavar.book.reading.labels import Roles
from copulavar.numerics.arrays import Bools, Floats
from copulavar.reader.dates import meanings
from copulavar.reader.findings import Findings
from copulavar.reader.listing import Listing
from copulavar.reader.numbers import as_text, both_readings, has_number, is_missing
from copulavar.reader.vocabulary import word
from copulavar.wording import counted, listed, quoted

_SUM = r"(?:(?:sub[- ]?)?totals?|totaal|totale|summe|gesamt)"
_PLAIN_TOTAL = re.compile(
    rf"\W*(?:\w+ ){{0,2}}{_SUM}\W*|sub[- ]?total\b.*|{_SUM} (?:of|for|in|\()\b.*", re.I
)
# This is also how some companies' and funds' names start.
_POSSIBLE_TOTAL = re.compile(rf"{_SUM}\b.*", re.I)
_AS_OF = re.compile(r"as of|as at|downloaded|generated|\bperiod\b", re.I)
_DATE = re.compile(
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|[a-z]{3,9}[- ]\d\d?,?[- ]\d{4}|\d\d?[-/ ][a-z]{3,9}[-/ ]\d{4}",
    re.I,
)
_BALANCE = re.compile(r"(?:ending |closing )?cash(?: balances?)?", re.I)
_TICKER = re.compile(r"[A-Z]{1,5}(?:[-./=][A-Z]{1,3})?|[A-Z\d]{1,12}\.[A-Z]{1,2}")
_LEAST_COLUMNS_FOR_HEADINGS = 4
_ROWS_AROUND = 12
# Rows are rounded, and a total may hold a little accrued income that no row shows.
_ROUNDING, _MOST_ACCRUED = 0.002, 0.05


class Body(NamedTuple):
    """A statement's rows of holdings, and a message for each total that is far from their sum."""

    listing: Listing
    unreconciled: tuple[str, ...] = ()


def holdings_only(listing: Listing, roles: Roles, is_whole: bool, findings: Findings) -> Body:
    """Leave out the headings, lots and totals. If the list `is_whole`, check its totals."""
    lots = _marked_lots(listing)
    headings, totals, empty = (np.zeros_like(lots) for _ in range(3))
    unreconciled: list[str] = []
    if any(not column.own for column in roles.get("amount", ())) and listing.sheet.rows:
        filled = listing.cells != ""
        if len(listing.labels) >= _LEAST_COLUMNS_FOR_HEADINGS:
            # An account's number is a heading too, but a lone figure is a size.
            sizes = [column.number for role in SIZES for column in roles.get(role, ())]
            headings = (filled.sum(axis=1) == 1) & ~filled[:, sizes].any(axis=1)
            headings &= ~_has_own_ticker(listing, roles)
        if not lots.any():
            lots = _unnamed_lots(listing, roles, findings)
        totals, unreconciled = _totals(listing, roles, lots | headings, is_whole, findings)
        empty = _empty_balances(listing, roles) & ~(headings | totals)
    for noun, marked in (
        ("heading", headings),
        ("lot", lots),
        ("total", totals),
        ("empty balance", empty),
    ):
        if marked.any():
            findings.notes.append(
                f"{listing.source}: {counted(marked.sum(), noun)} left out, on "
                f"{listing.sheet.unit} {listed(map(str, listing.numbers[marked]))}."
            )
    return Body(listing.keeping(~(lots | headings | totals | empty)), tuple(unreconciled))


def statement_date(listing: Listing) -> date | None:
    """Return the date in a title or a footnote such as "as of 06/28/2024", if it is clear."""
    sheet, order = listing.sheet, listing.settings.date_order
    around = list(zip(sheet.numbers, sheet.rows, strict=True))
    for number, row in around[:_ROWS_AROUND] + around[-_ROWS_AROUND:]:
        text = " ".join(map(as_text, row))[:500]
        if number in listing.numbers or not (start := _AS_OF.search(text)):
            continue
        # A period is dated at its end.
        for written in _DATE.findall(text, start.end())[-1:]:
            days = meanings(written, bare_numbers=False)
            if order in days:
                return days[order]
            if len(set(days.values())) == 1:
                return next(iter(days.values()))
    return None


def has_cash_elsewhere(listing: Listing) -> bool:
    """Return whether a row outside the list states a balance of cash."""
    inside = set(listing.numbers.tolist())
    for number, row in zip(listing.sheet.numbers, listing.sheet.rows, strict=True):
        if number in inside or not any(_BALANCE.fullmatch(as_text(cell)) for cell in row[:3]):
            continue
        if any(abs(figure) > 0 for cell in row for figure in both_readings(cell)):
            return True
    return False


def _figures(listing: Listing, roles: Roles, role: str) -> Floats:
    """Return a role's numbers under each decimal mark, (rows, 2), with NaN where there is none."""
    if role not in roles:
        return np.full((len(listing.cells), 2), np.nan)
    return np.column_stack(listing.readings(roles[role][-1].number)[:2])


def _agree(stated: Floats, added: Floats, tolerance: float = _ROUNDING) -> bool:
    return bool((np.abs(stated - added) <= tolerance * np.abs(stated)).any())


def _has_own_ticker(listing: Listing, roles: Roles) -> Bools:
    """Mark the rows with a ticker that neither neighbour has, which are no headings or totals."""
    if "asset" not in roles:
        return np.zeros(len(listing.cells), bool)
    names = ["", *listing.texts(roles["asset"][0].number), ""]
    return np.array(
        [
            bool(_TICKER.fullmatch(name))
            and name not in (above, below)
            and not (_PLAIN_TOTAL.fullmatch(name) or is_missing(name))
            and not (is_asset_class(name) or is_named_as_money(name))
            for above, name, below in zip(names, names[1:], names[2:], strict=False)
        ],
        bool,
    )


def _empty_balances(listing: Listing, roles: Roles) -> Bools:
    """Mark the rows of cash with a dash for their value, and other balances that are zero."""
    empty = np.zeros(len(listing.cells), bool)
    if "asset" not in roles:
        return empty
    names, values = (listing.texts(roles[role][-1].number) for role in ("asset", "amount"))
    is_zero = (_figures(listing, roles, "amount") == 0).any(axis=1) & ("quantity" in roles)
    is_zero &= np.isnan(_figures(listing, roles, "quantity")).all(axis=1)
    for row, (name, value) in enumerate(zip(names, values, strict=True)):
        if not is_named_as_money(name):
            empty[row] = is_zero[row] and " " in name
        elif value and not value.strip("-–—"):
            empty[row] = not has_number(listing.cells[row])
    return empty


def _marked_lots(listing: Listing) -> Bools:
    """Mark the rows that a column calls lots, where it calls others their summary."""
    for column in range(len(listing.labels)):
        texts = listing.texts(column)
        levels = {text: text.casefold() for text in set(texts)}
        if {"summary", "lot"} <= set(levels.values()):
            return np.array([levels[text] == "lot" for text in texts])
    return np.zeros(len(listing.cells), bool)


def _unnamed_lots(listing: Listing, roles: Roles, findings: Findings) -> Bools:
    """Mark the rows with a date or nothing for a name, whose quantities add up to the row above.

    Rows that repeat the name and add up may as well be further holdings, so they get a warning.
    """
    lots, quantities = np.zeros(len(listing.cells), bool), _figures(listing, roles, "quantity")
    if "asset" not in roles:
        return lots
    names = listing.texts(roles["asset"][0].number)
    unnamed = [not word(name) or bool(meanings(name, bare_numbers=False)) for name in names]
    parent, added = 0, np.zeros(2)
    for row in range(1, len(names)):
        if not unnamed[row] and names[row] != names[parent]:
            parent, added = row, np.zeros(2)
            continue
        added = added + quantities[row]
        if unnamed[parent] or not _agree(quantities[parent], added, 1e-6):
            continue
        if all(unnamed[parent + 1 : row + 1]):
            lots[parent + 1 : row + 1] = True
        elif row > parent + 1 and "date" not in roles:
            findings.warnings.append(
                f"{listing.place(parent)}: the next rows of {quoted(names[parent])} add up to this "
                "one, and all are held. If they are its lots, choose one kind of row with "
                f"{listing.keys('where')}."
            )
    return lots


def _totals(
    listing: Listing, roles: Roles, skipped: Bools, is_whole: bool, findings: Findings
) -> tuple[Bools, list[str]]:
    """Mark the totals, and compare each with the rows since an earlier total or the top."""
    values = _figures(listing, roles, "amount")
    has_price, has_quantity = (
        np.isfinite(_figures(listing, roles, role)).sum(axis=1) > 0
        for role in ("quoted_price", "quantity")
    )
    totals, is_holding = np.zeros(len(values), bool), has_price | _has_own_ticker(listing, roles)
    unreconciled: list[str] = []
    running, starts = np.zeros(2), [np.zeros(2)]
    currencies = set(listing.texts(roles["currency"][0].number)) if "currency" in roles else set()
    # Values in several currencies have no sum.
    is_checked = is_whole and len(currencies - {""}) < 2
    for row in np.flatnonzero(~skipped).tolist():
        texts = [] if is_holding[row] else [as_text(c) for c in listing.cells[row]]
        texts = [text for text in texts if not is_missing(text)][:3]
        is_plain = any(map(_PLAIN_TOTAL.fullmatch, texts))
        is_possible = is_plain or any(map(_POSSIBLE_TOTAL.fullmatch, texts))
        adds_up = is_possible and any(_agree(values[row], running - each) for each in starts)
        has_value = not np.isnan(values[row]).all()
        if not (adds_up or (is_plain and not (has_quantity[row] and has_value))):
            running = running + (values[row] if has_value else 0.0)
            continue
        totals[row] = True
        if is_checked and has_value and not adds_up:
            mark = int(np.isnan(values[row] + running)[0])
            stated = values[row, mark]
            added = min((running[mark] - s[mark] for s in starts), key=lambda x: abs(x - stated))
            message = (
                f"{listing.place(row)}: the total is {stated:,.2f}, but the rows above add up to "
                f"{added:,.2f}. Export the whole file again, or choose its rows with "
                f"{listing.keys('where')}."
            )
            is_far = abs(added - stated) > _MOST_ACCRUED * abs(stated)
            (unreconciled if is_far else findings.warnings).append(message)
        starts.append(running)
    return totals, unreconciled

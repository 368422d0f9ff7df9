"""The columns that an instrument declares for itself, read on the rows of its type alone.

On any other row such a column is a tag, so a new instrument changes no earlier file's reading.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from copulavar.book.columns import Column
from copulavar.book.instruments.registry import INSTRUMENTS, OWN_COLUMNS
from copulavar.book.reading.cells import Doubt, Row, filled_rows, read_rows
from copulavar.book.reading.labels import LabelledColumn, Roles, is_typo, own_column_of
from copulavar.errors import InputError
from copulavar.reader.findings import Findings
from copulavar.reader.listing import Listing
from copulavar.reader.vocabulary import word
from copulavar.wording import quoted

OwnColumns = dict[str, LabelledColumn]


def own_columns(listing: Listing, tags: dict[int, str], named: Mapping[str, str]) -> OwnColumns:
    """Find each such column among the tags: the one `named` for it, or else the best spelling."""
    found: OwnColumns = {}
    known = [(each, number) for number in tags if (each := own_column_of(listing.labels[number]))]
    for (_, key, scale), number in sorted(known):
        found.setdefault(key, LabelledColumn(number, scale))
    for key, label in named.items():
        scale = 0.01 if "%" in label and OWN_COLUMNS[key].kind in ("rate", "share") else 1.0
        found[key] = LabelledColumn(listing.column_called(label, "columns"), scale)
    return found


def note_offers(rows: list[Row], listing: Listing, columns: OwnColumns) -> None:
    """List in each row, as `offers`, those of the columns that it fills."""
    for key, column in columns.items():
        for number in filled_rows(listing, column.number, key):
            rows[number].setdefault("offers", []).append(key)


def settle_particulars(
    rows: list[Row],
    listing: Listing,
    roles: Roles,
    columns: OwnColumns,
    defaults: Row,
    findings: Findings,
) -> None:
    """Read the own columns of each typed row, which then are no longer its tags."""
    declared = list(map(_declared, rows))
    for key, column in columns.items():
        # A statistic only checks what a price implies.
        pairs = zip(rows, declared, strict=True)
        takes_it = np.array(
            [
                key in own and (_may_be_priced(row) or not own[key].is_statistic)
                for row, own in pairs
            ]
        )
        if not takes_it.any():
            continue
        cells = read_rows(listing, {key: [column]}, takes_it, roles)
        for row, own, cell in zip(rows, declared, cells, strict=True):
            if key in cell:
                _take(row, key, cell, own[key], findings)
    for row, own in zip(rows, declared, strict=True):
        for key in (key for key in own if key not in row):
            if key in defaults:
                row[key] = defaults[key]
            elif not own[key].is_statistic and "stated_value" not in row:
                _refuse_slips(row, key, own[key].words)
        for key, value in row.get("implied", {}).items():
            row.setdefault(key, value)
        row["particulars"] = tuple(sorted((key, row[key]) for key in own if key in row))


def _may_be_priced(row: Row) -> bool:
    return "quoted_price" in row or "is_by_terms" in row


def _declared(row: Row) -> dict[str, Column]:
    """Return the columns that are terms on this row."""
    columns = INSTRUMENTS[row["type"]].columns if row["type"] in INSTRUMENTS else {}
    return {
        key: column
        for key, column in columns.items()
        if not column.only_with or row.get(column.only_with[0]) == column.only_with[1]
    }


def _take(row: Row, key: str, cell: Row, column: Column, findings: Findings) -> None:
    is_statistic = column.is_statistic
    if column.words and cell[key].casefold() not in column.words:
        findings.warnings.append(
            f"{quoted(cell[key])}, under {quoted(cell['written'][key][0])}, is no {key} that is "
            f"known, so it is a tag and changes no value. Write {column.example}, or rename the "
            "column."
        )
        return
    if isinstance(value := cell[key], Doubt):
        if is_statistic:
            return
        if value.value is None:
            raise InputError(value.message)
        findings.warnings.append(value.message)
        value = value.value
    row[key] = value
    if not is_statistic:
        row["tags"] = tuple(tag for tag in row["tags"] if tag[0] != cell["written"][key][0])


def _refuse_slips(row: Row, key: str, words: tuple[str, ...]) -> None:
    for label, text in row["tags"]:
        if _is_slip(label, key) and (not words or text.casefold() in words):
            raise InputError(
                f"{row['place']}: the column {quoted(label)} is not one that is read. Did you mean "
                f"{quoted(key)}? If it is a tag, give it a less similar name."
            )


@cache
def _is_slip(label: str, key: str) -> bool:
    return not own_column_of(label) and is_typo(word(label), word(key))

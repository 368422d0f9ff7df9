"""Dated tables of numbers."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.reader.findings import Findings
from copulavar.reader.layout import Candidate, assets_among, candidates
from copulavar.reader.limits import MAX_ASSETS, check_cells
from copulavar.reader.numbers import as_text
from copulavar.reader.opening import open_table
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys
from copulavar.reader.table import Table
from copulavar.wording import choices, counted, listed, name_key, quoted


class Span(NamedTuple):
    """The dates to read. A bad number or a conflict outside them does no harm."""

    first: date | None = None
    last: date | None = None


ALL_DATES = Span()
# For a missing figure, where they are below all the others. CRSP's could be real among percentages.
_CODES = (-99.99, -999, -999.9, -999.99, -9999, -9999.99, -99999)
_LETTER_CODES, _CODES_AMONG_SMALL, _SMALL = frozenset("ABCDE"), (-44, -55, -66, -77, -88, -99), 10


def read_dated_table(
    path: str | Path,
    settings: ReadSettings | None = None,
    *,
    names: Sequence[str] | None = None,
    key_prefix: str = "data",
) -> pd.DataFrame:
    """Read a file as floats by sorted date: a column for each series, with NaN for no figure.

    `names` picks series whatever their letter case and spaces. Zero and negative figures are
    kept, 1.2% is 0.012, and a year's figure is dated 31 December. Messages name reading keys
    after `key_prefix`. `attrs["long"]` says whether the series have rows rather than columns.
    """
    table, findings = open_table(path, settings or ReadSettings(), Keys(key_prefix)), Findings()
    picked = pick_series(table, names, findings)
    frame = read_series(table, picked, findings)
    frame.attrs["long"] = any(len(series.rows) < len(table.cells) for series in picked.values())
    findings.log()
    return frame


def pick_series(
    table: Table, names: Sequence[str] | None, findings: Findings
) -> dict[str, Candidate]:
    """Return the series called `names`, or all of them, by name."""
    if names is not None:
        offered = candidates(table, Findings())
        return {name: _called(table, offered, name) for name in names}
    if len(table.labels) > 10 * MAX_ASSETS:
        raise _too_many(table, len(table.labels) - 1)
    offered = assets_among(candidates(table, findings))
    if not offered:
        raise _no_numbers(table)
    if len(offered) > MAX_ASSETS:
        raise _too_many(table, len(offered))
    for series in offered:
        if name_key(series.name) in ("", "date"):
            raise InputError(
                f"{table.source}: column {series.column + 1} has numbers but no name. "
                "Put a header above the data, with a name for every column."
            )
    return {series.name: _called(table, offered, series.name) for series in offered}


def sole_series(table: Table, name: str | None, asset: str) -> Candidate:
    """Return the series called `name`; without one, the only series or that called `asset`."""
    offered = candidates(table, Findings())
    offered = offered if name else assets_among(offered)
    if name is None and len(offered) == 1:
        return offered[0]
    if name is None and offered and all(name_key(s.name) != name_key(asset) for s in offered):
        raise InputError(
            f"{table.source} holds several series: {listed(s.name for s in offered)}. "
            f"Say which is {quoted(asset)} with {table.keys('name')}."
        )
    return _called(table, offered, name or asset)


def _too_many(table: Table, count: int) -> InputError:
    return InputError(
        f"{table.source} has {count:,} series, more than the limit of {MAX_ASSETS:,} assets. "
        f"Choose some with {table.keys('assets')}."
    )


def _no_numbers(table: Table) -> InputError:
    cells = np.delete(table.cells[np.argmax(table.dated)], table.date_column)
    seen = next((f", only cells like {quoted(cell)}" for cell in cells if cell != ""), "")
    return InputError(f"{table.source} has dates but no numbers{seen}. Export it again.")


def _called(table: Table, offered: list[Candidate], name: str) -> Candidate:
    key = name_key(name)
    found = [series for series in offered if name_key(series.name) == key]
    found = [series for series in found if series.name == name] or found
    if not found and len(assets := assets_among(offered)) == 1 and name_key(assets[0].field) == key:
        return assets[0]
    if not found and key.isdigit():
        # A spreadsheet turns the ticker 0700 into 700.
        found = [series for series in offered if series.name == key.lstrip("0")]
    if len(found) > 1:
        columns = " and ".join(str(series.column + 1) for series in found[:2])
        raise InputError(
            f"{table.source}: columns {columns} are both called {quoted(name)}. "
            "Rename or remove one."
        )
    if found:
        return found[0]
    for column, label in enumerate(table.labels):
        if name_key(label) == key and not table.readings(column).numeric.any():
            # Reading it says what it holds instead of numbers.
            return Candidate(label, column, np.arange(len(table.cells)))
    if not offered:
        raise _no_numbers(table)
    hint = " To name a file's only series, write source: {NAME: file}." * (len(offered) == 1)
    raise InputError(
        f"{table.source} has no series {quoted(name)}. "
        + choices(name, (series.name for series in offered))
        + (hint if table.keys.prefix == "data" else "")
    )


def read_series(
    table: Table, picked: dict[str, Candidate], findings: Findings, span: Span = ALL_DATES
) -> pd.DataFrame:
    """Read the picked series within `span`, as floats by sorted date with NaN for no figure."""
    findings.warnings.extend(table.sheet.warnings)
    findings.warnings.extend(filter(None, (series.guess for series in picked.values())))
    days_by = {
        dates: _days(table, [s for s in picked.values() if s.dates == dates], findings, span)
        for dates in dict.fromkeys(series.dates for series in picked.values())
    }
    every = np.concatenate([np.array([], "datetime64[D]"), *days_by.values()])
    index = np.unique(every[~np.isnat(every)])
    check_cells(len(index), len(index) * len(picked), table.source)
    figures = np.full((len(index), len(picked)), np.nan)
    repeated = 0
    for position, (name, series) in enumerate(picked.items()):
        days = days_by[series.dates]
        rows = series.rows[~np.isnat(days[series.rows])]
        rows, values = _figures(table, name, rows, series.column, findings)
        kept = _one_per_day(table, name, rows, days[rows], values, findings)
        figures[index.searchsorted(days[rows[kept]]), position] = values[kept]
        repeated = max(repeated, len(rows) - len(kept))
    if repeated:
        findings.notes.append(f"{table.source}: {counted(repeated, 'repeated date')} merged.")
    if fields := dict.fromkeys(quoted(series.field) for series in picked.values() if series.field):
        findings.notes.append(f"{table.source}: figures are from the column {', '.join(fields)}.")
    dates = pd.DatetimeIndex(index.astype("datetime64[us]"), name="date")
    return pd.DataFrame(figures, index=dates, columns=list(picked)).dropna(how="all")


def _days(table: Table, picked: list[Candidate], findings: Findings, span: Span) -> np.ndarray:
    """Return each row's date, for series that share their dates; NaT where it is not to be read."""
    table = table if picked[0].dates is None else table.dated_by(picked[0].dates)
    filled = np.zeros(len(table.cells), dtype=bool)
    for series in picked:
        filled[series.rows] |= table.readings(series.column).filled[series.rows]
    rows = table.usable_rows(np.flatnonzero(filled), sorted({s.column for s in picked}), findings)
    days = np.full(len(table.cells), np.datetime64("NaT", "D"))
    days[rows] = table.days(rows)
    first, last = np.datetime64(span.first or date.min), np.datetime64(span.last or date.max)
    return np.where((days >= first) & (days <= last), days, np.datetime64("NaT", "D"))


def _figures(
    table: Table, name: str, rows: np.ndarray, column: int, findings: Findings
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that have a figure, and those figures, leaving out missing-value codes."""
    readings = table.readings(column)
    odd = rows[readings.filled[rows] & ~readings.numeric[rows]] if readings.numeric.any() else []
    letters = [row for row in odd if table.cells[row, column] in _LETTER_CODES]
    rows = np.setdiff1d(rows, letters) if letters else rows
    values = table.values(rows, column)
    if readings.in_32nds and len(rows):
        last = quoted(table.cells[rows[-1], column])
        findings.notes.append(f"{name} is read in 32nds: {last} is {values[-1]:.10g}.")
    is_code = np.isin(values, (*_CODES, *_CODES_AMONG_SMALL))
    others = values[~is_code & ~np.isnan(values)]
    is_code &= values < others.min(initial=0)
    if np.abs(others).max(initial=0) > _SMALL:
        is_code &= np.isin(values, _CODES)
    if codes := [*table.cells[letters, column], *table.cells[rows[is_code], column]]:
        shown = listed(dict.fromkeys(map(as_text, codes)))
        findings.notes.append(
            f"{name} has no figure on {counted(len(codes), 'date')}, coded {shown}."
        )
    kept = ~is_code & ~np.isnan(values)
    return rows[kept], values[kept]


def _one_per_day(
    table: Table,
    name: str,
    rows: np.ndarray,
    days: np.ndarray,
    values: np.ndarray,
    findings: Findings,
) -> np.ndarray:
    """Return the indices of the figures to keep, one for each date."""
    _, first, which = np.unique(days, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(values != values[first[which]])
    if not len(clashes):
        return first
    rule, key = table.settings.duplicates, table.keys("duplicates")
    dates = counted(len(np.unique(days[clashes])), "date")
    if rule is None:
        second, earlier = clashes[0], first[which[clashes[0]]]
        raise InputError(
            f"{table.source}: {quoted(name)} has different figures for {days[second]}: "
            f"{values[earlier]:.15g} on {table.sheet.unit} {table.numbers[rows[earlier]]} and "
            f"{values[second]:.15g} on {table.sheet.unit} {table.numbers[rows[second]]} ({dates} "
            f"in all). Set {key} to first or last; if the rows are different assets, set "
            f"{table.keys('name_column')}."
        )
    findings.notes.append(f"{name} has different figures for {dates}; the {rule} is taken ({key}).")
    if rule == "first":
        return first
    return len(days) - 1 - np.unique(days[::-1], return_index=True)[1]

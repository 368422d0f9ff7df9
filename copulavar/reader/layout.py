"""Which cells of a table are which series: wide, long, or a vendor's fields."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.reader import vocabulary as words
from copulavar.reader.beside import blocks_of, refuse_other_dates, titles_of
from copulavar.reader.dates import meanings
from copulavar.reader.findings import Findings
from copulavar.reader.numbers import is_missing
from copulavar.reader.table import Table
from copulavar.reader.unlabelled import amounts_in, labelled
from copulavar.reader.vocabulary import word
from copulavar.wording import choices, listed, name_key, quoted

_FIELD = r"(?:adj(?:usted)?[ ._]?)?close|adjusted|open|high|low|volume|px_last"
_MNEMONIC = re.compile(r"(PX|TOT_RETURN|YLD|FUND|LAST)_[A-Z_]+")
_FIELD_AND_NAME = (
    re.compile(rf"\(?'?(?P<field>{_FIELD})'?[ ._,:-]+'?(?P<name>.+?)'?\)?", re.IGNORECASE),
    re.compile(rf"\(?'?(?P<name>.+?)'?[ ._,:-]+'?(?P<field>{_FIELD})'?\)?", re.IGNORECASE),
)


class Candidate(NamedTuple):
    """A series that a table offers. `field` is the label of the column chosen for it, if any.

    `extremes` are the columns of its highs and lows. `dates` is the column of its dates, if the
    table has several. `guess` says what was assumed. `amounts` says what it holds in place of
    prices, such as volumes.
    """

    name: str
    column: int
    rows: np.ndarray
    field: str = ""
    extremes: tuple[int, int] | None = None
    dates: int | None = None
    guess: str = ""
    amounts: str | None = None


def candidates(table: Table, findings: Findings) -> list[Candidate]:
    """Return every series that a table offers, whatever its layout.

    `findings` is told of columns that hold no series.
    """
    blocks = blocks_of(table)
    if len(blocks) == 1:
        table, columns = blocks[0]
        if any(table.labels[i] for i in columns):
            return _of_block(table, columns, findings)
        table, guess = labelled(table, columns)
        found = [series._replace(guess=guess) for series in _of_block(table, columns, findings)]
        is_sole = len(found) == 1 and found[0].name == table.settings.column
        return [found[0]._replace(name=_sole_name(table, columns))] if is_sole else found
    if wanted := word(table.settings.column or ""):
        blocks = [
            b for b in blocks if any(word(table.labels[i]) == wanted for i in b.columns)
        ] or blocks
    offered = [assets_among(_of_block(*block, findings)) for block in blocks]
    names = [series.name for each in offered for series in each]
    is_field = (
        s.field or word(s.name) in ("", *words.CLOSES) or _MNEMONIC.fullmatch(s.name)
        for each in offered
        for s in each
    )
    if len(set(names)) < len(names) or any(is_field):
        offered = _under_titles(table, offered, titles_of(blocks))
    findings.notes.append(f"{table.source}: each series is read on the dates beside it.")
    pairs = zip(blocks, offered, strict=True)
    return [s._replace(dates=block.table.date_column) for block, each in pairs for s in each]


def assets_among(offered: list[Candidate]) -> list[Candidate]:
    """Drop volumes and the like, unless there is nothing else, as in a file of weights."""
    return [series for series in offered if not series.amounts] or offered


def _under_titles(
    table: Table, offered: list[list[Candidate]], titles: list[str] | None
) -> list[list[Candidate]]:
    """Name the series of blocks whose labels are only fields, by the blocks' titles."""
    if titles and all(len(each) < 2 for each in offered):
        pairs = zip(titles, offered, strict=True)
        return [[series._replace(name=title) for series in each] for title, each in pairs]
    names = [series.name for each in offered for series in each]
    if len(set(names)) < len(names):
        raise InputError(
            f"{table.source} has series side by side, with no name for each. Put each one's name "
            "above its dates or its figures, and keep one column of figures for each."
        )
    return offered


def _of_block(table: Table, columns: list[int], findings: Findings) -> list[Candidate]:
    rows = np.arange(len(table.cells))
    if (name_column := _name_column(table, columns)) is not None:
        return _long(table, name_column, [i for i in columns if i != name_column])
    groups = _stacked_fields(table, columns) or _joined_fields(table, columns)
    if groups:
        refuse_other_dates(table, columns)
        chosen = {name: _price_field(table, fields) for name, fields in groups.items()}
        return [
            Candidate(name, i, rows, groups[name][i], _extremes(groups[name]))
            for name, i in chosen.items()
        ]
    fields = {i: table.labels[i] for i in columns}
    if _is_vendor_file(table, columns):
        column = _price_field(table, fields)
        return [
            Candidate(_sole_name(table, columns), column, rows, fields[column], _extremes(fields))
        ]
    if table.settings.column:
        column = _price_field(table, fields)
        return [Candidate(fields[column], column, rows)]
    refuse_other_dates(table, columns)
    return _wide(table, columns, findings)


def _extremes(fields: dict[int, str]) -> tuple[int, int] | None:
    """Return the columns of the high and the low, if there are both.

    A file with adjusted ones too has them in the same order, so the first of each match.
    """
    high, low = (
        next((i for i, label in fields.items() if word(label) in known), None)
        for known in (words.HIGHS, words.LOWS)
    )
    return None if high is None or low is None else (high, low)


def _name_column(table: Table, columns: list[int]) -> int | None:
    if table.settings.name_column:
        return table.column_called(table.settings.name_column, "name_column")
    dates = table.cells[table.dated, table.date_column]
    dates_repeat = len(set(dates)) < 0.9 * len(dates)
    labels = {i: word(table.labels[i]) for i in columns}
    known = words.NAMES if dates_repeat else words.TICKERS
    options = [i for label in known for i in columns if labels[i] == label]
    if dates_repeat:
        options += [i for i in columns if not table.has_numbers(i)]
    # A delisted share may lose its ticker, but not its number.
    for column in sorted(options, key=lambda i: (table.cells[table.dated, i] == "").any()):
        names = set(table.cells[table.dated, column]) - {""}
        # A price column may be called ASSET too.
        if len(names) > 1 and (dates_repeat or not table.has_numbers(column)):
            return column
    return None


def _long(table: Table, name_column: int, columns: list[int]) -> list[Candidate]:
    fields = {i: table.labels[i] for i in columns if table.has_numbers(i)}
    others = [i for i in fields if word(fields[i]) not in words.COUNTERS + words.SIDE_FIELDS]
    others = [i for i in others if not amounts_in(table, i)] or others
    alone = len(others) == 1 and not table.settings.column
    column = others[0] if alone else _price_field(table, fields)
    names = table.texts(name_column)
    for row in np.flatnonzero((names == "") & table.dated & table.readings(column).filled)[:1]:
        raise InputError(f"{table.place(row, name_column)}: the name is missing. Fill it in.")
    spelling: dict[str, str] = {}
    for name in dict.fromkeys(names[table.dated & table.readings(column).filled]):
        spelling.setdefault(name_key(name), name)
    spelled = {name: spelling.get(name_key(name)) for name in set(names)}
    groups = pd.Series(names).groupby([spelled[name] for name in names], sort=False).indices
    return [
        Candidate(name, column, groups[name], table.labels[column], _extremes(fields))
        for name in spelling.values()
    ]


def _stacked_fields(table: Table, columns: list[int]) -> dict[str, dict[int, str]]:
    """Return each name's fields, where one header row has fields and another has names."""

    def known(row: list[str]) -> list[int]:
        return [i for i in columns if word(row[i]) in words.FIELDS]

    def holds_fields(row: list[str]) -> bool:
        has_close = any(word(row[i]) in words.CLOSES for i in columns)
        return has_close and 2 * len(known(row)) >= sum(bool(row[i]) for i in columns)

    fields = max(filter(holds_fields, table.headers), key=lambda row: len(known(row)), default=[])
    others = [
        row for row in table.headers if any(row[i] for i in columns) and not holds_fields(row)
    ]
    if not (fields and others):
        return {}
    tickers = [row for row in others if word(row[table.date_column]) in words.TICKERS]
    labelled = [row for row in others if word(row[table.date_column]) in words.DATES]
    repeated = len({fields[i] for i in known(fields)}) < len(known(fields))
    start = known(fields)[0]
    merged = any(not fields[i] and table.has_numbers(i) for i in columns if i > start)
    if not (tickers or repeated or merged):
        return {}
    above = [row for row in table.headers[: table.headers.index(fields)] if row in others]
    names = (tickers or labelled or above[::-1] or others)[0]
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    name = field = ""
    for i in columns:
        if names[i] or fields[i]:  # A merged cell has its text on the left.
            name, field = names[i] or name, fields[i] or field
            if name:
                groups[name][i] = field
    return groups


def _joined_fields(table: Table, columns: list[int]) -> dict[str, dict[int, str]]:
    """Return each name's fields, where labels are like AAPL.Close or Close_AAPL."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    plain = []
    for i in columns:
        label = table.labels[i][:200]
        match = _FIELD_AND_NAME[0].fullmatch(label) or _FIELD_AND_NAME[1].fullmatch(label)
        if match and word(label) not in words.FIELDS:
            groups[match["name"]][i] = match["field"]
        else:
            plain.append(i)
    if all(len(fields) < 2 for fields in groups.values()):
        return {}
    if not any(
        word(field) in words.CLOSES for group in groups.values() for field in group.values()
    ):
        return {}
    if any(word(table.labels[i]) in words.CLOSES for i in plain):
        return {}
    for i in plain:
        if table.has_numbers(i) and table.labels[i] and not _side_column(table, i):
            groups[table.labels[i]][i] = table.settings.column or "close"
    return groups


def _is_vendor_file(table: Table, columns: list[int]) -> bool:
    """Return whether the columns are one asset's fields.

    A table of stocks may have LOW, OPEN and NAV.
    """
    labels = {i: word(table.labels[i]) for i in columns}
    known = {label for label in labels.values() if label in words.FIELDS}
    if len(known) < 2:
        return False
    if known & set(words.PLAIN_CLOSES):
        return True
    unknown = [i for i in columns if labels[i] not in (*known, *words.COUNTERS)]
    others = sum(table.has_numbers(i) and not amounts_in(table, i) for i in unknown)
    if known & set(words.HIGHS) or len(known) > 3 or {"bid", "ask"} <= known:
        return others <= 5 * len(known)
    return others == 0 and bool(known & set(words.CLOSES))


def _price_field(table: Table, fields: dict[int, str]) -> int:
    key, wanted = table.keys("column"), table.settings.column
    if wanted:
        found = [i for i, label in fields.items() if name_key(label) == name_key(wanted)]
        found = found or [i for i, label in fields.items() if word(label) == word(wanted)]
        if not found:
            raise InputError(
                f"{table.source} has no column of numbers called {quoted(wanted)} ({key}). "
                + choices(wanted, fields.values())
            )
    else:
        closes = [i for i in fields if word(fields[i]) in words.CLOSES]
        closes = [i for i in closes if table.readings(i).filled.any()] or closes
        if not closes:
            raise InputError(
                f"{table.source} has no column that is plainly the close. Choose one with {key}. "
                f"There are: {listed(fields.values(), 12) or 'none with numbers and a name'}."
            )
        best = min((word(fields[i]) for i in closes), key=words.CLOSES.index)
        found = [i for i in closes if word(fields[i]) == best]
    if len(found) > 1:
        raise InputError(
            f"{table.source} has {len(found)} columns called {quoted(fields[found[0]])}. "
            "Put each asset's name above its column, or give each asset its own file."
        )
    return found[0]


def _sole_name(table: Table, columns: list[int]) -> str:
    """Return the ticker that a one-series file states, or else the file's name."""
    for column in columns:
        if word(table.labels[column]) in words.TICKERS:
            names = set(table.texts(column)[table.dated]) - {""}
            if len(names) == 1:
                return names.pop()
    name = Path(table.source.partition(", sheet '")[0]).name
    return (
        re.sub(r"(\.(csv|tsv|txt|xls[xbm]?|ods|parquet|gz|zip))+$", "", name, flags=re.IGNORECASE)
        or name
    )


def _wide(table: Table, columns: list[int], findings: Findings) -> list[Candidate]:
    rows = np.arange(len(table.cells))
    numeric = [i for i in columns if table.has_numbers(i)]
    sides = {i: what for i in numeric if (what := _side_column(table, i))}
    series = [i for i in numeric if i not in sides]
    for column in columns:
        label, readings = table.labels[column], table.readings(column)
        if column in sides and series:
            findings.notes.append(
                f"Column {table.column_name(column)} ({sides[column]}) is left out."
            )
        elif column not in numeric and label:
            cells = table.cells[readings.filled & table.dated, column]
            texts = [str(cell) for cell in cells[:100] if not is_missing(cell)]
            sentence = f"Column {quoted(label)} of {table.source} has no numbers and is left out."
            if texts and not re.search(r"\d", "".join(texts)) or meanings("".join(texts[:1])):
                findings.notes.append(sentence)
            else:
                example = f" It holds cells like {quoted(texts[0])}." if texts else ""
                findings.warnings.append(sentence + example)
    found = [Candidate(table.labels[i], i, rows, amounts=sides.get(i)) for i in numeric]
    if len(series) == 1 and word(label := table.labels[series[0]]) in ("", *words.CLOSES):
        found[numeric.index(series[0])] = Candidate(
            _sole_name(table, columns), series[0], rows, label
        )
    return found


def _side_column(table: Table, column: int) -> str | None:
    """Return what a column of numbers is, if it is not a series."""
    label = word(table.labels[column])
    if kind := amounts_in(table, column):
        return kind
    values = table.readings(column).point[table.dated]
    if (values % 1 != 0).any():
        return None
    if label in words.COUNTERS and len(values) > 1 and (np.abs(np.diff(values)) == 1).all():
        return "row numbers"
    if not label and column < table.date_column:
        return "row numbers"
    if label in ("unix", *words.CALENDAR_PARTS) or label.rstrip("0123456789") in words.DATES:
        return "part of the date"
    return None

"""One snapshot's rows as checked positions, each with its own id."""

import re
from collections import Counter
from dataclasses import fields, replace
from datetime import date

from copulavar.book.instruments.registry import INSTRUMENTS, position_problem
from copulavar.book.positions import SIZES, Position
from copulavar.book.reading.cells import Row
from copulavar.book.reading.exports import currency_in
from copulavar.errors import InputError
from copulavar.reader.vocabulary import word
from copulavar.wording import counted, name_key, quoted

_FIELDS = [each.name for each in fields(Position) if each.name != "id"]
_ASSETS = ("stock", "equity", "equities", "share", "commonstock", "etf", "fund")
_RIGHTS = {"c": "call", "p": "put", "call": "call", "put": "put"}
_SIDES = ("side", "direction", "longshort", "ls", "buysell", "position")
_MOST_PROBLEMS = 10


def settle_type(row: Row) -> None:
    """Spell a row's type, right and asset as positions do."""
    if "underlying" in row:
        if "asset" in row and row["asset"] != row["underlying"]:
            row.setdefault("name", row["asset"])
        row["asset"] = row["underlying"]
    if "right" in row:
        row["right"] = _RIGHTS.get(word(row["right"]), row["right"])
    if "type" in row:
        kind = word(row["type"])
        kind = kind if kind in (*INSTRUMENTS, *_ASSETS) else kind.removesuffix("s")
        if kind in ("call", "put") and row.setdefault("right", kind) == kind:
            kind = "option"
        row["type"] = "asset" if kind in _ASSETS else kind if kind in INSTRUMENTS else row["type"]


def snapshot(rows: list[Row], day: date | None) -> tuple[Position, ...]:
    """Turn one date's rows into positions with unique ids, or raise InputError for bad rows."""
    positions, problems = [], []
    first_with: dict[str, Row] = {}
    for row in rows:
        named = row.get("type") == "cash" and currency_in(row.get("asset", ""))
        if named and not row.get("in_book_currency"):
            row.setdefault("currency", named)
        position = Position(row.get("id", ""), **{key: row[key] for key in _FIELDS if key in row})
        problem = position_problem(position) or _row_problem(position, day)
        if "id" in row and (first := first_with.setdefault(name_key(row["id"]), row)) is not row:
            problem = f"the id is also that of {first['place']}. Give each position its own."
        if problem:
            name = row.get("id") or row.get("asset")
            problems.append(f"{row['place']}{f' ({quoted(name)})' if name else ''}: {problem}")
        positions.append(position)
    if problems:
        more = len(problems) - _MOST_PROBLEMS
        rest = [f"And {counted(more, 'more bad row')}."] if more > 0 else []
        raise InputError("\n".join(problems[:_MOST_PROBLEMS] + rest))
    return _with_ids(positions, rows, set(first_with))


def _row_problem(position: Position, day: date | None) -> str | None:
    if position.currency and not re.fullmatch("[A-Za-z]{3}", position.currency):
        return f"{quoted(position.currency)} is not a currency. Write a code such as USD or GBp."
    named = position.type == "cash" and currency_in(position.asset or "")
    if named and position.currency and position.currency.upper() != named:
        return f"the cash is called {named}, but its currency is {position.currency}. Correct one."
    if day and isinstance(position.maturity, date) and position.maturity < day:
        return (
            f"this {position.type} matured on {position.maturity}, before the row's date, {day}. "
            "Remove the row, or correct its maturity."
        )
    for name, value in position.tags:
        says_short = word(name) in _SIDES and word(value) in ("short", "sell", "sold", "s")
        if says_short and any((getattr(position, size) or 0) > 0 for size in SIZES):
            return (
                f"{quoted(name)} says {quoted(value)}, but the size is positive. Make the size of "
                "a short position negative."
            )
    return None


def _with_ids(positions: list[Position], rows: list[Row], taken: set[str]) -> tuple[Position, ...]:
    lots: Counter[str] = Counter()
    named = []
    for position, row in zip(positions, rows, strict=True):
        if not position.id:
            stem = row.get("name") or position.asset
            name = stem = stem or INSTRUMENTS[position.type].default_id(position)
            while name_key(name) in taken:
                lots[name_key(stem)] += 1
                name = f"{stem} #{lots[name_key(stem)] + 1}"
            taken.add(name_key(name))
            position = replace(position, id=name)
        named.append(position)
    return tuple(named)

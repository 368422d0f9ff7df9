"""One snapshot's rows as checked positions, each with its own id."""

import re
from collections import Counter
from dataclasses import fields, replace
from datetime import date

from copulavar.book.instruments.registry import INSTRUMENTS, position_problem
from copulavar.book.positions import Position, StatedValue
from copulavar.book.reading.cells import Row
from copulavar.book.reading.kinds import currency_in
from copulavar.errors import InputError
from copulavar.reader.sheet import Keys
from copulavar.wording import counted, name_key, quoted

_FIELDS = [each.name for each in fields(Position) if each.name != "id"]
_MOST_PROBLEMS = 10


def snapshot(
    rows: list[Row], day: date | None, stated_on: date | None, keys: Keys
) -> tuple[Position, ...]:
    """Turn one date's rows into positions with unique ids, or raise InputError for bad rows.

    `stated_on` is the date of the rows' market values, if it is known.
    """
    positions, problems = [], []
    first_with: dict[str, Row] = {}
    for row in rows:
        named = row.get("type") == "cash" and currency_in(row.get("asset", ""))
        if named and not row.get("in_book_currency"):
            row.setdefault("currency", named)
        if "stated_value" in row:
            row["stated"] = StatedValue(row["stated_value"], row["stated_currency"], stated_on)
        position = Position(row.get("id", ""), **{key: row[key] for key in _FIELDS if key in row})
        problem = position_problem(position) or _row_problem(position, day)
        if missing := re.match(r"the (curve|volatility) is missing", problem or ""):
            problem = f"{problem} {keys('defaults')}.{missing[1]} sets it for all such rows."
        if "id" in row and (first := first_with.setdefault(name_key(row["id"]), row)) is not row:
            problem = f"the id is also that of {first['place']}. Give each position its own."
        if problem:
            name = row.get("id") or row.get("name") or row.get("asset")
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

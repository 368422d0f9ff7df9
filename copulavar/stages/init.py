"""`init`: a config that runs as it is, for built-in data or for a user's own files."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from copulavar.atomic import write_atomically
from copulavar.errors import InputError

if TYPE_CHECKING:
    from copulavar.market.quotes import Quotes
    from copulavar.study.guesses import Entry, Guesses
    from copulavar.study.reading_guesses import Reading

GUESS = "# GUESS"
_WINDOW, _SHORTEST_WINDOW = 1000, 100


def write_config(path: Path, positions: Path | None = None, prices: Sequence[str] = ()) -> int:
    """Gives the number of guesses in it. Raises InputError if it is written but does not run."""
    if not prices:
        write_atomically(path, files("copulavar.config").joinpath("starter.yaml").read_bytes())
        return 0
    from copulavar.config.loading import load_config
    from copulavar.study.study import Study

    lines = list(_lines(path.absolute().parent, positions, prices))
    write_atomically(path, "".join(f"{line}\n" for line in lines).encode(errors="replace"))
    try:
        _ = Study(load_config(path)).days.schedule
    except InputError as error:
        raise InputError(f"Wrote {path}, but it does not run yet. {error}") from None
    return sum(GUESS in line for line in lines)


def _lines(folder: Path, positions: Path | None, prices: Sequence[str]) -> Iterator[str]:
    from pydantic import ValidationError

    from copulavar.market.quotes import read_quotes
    from copulavar.market.requirements import MarketRequirements
    from copulavar.market.settings import DataSettings, builtin_in
    from copulavar.reader.findings import Findings
    from copulavar.reader.series import ALL_DATES
    from copulavar.study.guesses import guess
    from copulavar.study.reading_guesses import Reading, guess_reading

    def relative(name: str | Path) -> str:
        return (
            str(name) if builtin_in(str(name)) else Path(os.path.relpath(name, folder)).as_posix()
        )

    def read(tables: Sequence[str]) -> "Quotes":
        try:
            settings = DataSettings.model_validate({"source": list(tables)})
        except ValidationError as error:
            raise InputError(f"--prices: {error.errors()[0]['ctx']['error']}.") from None
        return read_quotes(
            settings, ALL_DATES, Findings(), MarketRequirements(changing=positions is not None)
        )

    quotes = read(prices)
    reading = guess_reading(positions, quotes.figures) if positions else Reading()
    found = guess(reading.positions, quotes)
    sources = [_written(relative(name)) for name in (*prices, *found.builtins)]
    yield "# Paths are relative to this file. Check each line marked GUESS; `copulavar check` then"
    yield "# prints the book as it is understood."
    yield "data:"
    said = _marked("the curve UST is the Treasury's" * bool(found.builtins))
    yield f"  source: {sources[0] if len(sources) == 1 else '[' + ', '.join(sources) + ']'}{said}"
    quotes = read([*prices, *found.builtins]) if found.builtins else quotes
    end, rows = _span(quotes, found)
    if end:
        yield f"  end: {end}{_marked('some of what is held has no later price')}"
    if found.needs_rates:
        yield f"  fx: builtin:ecb-fx{_marked('the rates shipped with copulavar, not updated')}"
    yield from _entries("series", found.series)
    yield from _entries("curves", found.curves)
    yield "portfolio:"
    if found.currency:
        yield f"  currency: {found.currency[0]}{_marked(found.currency[1])}"
    yield f"  positions: {_written(relative(positions))}" if positions else "  weights: equal"
    yield from _reading(reading)
    window = min(_WINDOW, max(_SHORTEST_WINDOW, 2 * rows // 3))
    yield from _models(len(set(found.used)) or quotes.figures.shape[1], window)
    yield "backtest:"
    yield f"  window: {window}{_marked('two thirds of the data' * (window < _WINDOW))}"


def _reading(reading: "Reading") -> Iterator[str]:
    if reading.columns or reading.curve:
        yield "  read:"
    if reading.columns:
        why = "times the price, it gives the value"
        yield f"    columns: {_written(reading.columns)}{_marked(why)}"
    if reading.curve:
        why = "the file names no curve, and gives no credit spread"
        yield f"    defaults: {_written({'curve': reading.curve})}{_marked(why)}"
    if reading.lacks_volatility:
        yield "  # The options need a volatility, like read: {defaults: {volatility: 25%}}"
    if reading.identifiers:
        yield "  identifiers:"
    for name, series in reading.identifiers.items():
        yield f"    {_written(name)}: {_written(series)}{_marked('the only series like it')}"


def _span(quotes: "Quotes", found: "Guesses") -> tuple[str, int]:
    """Return the date to end on, if holdings stop on dates far apart, and the dates up to then."""
    from copulavar.market.calendars import weekdays_between
    from copulavar.market.sample import LONG_BREAK

    curves = [list(curve.tenors)[-1] for curve in quotes.curves.values()]
    used = quotes.figures[list({*found.used, *curves}) or list(quotes.figures)]
    used = used.loc[:, used.notna().any()]
    lasts = used.apply(lambda column: column.last_valid_index())
    is_ragged = weekdays_between(lasts.min(), lasts.max()) > LONG_BREAK
    rows = int(used.loc[: lasts.min()].count().max()) - 1
    return f"{lasts.min():%Y-%m-%d}" * is_ragged, rows


def _models(factors: int, window: int) -> Iterator[str]:
    from copulavar.copulas.registry import MOST_SHRUNK, needs_shrinking

    yield "models:"
    fits = factors <= (MOST_SHRUNK if needs_shrinking(window, factors) else window // 2)
    for name in ("adaptive", "t"):
        line = f"{name}: {name}"
        yield f"  {line}" if fits else f"  # {line}{_marked('too many factors for a copula')}"
    yield "  filtered_historical: filtered_historical"
    yield "  historical: historical"


def _entries(key: str, entries: dict[str, "Entry"]) -> Iterator[str]:
    if entries:
        yield f"  {key}:"
    for name, (keys, why) in entries.items():
        yield f"    {_written(name)}: {_written(keys)}{_marked(why)}"


def _written(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_written(k)}: {_written(v)}" for k, v in value.items()) + "}"
    if isinstance(value, str) and re.fullmatch(r"(?i)(?!null$)[a-z0-9][\w./]*", value, re.ASCII):
        return value
    return json.dumps(value, ensure_ascii=not str(value).isprintable())


def _marked(why: str) -> str:
    return f"  {GUESS}: {why}" if why else ""

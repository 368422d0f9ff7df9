"""`nightly` for several funds: each in its own folder, and a summary of them all."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from copulavar.atomic import write_atomically
from copulavar.config.loading import folder_of_broken, load_config
from copulavar.config.schema import Config
from copulavar.errors import LIMIT_TRIPPED, CopulavarError, InputError, exit_code_of, message_of
from copulavar.stages import clock
from copulavar.stages.headline import with_ledgers_headline
from copulavar.stages.nightly import Night, nightly
from copulavar.store.folder import as_bytes
from copulavar.store.latest import mark_unopened

# From the mildest. A fund with no figure at all may be over any limit, so that is graver than one.
_GRAVITY = (0, LIMIT_TRIPPED, 4, 5, 2, 1)
_STATUSES = {0: "ok", LIMIT_TRIPPED: "limit", 4: "stale", 5: "busy"}
_NUMBERS = ("var", "var_amount", "limit_use", "leverage", "nav")
_COUNTS = ("exit_code", "horizon", "days_over", "breaches", "actual_breaches", "days", "warnings")
_TEXTS = ("currency", "limit", "limit_label", "light", "caveats", "message", "report", "config")
_COLUMNS = (
    {"name": "str", "status": "str"}
    | dict.fromkeys(("as_of", "cutoff"), "datetime64[ns]")
    | dict.fromkeys(("level", *_NUMBERS), "float64")
    | dict.fromkeys(_COUNTS, "Int64")
    | dict.fromkeys(_TEXTS, "str")
)


@dataclass(frozen=True)
class Fund:
    """One fund's night: its results, or else the `error` that stopped it."""

    path: Path
    name: str
    exit_code: int
    config: Config | None = None
    night: Night | None = None
    error: str = ""


@dataclass(frozen=True)
class Funds:
    """Every fund's night, and the table that funds.parquet holds."""

    each: list[Fund]
    table: pd.DataFrame

    @property
    def exit_code(self) -> int:
        """Return the gravest of the funds' exit codes."""
        return max((fund.exit_code for fund in self.each), key=_GRAVITY.index)


def nightly_funds(
    paths: Sequence[str | Path],
    summary: str | Path | None = None,
    as_of: date | None = None,
    overrides: Sequence[str] = (),
    out: str | Path | None = None,
    on_each: Callable[[Fund], None] | None = None,
    **options: Any,
) -> Funds:
    """Run each config's night in turn, and write index.html and funds.parquet in `summary`.

    One fund's failure does not stop the others. With `out` and several configs, each has the
    folder there that is named after its file. `on_each` is told of each fund as it ends.
    """
    files, funds = [Path(path) for path in paths], list[Fund]()
    night, folder = as_of or clock.now().date(), Path(summary).absolute() if summary else None
    taken: dict[Path, Path] = {}
    for path in files:
        # Whatever stops this run, the summary does not pass old figures for tonight's.
        _write(folder, _table(funds, files, night, folder), night, must=False)
        own = Path(out, path.stem if len(files) > 1 else "") if out else None
        funds.append(_fund(path, overrides, own, as_of, taken, options))
        if on_each:
            on_each(funds[-1])
    table = _table(funds, files, night, folder)
    _write(folder, table, night, must=True)
    return Funds(funds, table)


def _fund(
    path: Path,
    overrides: Sequence[str],
    out: Path | None,
    as_of: date | None,
    taken: dict[Path, Path],
    options: dict[str, Any],
) -> Fund:
    """Run one fund. `taken` has the config that each folder so far belongs to."""
    name = path.stem
    try:
        try:
            config = with_ledgers_headline(load_config(path, overrides, out))
        except InputError as error:
            if (folder := folder_of_broken(path, overrides, out)).resolve() not in taken:
                mark_unopened(folder, str(error), as_of)
            raise
        name, folder = config.name, config.folder.resolve()
        if folder in taken:
            remedy = "Give each fund its own output."
            if out:
                remedy = "With --out a fund's folder is named after its file, so rename one."
            raise InputError(
                f"{path} has the results folder of {taken[folder]}, {folder}, so is not run. "
                f"{remedy}"
            )
        taken[folder] = path
        with _named_in_messages(name):
            night = nightly(config, as_of, **options)
    except Exception as error:
        if os.environ.get("COPULAVAR_DEBUG") and not isinstance(error, CopulavarError):
            raise
        return Fund(path, name, exit_code_of(error), error=message_of(error))
    return Fund(path, name, LIMIT_TRIPPED if night.alerts else 0, config, night)


@contextmanager
def _named_in_messages(name: str) -> Iterator[None]:
    """Begin each warning with the fund's name, as one mail holds those of every fund."""

    def named(record: logging.LogRecord) -> bool:
        record.msg, record.args = f"{name}: {record.getMessage()}", ()
        return True

    logger = logging.getLogger("copulavar")
    logger.addFilter(named)
    try:
        yield
    finally:
        logger.removeFilter(named)


def _table(funds: list[Fund], files: list[Path], night: date, folder: Path | None) -> pd.DataFrame:
    rows = [_row(fund, folder) for fund in funds]
    rows += [{"name": path.stem, "status": "running"} for path in files[len(funds) :]]
    table = pd.DataFrame(rows).assign(as_of=pd.Timestamp(night), config=list(map(str, files)))
    table = table.reindex(columns=list(_COLUMNS)).astype(dict.fromkeys(_TEXTS, object))
    return table.fillna(dict.fromkeys(_TEXTS, "")).astype(_COLUMNS)


def _row(fund: Fund, folder: Path | None) -> dict[str, Any]:
    """Return a fund's row. One that failed has no figures, not even its last ones."""
    status = _STATUSES.get(fund.exit_code, "failed")
    about = {
        "name": fund.name,
        "status": status,
        "exit_code": fund.exit_code,
        "message": fund.error,
    }
    if fund.night is None:
        return about
    return about | fund.night.overview | {"report": _link(fund.night.report, folder)}


def _link(report: Path, folder: Path | None) -> str:
    """Return the page's path from the summary's folder, so that the two can be moved together."""
    try:
        return Path(os.path.relpath(report, folder) if folder else report).as_posix()
    except ValueError:  # On Windows, they are on different drives.
        return report.as_posix()


def _write(folder: Path | None, table: pd.DataFrame, night: date, must: bool) -> None:
    """Write the summary. Until the last fund is done, a failure to must not cost any forecast."""
    from copulavar.report.funds import render_funds

    if folder is None:
        return
    try:
        write_atomically(folder / "funds.parquet", as_bytes(table))
        write_atomically(folder / "index.html", render_funds(table, night).encode())
    except (CopulavarError, OSError):
        if must:
            raise

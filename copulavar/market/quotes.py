"""The figures that a `data:` section names, as its files give them."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from copulavar.errors import InputError
from copulavar.market.builtin import builtin_data, builtin_ranges
from copulavar.market.requirements import MarketRequirements
from copulavar.market.series_settings import CurveSettings, SeriesSettings
from copulavar.market.settings import AssetSource, DataSettings, TableSource, builtin_in
from copulavar.market.sources import uses_stand_in
from copulavar.market.yields import is_described_as_yield
from copulavar.reader.findings import Findings
from copulavar.reader.frame_names import is_present
from copulavar.reader.layout import Candidate, candidates
from copulavar.reader.limits import MAX_ASSETS
from copulavar.reader.opening import open_table
from copulavar.reader.ranges import read_ranges
from copulavar.reader.series import Span, pick_series, read_series, sole_series
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys
from copulavar.reader.table import Table
from copulavar.wording import choices, listed, name_key, quoted, spelling

# A cell is a Python string, so this is about 150 MB.
_MOST_KEPT_CELLS = 2_000_000


class Quotes(NamedTuple):
    """The figures (dates, assets) as read from the source.

    Those of the assets `with_percent_signs` are already divided by 100. `series` and `curves` are
    what built-in data says of itself. `ranges` are the log high-low ranges of those assets that
    have them. `renames` gives the series that each former name means. Their file's title or
    units mark the series `described_as_yields`.
    """

    figures: pd.DataFrame
    source: str
    simulated: bool = False
    with_percent_signs: frozenset[str] = frozenset()
    series: dict[str, SeriesSettings] = {}
    curves: dict[str, CurveSettings] = {}
    ranges: dict[str, pd.Series] = {}
    renames: dict[str, str] = {}
    described_as_yields: frozenset[str] = frozenset()


class OpenTables:
    """The files that have been parsed, kept so that other dates can be read from them."""

    def __init__(self) -> None:
        self._kept: dict[str, Table] = {}
        self._cells = 0

    def open(self, file: str | Path, reading: ReadSettings, keys: Keys) -> Table:
        """Return a file's table. Once memory is short, further files are parsed each time."""
        identity = repr((str(file), reading, keys.prefix))
        if identity in self._kept:
            return self._kept[identity]
        table = open_table(file, reading, keys)
        if self._cells + table.cells.size <= _MOST_KEPT_CELLS:
            self._kept[identity] = table
            self._cells += table.cells.size
        return table


def read_quotes(
    settings: DataSettings,
    span: Span,
    findings: Findings,
    requirements: MarketRequirements,
    files: OpenTables | None = None,
) -> Quotes:
    """Read the figures dated within `span` from the files that `settings` name.

    A changing universe takes all the series of built-in data, and not only its usual ones.
    """
    files = files or OpenTables()
    if uses_stand_in(settings):
        return _stand_in(settings, span, findings, files)
    if isinstance(settings.source, dict):
        with_ranges = requirements.ranges
        quotes = _file_per_asset(settings.source, settings, span, findings, with_ranges, files)
    else:
        tables = [
            _table(each, settings, span, findings, requirements, files) for each in settings.tables
        ]
        quotes = tables[0] if len(tables) == 1 else _joined(tables, settings.assets)
    if quotes.simulated:
        findings.warnings.insert(
            0, f"SIMULATED data: {quotes.source} holds simulated prices, not a real market's."
        )
    return quotes


def asset_called(name: str, assets: Iterable[str], key: str) -> str:
    """Return the asset that the config's `key` means by `name`."""
    assets = list(assets)
    if (asset := spelling(name, assets)) is not None:
        return asset
    raise InputError(f"{key} names {quoted(name)}, which is not an asset. {choices(name, assets)}")


def _stand_in(settings: DataSettings, span: Span, findings: Findings, files: OpenTables) -> Quotes:
    absent = settings.source if isinstance(settings.source, str) else "data.source"
    if not os.path.lexists(str(settings.stand_in)):
        raise InputError(
            f"Neither {absent} nor its stand-in {settings.stand_in} exists. Get real prices with "
            "`make data` or `copulavar fetch`, or correct data.source."
        )
    names = settings.assets or ([*settings.source] if isinstance(settings.source, dict) else None)
    # The reading keys describe the real file, not its stand-in.
    table = files.open(str(settings.stand_in), ReadSettings(), Keys("data"))
    quotes = _series_of(table, str(settings.stand_in), names, span, findings, with_ranges=False)
    findings.warnings.insert(
        0,
        f"SIMULATED data: {absent} is absent, so the stand-in {settings.stand_in} is used and "
        "the results describe no real market. Get real prices with `make data` (or `copulavar "
        "fetch`), or point data.source at your own file.",
    )
    return quotes._replace(simulated=True)


def _table(
    source: TableSource,
    settings: DataSettings,
    span: Span,
    findings: Findings,
    requirements: MarketRequirements,
    files: OpenTables,
) -> Quotes:
    def among(offered: Iterable[str]) -> Sequence[str] | None:
        """One of several tables has only some of data.assets."""
        if settings.assets is None or len(settings.tables) == 1:
            return settings.assets
        keys = set(map(name_key, offered))
        return [name for name in settings.assets if name_key(name) in keys]

    if builtin := builtin_in(source.file):
        figures, usual, series, curves = builtin_data(builtin)
        if (names := among(figures)) is None:
            names = list(figures) if requirements.changing else usual
        own = {name: asset_called(name, figures.columns, "data.assets") for name in names}
        first, last = (day and pd.Timestamp(day) for day in span)
        figures = figures[list(own.values())].set_axis(names, axis=1).loc[first:last]
        kinds = {name: series[own[name]] for name in names}
        ranges = builtin_ranges(builtin, own) if requirements.ranges else {}
        return Quotes(figures, source.file, series=kinds, curves=curves, ranges=ranges)
    if not is_present(source.file):
        raise InputError(
            f"{source.file} does not exist (data.source). Correct the path, or download the "
            "prices with `copulavar fetch` (`make data` for the papers' files)."
        )
    table = files.open(source.file, source.over(settings), Keys("data"))
    offered = (series.name for series in candidates(table, Findings())) if settings.assets else ()
    return _series_of(table, source.file, among(offered), span, findings, requirements.ranges)


def _series_of(
    table: Table,
    path: str,
    names: Sequence[str] | None,
    span: Span,
    findings: Findings,
    with_ranges: bool,
) -> Quotes:
    picked = pick_series(table, names, findings)
    if names is None and (kind := next(iter(picked.values())).amounts):
        raise InputError(
            f"{table.source} has no prices: {listed(picked)} holds {kind}. Export the prices too; "
            "if it is an asset, list it in data.assets."
        )
    figures = read_series(table, picked, findings, span)
    signed = frozenset(name for name in picked if _has_percent_signs(table, picked[name]))
    ranges = read_ranges(table, picked, findings, span) if with_ranges else {}
    yields = frozenset(n for n in picked if is_described_as_yield(table, picked[n].column))
    return Quotes(
        figures, path, table.sheet.simulated, signed, ranges=ranges, described_as_yields=yields
    )


def _joined(tables: list[Quotes], assets: tuple[str, ...] | None) -> Quotes:
    """Join the tables by date. A series may be in several, as long as they agree."""
    columns: dict[str, pd.Series] = {}
    homes: dict[str, tuple[str, str]] = {}
    for table in tables:
        for label, column in table.figures.items():
            name, home = homes.setdefault(name_key(str(label)), (str(label), table.source))
            if name in columns:
                old, new = columns[name].dropna().align(column.dropna(), join="inner")
                for day in old.index[old != new][:1]:
                    raise InputError(
                        f"{home} and {table.source} both have a series {quoted(name)}, and differ "
                        f"on {day:%Y-%m-%d}. Rename or remove one of them."
                    )
                column = columns[name].combine_first(column)
            columns[name] = column
    names = [asset_called(name, columns, "data.assets") for name in assets or columns]
    if len(names) > MAX_ASSETS:
        raise InputError(
            f"data.source has {len(names):,} series, more than the limit of {MAX_ASSETS:,} assets. "
            "Choose some with data.assets."
        )
    return Quotes(
        pd.concat(columns, axis=1, sort=True)[names],
        ", ".join(os.path.basename(table.source) for table in tables),
        any(table.simulated for table in tables),
        frozenset().union(*(table.with_percent_signs for table in tables)),
        {name: each for table in tables for name, each in table.series.items()},
        {name: each for table in tables for name, each in table.curves.items()},
        {name: each for table in tables for name, each in table.ranges.items()},
        described_as_yields=frozenset().union(*(table.described_as_yields for table in tables)),
    )


def _file_per_asset(
    entries: dict[str, AssetSource],
    settings: DataSettings,
    span: Span,
    findings: Findings,
    with_ranges: bool,
    files: OpenTables,
) -> Quotes:
    columns, signed, simulated = [], set(), False
    yields = set()
    opened: tuple[object, Table] | None = None
    file_names, ranges = [], dict[str, pd.Series]()
    for asset in settings.assets or entries:
        entry = entries[asset_called(asset, entries, "data.assets")]
        reading, keys = entry.over(settings), Keys(f"data.source.{asset}")
        identity = (entry.file, reading.sheet, reading.encoding, reading.date_column)
        if opened is None or opened[0] != identity:
            opened = identity, files.open(entry.file, reading, keys)
        table = replace(opened[1], settings=reading, keys=keys)
        series = sole_series(table, entry.name, asset)
        columns.append(read_series(table, {asset: series}, findings, span))
        if with_ranges:
            ranges |= read_ranges(table, {asset: series}, findings, span)
        simulated |= table.sheet.simulated
        file_names.append(entry.file.name)
        if _has_percent_signs(table, series):
            signed.add(asset)
        if is_described_as_yield(table, series.column):
            yields.add(asset)
    figures = pd.concat(columns, axis=1, sort=True)
    return Quotes(
        figures,
        listed(dict.fromkeys(file_names)),
        simulated,
        frozenset(signed),
        ranges=ranges,
        described_as_yields=frozenset(yields),
    )


def _has_percent_signs(table: Table, series: Candidate) -> bool:
    rows = series.rows[table.readings(series.column).numeric[series.rows]]
    return any(str(cell).endswith("%") for cell in table.cells[rows[:20], series.column])

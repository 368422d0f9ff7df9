"""The figures that a `data:` section names, as its files give them."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from copulavar.errors import InputError
from copulavar.market.builtin import builtin_prices
from copulavar.market.settings import AssetSource, DataSettings
from copulavar.market.sources import uses_stand_in
from copulavar.reader.findings import Findings
from copulavar.reader.layout import Candidate
from copulavar.reader.opening import open_table
from copulavar.reader.series import Span, pick_series, read_series, sole_series
from copulavar.reader.sheet import Keys
from copulavar.reader.table import Table
from copulavar.wording import choices, listed, quoted, spelling


class Quotes(NamedTuple):
    """figures: (dates, assets). with_percent_signs: assets whose figures are already divided."""

    figures: pd.DataFrame
    source: str
    simulated: bool = False
    with_percent_signs: frozenset[str] = frozenset()


def read_quotes(settings: DataSettings, span: Span, findings: Findings) -> Quotes:
    if uses_stand_in(settings):
        return _stand_in(settings, span, findings)
    if isinstance(settings.source, dict):
        quotes = _file_per_asset(settings.source, settings, span, findings)
    elif settings.builtin:
        quotes = _builtin(settings.builtin, settings, span)
    elif not os.path.lexists(settings.source):
        raise InputError(
            f"{settings.source} does not exist (data.source). Correct the path, or download the "
            "prices with `copulavar fetch` (`make data` for the papers' files)."
        )
    else:
        quotes = _one_file(settings.source, settings, span, findings)
    if quotes.simulated:
        findings.warnings.insert(
            0, f"SIMULATED data: {quotes.source} holds simulated prices, not a real market's."
        )
    return quotes


def asset_called(name: str, assets: Iterable[str], key: str) -> str:
    """The asset that the config's `key` means by `name`."""
    assets = list(assets)
    if (asset := spelling(name, assets)) is not None:
        return asset
    raise InputError(f"{key} names {quoted(name)}, which is not an asset. {choices(name, assets)}")


def _stand_in(settings: DataSettings, span: Span, findings: Findings) -> Quotes:
    absent = settings.source if isinstance(settings.source, str) else "data.source"
    if not os.path.lexists(str(settings.stand_in)):
        raise InputError(
            f"Neither {absent} nor its stand-in {settings.stand_in} exists. Get real prices with "
            "`make data` or `copulavar fetch`, or correct data.source."
        )
    names = settings.assets or (None if isinstance(settings.source, str) else [*settings.source])
    # The reading keys describe the real file, not its stand-in.
    plain = DataSettings.model_validate({"source": settings.stand_in, "assets": names})
    quotes = _one_file(str(settings.stand_in), plain, span, findings)
    findings.warnings.insert(
        0,
        f"SIMULATED data: {absent} is absent, so the stand-in {settings.stand_in} is used and "
        "the results describe no real market. Get real prices with `make data` (or `copulavar "
        "fetch`), or point data.source at your own file.",
    )
    return quotes._replace(simulated=True)


def _builtin(name: str, settings: DataSettings, span: Span) -> Quotes:
    prices, usual = builtin_prices(name)
    assets = settings.assets or usual
    prices = prices[[asset_called(asset, prices.columns, "data.assets") for asset in assets]]
    first, last = (day and pd.Timestamp(day) for day in span)
    return Quotes(prices.set_axis(assets, axis=1).loc[first:last], str(settings.source))


def _one_file(path: str, settings: DataSettings, span: Span, findings: Findings) -> Quotes:
    table = open_table(path, settings, Keys("data"))
    picked = pick_series(table, settings.assets, findings)
    figures = read_series(table, picked, findings, span)
    signed = frozenset(name for name in picked if _has_percent_signs(table, picked[name]))
    return Quotes(figures, path, table.sheet.simulated, signed)


def _file_per_asset(
    entries: dict[str, AssetSource], settings: DataSettings, span: Span, findings: Findings
) -> Quotes:
    columns, signed, simulated = [], set(), False
    opened: tuple[object, Table] | None = None
    files = []
    for asset in settings.assets or entries:
        entry = entries[asset_called(asset, entries, "data.assets")]
        reading, keys = entry.over(settings), Keys(f"data.source.{asset}")
        identity = (entry.file, reading.sheet, reading.encoding, reading.date_column)
        if opened is None or opened[0] != identity:
            opened = identity, open_table(entry.file, reading, keys)
        table = replace(opened[1], settings=reading, keys=keys)
        series = sole_series(table, entry.name, asset)
        columns.append(read_series(table, {asset: series}, findings, span))
        simulated |= table.sheet.simulated
        files.append(entry.file.name)
        if _has_percent_signs(table, series):
            signed.add(asset)
    figures = pd.concat(columns, axis=1, sort=True)
    return Quotes(figures, listed(dict.fromkeys(files)), simulated, frozenset(signed))


def _has_percent_signs(table: Table, series: Candidate) -> bool:
    rows = series.rows[table.readings(series.column).numeric[series.rows]]
    return any(str(cell).endswith("%") for cell in table.cells[rows[:20], series.column])

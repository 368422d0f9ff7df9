"""A file of weights by date."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from copulavar.book.reading import read_positions
from copulavar.config.document import Key
from copulavar.config.models import PortfolioSettings
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.numerics.arrays import Dates, Floats
from copulavar.reader.series import read_dated_table
from copulavar.reader.settings import ReadSettings
from copulavar.wording import choices, counted, listed, name_key


def read_weights(
    config: Config, settings: PortfolioSettings, key: Key, path: Path, factors: Factors
) -> tuple[pd.DataFrame, list[str]]:
    """Read a dated file of weights, and return it with any warnings.

    Its columns take the data's names, and hold NaN where the last figure is kept.
    """
    table = read_dated_table(path, settings.read, key_prefix="portfolio.read")
    assets = factors.names
    if table.shape[1] == 1 and not factors.now_called(table.columns[0]):
        table = _of_one_name(path, settings.read, table)
    is_whole_book = table.attrs["long"] and settings.rows == "book"
    series = {name_key(name): each for name, each in settings.identifiers.items()}
    table = table.rename(columns=lambda name: series.get(name_key(name), name))
    table = table.rename(columns=lambda name: factors.now_called(name) or name)
    if table.columns.has_duplicates:
        # A file may have a series under its former name and then its new one.
        table = table.T.groupby(level=0, sort=False).sum(min_count=1).T
    warnings = []
    if unknown := [name for name in table if name not in assets]:
        if not config.data.assets or len(unknown) == table.shape[1]:
            raise config.refusal(key, without_prices(path, unknown, assets))
        warnings.append(f"{path}: {listed(unknown)} left out, being outside data.assets.")
        table = table.drop(columns=unknown)
    if is_whole_book:
        warnings += _sales(table, path)
        # Before its first row, a name has the nearest figure if that is asked for.
        table = table.fillna(0.0).where(table.ffill().notna() | (settings.missing == "stop"))
    return table, warnings


def _of_one_name(path: Path, read: ReadSettings, table: pd.DataFrame) -> pd.DataFrame:
    """Name the column after the file's only asset.

    A long file that only ever lists one asset looks like a table with a column of weights.
    """
    with suppress(InputError):
        names = {each.asset for rows in read_positions(path, read).snapshots for each in rows}
        return table.set_axis(list(names), axis=1) if len(names) == 1 else table
    return table


def without_prices(path: Path, names: list[str], assets: tuple[str, ...]) -> str:
    """Return the message for names in a file of weights that the data has no prices for."""
    others = f" Nor have {listed(names[1:], len(names))}." * (len(names) > 1)
    return f"{path} has {names[0]!r}, which has no prices.{others} {choices(names[0], assets)}"


def _sales(table: pd.DataFrame, path: Path) -> list[str]:
    gone = table.isna() & (table.shift().fillna(0.0) != 0)
    if not len(days := gone.index[gone.any(axis=1)]):
        return []
    earlier = f" Names also drop out on {counted(len(days) - 1, 'earlier date')}." * (len(days) > 1)
    return [
        f"{path} has no row for {listed(gone.columns[gone.loc[days[-1]]])} on {days[-1]:%Y-%m-%d}, "
        f"which counts as sold.{earlier} If it lists only changes, set portfolio.rows to changes."
    ]


def weights_as_of(
    config: Config,
    settings: PortfolioSettings,
    key: Key,
    table: pd.DataFrame,
    as_of_dates: Dates,
    warnings: list[str],
) -> Floats:
    """Return the weights known on each date, (dates, assets). A row counts from its close."""
    known = table.ffill().reindex(
        pd.DatetimeIndex(as_of_dates.astype("datetime64[ns]")), method="ffill"
    )
    if settings.missing == "nearest":
        late = list(known.columns[known.iloc[min(config.backtest.window, len(known) - 1)].isna()])
        known = known.fillna(table.bfill().iloc[0])
        if late:
            warnings.append(
                f"{settings.weights}: {listed(late)} had no figure yet on the first days, so the "
                "nearest later one is used, which was not known at the time."
            )
    if unknown := list(known.columns[known.iloc[-1].isna()]):
        raise config.refusal(
            key,
            f"{settings.weights} has no figure for {listed(unknown)} dated {as_of_dates[-1]} or "
            "earlier. Add one (0 for no position).",
        )
    return known.to_numpy(dtype=float)

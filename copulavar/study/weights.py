"""A portfolio's weights on the eve of each day."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.config.document import Key
from copulavar.config.schema import Config
from copulavar.forecasters.history import History
from copulavar.numerics.arrays import Dates, Floats
from copulavar.reader.series import read_dated_table
from copulavar.wording import choices, counted, listed, spelling

# Little leverage is over the second and none reaches the first; caps, money and percentages do.
_LARGEST_GROSS, _USUAL_GROSS = 50.0, 5.0


@dataclass(frozen=True)
class Weights:
    """`values` (rows + 1, assets) is None where the model chooses.

    Rows before `first_known` repeat that row, so that warm starts can run through them; their
    forecasts are never kept. `dates` are those of a weights file.
    """

    values: Floats | None
    first_known: int = 0
    warnings: tuple[str, ...] = ()
    dates: Dates | None = None


def asset_number(config: Config, key: Key, name: str, assets: tuple[str, ...]) -> int:
    """The column of an asset that the config names under `key`."""
    if (asset := spelling(name, assets)) is not None:
        return assets.index(asset)
    advice = choices(name, assets)
    raise config.refusal((*key, name), f"{name!r} is not an asset in the data. {advice}")


def model_weights(config: Config, model: str, history: History, known_on: np.datetime64) -> Weights:
    """The next forecast takes a file's rows up to `known_on`; earlier ones, up to their cutoff."""
    settings, key = config.portfolio_of(model), config.key_of(model, "portfolio", "weights")
    count = len(history.assets)
    warnings: list[str] = []
    dates = None
    if settings.weights == "min_cvar":
        if not settings.bounds[0] * count <= 1 + 1e-12 <= settings.bounds[1] * count + 2e-12:
            raise config.refusal(
                config.key_of(model, "portfolio", "bounds"),
                f"{count} weights within these bounds cannot sum to one; widen them.",
            )
        return Weights(None)
    values = np.full((len(history.edges), count), 1 / count)
    if isinstance(settings.weights, dict):
        values[:] = 0.0
        numbers = [asset_number(config, key, name, history.assets) for name in settings.weights]
        if len(set(numbers)) < len(numbers):
            raise config.refusal(key, "an asset is named twice, in two spellings; keep one.")
        values[:, numbers] = list(settings.weights.values())
    elif isinstance(settings.weights, Path):
        table, warnings = _read(config, model, settings.weights, history.assets)
        values = _on_eves(config, model, table, np.append(history.edges[:-1], known_on), warnings)
        dates = table.index.to_numpy().astype("datetime64[D]")
    first_known = int(np.isnan(values).any(axis=1).sum())
    values = values[np.maximum(np.arange(len(values)), first_known)]
    if settings.normalize:
        if not (values.sum(axis=1) > 0).all():
            raise config.refusal(key, "weights whose sum is not positive cannot be normalized.")
        values = values / values.sum(axis=1, keepdims=True)
    elif settings.normalize is None and (gross := np.abs(values).sum(axis=1).max()) > _USUAL_GROSS:
        problem = f"the weights add up to {gross:.4g}"
        if gross > _LARGEST_GROSS:
            raise config.refusal(
                key,
                f"{problem}, so they look like amounts or percentages. Set portfolio.normalize to "
                "true to use their shares, or false to use them as they are.",
            )
        warnings.append(
            f"portfolio.weights: {problem}, which is read as {gross:.4g} times leverage. If they "
            "are percentages, write them like 20%; if not, set portfolio.normalize to false."
        )
    return Weights(values, first_known, tuple(warnings), dates)


def _read(
    config: Config, model: str, path: Path, assets: tuple[str, ...]
) -> tuple[pd.DataFrame, list[str]]:
    """A column for each asset, with NaN where its last figure is kept. With warnings."""
    settings, key = config.portfolio_of(model), config.key_of(model, "portfolio", "weights")
    table = read_dated_table(path, settings.read, key_prefix="portfolio.read")
    is_whole_book = table.attrs["long"] and settings.rows == "book" and settings.missing == "stop"
    table = table.rename(columns=lambda name: spelling(name, assets) or name)
    warnings = []
    if strangers := [name for name in table if name not in assets]:
        if not config.data.assets or len(strangers) == table.shape[1]:
            advice = choices(strangers[0], assets)
            raise config.refusal(key, f"{path} has {strangers[0]!r}, which has no prices. {advice}")
        warnings.append(f"{path}: {listed(strangers)} left out, being outside data.assets.")
        table = table.drop(columns=strangers)
    if absent := [asset for asset in assets if asset not in table]:
        warnings.append(f"{path} has no column for {listed(absent)}, so the weight there is zero.")
    if is_whole_book:
        warnings += _sales(table, path)
        table = table.fillna(0.0)
    return table.reindex(columns=assets, fill_value=0.0), warnings


def _sales(table: pd.DataFrame, path: Path) -> list[str]:
    gone = table.isna() & (table.shift().fillna(0.0) != 0)
    if not len(days := gone.index[gone.any(axis=1)]):
        return []
    earlier = f" Names also drop out on {counted(len(days) - 1, 'earlier date')}." * (len(days) > 1)
    return [
        f"{path} has no row for {listed(gone.columns[gone.loc[days[-1]]])} on {days[-1]:%Y-%m-%d}, "
        f"which counts as sold.{earlier} If it lists only changes, set portfolio.rows to changes."
    ]


def _on_eves(
    config: Config, model: str, table: pd.DataFrame, eves: Dates, warnings: list[str]
) -> Floats:
    """A row counts from the close of its date."""
    settings, key = config.portfolio_of(model), config.key_of(model, "portfolio", "weights")
    known = table.ffill().reindex(pd.DatetimeIndex(eves.astype("datetime64[ns]")), method="ffill")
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
            f"{settings.weights} has no figure for {listed(unknown)} dated {eves[-1]} or earlier. "
            "Add one (0 for no position).",
        )
    return known.to_numpy(dtype=float)

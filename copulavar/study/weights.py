"""A portfolio's weights on the eve of each day."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.config.document import Key
from copulavar.config.schema import Config
from copulavar.forecasters.history import History
from copulavar.numerics.arrays import Floats
from copulavar.reader.series import read_dated_table
from copulavar.wording import choices, listed, spelling

# No leverage reaches this, but market caps, money and percentages do.
_LARGEST_GROSS = 50.0


@dataclass(frozen=True)
class Weights:
    """`values` (rows + 1, assets) is None where the model chooses.

    Rows before `first_known` repeat that row, so that warm starts can run through them; their
    forecasts are never kept.
    """

    values: Floats | None
    first_known: int = 0
    warnings: tuple[str, ...] = ()


def asset_number(config: Config, key: Key, name: str, assets: tuple[str, ...]) -> int:
    """The column of an asset that the config names under `key`."""
    if (asset := spelling(name, assets)) is not None:
        return assets.index(asset)
    advice = choices(name, assets)
    raise config.refusal((*key, name), f"{name!r} is not an asset in the data. {advice}")


def model_weights(config: Config, model: str, history: History) -> Weights:
    settings, key = config.portfolio_of(model), config.key_of(model, "portfolio", "weights")
    count = len(history.assets)
    warnings: list[str] = []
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
        values, warnings = _dated(config, model, settings.weights, history)
    first_known = int(np.isnan(values).any(axis=1).sum())
    values = values[np.maximum(np.arange(len(values)), first_known)]
    if settings.normalize:
        if not (values.sum(axis=1) > 0).all():
            raise config.refusal(key, "weights whose sum is not positive cannot be normalized.")
        values = values / values.sum(axis=1, keepdims=True)
    elif (
        settings.normalize is None and (gross := np.abs(values).sum(axis=1).max()) > _LARGEST_GROSS
    ):
        raise config.refusal(
            key,
            f"the weights add up to {gross:.4g}, so they look like amounts or percentages. Set "
            "portfolio.normalize to true to use their shares, or false to use them as they are.",
        )
    return Weights(values, first_known, tuple(warnings))


def _dated(config: Config, model: str, path: Path, history: History) -> tuple[Floats, list[str]]:
    """A row counts from the close of its date; an empty cell keeps the asset's last figure."""
    settings, key = config.portfolio_of(model), config.key_of(model, "portfolio", "weights")
    table = read_dated_table(path, settings.read, key_prefix="portfolio.read")
    table = table.rename(columns=lambda name: spelling(name, history.assets) or name)
    warnings = []
    if strangers := [name for name in table if name not in history.assets]:
        if not config.data.assets or len(strangers) == table.shape[1]:
            advice = choices(strangers[0], history.assets)
            raise config.refusal(key, f"{path} has {strangers[0]!r}, which has no prices. {advice}")
        warnings.append(f"{path}: {listed(strangers)} left out, being outside data.assets.")
        table = table.drop(columns=strangers)
    if absent := [asset for asset in history.assets if asset not in table]:
        warnings.append(f"{path} has no column for {listed(absent)}, so the weight there is zero.")
    edges = pd.DatetimeIndex(history.edges.astype("datetime64[ns]"))
    known = table.ffill().reindex(edges, method="ffill")
    if settings.missing == "nearest":
        late = list(known.columns[known.iloc[min(config.backtest.window, len(known) - 1)].isna()])
        known = known.fillna(table.bfill().iloc[0])
        if late:
            warnings.append(
                f"{path}: {listed(late)} had no figure yet on the first days, so the nearest "
                "later one is used, which was not known at the time."
            )
    if unknown := list(known.columns[known.iloc[-1].isna()]):
        raise config.refusal(
            key,
            f"{path} has no figure for {listed(unknown)} dated {edges[-1]:%Y-%m-%d} or earlier. "
            "Add one (0 for no position).",
        )
    return known.reindex(columns=history.assets, fill_value=0.0).to_numpy(dtype=float), warnings

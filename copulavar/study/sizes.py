"""Refusing studies that are too large to simulate, or too wide for their window."""

from collections.abc import Mapping

from copulavar.config.schema import Config
from copulavar.copulas.registry import MOST_SHRUNK, fewest_rows, most_series
from copulavar.holdings.history import BookHistory

MAX_DRAWS = 100_000_000
MAX_SCENARIOS = 2**22
_MAX_DRIVER_DAYS = 10_000


def refuse_too_large(config: Config, books: Mapping[str, BookHistory]) -> None:
    """Raise InputError if a model has too many factors, days or scenarios. `books` go by model."""
    settings, horizon = config.backtest, config.reported_horizons[-1]
    assets = max(books[name].most_columns for name in config.copula_models or books)
    width = max(assets, 1) if config.copula_models else 1
    for name in config.copula_models:
        most, count = most_series(config.models[name].options()), books[name].most_columns
        problem = f"{count:,} assets are over this model's limit of {most:,}; list fewer"
        if count > MOST_SHRUNK:
            raise config.refusal(("data", "assets"), f"{problem}.")
        if count > most:
            fix = f"or use adaptive, t, gaussian, dcc or factor, which take {MOST_SHRUNK:,}"
            fix = "or remove dynamic" if config.models[name].dynamic else fix
            raise config.refusal(("models", name), f"{problem}, {fix}.")
    if width * horizon > _MAX_DRIVER_DAYS:
        raise config.refusal(
            ("backtest", "horizons"),
            f"{assets} assets x {horizon} days is over the limit of {_MAX_DRIVER_DAYS:,}; "
            "use a shorter horizon.",
        )
    most = min(MAX_DRAWS // (width * horizon), MAX_SCENARIOS)
    if settings.scenarios > most:
        raise config.refusal(
            ("backtest", "scenarios"),
            f"{settings.scenarios:,} is over the limit of {most:,} for {assets} assets and "
            f"{horizon} days; use fewer.",
        )


def refuse_too_few_rows(config: Config, books: Mapping[str, BookHistory], rows: int) -> None:
    """Raise InputError unless each copula, or the Gaussian one in its place, can be fitted."""
    for name in config.copula_models:
        assets = books[name].most_columns
        needed = fewest_rows(config.models[name].options(), assets)
        if rows < min(needed, assets + 1):
            raise config.refusal(
                ("backtest", "window"),
                f"model {name!r} needs {needed:,} days for {assets} "
                f"assets, and the window has {rows:,}. Use a longer window, fewer assets, or "
                "a benchmark in its place.",
            )

"""What a user's own model is given and returns. docs/models/own-model.md has an example."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from copulavar.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Window:
    """All that is known at a cutoff, oldest row first, and what is to be forecast.

    `returns` are today's portfolio's under each past day's moves, as fractions. `moves` are the
    factors' log returns, or changes for rates, and `weights` go by position. `revalue` turns
    one-day moves (scenarios, factors) into the portfolio's returns. `rng` is seeded by the
    config's seed and the cutoff.
    """

    returns: pd.Series
    moves: pd.DataFrame
    weights: pd.Series
    levels: tuple[float, ...]
    horizon: int
    rng: np.random.Generator
    revalue: Callable[[ArrayLike], Floats] = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction:
    """A forecast of the portfolio's return, in one of three forms.

    `var`, and `es` if the model has one, are positive losses with a figure for each level.
    `sample` holds equally likely returns. `quantile` maps an array of probabilities to returns.
    """

    var: ArrayLike | None = None
    es: ArrayLike | None = None
    sample: ArrayLike | None = None
    quantile: Callable[[Floats], ArrayLike] | None = None


class UserModel(Protocol):
    """A class whose keyword arguments are the config's `options`.

    It may have `fit(window)`, which is called on a new instance on each day of estimation. It is
    asked only for one day ahead, unless it sets `multi_day = True`.
    """

    def forecast(self, window: Window) -> Prediction:
        """Forecast the `window.horizon` days after the window, at each of `window.levels`."""

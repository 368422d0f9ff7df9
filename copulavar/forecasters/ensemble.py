"""A model that pools other models' forecast distributions."""

from collections.abc import Sequence

import numpy as np

from copulavar.numerics.arrays import Dates, Floats
from copulavar.risk import quantile_grid
from copulavar.risk.pooling import weights_from_loss


def member_weights(
    cutoffs: Dates, dates: Dates, grids: Floats, realized: Floats, levels: Sequence[float]
) -> Floats:
    """Return the members' weights at each cutoff, of shape (cutoffs, members).

    They come from the quantile loss of the one-day forecasts settled by then.
    `dates` (ascending), `grids` (days, members, points) and `realized` describe those forecasts.
    """
    days, members, points = grids.shape
    tails = 1 - np.array(levels)
    wanted = np.broadcast_to(tails, (days * members, len(tails)))
    quantiles = quantile_grid.quantile(grids.reshape(-1, points), wanted)
    miss = realized[:, None, None] - quantiles.reshape(days, members, len(tails))
    # Dividing by the tail probability gives each level a similar say.
    losses = (miss * (tails - (miss < 0)) / tails).mean(axis=2)
    known = dates.searchsorted(cutoffs, side="right")
    return np.array([weights_from_loss(losses[:count]) for count in known])

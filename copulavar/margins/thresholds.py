"""Where an upper tail begins. Samples are ascending; negate and reverse one for its lower tail."""

import numpy as np

from copulavar.margins.gpd import fit_upper_tail
from copulavar.numerics.arrays import Floats

FEWEST_EXCESSES = 10
_FEWEST_TO_JUDGE = 30
_SHARES = np.arange(3, 21) / 100


def threshold_at(ordered: Floats, share: float) -> float:
    """Return the order statistic with `share` of the sample above it."""
    return float(ordered[-round(share * len(ordered)) - 1])


def mean_excess(ordered: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean excess plot: thresholds, mean excesses and their standard errors.

    The thresholds are the order statistics, largest first, from that with `FEWEST_EXCESSES` above
    it.
    """
    top = ordered[::-1]
    counts = np.arange(1, len(top))
    means = np.cumsum(top)[:-1] / counts
    variances = np.maximum(np.cumsum(top**2)[:-1] / counts - means**2, 1e-12)
    keep = slice(FEWEST_EXCESSES - 1, None)
    return top[1:][keep], (means - top[1:])[keep], np.sqrt(variances / counts)[keep]


def choose_share(ordered: Floats, rule: str, default: float) -> float:
    """Return the tail share that a rule picks between 3% and 20%.

    'mean_excess' picks where the mean excess plot is straightest, and 'stability' the widest tail
    with a stable shape. A sample that is too short gets `default`.
    """
    n = len(ordered)
    shares = [
        float(share)
        for share in _SHARES
        if (ordered > threshold_at(ordered, share)).sum() >= _FEWEST_TO_JUDGE
    ]
    if len(shares) < 3:
        return default
    if rule == "mean_excess":
        curve = mean_excess(ordered)
        return min(
            shares, key=lambda s: _nonlinearity(*(part[: round(s * n) - 9] for part in curve))
        )
    return _widest_stable(ordered, shares)


def _nonlinearity(thresholds: Floats, means: Floats, errors: Floats) -> float:
    """Return how far the mean excess plot is from the line that a GPD implies.

    The misfit is per point and per excess used. Dividing twice by the length trades straightness
    against the variance of a short tail.
    """
    design = np.column_stack([np.ones(len(means)), thresholds]) / errors[:, None]
    misfit = means / errors - design @ np.linalg.lstsq(design, means / errors)[0]
    return float(misfit @ misfit) / len(means) ** 2


def _widest_stable(ordered: Floats, shares: list[float]) -> float:
    """Return the widest share whose shape is within one standard error of every narrower one's."""
    tails = [fit_upper_tail(ordered, threshold_at(ordered, share)) for share in shares]
    shapes = np.array([tail.shape for tail in tails])
    errors = (1 + shapes) / np.sqrt([tail.count for tail in tails])
    stable = [i for i in range(len(tails)) if (np.abs(shapes[:i] - shapes[i]) <= errors[:i]).all()]
    return shares[stable[-1]]

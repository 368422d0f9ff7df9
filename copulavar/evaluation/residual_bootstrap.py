"""McNeil and Frey's (2000) test with their own bootstrap, as in R's esback."""

import numpy as np
from scipy.special import ndtr

from copulavar.evaluation.outcome import Outcome, Track, not_computed
from copulavar.evaluation.shortfall import residual_scale, t_ratio, unusable_es
from copulavar.evaluation.simulation import Simulation, simulated_p_value
from copulavar.numerics.arrays import Floats

# Fewer residuals have too few distinct resamples.
_FEWEST_BREACHES = 5


def mcneil_frey_bootstrap(track: Track, simulation: Simulation) -> Outcome:
    """Test whether losses on breach days exceed ES on average, by resampling the residuals.

    It is one-sided; the note has the two-sided p-value. It assumes nothing about the tail's shape.
    """
    if reason := unusable_es(track):
        return not_computed(reason)
    assert track.es is not None
    if track.breaches < _FEWEST_BREACHES:
        return not_computed(f"needs at least {_FEWEST_BREACHES} breaches")
    scale, name = residual_scale(track, track.es)
    residuals = (-(track.realized + track.es) / scale)[track.hits]
    statistic = float(_t_ratios(residuals[None])[0])
    rng, count = simulation.generator(track.breaches), track.breaches
    draws = np.concatenate(
        [
            _t_ratios(residuals[rng.integers(count, size=(size, count))])
            for size in simulation.batch_sizes(count)
        ]
    )
    if np.isnan(statistic) or np.isnan(draws).all():
        return not_computed("needs breaches of different sizes")
    null = draws - np.nanmean(draws)
    note = f"scaled by {name}; two-sided p-value {simulated_p_value(abs(statistic), abs(null)):.3f}"
    return Outcome(statistic, simulated_p_value(statistic, null), ndtr(-statistic), note)


def _t_ratios(rows: Floats) -> Floats:
    count = np.full(len(rows), float(rows.shape[1]))
    return t_ratio(count, rows.sum(axis=1), np.einsum("ij,ij->i", rows, rows))

"""The score-driven recursion (Creal, Koopman and Lucas 2013; Oh and Patton 2018).

Each moving parameter has a shift x from its long-run value, which starts at zero:

    x' = b x + a (s − mean) / deviation

s is the day's score, the derivative of its log density in x. Its mean and standard deviation are
those of the window at x = 0, so the static estimate stays the long-run value even where the family
is wrong, and `a` is the daily volatility of every shift.

Each day's score depends on the day before's, which would mean a call of the density for every day
and every trial of a and b. So the log densities are computed once for all days, at a few shifts,
and the recursion runs on the polynomials through them.
"""

from dataclasses import dataclass

import numpy as np
from numba import types

from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import scalar_exp, scalar_log
from copulavar.numerics.jit import kernel, matrix, out_matrix, real

_POINTS = 9
# Chebyshev's points in [−1, 1], and the matrix from a polynomial's values there to its coefficients
_GRID = np.cos(np.pi * (np.arange(_POINTS) + 0.5) / _POINTS)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_GRID))
# A score that varies less than this says too little of its parameter to be magnified.
_LEAST_DEVIATION = 0.25
# With less room than this on one side, a long-run value is taken to be on its bound.
_ON_A_BOUND = 0.01
_POLYNOMIALS = types.Array(real, 4, "C", readonly=True)


def grid_shifts(room: Floats) -> Floats:
    """Return the shifts (points, parameters) at which log densities are wanted.

    `room` (2, parameters) has each parameter's lowest and highest shift.
    """
    return room.mean(axis=0) + np.outer(_GRID, room[1] - room[0]) / 2


@kernel(real(_POLYNOMIALS, matrix, matrix, matrix, real, real, out_matrix, out_matrix))
def _run(
    polynomials: Floats,
    log_weights: Floats,
    room: Floats,
    moments: Floats,
    a: float,
    b: float,
    shifts: Floats,
    scores: Floats,
) -> float:
    """Fill in each day's scores and the next day's shifts, and return the log-likelihood."""
    days, nodes, count, _ = polynomials.shape
    terms, slopes = np.empty(nodes), np.empty((nodes, count))
    places, per_shift, total = np.empty(count), np.empty(count), 0.0
    for k in range(count):
        per_shift[k], shifts[0, k] = 2 / (room[1, k] - room[0, k]), 0.0
    for t in range(days):
        top = -np.inf
        for k in range(count):
            places[k] = (shifts[t, k] - room[0, k]) * per_shift[k] - 1
            scores[t, k] = 0.0
        for node in range(nodes):
            term = log_weights[t, node]
            for k in range(count):
                value = slope = 0.0
                for power in range(_POINTS):
                    slope = slope * places[k] + value
                    value = value * places[k] + polynomials[t, node, k, power]
                term += value
                slopes[node, k] = slope
            terms[node], top = term, max(top, term)
        mass = 0.0
        for node in range(nodes):
            weight = scalar_exp(terms[node] - top)
            mass += weight
            for k in range(count):
                scores[t, k] += weight * slopes[node, k]
        total += top + scalar_log(mass)
        for k in range(count):
            scores[t, k] *= per_shift[k] / mass
            total -= moments[0, k] * shifts[t, k]
            moved = b * shifts[t, k] + a * (scores[t, k] - moments[0, k]) / moments[1, k]
            shifts[t + 1, k] = min(max(moved, room[0, k]), room[1, k])
    return total


@dataclass(frozen=True, eq=False)
class Terms:
    """Each day's log density at some shifts, as log Σ_nodes exp(weight + Σ_parameters value).

    `values` is (shifts, parameters, nodes, days) and `log_weights` (nodes, days). The nodes are
    those of a latent factor's quadrature; a copula with none has one node.
    """

    values: Floats
    log_weights: Floats

    @classmethod
    def plain(cls, values: Floats) -> "Terms":
        """Return the terms of a sum of log densities, given as (shifts, parameters, days)."""
        return cls(values[:, :, None], np.zeros((1, values.shape[2])))

    def scores(self, steps: Floats) -> Floats:
        """Return the scores (days, parameters), given two close shifts that are `steps` apart."""
        terms = self.values[0].sum(axis=0) + self.log_weights
        posterior = np.exp(terms - terms.max(axis=0))
        change = np.einsum("knt,nt->tk", self.values[1] - self.values[0], posterior)
        return change / (steps * posterior.sum(axis=0)[:, None])


class Recursion:
    """The recursion on one sample, given its `terms` at the `grid_shifts` of `room`."""

    def __init__(self, terms: Terms, room: Floats) -> None:
        self._polynomials = np.tensordot(terms.values.T, _TO_COEFFICIENTS, (3, 1))
        self._log_weights = np.ascontiguousarray(terms.log_weights.T)
        self._room = np.ascontiguousarray(room)

    def _run(self, a: float, b: float, moments: Floats) -> tuple[float, Floats, Floats]:
        days, _, count, _ = self._polynomials.shape
        shifts, scores = np.empty((days + 1, count)), np.empty((days, count))
        inputs = self._polynomials, self._log_weights, self._room, moments
        return _run(*inputs, a, b, shifts, scores), shifts, scores

    def moments(self) -> Floats:
        """Return the static scores' means and standard deviations, as (2, parameters)."""
        scores = self._run(0.0, 0.0, np.ones(self._room.shape))[2]
        return np.array([scores.mean(axis=0), np.maximum(scores.std(axis=0), _LEAST_DEVIATION)])

    def loglik(self, a: float, b: float, moments: Floats) -> float:
        """Return the log-likelihood, less what the scores' means alone would add to it.

        Where a mean presses against a bound, every shift is a loss, and that loss counts.
        """
        total, shifts, _ = self._run(a, b, moments)
        means = moments[0]
        presses = np.where(means > 0, self._room[1], -self._room[0]) < _ON_A_BOUND
        return total + float(shifts[:-1, presses].sum(axis=0) @ means[presses])

    def gain(self, a: float, b: float, moments: Floats) -> float:
        """Return how far the whole log-likelihood exceeds the static copula's."""
        total, shifts, _ = self._run(a, b, moments)
        return total + float(shifts[:-1].sum(axis=0) @ moments[0]) - self._run(0.0, b, moments)[0]

    def shifts(self, a: float, b: float, moments: Floats) -> Floats:
        """Return the shifts (days + 1, parameters) of each day, and then of the next."""
        return self._run(a, b, moments)[1]

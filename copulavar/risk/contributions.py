"""Each position's part in VaR and ES: the Euler allocation (Tasche, 2008)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.risk.measures import Outcomes


@dataclass(frozen=True)
class Contributions:
    """Arrays by position. `var` and `es` sum to the portfolio's."""

    var: Floats
    es: Floats
    standalone_var: Floats
    standalone_es: Floats


def contributions(
    parts: Iterable[Floats], total: Outcomes, levels: Sequence[float]
) -> list[Contributions]:
    """At each level. `parts` are the positions' returns, a few (n, k) at a time."""
    tails = [total.tail_weights(level) for level in levels]
    found = []
    for chunk in parts:
        alone = [Outcomes(part, total.probabilities).risk(levels) for part in chunk.T]
        found.append(
            [
                [-_expected_at_quantile(chunk, total, 1 - level) for level in levels],
                [-tail @ chunk[total.order[: len(tail)]] for tail in tails],
                np.transpose([risk.var for risk in alone]),
                np.transpose([risk.es for risk in alone]),
            ]
        )
    joined = np.concatenate([np.array(each) for each in found], axis=2)
    return [Contributions(*each) for each in joined.swapaxes(0, 1)]


def _expected_at_quantile(parts: Floats, total: Outcomes, p: float) -> Floats:
    """E[part | total at its quantile], by a straight line through the scenarios nearby.

    The lines' values sum to the quantile exactly, as the parts sum to the total.
    """
    low, at, high = total.quantile(np.array([0.5 * p, p, 1.5 * p]))
    near = (total.returns >= low) & (total.returns <= high)
    if near.sum() < 2:
        near[np.argsort(np.abs(total.returns - at))[:2]] = True
    mass = total.probabilities[near] / total.probabilities[near].sum()
    gap = total.returns[near] - at
    centred = gap - mass @ gap
    spread = mass @ centred**2
    slopes = (mass * centred) @ parts[near] / spread if spread > 0 else 0.0
    return mass @ parts[near] - slopes * (mass @ gap)

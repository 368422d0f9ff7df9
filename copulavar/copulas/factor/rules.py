"""Quadrature rules for the factors' normal scores, moved and stretched to suit each row.

Given a row, the factors are confined to a spot that shrinks as links strengthen and multiply, so
no fixed grid will do. Each row's nodes are centred on that spot and scaled to it (Naylor and Smith
1982). The rule is the trapezoid's under a sinh stretch, which suits fat tails better than
Gauss-Hermite and holds a rule of twice the spacing, against which it is checked.
"""

from dataclasses import dataclass
from math import log, pi

import numpy as np

from copulavar.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Rule:
    """A trapezoid rule under a sinh stretch, in posterior standard deviations.

    The nodes are `bend * sinh(k * spacing / bend)` for |k| ≤ `half`. A row whose two interleaved
    half-rules differ by more than `tolerance` has its spacing halved, up to `halvings` times. The
    whole rule's error is far smaller than that difference.
    """

    half: int
    spacing: float
    bend: float
    tolerance: float
    halvings: int

    def nodes(self, level: int) -> tuple[Floats, Floats]:
        """Return the nodes and log weights after `level` halvings. A finer rule reaches further."""
        half = self.half * 2**level + 2**level * (level > 0)
        step = self.spacing / 2**level
        t = np.arange(-half, half + 1) * (step / self.bend)
        return self.bend * np.sinh(t), np.log(step * np.cosh(t))


# By number of factors: to rank starting points, to estimate, and to report.
ROUGH = {1: Rule(6, 0.8, 3.0, 0.5, 1), 2: Rule(3, 1.1, 2.5, 1.0, 0)}
WORKING = {1: Rule(12, 0.5, 2.5, 0.03, 3), 2: Rule(5, 0.7, 1.6, 0.25, 2)}
FINE = {1: Rule(30, 0.25, 2.2, 1e-3, 3), 2: Rule(11, 0.4, 1.6, 0.03, 2)}


@dataclass
class Placement:
    """Where each row's quadrature nodes lie, and how fine they are.

    `centre` is (factors, rows), the Cholesky `root` is (factors, factors, rows), and `level` counts
    each row's halvings of the spacing.
    """

    centre: Floats
    root: Floats
    level: Ints

    def __getitem__(self, rows: Ints) -> "Placement":
        return Placement(self.centre[:, rows], self.root[:, :, rows], self.level[rows])

    def __setitem__(self, rows: Ints, part: "Placement") -> None:
        self.centre[:, rows], self.root[:, :, rows] = part.centre, part.root
        self.level[rows] = part.level


class QuadratureGrid:
    """The quadrature nodes and weights of rows that are at one level of refinement.

    Arrays are (nodes, rows), or for two factors (second's nodes, first's nodes, rows).
    """

    def __init__(self, rule: Rule, placement: Placement) -> None:
        self.rule, self.placement = rule, placement
        nodes, log_weights = rule.nodes(int(placement.level[0]))
        centre, root = placement.centre, placement.root
        self.standard = [nodes[:, None], nodes[:, None, None]][: len(centre)]
        self.scores = [centre[0] + root[0, 0] * nodes[:, None]]
        self.log_weights = log_weights[:, None] + _log_prior(self.scores[0], root[0, 0])
        if len(centre) == 2:
            second = centre[1] + root[1, 0] * self.standard[0] + root[1, 1] * self.standard[1]
            self.scores.append(second)
            inner = log_weights[:, None, None] + _log_prior(second, root[1, 1])
            self.log_weights = self.log_weights + inner

    def revise(self, posterior: Floats) -> tuple[Placement, Floats]:
        """Return a better placement from the nodes' posterior weights, and this one's misfit."""
        old, rows = self.placement, posterior.shape[-1]

        def mean(values: Floats) -> Floats:
            return (posterior * values).reshape(-1, rows).sum(axis=0)

        shift = np.array([mean(nodes) for nodes in self.standard])
        gaps = [nodes - centre for nodes, centre in zip(self.standard, shift, strict=True)]
        stretch = np.zeros_like(old.root)
        # All weight on one node says the spot is narrow, not that it has no width.
        floor = 0.1 / 4 ** old.level[0]
        stretch[0, 0] = np.sqrt(np.maximum(mean(gaps[0] ** 2), floor))
        if len(gaps) == 2:
            stretch[1, 0] = mean(gaps[0] * gaps[1]) / stretch[0, 0]
            stretch[1, 1] = np.sqrt(np.maximum(mean(gaps[1] ** 2) - stretch[1, 0] ** 2, floor))
        misfit = np.maximum(
            np.abs(shift).max(axis=0),
            2 * np.abs(stretch - np.eye(len(gaps))[:, :, None]).max(axis=(0, 1)),
        )
        centre = old.centre + np.einsum("ijr,jr->ir", old.root, shift)
        root = np.einsum("ijr,jkr->ikr", old.root, stretch)
        return Placement(centre, root, old.level.copy()), misfit

    def error(self, posterior: Floats) -> Floats:
        """Return a cautious estimate of each row's relative quadrature error.

        It is the gap between the half-rules, plus a charge for weight that reaches the ends.
        """
        margins = [posterior] if posterior.ndim == 2 else [posterior.sum(0), posterior.sum(1)]
        gaps = [np.abs(2 * m[::2].sum(axis=0) - 1) + 20 * (m[0] + m[-1]) for m in margins]
        if posterior.ndim == 3:
            chequered = posterior[::2, ::2].sum(axis=(0, 1)) + posterior[1::2, 1::2].sum(
                axis=(0, 1)
            )
            gaps.append(np.abs(2 * chequered - 1))
        return np.max(gaps, axis=0)


def _log_prior(score: Floats, scale: Floats) -> Floats:
    return np.log(scale) - 0.5 * (score * score + log(2 * pi))

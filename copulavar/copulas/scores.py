"""Drawing from drivers that are normal scores, as the scenarios' are."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from copulavar.copulas.protocol import Copula
from copulavar.numerics import normal
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import clip

EDGE = 1e-12


class WorksInScores(Protocol):
    """A copula that draws from normal scores, saving a round trip through uniforms."""

    def from_scores(self, scores: Floats) -> Sequence[Floats]:
        """Map scores (n_drivers, n) to a row of draws for each variable, as `transform` would."""


CopulaPaths = Callable[[Floats], Sequence[Floats]]
"""Draws the paths' next day at each call, as `draws_from` does."""


def paths_of(copula: Copula | None) -> CopulaPaths:
    """Return the function that draws a copula's coming days. A dynamic one has its own `paths`."""
    if own := getattr(copula, "paths", None):
        return own()
    return partial(draws_from, copula)


def tomorrow_of(copula: Copula) -> Copula:
    """Return the static copula that a dynamic one has for the next day, or else the copula."""
    return getattr(copula, "tomorrow", copula)


def is_dynamic(copula: Copula) -> bool:
    """Return whether a copula's dependence moves from day to day."""
    return tomorrow_of(copula) is not copula


def to_uniforms(scores: Floats) -> Floats:
    """Return the normal probabilities of the scores, kept strictly inside (0, 1)."""
    return clip(normal.cdf(scores), EDGE, 1 - EDGE)


def draws_from(copula: Copula | WorksInScores | None, scores: Floats) -> Sequence[Floats]:
    """Map independent normal scores (n_drivers, n) to a row of copula draws for each variable.

    The draws are strictly inside (0, 1), and independent if there is no copula. `scores` may be
    overwritten.
    """
    if copula is None:
        return list(to_uniforms(scores))
    if hasattr(copula, "from_scores"):
        return copula.from_scores(scores)
    return list(clip(copula.transform(to_uniforms(scores).T), EDGE, 1 - EDGE).T)

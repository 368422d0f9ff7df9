"""Uniform values with the transforms that pair families need, each computed at most once."""

from scipy.special import ndtri

from copulavar.numerics import elementary, normal, student
from copulavar.numerics.arrays import Floats
from copulavar.numerics.lazy import lazy

EDGE = 1e-10
_EDGE_SCORE = -float(ndtri(EDGE))


class Uniforms:
    """An array of probabilities of any shape, with its transforms cached.

    It is clipped to [EDGE, 1 - EDGE] here and nowhere else.
    """

    def __init__(self, value: Floats | None = None, score: Floats | None = None) -> None:
        """Take values or, to save a round trip between elliptical pairs, normal scores."""
        self._t_quantiles: dict[float, Floats] = {}
        if value is not None:
            self.value = elementary.clip(value, EDGE, 1 - EDGE)
        elif score is not None:
            self.score = elementary.clip(score, -_EDGE_SCORE, _EDGE_SCORE)

    @lazy
    def value(self) -> Floats:
        """Return the probabilities u."""
        return normal.cdf(self.score)

    @lazy
    def score(self) -> Floats:
        """Return the normal scores."""
        return normal.quantile(self.value)

    @lazy
    def log(self) -> Floats:
        """Return log u."""
        return elementary.log(self.value)

    @lazy
    def log_log(self) -> Floats:
        """Return log(-log u)."""
        return elementary.log(-self.log)

    @lazy
    def flipped(self) -> "Uniforms":
        """Return 1 - u."""
        flipped = Uniforms()
        flipped.value = 1.0 - self.value
        return flipped

    def t_quantile(self, df: float) -> Floats:
        """Return Student's t quantiles; those of the latest few `df` are remembered."""
        if df not in self._t_quantiles:
            if len(self._t_quantiles) > 3:
                self._t_quantiles.clear()
            self._t_quantiles[df] = student.from_normal(self.score, df)
        return self._t_quantiles[df]

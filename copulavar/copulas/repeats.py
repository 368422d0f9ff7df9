"""Finding the columns that repeat or mirror another."""

from dataclasses import dataclass

import numpy as np

from copulavar.copulas.limits import FEWEST_ROWS
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats

# Pairs less correlated than this are dismissed without computing a normal score.
_WORTH_A_LOOK = 0.99
# Copies differ by rounding: their scores' correlation is this close to one.
_ROUNDING = 1e-5
# On a holiday that they share, each is filled in apart, to a standard deviation of 0.045.
_FILLED_IN = 0.25
# Then on the other days, a tenth of all at least, their scores are this close.
_SAME_SCORE, _SAME_SHARE = 2e-4, 0.1


@dataclass(frozen=True)
class Repeats:
    """Which columns are copies of others.

    For each column, `source` is the first that it repeats (which may be itself), and `mirrored`
    says if it is one minus that column.
    """

    source: tuple[int, ...]
    mirrored: tuple[bool, ...]

    @property
    def kept(self) -> list[int]:
        """Return the numbers of the distinct columns, ascending."""
        return sorted(set(self.source))

    @property
    def any(self) -> bool:
        """Return whether any column repeats another."""
        return len(set(self.source)) < len(self.source)

    def collapse(self, u: Floats) -> Floats:
        """Return the distinct columns of `u` (rows, dim), stored column by column.

        Every copula gets its data from here. BLAS and numpy add terms in an order that follows the
        memory layout, so with one layout the same numbers always give the same bits.
        """
        return np.asfortranarray(u[:, self.kept] if self.any else u)

    def expand(self, distinct: Floats) -> Floats:
        """Return all the columns (rows, dim), given the distinct ones."""
        if not self.any:
            return distinct
        u = distinct[:, np.searchsorted(self.kept, self.source)]
        return np.where(self.mirrored, 1 - u, u)


def find_repeats(u: Floats) -> Repeats:
    """Find the columns of `u` (rows, dim) that repeat or mirror an earlier one.

    Copies may differ by rounding, and on holidays that were filled in separately.
    """
    centred = u - 0.5
    products = centred.T @ centred
    squares = np.diag(products)
    close = products**2 > _WORTH_A_LOOK**2 * np.outer(squares, squares)
    source, mirrored = list(range(u.shape[1])), [False] * u.shape[1]
    for first, later in zip(*np.nonzero(close), strict=True):
        if first < later and source[first] == first and source[later] == later:
            opposed = bool(products[first, later] < 0)
            if _same(u[:, first], 1 - u[:, later] if opposed else u[:, later]):
                source[later], mirrored[later] = int(first), opposed
    return Repeats(tuple(source), tuple(mirrored))


def _same(first: Floats, second: Floats) -> bool:
    x, y = Uniforms(first).score, Uniforms(second).score
    if x @ y > (1 - _ROUNDING) * np.sqrt((x @ x) * (y @ y)):
        return True
    gaps = np.abs(x - y)
    differs = gaps > _SAME_SCORE
    if gaps.max() > _FILLED_IN or (~differs).sum() < max(_SAME_SHARE * len(x), FEWEST_ROWS):
        return False
    # Close relatives share many ranks too, but where they differ they have swapped them.
    return not np.isin(first[differs].round(12), second[differs].round(12)).any()

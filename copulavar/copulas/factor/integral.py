"""The factor copula's density and scores by adaptive quadrature (Krupskii and Joe 2013).

c(u) = ∫∫ Π_j c_j1(u_j, v_1) c_j2(C_j1(u_j | v_1), v_2) dv_1 dv_2
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from copulavar.copulas.factor import gaussian
from copulavar.copulas.factor.block import LinkBlock
from copulavar.copulas.factor.links import Links
from copulavar.copulas.factor.rules import Placement, QuadratureGrid, Rule
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats, Ints
from copulavar.numerics.elementary import exp

# Link densities computed at once: enough to hide numpy's overhead, few enough to stay in cache.
_BLOCK = 30_000
_MAX_MOVES = 12
_MISFIT = 0.6
_STEP, _WIDE_STEP = 1e-6, 1e-4  # for first and second differences


def _first_placement(links: Links, u: Floats) -> Placement:
    """Return nodes centred where the factors would lie if the links were Gaussian."""
    weights, covariance = gaussian.posterior(gaussian.to_loadings(np.sin(np.pi / 2 * links.taus())))
    rows = u.shape[1]
    root = np.repeat(np.linalg.cholesky(covariance)[:, :, None], rows, axis=2)
    return Placement(np.clip(weights @ Uniforms(u).score, -6, 6), root, np.zeros(rows, np.int64))


class Integral:
    """The factor copula's `logpdf` at each row of data (rows, dim), by adaptive quadrature.

    Nodes start from `near`, if given, and a row's are moved or refined only when they no longer
    suit it, so nearby parameters share them.
    """

    def __init__(self, links: Links, u: Floats, rule: Rule, near: Placement | None = None) -> None:
        self.links, self.u, self.rule = links, np.ascontiguousarray(u.T), rule
        pending = np.arange(len(u))
        self.placement = _first_placement(links, self.u) if near is None else near[pending]
        self.logpdf = np.empty(len(u))
        self._expected = np.empty(self.u.shape)
        self._posteriors: dict[int, Floats] = {}
        for moves in range(_MAX_MOVES + 1):
            unsettled = [self._integrate(*each, moves) for each in self._blocks(pending)]
            pending = np.concatenate(unsettled)
            if not len(pending):
                break

    def _blocks(self, rows: Ints) -> Iterator[tuple[Ints, QuadratureGrid, LinkBlock]]:
        levels = self.placement.level[rows]
        for level in np.unique(levels).tolist():
            alike = rows[levels == level]
            each = self.links.dim * len(self.rule.nodes(level)[0]) ** self.links.factors
            for some in np.array_split(alike, min(len(alike) * each // _BLOCK + 1, len(alike))):
                grid = QuadratureGrid(self.rule, self.placement[some])
                yield some, grid, LinkBlock(self.links, self.u[:, some], grid.scores)

    def _integrate(self, rows: Ints, grid: QuadratureGrid, block: LinkBlock, moves: int) -> Ints:
        """Integrate these rows, and give back those whose nodes had to change."""
        log_links = block.log_links(self.links)
        terms = log_links.sum(axis=0) + grid.log_weights.reshape(-1, len(rows))
        top = terms.max(axis=0)
        posterior = exp(terms - top)
        total = posterior.sum(axis=0)
        posterior /= total
        self.logpdf[rows] = top + np.log(total)
        self._expected[:, rows] = np.einsum("jnr,nr->jr", log_links, posterior)
        self._posteriors.update(zip(rows.tolist(), posterior.T, strict=True))
        if moves == _MAX_MOVES:
            return rows[:0]

        posterior = posterior.reshape(grid.log_weights.shape)
        better, misfit = grid.revise(posterior)
        error = grid.error(posterior)
        move = (misfit > _MISFIT) & (error > self.rule.tolerance / 4)
        # A spot with two peaks can keep a coarse rule moving for ever.
        refine = (error > self.rule.tolerance) & (~move | (moves > 3))
        refine &= better.level < self.rule.halvings
        better.level += refine
        changed = np.flatnonzero(move | refine)
        self.placement[rows[changed]] = better[changed]
        return rows[changed]

    def _weighted_blocks(self) -> Iterator[tuple[Ints, LinkBlock, Floats]]:
        for rows, _, block in self._blocks(np.arange(len(self.logpdf))):
            yield rows, block, np.array([self._posteriors[row] for row in rows.tolist()]).T.copy()

    def scores(self) -> Floats:
        """Return each row's log density's derivatives (parameters, rows) in `links.free`.

        A score is the posterior mean of its own column's, so one difference serves all columns.
        """
        links, free = self.links, self.links.free
        moved = [links.moved_to(free + _STEP * kind) for kind in links.kinds]
        means = np.empty((len(moved), *self.u.shape))
        for rows, block, posterior in self._weighted_blocks():
            for mean, nearby in zip(means, moved, strict=True):
                mean[:, rows] = np.einsum("jnr,nr->jr", block.log_links(nearby), posterior)
        return _share_df(links, (means - self._expected).reshape(-1, len(self.logpdf)) / _STEP)

    def information(self) -> Floats:
        """Return the observed information, minus the Hessian in `links.free`.

        It is what it would be were the factors seen, less the posterior variance of the scores
        (Louis 1982).
        """
        # Differences may not step below a family's lower bound.
        free = np.maximum(self.links.free, self.links.bounds[0] + 2 * _WIDE_STEP)
        links, dim = self.links.moved_to(free), self.links.dim
        steps = _WIDE_STEP * links.kinds
        kinds = range(len(steps))
        hessian, columns = np.zeros((len(steps) * dim,) * 2), np.arange(dim)
        for _, block, posterior in self._weighted_blocks():
            centre = block.log_links(links)
            up, down = (
                np.array([block.log_links(links.moved_to(free + step)) for step in some]) - centre
                for some in (steps, -steps)
            )
            for i, j in combinations_with_replacement(kinds, 2):
                difference = up[i] + down[i]
                if i != j:
                    both = block.log_links(links.moved_to(free + steps[i] + steps[j]))
                    difference = both - centre - up[i] - up[j]
                for a, b in {(i, j), (j, i)}:
                    hessian[a * dim + columns, b * dim + columns] += np.tensordot(
                        difference, posterior
                    )
            slopes = (up - down).reshape(-1, *posterior.shape) / 2
            slopes -= np.einsum("pnr,nr->pr", slopes, posterior)[:, None]
            spread = (slopes * np.sqrt(posterior)).reshape(len(slopes), -1)
            hessian += spread @ spread.T
        return -_share_df(links, _share_df(links, hessian).T) / _WIDE_STEP**2


def _share_df(links: Links, by_column: Floats) -> Floats:
    """Add up the last rows, which treat each column's df as its own."""
    if not links.estimates_df:
        return by_column
    return np.vstack([by_column[: -links.dim], by_column[-links.dim :].sum(axis=0)])

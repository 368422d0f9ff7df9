"""Links for many series, whose factors can all but be seen.

Each day's factors are drawn from their posterior under Gaussian factor analysis, and then taken as
data, so that each series' links are fitted alone and nothing is integrated. The posterior mean
would overstate the links, as it holds some of each series' own noise.
"""

import numpy as np

from copulavar.copulas.factor import gaussian
from copulavar.copulas.factor.block import LinkBlock
from copulavar.copulas.factor.links import Links
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.errors import FitError
from copulavar.numerics import normal, sobol
from copulavar.numerics.arrays import Floats

_STEP, _LONGEST_STEP, _MOST_STEPS = 1e-6, 0.3, 40
# In log-likelihood for each parameter, of which sampling noise is worth 0.5.
_LAST_GAIN = 0.01


def estimate(name: str, factors: int, df: float | None, estimates_df: bool, u: Floats) -> Links:
    """Estimate each series' links on its own, with imputed factors taken as data.

    Gaussian links come straight from factor analysis.
    """
    x = Uniforms(u).score
    loadings = gaussian.principal_loadings(x, factors)
    links = Links.from_taus(name, gaussian.taus_of(loadings), df, estimates_df)
    if name == "gaussian":
        return links
    first, *second = _factors(x, loadings)
    scores = [first[None], *(each[None, None] for each in second)]
    return _climb(links, LinkBlock(links, np.ascontiguousarray(u.T), scores))


def _factors(x: Floats, loadings: Floats) -> Floats:
    """Draw the factors' normal scores (factors, rows) from their Gaussian posterior.

    They are then replaced by their ranks' scores, since the links need uniform factors.
    """
    weights, covariance = gaussian.posterior(loadings)
    noise = normal.quantile(sobol.keyed_uniforms(np.arange(len(x)), len(loadings)))
    drawn = weights @ x.T + np.linalg.cholesky(covariance) @ noise.T
    return normal.quantile((drawn.argsort(axis=1).argsort(axis=1) + 0.5) / len(x))


def _climb(links: Links, block: LinkBlock) -> Links:
    """Maximise every series' likelihood at once, by Newton steps.

    A series that overshoots takes shorter steps from then on.
    """
    lower, upper = links.bounds
    x, lengths = np.clip(links.free, lower, upper), np.ones(len(lower))
    # A series' parameters step together, and the df alone.
    owners = np.append(np.arange(links.values.size) % links.dim, links.dim)[: len(x)]
    step, promised = np.zeros(len(x)), np.zeros(owners.max() + 1)
    for _ in range(_MOST_STEPS):
        gradient, newton = _newton_step(links.moved_to(x), block)
        overshot = np.bincount(owners, gradient * step) < -promised / 2
        lengths[overshot[owners]] /= 2
        longest = np.sqrt(np.bincount(owners, newton**2))[owners]
        step = lengths * newton * (_LONGEST_STEP / np.maximum(longest, _LONGEST_STEP))
        step = np.clip(x + step, lower, upper) - x
        x, promised = x + step, np.bincount(owners, gradient * step)
        if np.abs(promised).sum() / 2 < _LAST_GAIN * len(x):
            return links.moved_to(x)
    raise FitError("the factor copula's links did not converge")


def _newton_step(links: Links, block: LinkBlock) -> tuple[Floats, Floats]:
    """Return the gradient in `links.free`, and the step that the scores' outer products give."""
    free, here, size = links.free, block.log_links(links), links.values.size
    moved = (block.log_links(links.moved_to(free + _STEP * kind)) for kind in links.kinds)
    slopes = np.stack([(each - here)[:, 0] / _STEP for each in moved], axis=1)
    if not np.isfinite(slopes).all():
        raise FitError("the factor copula's likelihood is not finite")
    own, shared = np.split(slopes, [size // links.dim], axis=1)
    gradient = np.append(own.sum(axis=2).T, shared.sum(axis=(0, 2)))
    lower, upper = links.bounds
    held = np.where(gradient > 0, free >= upper - 1e-9, free <= lower + 1e-9)
    own = own * ~held[:size].reshape(-1, links.dim).T[:, :, None]
    curvature = own @ own.transpose(0, 2, 1) + np.eye(own.shape[1])
    steps = np.linalg.solve(curvature, own.sum(axis=2, keepdims=True))[:, :, 0]
    return gradient, np.append(steps.T, gradient[size:] / ((shared**2).sum() + 1))

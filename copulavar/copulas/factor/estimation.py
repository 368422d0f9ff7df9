"""Maximum likelihood for factor copulas.

The rows' scores come with the gradient, and far from the top their outer product is curvature
enough (Berndt, Hall, Hall and Hausman 1974). Near it, that can be several times too flat on real
data, so the observed information takes over, and is carried from day to day by BFGS updates.
"""

from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from copulavar.copulas.factor import gaussian, imputed
from copulavar.copulas.factor.integral import Integral
from copulavar.copulas.factor.links import Links
from copulavar.copulas.factor.rules import FINE, ROUGH, WORKING, Rule
from copulavar.copulas.limits import MOST_SERIES
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.errors import FitError
from copulavar.numerics.arrays import Floats
from copulavar.numerics.box_step import bfgs_update, box_step

Density = Integral | gaussian.Exact

# Added to the curvature, whose terms are near the number of rows, for directions with none.
_DAMPING = 1.0
_LONGEST_STEP = 0.5
_SHORT_STEP = 0.05  # a last step as short as this is not checked
_FAR, _NEGLIGIBLE = 2.0, 0.05  # gains in log-likelihood, for each parameter
_START_DF = 8.0
# By number of factors: the most series whose links are estimated together.
_MOST_JOINT = {1: MOST_SERIES, 2: 50}


@dataclass(frozen=True)
class Effort:
    """How accurately a search integrates, and when it stops.

    It ends after `steps`, or with a step predicted to add under `gain` in log-likelihood for each
    parameter. For scale, sampling noise is worth 0.5 a parameter.
    """

    rules: dict[int, Rule]
    gain: float
    steps: int


_SCREEN = Effort(ROUGH, 3e-3, 15)
_POLISH = Effort(WORKING, 1e-4, 100)
_DAILY = Effort(WORKING, 0.01, 100)
_EXACT = Effort(WORKING, 1e-7, 300)


def is_imputed(factors: int, u: Floats) -> bool:
    """Return whether the links are fitted to imputed factors, not by the joint likelihood.

    They are when the series are too many for that likelihood's search, or for their days.
    """
    rows, dim = u.shape
    return dim > _MOST_JOINT[factors] or rows < 2 * factors * dim


def log_density(links: Links, u: Floats) -> Floats:
    """Return the log density of each row of `u` (rows, dim).

    Many series leave the factors so nearly normal that few nodes will do.
    """
    return density(links, u, ROUGH if links.dim > _MOST_JOINT[links.factors] else FINE).logpdf


def density(
    links: Links, u: Floats, rules: dict[int, Rule] = FINE, near: Density | None = None
) -> Density:
    """Evaluate the density at each row of `u`, with nodes that start from those of `near`.

    It is exact for Gaussian links, and found by quadrature for the rest.
    """
    if links.name == "gaussian":
        return gaussian.Exact(links.values[:, 0], Uniforms(u).score)
    placement = near.placement if isinstance(near, Integral) else None
    return Integral(links, u, rules[links.factors], placement)


def _outer_product(scores: Floats) -> Floats:
    return scores @ scores.T + _DAMPING * np.eye(len(scores))


def _climb(links: Links, u: Floats, effort: Effort) -> tuple[Links, float]:
    """Return the links at the nearest maximum, and its log-likelihood.

    The search starts with any curvature that the links carry.
    """
    if links.name == "gaussian":
        effort = _EXACT
    lower, upper = links.bounds
    x, here = np.clip(links.free, lower, upper), density(links, u, effort.rules)
    value, scores = float(here.logpdf.sum()), here.scores()
    if not isfinite(value + scores.sum()):
        raise FitError("the factor copula's likelihood is not finite")
    cold = fresh = links.curvature is None
    curvature = _outer_product(scores) if links.curvature is None else links.curvature.copy()

    def result(point: Floats, height: float) -> tuple[Links, float]:
        return replace(links.moved_to(point), curvature=None if cold else curvature), height

    for _ in range(effort.steps):
        gradient, target = scores.sum(axis=1), np.empty(len(x))
        box = np.maximum(lower, x - _LONGEST_STEP), np.minimum(upper, x + _LONGEST_STEP)
        gain = box_step(curvature, gradient, x, *box, target)
        last = gain < effort.gain * len(x)
        if last and np.abs(target - x).max() < _SHORT_STEP:
            return result(target, value + gain)
        for length in (1.0, 0.3, 0.1, 0.02):
            trial = x + length * (target - x)
            there = density(links.moved_to(trial), u, effort.rules, here)
            if there.logpdf.sum() > value:
                break
        else:
            if fresh or last:
                gain *= length  # no more than this was to be had along the step
                break
            curvature, fresh = _outer_product(scores), True
            continue
        value = float(there.logpdf.sum())
        if last:
            return result(trial, value)
        scores, fresh = there.scores(), cold and gain > _FAR * len(x)
        if fresh:
            curvature = _outer_product(scores)
        else:
            bfgs_update(curvature, trial - x, gradient - scores.sum(axis=1))
        x, here = trial, there
    if effort is not _SCREEN and not gain < _NEGLIGIBLE * len(x):
        raise FitError("the factor copula's likelihood did not converge")
    return result(x, value)


def reestimate(links: Links, u: Floats) -> Links:
    """Return the links at the maximum nearest to `links`, or afresh if factors are imputed."""
    if is_imputed(links.factors, u):
        return imputed.estimate(links.name, links.factors, links.df, links.estimates_df, u)
    return _climb(links, u, _DAILY)[0]


def _polish(links: Links, u: Floats) -> Links:
    if links.name == "gaussian":
        return links
    information = Integral(links, u, WORKING[links.factors]).information()
    if not np.isfinite(information).all():
        raise FitError("the factor copula's likelihood is not finite near its maximum")
    values, vectors = np.linalg.eigh(information)
    curvature = (vectors * (np.abs(values) + _DAMPING)) @ vectors.T
    return _climb(replace(links, curvature=curvature), u, _POLISH)[0]


def _turn_idle_links(links: Links) -> Links:
    """Rotate the links that are at independence, in a family whose dependence has one sign.

    Such a link may want the other sign.
    """
    idle = (np.abs(links.taus()) < 1e-3) & links.family.rotates
    return replace(links, opposed=links.opposed ^ idle) if idle.any() else links


def _turn_weaker_factor(links: Links) -> Links:
    """Reverse the sign of the weaker of two factors, in a family with one fat tail.

    Such a family then gives a different model.
    """
    if links.factors == 1 or not links.family.rotates:
        return links
    strength = (links.taus() ** 2).sum(axis=1)
    return replace(links, opposed=links.opposed ^ (np.arange(2) == strength.argmin())[:, None])


def estimate(name: str, factors: int, df: float | None, u: Floats) -> Links:
    """Estimate links of the family `name` from cold starts.

    The search is rough from each start, then accurate from the best. Too many series are fitted to
    imputed factors instead. The t's `df` is estimated if it is None.
    """
    estimates_df = name == "t" and df is None
    df = float(df or _START_DF) if name == "t" else None
    if is_imputed(factors, u):
        return imputed.estimate(name, factors, df, estimates_df, u)

    def screen(start: Links) -> tuple[Links, float]:
        top = _climb(start, u, _SCREEN)
        turned = _turn_idle_links(top[0])
        return top if turned is top[0] else max(top, _climb(turned, u, _SCREEN), key=_height)

    starts = gaussian.starting_taus(Uniforms(u).score, factors)
    best = max((screen(Links.from_taus(name, t, df, estimates_df)) for t in starts), key=_height)
    turned = _turn_weaker_factor(best[0])
    if turned is not best[0]:
        best = max(best, screen(turned), key=_height)
    return _polish(best[0], u)


def _height(top: tuple[Links, float]) -> float:
    """Return a maximum's log-likelihood, rounded.

    So, of several rotations of one Gaussian model, the first is kept.
    """
    return round(top[1], 2)


def standard_errors(links: Links, u: Floats) -> Floats:
    """Return the standard errors of `links.estimates`, from the observed information.

    They are NaN on a bound, for what is not identified, and if the factors are imputed.
    """
    x, (lower, upper) = links.free, links.bounds
    if is_imputed(links.factors, u):
        return np.full(len(x), np.nan)
    inside = (x > lower + 1e-6) & (x < upper - 1e-6)
    if links.name == "gaussian" and links.factors == 2:
        # Holding one link still stops the axes from turning.
        inside[links.dim + np.abs(links.values[0, 0]).argmax()] = False
    # With a very strong link the information is a small difference of large terms.
    rules = FINE if np.abs(links.taus()).max() > 0.75 else WORKING
    information = Integral(links, u, rules[links.factors]).information()
    values, vectors = np.linalg.eigh(information[np.ix_(inside, inside)])
    errors = np.full(len(x), np.nan)
    errors[inside] = np.sqrt(vectors**2 @ (1 / np.maximum(values, 1e-4)))
    slopes = np.abs(links.moved_to(x + 1e-6).estimates - links.estimates) / 1e-6
    return np.where(errors < 1, errors * slopes, np.nan)

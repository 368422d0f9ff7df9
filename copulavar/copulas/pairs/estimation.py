"""Maximum likelihood for one pair, and the choice of its family."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from copulavar.copulas.pairs.library import library
from copulavar.copulas.pairs.objective import objective_of, recoded
from copulavar.copulas.pairs.pair import FAMILIES, Pair, library_family
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.errors import FitError
from copulavar.numerics.arrays import Floats
from copulavar.numerics.newton import maximize

# Families whose criterion is this close to the best are left to pyvinecopulib to separate.
_SHORTLIST_GAP = 0.05
_TOLERANCE = 1e-4
_LAST_STEP_GAIN = 0.02


def kendall_tau(first: Uniforms, second: Uniforms) -> float:
    """Return Kendall's tau of two samples, or 0 where it is undefined."""
    tau = float(library().utils.wdm(first.value, second.value, "kendall"))
    return tau if math.isfinite(tau) else 0.0


@cache
def _box(family: str) -> tuple[Floats, Floats]:
    ends = np.array([recoded(family, end.tolist()) for end in FAMILIES[family].bounds])
    return ends.min(axis=0), ends.max(axis=0)


def fit_pair(start: Pair, first: Uniforms, second: Uniforms) -> tuple[Pair, float]:
    """Estimate a pair copula by maximum likelihood, and return it with its log-likelihood.

    The search starts from `start`, with its curvature if it has any.
    """
    if not start.parameters:
        return start, 0.0
    name, (lower, upper) = start.family, _box(start.family)
    peak = maximize(
        objective_of(name, *start.unrotate(first, second)),
        np.array(recoded(name, start.parameters)),
        lower,
        upper,
        start.curvature,
        tolerance=_TOLERANCE,
        # BB8's likelihood has a curved ridge, along which a predicted gain is too modest.
        unchecked=_LAST_STEP_GAIN / (40 if name == "bb8" else 1),
        curvature_step=1e-3,
    )
    return Pair(name, start.rotation, recoded(name, peak.x.tolist()), peak.curvature), peak.value


def fit_families(
    first: Uniforms, second: Uniforms, families: Sequence[str], rotations: bool
) -> list[tuple[Pair, float]]:
    """Fit each family, in each rotation that suits the sign of the dependence.

    Returns each pair copula with its log-likelihood. One that fails is left out.
    """
    tau = min(max(kendall_tau(first, second), -0.95), 0.95)
    turns = (0,) if not rotations else (0, 180) if tau > 0 else (90, 270)
    fits = []
    for name in families:
        family = FAMILIES[name]
        start = family.start(max(abs(tau), 0.02) if family.rotates else tau)
        for rotation in turns if family.rotates else (0,):
            with suppress(FitError, ArithmeticError), np.errstate(all="ignore"):
                fits.append(fit_pair(Pair(name, rotation, start), first, second))
    if not fits:
        raise FitError("no pair family has a finite likelihood")
    return fits


def select_pair(
    first: Uniforms, second: Uniforms, families: Sequence[str], criterion: str, rotations: bool
) -> Pair:
    """Fit the families and return the best pair copula by AIC or BIC."""
    cost = 2.0 if criterion == "aic" else math.log(len(first.value))
    fits = fit_families(first, second, families, rotations)
    scored = sorted(
        ((cost * len(pair.parameters) - 2 * loglik, pair) for pair, loglik in fits),
        key=lambda entry: entry[0],
    )
    shortlist = [pair for score, pair in scored if score <= scored[0][0] + _SHORTLIST_GAP]
    if len(shortlist) == 1:
        return shortlist[0]
    return _library_choice(shortlist, _columns(first, second), criterion, rotations)


def _columns(first: Uniforms, second: Uniforms) -> Floats:
    return np.array([first.value, second.value]).T


def _library_choice(shortlist: list[Pair], u: Floats, criterion: str, rotations: bool) -> Pair:
    pv = library()
    names: dict[Any, str] = {library_family(pair.family): pair.family for pair in shortlist}
    controls = pv.FitControlsBicop(
        family_set=list(names),
        selection_criterion=criterion,
        preselect_families=False,
        allow_rotations=rotations,
    )
    chosen = pv.Bicop()
    chosen.select(u, controls)
    wanted = (names.get(chosen.family), chosen.rotation)
    return next((p for p in shortlist if (p.family, p.rotation) == wanted), shortlist[0])


def standard_errors(pair: Pair, first: Uniforms, second: Uniforms) -> list[float]:
    """Return the standard errors of a pair copula's parameters; NaN for one on a bound.

    They come from the pair's own Hessian, taking its inputs as data.
    """
    lower, upper = FAMILIES[pair.family].bounds
    values = np.array(pair.parameters)
    free = np.flatnonzero(np.minimum(values - lower, upper - values) > 1e-6)
    errors = np.full(len(values), np.nan)
    if len(free):
        u = _columns(first, second)
        information = -len(u) * pair.to_library().hessian(u)[np.ix_(free, free)]
        if np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0:
            errors[free] = np.sqrt(np.diag(np.linalg.inv(information)))
    return errors.tolist()

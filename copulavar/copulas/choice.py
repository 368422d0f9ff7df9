"""Choosing a copula by an information criterion, and checking that a sample can be fitted."""

import logging
from collections.abc import Sequence
from math import inf, isfinite, log

from copulavar.copulas.limits import FEWEST_ROWS
from copulavar.copulas.protocol import Copula, CopulaSpec
from copulavar.errors import FitError
from copulavar.numerics.arrays import Floats
from copulavar.progress import tracked


def require_fittable(u: Floats, rows: int = FEWEST_ROWS) -> None:
    """Refuse a sample that no estimate should come from, or that has fewer than `rows` rows."""
    if len(u) < rows:
        raise FitError(f"this copula needs {rows} days and has {len(u)}; use a longer window")
    lowest, highest = u.min(axis=0), u.max(axis=0)
    if not (lowest.min() >= 0 and highest.max() <= 1):
        raise FitError("the copula's data are not all probabilities between 0 and 1")
    if (lowest == highest).any():
        column = int((lowest == highest).argmax()) + 1
        raise FitError(f"asset number {column} never moves in the window; leave it out")


def information(loglik: float, n_params: int, rows: int, criterion: str) -> float:
    """Return the AIC or BIC, of which lower is better."""
    return {"aic": 2.0, "bic": log(rows)}[criterion] * n_params - 2 * loglik


def choose(specs: Sequence[CopulaSpec], u: Floats, criterion: str) -> Copula:
    """Fit each spec and keep the best, the earlier on a tie. One that fails is passed over."""
    if len(specs) == 1:
        return specs[0].select(u)
    require_fittable(u)
    best: Copula | None = None
    lowest, failure = inf, "none has a finite likelihood"
    for spec in tracked(specs, "Comparing copulas"):
        try:
            copula = spec.select(u)
        except FitError as error:
            failure = str(error)
            logging.getLogger("copulavar").warning("A candidate copula is left out: %s", error)
            continue
        density = copula.logpdf(u)
        if density is not None:
            score = information(float(density.sum()), copula.n_params, len(u), criterion)
            if isfinite(score) and score < lowest:
                best, lowest = copula, score
    if best is None:
        raise FitError(f"no candidate copula could be fitted: {failure}")
    return best

"""Standard errors of an ARMA-GARCH fit."""

from collections.abc import Callable

import numpy as np

from copulavar.margins.garch import GarchFit
from copulavar.margins.likelihood import likelihood
from copulavar.numerics.arrays import Floats


def standard_errors(fit: GarchFit) -> dict[str, tuple[float, float]]:
    """Return each parameter's (inverse-Hessian, Bollerslev-Wooldridge robust) standard error.

    A constraint that binds is taken as known, so a parameter that it fixes has NaN. All are NaN if
    the information is not positive definite.
    """
    form, y = likelihood(fit.model), fit.returns / fit.scale
    steps = (1e-5 if form.has_scores else 1e-3) * np.maximum(np.abs(fit.x), 0.02)
    power = fit.parameters.get("delta", 2.0)
    if fit.model.innovations.endswith("ged") or fit.model.variance == "egarch" or power <= 1:
        # These have a kink wherever a residual is zero; a wide step averages over many.
        steps[: form.variance_at] = 0.5 / np.sqrt(len(y))
    room = np.minimum(fit.x - form.lower, form.upper - fit.x)
    free = np.flatnonzero(room > 1e-9)
    steps = np.minimum(steps, room)

    def jacobian(function: Callable[[Floats], Floats]) -> Floats:
        moves = np.diag(steps)[free]
        rises = [function(fit.x + move) - function(fit.x - move) for move in moves]
        return np.column_stack(rises) / (2 * steps[free])

    objective = form.objective(y)
    hessian = jacobian(lambda x: objective(x)[1][free])
    information = -(hessian + hessian.T) / 2
    names = list(fit.parameters)
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
        return dict.fromkeys(names, (np.nan, np.nan))
    scores = jacobian(lambda x: form.filter(y, x).daily_loglik())
    to_textbook = jacobian(lambda x: np.array(list(form.textbook(x, fit.scale).values())))
    bread = np.linalg.solve(information, to_textbook.T)
    plain = np.sqrt(np.einsum("ij,ji->i", to_textbook, bread))
    robust = np.linalg.norm(scores @ bread, axis=0)
    return {
        name: (float(a), float(b)) if a > 0 else (np.nan, np.nan)
        for name, a, b in zip(names, plain, robust, strict=True)
    }

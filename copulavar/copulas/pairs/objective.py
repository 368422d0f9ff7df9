"""A pair family's log-likelihood with its gradient, in the optimiser's coordinates."""

from collections.abc import Sequence
from functools import cache
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

import numpy as np

from copulavar.copulas.pairs import student_t
from copulavar.copulas.pairs.pair import FAMILIES
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.newton import Objective
from copulavar.numerics.symbols import Recorded, Symbol


def recoded(family: str, values: Sequence[float]) -> tuple[float, ...]:
    """Convert parameters to or from the optimiser's coordinates.

    Only the t's differ: its likelihood is nearly quadratic in 1 / df.
    """
    return (values[0], 1 / values[1]) if family == "t" else tuple(values)


def _stand_in(side: int, path: str = "") -> SimpleNamespace:
    """Return symbols in place of a `Uniforms`, so that a density's formula can be recorded."""
    names = ("value", "score", "log", "log_log")
    found = {name: Symbol("column", side, path + name) for name in names}
    return SimpleNamespace(**found, flipped=None if path else _stand_in(side, "flipped."))


@cache
def _recorded(name: str) -> Recorded:
    family = FAMILIES[name]
    parameters = [Symbol("parameter", each) for each in family.parameter_names]
    density: Any = family.logpdf(_stand_in(0), _stand_in(1), *parameters)
    return Recorded(density, parameters)


def objective_of(family: str, u: Uniforms, v: Uniforms) -> Objective:
    """Return the function that gives a family's log-likelihood and gradient on these data."""
    if family == "t":
        return lambda x: student_t.score(u, v, *x.tolist())
    recorded = _recorded(family)
    data = np.array([attrgetter(path)((u, v)[side]) for side, path in recorded.columns])
    return lambda x: recorded(data, x)

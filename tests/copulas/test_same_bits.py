"""Resuming promises identical bits, however a fit was reached and its data are laid out.

BLAS and numpy add terms in an order that follows the memory layout. The data are simulated.
"""

import json

import numpy as np
import pytest

from copulavar.copulas import registry
from copulavar.copulas.registry import COPULAS, CopulaOptions
from tests.copulas.samples import gaussian_sample

# One family each, since choosing among many only takes longer.
FAMILIES = {"cvine": ("t",), "dvine": ("gumbel",), "rvine": ("frank",), "factor": ("gumbel",)}
NARROW = {name: CopulaOptions(name, FAMILIES.get(name, ())) for name in COPULAS}
NARROW["auto"] = CopulaOptions("auto", candidates=(NARROW["clayton"], NARROW["dcc"]))
# Beyond 50 series, these are estimated by shrinkage.
CASES = {name: (options, 4) for name, options in NARROW.items()}
CASES |= {f"wide {name}": (NARROW[name], 52) for name in ("t", "dcc")}

pytestmark = pytest.mark.parametrize(("options", "dim"), CASES.values(), ids=CASES)


def sample(dim):
    """The correlation changes halfway, so that the DCC's state matters."""
    halves = [gaussian_sample(rho + (1 - rho) * np.eye(dim), 75) for rho in (0.1, 0.8)]
    return np.vstack(halves)


def layouts(u):
    """The same numbers by columns, by rows, with gaps, and one number off the usual alignment."""
    strided = np.empty((2 * len(u), 2 * u.shape[1]))[::2, ::2]
    shifted = np.empty(u.size + 1)[1:].reshape(u.shape, order="F")
    strided[:] = shifted[:] = u
    return np.asfortranarray(u), np.ascontiguousarray(u), strided, shifted


def test_the_memory_layout_changes_no_bit(options, dim):
    u, results = sample(dim), []
    for first, later in zip(layouts(u[:-3]), layouts(u[3:]), strict=True):
        copula = registry.build(options).select(first)
        fits = copula, copula.refit(later), copula.advance(later)
        results.append([*(fit.to_dict() for fit in fits), copula.logpdf(later).tolist()])
    assert all(result == results[0] for result in results[1:])


def test_a_stored_fit_advanced_over_its_own_data_is_unchanged(options, dim):
    u = np.asfortranarray(sample(dim))
    selected = registry.build(options).select(u[:-3])
    for fit, data in ((selected, u[:-3]), (selected.refit(u[3:]), u[3:])):
        stored = registry.from_dict(json.loads(json.dumps(fit.to_dict())))
        assert stored.advance(data).to_dict() == fit.to_dict()

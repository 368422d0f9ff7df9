"""The independence pair copula, C(u, v) = u v."""

import numpy as np

from copulavar.copulas.pairs.family import Family
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats


def _logpdf(u: Uniforms, v: Uniforms) -> Floats:
    return np.zeros(np.broadcast_shapes(u.value.shape, v.value.shape))


def _unchanged(u: Uniforms, _: Uniforms) -> Uniforms:
    return u


FAMILY = Family("independence", (), (), (), False, lambda _: (), _logpdf, _unchanged, _unchanged)

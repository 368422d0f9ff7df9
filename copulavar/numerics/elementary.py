"""exp and log without branches or library calls, so that the compiler can vectorise them.

They are good to a few units in the last place and several times quicker than numpy's on
processors without AVX-512. Results below 1e-307 are flushed to zero. No call warns.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import inline, kernel, nothing, out_vector, real, vector

# ln 2 in two parts, the first short enough that its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_E = tuple(1 / math.factorial(k) for k in range(14))
_LOG2_E = 1 / math.log(2)
_LN2 = math.log(2)


def _bitcast(source: Any, target: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda typing_context, value: (target(source), lower))


to_bits = _bitcast(types.float64, types.int64)
from_bits = _bitcast(types.int64, types.float64)


@inline
def _split_exp(x: float) -> tuple[float, float]:
    """Return (s, p) with exp(x) = s (1 + p), where s is a power of two."""
    x = -708.0 if x < -708.0 else x
    x = 709.0 if x > 709.0 else x
    rounded = x * _LOG2_E + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    low = (_E[2] + _E[3] * r) + (_E[4] + _E[5] * r) * r2
    middle = (_E[6] + _E[7] * r) + (_E[8] + _E[9] * r) * r2
    high = (_E[10] + _E[11] * r) + (_E[12] + _E[13] * r) * r2
    return from_bits((to_bits(rounded) + 1023) << 52), r + r2 * (low + r4 * (middle + r4 * high))


@inline
def scalar_exp(x: float) -> float:
    """Return exp(x) inside a kernel: 0 below -708, and infinity above 709."""
    scale, rest = _split_exp(x)
    result = 0.0 if x < -708.0 else scale * rest + scale
    return math.inf if x > 709.0 else result


@inline
def scalar_expm1(x: float) -> float:
    """Return exp(x) - 1 inside a kernel, accurately near zero."""
    scale, rest = _split_exp(x)
    return math.inf if x > 709.0 else scale * rest + (scale - 1.0)


@inline
def scalar_log(x: float) -> float:
    """Return log(x) inside a kernel: minus infinity at zero, and NaN below."""
    subnormal = x < 1e-300
    bits = to_bits(x * 2.0**64 if subnormal else x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = from_bits(bits - (exponent << 52))
    k = from_bits(exponent + _ROUNDER_BITS) - _ROUNDER - (64.0 if subnormal else 0.0)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    z2 = z * z
    low = (2 / 3 + 2 / 5 * z) + (2 / 7 + 2 / 9 * z) * z2
    high = (2 / 11 + 2 / 13 * z) + z2 * ((2 / 15 + 2 / 17 * z) + (2 / 19 + 2 / 21 * z) * z2)
    result = k * _LN2_HIGH + (2.0 * s + (s * z * (low + z2 * z2 * high) + k * _LN2_LOW))
    result = result if x < math.inf else x
    result = -math.inf if x == 0.0 else result
    return math.nan if x < 0.0 else result


@inline
def scalar_log1p(x: float) -> float:
    """Return log(1 + x) inside a kernel, accurately near zero."""
    total = 1.0 + x
    lost = (x - (total - 1.0)) / total
    return scalar_log(total) + (lost if abs(x) < 1.0 else 0.0)


_MAP = nothing(vector, out_vector)


@kernel(_MAP)
def exp_into(x: Floats, out: Floats) -> None:
    """Fill `out` with exp(x)."""
    for i in range(len(x)):
        out[i] = scalar_exp(x[i])


@kernel(_MAP)
def expm1_into(x: Floats, out: Floats) -> None:
    """Fill `out` with exp(x) - 1."""
    for i in range(len(x)):
        out[i] = scalar_expm1(x[i])


@kernel(_MAP)
def log_into(x: Floats, out: Floats) -> None:
    """Fill `out` with log(x)."""
    for i in range(len(x)):
        out[i] = scalar_log(x[i])


@kernel(_MAP)
def log1p_into(x: Floats, out: Floats) -> None:
    """Fill `out` with log(1 + x)."""
    for i in range(len(x)):
        out[i] = scalar_log1p(x[i])


@kernel(_MAP)
def log1mexp_into(x: Floats, out: Floats) -> None:
    """Fill `out` with log(1 - exp(x)) for x <= 0, accurately at both ends."""
    for i in range(len(x)):
        scale, rest = _split_exp(x[i])
        power = scale * rest + scale
        total = -(scale * rest + (scale - 1.0)) if x[i] > -_LN2 else 1.0 - power
        lost = 0.0 if x[i] > -_LN2 else ((1.0 - total) - power) / total
        out[i] = scalar_log(total) + lost


def elementwise(loop: Callable[..., None], x: Any, *constants: Any) -> Floats:
    """Apply a kernel of (constants..., vector, out) to any shape, keeping the memory order."""
    x = np.asarray(x, np.float64)
    if x.ndim == 1:
        loop(*constants, x.ravel(), out := np.empty(len(x)))
        return out
    if x.ndim > 1 and x.strides[0] < x.strides[-1]:
        return elementwise(loop, np.ascontiguousarray(x.T), *constants).T
    out = np.empty(x.shape)
    loop(*constants, x.ravel(), out.ravel())
    return out


def _function(name: str, loop: Callable[[Floats, Floats], None]) -> Callable[[Any], Floats]:
    """Wrap a kernel as a function of arrays, and of the symbols that record a formula."""
    return lambda x: x.applied(name, x) if hasattr(x, "applied") else elementwise(loop, x)


exp = _function("exp", exp_into)
expm1 = _function("expm1", expm1_into)
log = _function("log", log_into)
log1p = _function("log1p", log1p_into)
log1mexp = _function("log1mexp", log1mexp_into)
"""log(1 - exp(x)) for x <= 0, accurate at both ends."""


@kernel(nothing(real, real, vector, out_vector))
def _clip(low: float, high: float, x: Floats, out: Floats) -> None:
    for i in range(len(x)):
        raised = low if x[i] < low else x[i]
        out[i] = high if raised > high else raised


def clip(x: Any, low: float, high: float) -> Floats:
    """Return a copy of x limited to [low, high], in the same memory order. NaN stays NaN."""
    return elementwise(_clip, x, low, high)


def logaddexp(a: Floats, b: Floats) -> Floats:
    """Return log(exp(a) + exp(b)) for finite arguments."""
    return np.maximum(a, b) + log(1.0 + exp(-np.abs(a - b)))

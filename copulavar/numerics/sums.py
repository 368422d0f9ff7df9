"""Sums for kernels to call, in a fixed order that leaves the processor several to work on."""

import math

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import scalar_log
from copulavar.numerics.jit import kernel, real, vector


@kernel(real(vector, vector))
def dot(x: Floats, y: Floats) -> float:
    """Return the dot product over the length of `x`; `y` may be longer."""
    a = b = c = d = 0.0
    for i in range(len(x) // 4):
        a += x[4 * i] * y[4 * i]
        b += x[4 * i + 1] * y[4 * i + 1]
        c += x[4 * i + 2] * y[4 * i + 2]
        d += x[4 * i + 3] * y[4 * i + 3]
    for i in range(len(x) & ~3, len(x)):
        a += x[i] * y[i]
    return (a + b) + (c + d)


@kernel(real(vector))
def sum_of_logs(x: Floats) -> float:
    """Return the sum of the logarithms of values between 1e-38 and 1e38.

    Eight are multiplied for each logarithm taken.
    """
    count, total = len(x) // 8, 0.0
    products = np.empty(count)
    for i in range(count):
        products[i] = x[i]
    for k in range(1, 8):
        more = x[k * count :]
        for i in range(count):
            products[i] *= more[i]
    for i in range(count):
        products[i] = scalar_log(products[i])
    for i in range(count):
        total += products[i]
    for i in range(8 * count, len(x)):
        total += math.log(x[i])
    return total

"""A recorded formula, summed over its data by one kernel, with no Python between the steps.

Registers hold a short run of rows each, so they stay in the processor's first cache. The first are
the data's columns, the next the numbers, and the rest the steps' results in order.
"""

import math
from typing import Any

import numpy as np
from numba import types

from copulavar.numerics import elementary
from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import integer, kernel, matrix, nothing, out_vector, vector

ADD, SUBTRACT, MULTIPLY, DIVIDE, MAXIMUM, LESS, POWER, EXP, EXPM1, LOG, LOG1P, LOG1MEXP = range(12)
_RUN = 128
_STEPS, _PLACES = (types.Array(integer, n, "C", readonly=True) for n in (2, 1))


@kernel(nothing(_STEPS, integer, vector, matrix, _PLACES, out_vector))
def run(steps: Any, fixed: int, numbers: Floats, data: Floats, wanted: Any, sums: Floats) -> None:
    """Add the `wanted` registers' rows to `sums`. Each step is (operation, register, register).

    The first `fixed` steps do not depend on the data, so they are taken once.
    """
    first, rows = len(data) + len(numbers), data.shape[1]
    registers = np.empty((first + len(steps), _RUN))
    totals = np.empty((len(wanted), _RUN))
    for i in range(_RUN):
        for k in range(len(numbers)):
            registers[len(data) + k, i] = numbers[k]
        for k in range(len(wanted)):
            totals[k, i] = 0.0
    for start in range(0, rows, _RUN):
        count = min(_RUN, rows - start)
        for k in range(len(data)):
            column = data[k, start:]
            for i in range(count):
                registers[k, i] = column[i]
        for k in range(fixed if start else 0, len(steps)):
            operation, a, b = steps[k, 0], registers[steps[k, 1]], registers[steps[k, 2]]
            out, n = registers[first + k], 1 if k < fixed else count
            if operation == ADD:
                for i in range(n):
                    out[i] = a[i] + b[i]
            elif operation == SUBTRACT:
                for i in range(n):
                    out[i] = a[i] - b[i]
            elif operation == MULTIPLY:
                for i in range(n):
                    out[i] = a[i] * b[i]
            elif operation == DIVIDE:
                for i in range(n):
                    out[i] = a[i] / b[i]
            elif operation == MAXIMUM:
                for i in range(n):
                    out[i] = b[i] if a[i] < b[i] else a[i]
            elif operation == LESS:
                for i in range(n):
                    out[i] = 1.0 if a[i] < b[i] else 0.0
            elif operation == POWER:
                for i in range(n):
                    out[i] = math.pow(a[i], b[i])
            elif operation == EXP:
                elementary.exp_into(a[:n], out)
            elif operation == EXPM1:
                elementary.expm1_into(a[:n], out)
            elif operation == LOG:
                elementary.log_into(a[:n], out)
            elif operation == LOG1P:
                elementary.log1p_into(a[:n], out)
            else:
                elementary.log1mexp_into(a[:n], out)
            if k < fixed:
                value = out[0]
                for i in range(_RUN):
                    out[i] = value
        for k in range(len(wanted)):
            total, result = totals[k], registers[wanted[k]]
            for i in range(count):
                total[i] += result[i]
    for i in range(_RUN):
        for k in range(len(wanted)):
            sums[k] += totals[k, i]

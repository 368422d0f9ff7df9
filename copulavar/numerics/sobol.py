"""Scrambled Sobol points, and noise that is a pure function of its coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types

from copulavar.numerics.arrays import Floats, Ints
from copulavar.numerics.directions import MOST_DIMENSIONS, generators
from copulavar.numerics.jit import inline, kernel, nothing, out_matrix

_WORDS = types.Array(types.uint32, 2, "C", readonly=True)


@inline
def _reverse_bits(x: Any) -> Any:
    x = np.uint32(((x >> 1) & 0x55555555) | ((x & 0x55555555) << 1))
    x = np.uint32(((x >> 2) & 0x33333333) | ((x & 0x33333333) << 2))
    x = np.uint32(((x >> 4) & 0x0F0F0F0F) | ((x & 0x0F0F0F0F) << 4))
    x = np.uint32(((x >> 8) & 0x00FF00FF) | ((x & 0x00FF00FF) << 8))
    return np.uint32((x >> 16) | (x << 16))


@kernel(nothing(_WORDS, _WORDS, out_matrix))
def _scramble(powers: Any, keys: Any, out: Floats) -> None:
    """Fill `out` with Sobol points under Owen's nested scrambling, hashed after Laine and Karras.

    With the digits reversed, adding and multiplying let each digit depend on the leading ones only,
    which is just what a nested scramble may do.
    """
    row = np.empty(1 << powers.shape[1], np.uint32)
    row[0] = 0
    for d in range(len(powers)):
        for k in range(powers.shape[1]):
            power, later = _reverse_bits(powers[d, k]), row[1 << k :]
            for i in range(1 << k):
                later[i] = row[i] ^ power
        a, b, c, e = keys[d, 0], keys[d, 1], keys[d, 2], keys[d, 3]
        result = out[d]
        for i in range(len(result)):
            x = np.uint32(row[i] + a)
            x = np.uint32(x ^ np.uint32(x * np.uint32(b << 1)))
            x = np.uint32(np.uint32(x * np.uint32(c | 1)) + e)
            x = np.uint32(x ^ np.uint32(x * np.uint32(0x9E3779B6)))
            x = np.uint32(x ^ np.uint32(x * np.uint32(0x6A09E666)))
            result[i] = (_reverse_bits(x) + 0.5) * 2.0**-32


def uniforms(n: int, dim: int, seed: int | Sequence[int]) -> Floats:
    """Return scrambled Sobol points (n, dim) strictly inside the unit cube, stored by columns."""
    return coordinates(n, dim, np.arange(dim), seed).T


def coordinates(n: int, dim: int, wanted: Ints, seed: int | Sequence[int]) -> Floats:
    """Return the `wanted` coordinates of `uniforms`, of shape (wanted, n).

    Those beyond the published direction numbers are earlier ones shuffled, as in a Latin hypercube.
    """
    keys = np.random.SeedSequence(seed).generate_state(4 * dim).reshape(dim, 4)
    out = np.empty((len(wanted), n))
    powers = generators(min(dim, MOST_DIMENSIONS), (n - 1).bit_length())
    _scramble(powers[wanted % MOST_DIMENSIONS], keys[wanted], out)
    for row in np.flatnonzero(wanted >= MOST_DIMENSIONS):
        np.random.default_rng(keys[wanted[row]]).shuffle(out[row])
    return out


def keyed_uniforms(rows: Ints, columns: int) -> Floats:
    """Return pseudo-random uniforms (rows, columns); a row's values depend on its key alone."""
    x = (rows.astype(np.uint64)[:, None] << np.uint64(20)) + np.arange(columns, dtype=np.uint64)
    # The SplitMix64 generator's output function.
    x = (x + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (((x ^ (x >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52

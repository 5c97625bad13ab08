"""Multiplying by an approximate covariance W′W, for a lower triangular W in single precision.

W is packed by blocks of four rows, a register of each in turn, and read once per product.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.simd import RUN, fma, load_run, run_of, store_run, total
from smc2mpi.kernels.mean.design import Block, add_products


def padded(size: int) -> int:
    """The length of the vectors that a matrix of this size works on."""
    return -(-size // 8) * 8


def packing(size: int) -> Array:
    """Where each packed element is in a flat (padded, padded) matrix."""
    side, within = padded(size), np.arange(RUN) + padded(size) * np.arange(4)[:, None]
    corners = [row * side + at for row in range(0, side, 4) for at in range(0, row + 4, RUN)]
    return (np.array(corners)[:, None, None] + within).ravel()


@inline
def _block(W: Array, at: int) -> Block:
    return (
        run_of(load_run(W, at)),
        run_of(load_run(W, at + RUN)),
        run_of(load_run(W, at + 2 * RUN)),
        run_of(load_run(W, at + 3 * RUN)),
    )


@helper
def multiply(W: Array, vector: Array, out: Array) -> float:
    """out = W′W vector. Returns |W vector|²."""
    out[:], first, square = 0.0, 0, 0.0
    for end in range(4, len(vector) + 1, 4):
        zero = run_of(0.0)
        sums = (zero, zero, zero, zero)
        for i in range(0, end, RUN):
            sums = add_products(sums, _block(W, first + 4 * i), load_run(vector, i))
        a, b, c, d = total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3])
        square += a * a + b * b + c * c + d * d
        for i in range(0, end, RUN):
            rows = _block(W, first + 4 * i)
            pairs = fma(rows[0], a, fma(rows[1], b, load_run(out, i))), fma(rows[2], c, rows[3] * d)
            store_run(out, i, pairs[0] + pairs[1])
        first += 4 * (-(-end // RUN) * RUN)
    return square


@kernel
def covariance_times(W: Array, vector: Array, side: int) -> Array:
    """For a vector of any length up to `side`, the padded size."""
    filled, out = np.zeros(side), np.empty(side)
    for i in range(len(vector)):
        filled[i] = vector[i]
    multiply(W, filled, out)
    return out[: len(vector)]

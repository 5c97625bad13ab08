"""Multiplying by an approximate covariance W′W, for a lower triangular W in single precision.

W is stored in the order in which `multiply` reads it. Its rows come in bands of four. A band is cut
into tiles of RUN columns, as far as the diagonal, and a tile is a vector from each of the four rows
in turn. One pass over the bands gives the whole product, so W comes from main memory only once.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.simd import MAX_RUN, RUN, fma, load_run, round_up, store_run, total
from smc2mpi.kernels.mean.design import add_products, load_block, zero_block


def padded(size: int) -> int:
    """Return the length of the vectors that a matrix of this size works on."""
    return round_up(size, MAX_RUN)


def packing(size: int) -> Array:
    """Return where each packed element is in a flat (padded, padded) matrix."""
    side = padded(size)
    tile = side * np.arange(4)[:, None] + np.arange(RUN)
    tiles = []
    for row in range(0, side, 4):
        corners = row * side + np.arange(0, row + 4, RUN)
        tiles.append(corners[:, None, None] + tile)
    return np.concatenate(tiles).ravel()


@helper
def multiply(W: Array, vector: Array, out: Array) -> float:
    """Set `out` to W′W vector, and return |W vector|². Both vectors have the padded length."""
    out[:] = 0.0
    squared_norm = 0.0
    band_start = 0
    for end in range(4, len(vector) + 1, 4):  # The band of the rows, and columns, before `end`.
        # Its four elements of W vector.
        sums = zero_block()
        for i in range(0, end, RUN):
            sums = add_products(sums, load_block(W, band_start + 4 * i), load_run(vector, i))
        first = total(sums[0])
        second = total(sums[1])
        third = total(sums[2])
        fourth = total(sums[3])
        squared_norm += first * first + second * second + third * third + fourth * fourth

        # Their part of W′ (W vector), in two sums that do not wait for each other.
        for i in range(0, end, RUN):
            rows = load_block(W, band_start + 4 * i)
            upper = fma(rows[0], first, fma(rows[1], second, load_run(out, i)))
            lower = fma(rows[2], third, rows[3] * fourth)
            store_run(out, i, upper + lower)

        tiles = (end + RUN - 1) // RUN
        band_start += tiles * 4 * RUN
    return squared_norm


@kernel
def covariance_times(W: Array, vector: Array, side: int) -> Array:
    """Return W′W vector, for a vector that is not yet padded to the length `side`."""
    padded_vector = np.zeros(side)
    for i in range(len(vector)):
        padded_vector[i] = vector[i]

    out = np.empty(side)
    multiply(W, padded_vector, out)
    return out[: len(vector)]

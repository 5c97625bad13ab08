"""Log-volatility paths side by side, one (chain, series) pair in each lane.

Given its residuals r_t, a path x = log λ has the density (paper, section 3.2)

    N(x_1; 0, σ₀² + Φ) · Π N(x_t; x_{t-1}, Φ) · Π N(r_t; 0, exp x_t)^γ_t,

where γ_t is the observation's exponent. The initial state x_0 is integrated out.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.jit import kernel
from smc2mpi.kernels.simd import LANES, load, store


class Paths(NamedTuple):
    """One group of LANES paths. Arrays are (T, LANES) doubles unless noted."""

    log_lambda: Array
    squares: Array  # γ r²
    exponents: Array  # γ
    Phi: Array  # (LANES,)
    numbers: Array  # (LANES,) integers that name the lanes' random streams


class PathPrior(NamedTuple):
    initial_variance: float  # σ₀²
    phi_shape: float
    phi_scale: float


@kernel
def fill_lanes(paths: Paths, rows: Array, log_lambda: Array, residuals: Array) -> None:
    """Put row `rows[lane]` of two (chains · K, dates) arrays in each lane."""
    x, squares = paths.log_lambda, paths.squares
    for t in range(len(x)):
        for lane in range(LANES):
            row = np.uint64(rows[lane])
            x[t, lane], squares[t, lane] = log_lambda[row, t], residuals[row, t]
    for t in range(len(x)):
        store(squares, t, load(paths.exponents, t) * load(squares, t) * load(squares, t))


@kernel
def empty_lanes(paths: Paths, rows: Array, log_lambda: Array) -> None:
    x = paths.log_lambda
    for first in range(0, len(x), 64):  # So that the dates being read stay in the cache.
        for lane in range(LANES):
            path, block = log_lambda[rows[lane], first:], x[first : first + 64]
            for t in range(len(block)):
                path[t] = block[t, lane]

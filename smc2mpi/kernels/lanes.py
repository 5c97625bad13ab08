"""Log-volatility paths side by side, one (chain, series) pair in each lane.

Given its residuals r_t, a path x = log λ has the density (paper, section 3.2)

    N(x_1; 0, σ₀² + Φ) · Π N(x_t; x_{t-1}, Φ) · Π N(r_t; 0, exp x_t)^γ_t,

where γ_t is the observation's exponent. The initial state x_0 is integrated out.
"""

from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.jit import kernel
from smc2mpi.kernels.simd import LANES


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
    x, squares, exponents = paths.log_lambda, paths.squares, paths.exponents
    for lane in range(LANES):
        path, r = log_lambda[rows[lane]], residuals[rows[lane]]
        for t in range(len(x)):
            x[t, lane] = path[t]
            squares[t, lane] = exponents[t, lane] * r[t] * r[t]


@kernel
def empty_lanes(paths: Paths, rows: Array, log_lambda: Array) -> None:
    x = paths.log_lambda
    for lane in range(LANES):
        path = log_lambda[rows[lane]]
        for t in range(len(x)):
            path[t] = x[t, lane]

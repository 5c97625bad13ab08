"""Log-volatility paths side by side, one (chain, series) pair in each lane.

In the lanes a path x is log λ less its law's mean, and residuals are scaled to match. Given its
residuals r_t it has the density (paper, section 3.2, where ρ = 1 and c = 0)

    N(x_1; 0, V) · Π N(x_t; ρ x_{t-1}, Φ) · Π N(r_t; 0, ω_t (exp x_t + c))^γ_t,

where γ_t is the observation's exponent, ω_t its shock's scale and c the floor of its variance.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import inline, kernel
from smc2mpi.kernels.base.simd import LANES, Vector, fma, load, where
from smc2mpi.kernels.base.vector_math import exp32, exp64, log32, log64


class Paths(NamedTuple):
    """One group of LANES paths."""

    log_lambda: Array  # (T, LANES)
    squares: Array  # (T, LANES): γ r² / ω
    exponents: Array  # (T, LANES): γ
    Phi: Array  # (LANES,)
    persistence: Array  # (LANES,): ρ
    floors: Array  # (LANES,): c
    numbers: Array  # (LANES,) integers that name the lanes' random streams
    initial_variance: float  # σ₀², for V = σ₀² + Φ; or 0, for the stationary V = Φ / (1 − ρ²)
    floored: bool  # whether any c may be above 0


class PhiPrior(NamedTuple):
    shape: float
    scale: float


class Rows(NamedTuple):
    """What the lanes are filled from, with a row for each (chain, series) pair."""

    log_lambda: Array  # (pairs, padded T)
    residuals: Array  # (pairs, padded T)
    trust: Array  # (pairs, padded T): γ / ω
    Phi: Array
    persistence: Array
    means: Array
    floors: Array


@inline
def first_variance(paths: Paths, Phi: Vector) -> Vector:
    if paths.initial_variance > 0:
        return Phi + paths.initial_variance
    rho = load(paths.persistence, 0)
    return Phi / ((1.0 - rho) * (1.0 + rho))


@inline
def above_floor32(x: Vector, floor: Vector) -> Vector:
    """log(exp x + c). Zero times x keeps a NaN, which the logarithm would not."""
    return where(floor > 0.0, fma(x, 0.0, log32(exp32(x) + floor)), x)


@inline
def above_floor64(x: Vector, floor: Vector) -> Vector:
    return where(floor > 0.0, fma(x, 0.0, log64(exp64(x) + floor)), x)


@kernel
def fill_lanes(paths: Paths, chosen: Array, rows: Rows) -> None:
    """Put row `chosen[lane]` in each lane."""
    x, squares = paths.log_lambda, paths.squares
    for first in range(0, len(x), 64):  # So that the dates being written stay in the cache.
        for lane in range(LANES):
            row = np.uint64(chosen[lane])
            mean = rows.means[row]
            unit = math.exp(-mean)
            paths.Phi[lane], paths.persistence[lane] = rows.Phi[row], rows.persistence[row]
            paths.floors[lane] = rows.floors[row] * unit
            for date in range(first, min(first + 64, len(x))):
                t = np.uint64(date)
                x[t, lane] = rows.log_lambda[row, t] - mean
                squares[t, lane] = rows.trust[row, t] * unit * rows.residuals[row, t] ** 2


@kernel
def empty_lanes(paths: Paths, chosen: Array, rows: Rows) -> None:
    x = paths.log_lambda
    for first in range(0, len(x), 64):
        for lane in range(LANES):
            row = chosen[lane]
            path, block, mean = rows.log_lambda[row, first:], x[first : first + 64], rows.means[row]
            rows.Phi[row] = paths.Phi[lane]
            for t in range(len(block)):
                path[t] = block[t, lane] + mean

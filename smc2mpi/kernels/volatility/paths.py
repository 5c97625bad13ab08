"""Log-volatility paths side by side, one (chain, series) pair in each lane.

In the lanes a path x is log λ less its law's mean, and residuals are scaled to match. Given its
residuals r_t it has the density (paper, section 3.2, where ρ = 1 and c = 0)

    N(x_1; 0, V) · Π N(x_t; ρ x_{t-1}, Φ) · Π N(r_t; 0, ω_t (exp x_t + c))^γ_t,

where γ_t is the observation's exponent, ω_t its shock's scale and c the floor of its variance.

The rest of the sampler keeps a row of dates for each pair (`Rows`). `fill_lanes` copies LANES rows
into the columns of a `Paths`, the moves in this folder update them, and `empty_lanes` copies back.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import inline, kernel
from smc2mpi.kernels.base.simd import LANES, Vector, fma, load, where
from smc2mpi.kernels.base.vector_math import exp32, exp64, log32, log64

# Rows become columns this many dates at a time, so that those dates stay in the cache.
_DATES_PER_BLOCK = 64


class Paths(NamedTuple):
    """One group of LANES paths, with all that their density depends on."""

    log_lambda: Array  # (T, LANES): x
    squares: Array  # (T, LANES): γ r² / ω
    exponents: Array  # (T, LANES): γ
    Phi: Array  # (LANES,)
    persistence: Array  # (LANES,): ρ
    floors: Array  # (LANES,): c
    numbers: Array  # (LANES,) integers that name the lanes' random streams
    initial_variance: float  # σ₀², for V = σ₀² + Φ; or 0, for the stationary V = Φ / (1 − ρ²)
    floored: bool  # whether any c may be above 0


class PhiPrior(NamedTuple):
    """The inverse-gamma prior of Φ, with a density ∝ Φ^(−shape − 1) exp(−scale / Φ)."""

    shape: float
    scale: float


class Rows(NamedTuple):
    """What the lanes are filled from, with a row for each (chain, series) pair."""

    log_lambda: Array  # (pairs, padded T)
    residuals: Array  # (pairs, padded T)
    scaled_exponents: Array  # (pairs, padded T): γ / ω
    Phi: Array  # (pairs,)
    persistence: Array  # (pairs,): ρ
    means: Array  # (pairs,): the mean of the law of log λ
    floors: Array  # (pairs,): c


@inline
def first_variance(paths: Paths, Phi: Vector) -> Vector:
    """Return V, the prior variance of x_1, at this Φ."""
    if paths.initial_variance > 0:
        return Phi + paths.initial_variance
    rho = load(paths.persistence, 0)
    return Phi / ((1.0 - rho) * (1.0 + rho))


@inline
def above_floor32(x: Vector, floor: Vector) -> Vector:
    """Return the log variance log(exp x + c), in single precision.

    Adding 0 · x keeps a NaN, which the logarithm alone would turn into a number.
    """
    return where(floor > 0.0, fma(x, 0.0, log32(exp32(x) + floor)), x)


@inline
def above_floor64(x: Vector, floor: Vector) -> Vector:
    """Return the same as `above_floor32`, in double precision."""
    return where(floor > 0.0, fma(x, 0.0, log64(exp64(x) + floor)), x)


@kernel
def fill_lanes(paths: Paths, chosen: Array, rows: Rows) -> None:
    """Copy row `chosen[lane]` into each lane, with log λ measured from its mean."""
    x = paths.log_lambda
    squares = paths.squares
    for first in range(0, len(x), _DATES_PER_BLOCK):
        for lane in range(LANES):
            row = np.uint64(chosen[lane])  # Unsigned, to spare numba its check for negatives.
            mean = rows.means[row]
            scale = math.exp(-mean)  # Taking the mean from log λ multiplies variances by this.
            paths.Phi[lane] = rows.Phi[row]
            paths.persistence[lane] = rows.persistence[row]
            paths.floors[lane] = rows.floors[row] * scale

            for date in range(first, min(first + _DATES_PER_BLOCK, len(x))):
                t = np.uint64(date)
                x[t, lane] = rows.log_lambda[row, t] - mean
                weight = rows.scaled_exponents[row, t] * scale
                squares[t, lane] = weight * rows.residuals[row, t] ** 2


@kernel
def empty_lanes(paths: Paths, chosen: Array, rows: Rows) -> None:
    """Copy each lane's path and Φ back to row `chosen[lane]`."""
    x = paths.log_lambda
    for first in range(0, len(x), _DATES_PER_BLOCK):
        for lane in range(LANES):
            row = chosen[lane]
            rows.Phi[row] = paths.Phi[lane]

            block = x[first : first + _DATES_PER_BLOCK]
            destination = rows.log_lambda[row, first:]
            mean = rows.means[row]
            for t in range(len(block)):
                destination[t] = block[t, lane] + mean

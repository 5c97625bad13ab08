"""A path's exact energy, and the Gaussian approximation that shapes the Metropolis moves.

The approximation gives each observation its Fisher information γ/2, so its precision is
tridiagonal: that of the path's prior, plus γ/2 on the diagonal. Factorised, it generates a path
from the last date to the first,

    x_t = slope_t · x_{t+1} + sd_t · (standard normal),

about its mean. It only shapes proposals; acceptance always uses the exact energy.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline
from smc2mpi.kernels.base.simd import (
    LANES,
    Vector,
    aligned_zeros,
    doubles,
    fma,
    load,
    sqrt,
    store,
    where,
)
from smc2mpi.kernels.base.vector_math import exp64, log64
from smc2mpi.kernels.volatility.paths import Paths, above_floor64, first_variance

# A sum of logs is taken as logs of products of this many factors, too few to underflow.
_FACTORS_PER_LOG = 16


class Workspace(NamedTuple):
    """Working arrays for a Metropolis move. The first six are (T + 1, LANES) doubles."""

    slope: Array
    sd: Array
    proposal: Array  # a proposed path
    shocks: Array  # the standard normals that generate a path under the approximation
    linear_term: Array  # b, where the approximation's log density is b'x − x'Qx / 2
    shock_means: Array  # what is added to the shocks to give the path its mean Q⁻¹ b
    trajectory: Array  # (6, T + 1, LANES) floats, for the Hamiltonian move
    streams: Array  # the state of the lanes' random streams


def make_workspace(dates: int) -> Workspace:
    """Allocate the working arrays for paths of this many dates."""
    shape = (6, dates + 1, LANES)
    slope, sd, proposal, shocks, linear_term, shock_means = aligned_zeros(shape)
    return Workspace(
        slope=slope,
        sd=sd,
        proposal=proposal,
        shocks=shocks,
        linear_term=linear_term,
        shock_means=shock_means,
        trajectory=aligned_zeros(shape, np.float32),
        streams=aligned_zeros((4, LANES), np.uint32),
    )


@helper
def factorise(paths: Paths, Phi: Vector, work: Workspace) -> Vector:
    """Fill `work.slope` and `work.sd`, and return Σ log sd_t less the same sum for the prior.

    It is a Kalman filter of the precisions. If x_t has the precision q given the dates up to t,
    let f = 1 / (Φ q + ρ²). Then slope_t = ρ f and sd_t² = Φ f, and x_{t+1} has the precision q f
    before its own observation. The prior's variances are V and then Φ, so the result is half the
    log of Π f / (V q_T).
    """
    last = len(paths.exponents) - 1
    rho = load(paths.persistence, 0)
    precision = 1.0 / first_variance(paths, Phi)
    product = precision
    log_product = doubles(0.0)

    for t in range(last):
        precision = fma(load(paths.exponents, t), 0.5, precision)
        factor = 1.0 / fma(Phi, precision, rho * rho)
        store(work.slope, t, rho * factor)
        store(work.sd, t, sqrt(Phi * factor))
        precision *= factor

        product *= factor
        if t % _FACTORS_PER_LOG == _FACTORS_PER_LOG - 1:
            log_product += log64(product)
            product = doubles(1.0)

    precision = fma(load(paths.exponents, last), 0.5, precision)
    store(work.slope, last, 0.0)
    store(work.sd, last, sqrt(1.0 / precision))
    return (log_product + log64(product / precision)) * 0.5


@helper
def energy(paths: Paths, x: Array, Phi: Vector) -> Vector:
    """Return minus the log density of the path `x` (T, LANES), less terms free of x.

    With the variance v_t = exp x_t + c, it is half of

        x_1² / V  +  Σ γ_t (log v_t + r_t² / (ω_t v_t))  +  Σ (x_{t+1} − ρ x_t)² / Φ.
    """
    dates = len(paths.exponents)
    rho = load(paths.persistence, 0)
    floor = load(paths.floors, 0)

    misfit = load(x, 0) * load(x, 0) / first_variance(paths, Phi)  # the first two terms
    innovation_squares = doubles(0.0)
    for t in range(dates):
        here = load(x, t)
        log_variance = above_floor64(here, floor) if paths.floored else here
        standard_square = load(paths.squares, t) * exp64(0.0 - log_variance)
        misfit += fma(load(paths.exponents, t), log_variance, standard_square)
        if t + 1 < dates:
            innovation = load(x, t + 1) - rho * here
            innovation_squares = fma(innovation, innovation, innovation_squares)
    return (misfit + innovation_squares / Phi) * 0.5


@inline
def accept(paths: Paths, proposal: Array, accepted: Vector) -> None:
    """Replace the path by `proposal` in the lanes where `accepted` is true."""
    for t in range(len(paths.log_lambda)):
        store(paths.log_lambda, t, where(accepted, load(proposal, t), load(paths.log_lambda, t)))

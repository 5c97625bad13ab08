"""A path's exact energy, and the Gaussian approximation that the Metropolis moves lean on.

The approximation gives each observation its Fisher information γ/2, so its precision is
tridiagonal: that of the path's prior, plus γ/2 on the diagonal. Factorised, it reads

    x_t = carry_t · x_{t+1} + spread_t · (standard normal)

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


class Workspace(NamedTuple):
    """Room for a move: (T + 1, LANES) doubles, and the lanes' random streams."""

    carry: Array
    spread: Array
    proposal: Array
    whitened: Array  # a path's shocks
    forcing: Array  # the approximation's linear term
    filtered: Array
    singles: Array  # (6, T + 1, LANES) floats
    streams: Array


def make_workspace(dates: int) -> Workspace:
    shape, streams = (6, dates + 1, LANES), aligned_zeros((4, LANES), np.uint32)
    return Workspace._make([*aligned_zeros(shape), aligned_zeros(shape, np.float32), streams])


@helper
def factorise(paths: Paths, Phi: Vector, work: Workspace) -> Vector:
    """Fill `carry` and `spread`. Returns Σ log spread less the prior's Σ log sd."""
    last, rho = len(paths.exponents) - 1, load(paths.persistence, 0)
    precision = 1.0 / first_variance(paths, Phi)  # of x_t, given the dates up to t
    product, log_product = precision, doubles(0.0)
    for t in range(last):
        precision = fma(load(paths.exponents, t), 0.5, precision)
        share = 1.0 / fma(Phi, precision, rho * rho)
        store(work.carry, t, rho * share)
        store(work.spread, t, sqrt(Phi * share))
        precision *= share
        product *= share
        if t % 16 == 15:  # One log per block of dates, before the product can underflow.
            product, log_product = doubles(1.0), log_product + log64(product)
    precision = fma(load(paths.exponents, last), 0.5, precision)
    store(work.carry, last, 0.0)
    store(work.spread, last, sqrt(1.0 / precision))
    return (log_product + log64(product / precision)) * 0.5


@helper
def energy(paths: Paths, x: Array, Phi: Vector) -> Vector:
    """Minus the log density of the path `x`, less terms free of x."""
    dates, rho, floor = len(paths.exponents), load(paths.persistence, 0), load(paths.floors, 0)
    fits, steps = load(x, 0) * load(x, 0) / first_variance(paths, Phi), doubles(0.0)
    for t in range(dates):
        here = load(x, t)
        level = above_floor64(here, floor) if paths.floored else here
        fits += fma(load(paths.exponents, t), level, load(paths.squares, t) * exp64(0.0 - level))
        if t + 1 < dates:
            step = load(x, t + 1) - rho * here
            steps = fma(step, step, steps)
    return (fits + steps / Phi) * 0.5


@inline
def accept(paths: Paths, proposal: Array, accepted: Vector) -> None:
    for t in range(len(paths.log_lambda)):
        store(paths.log_lambda, t, where(accepted, load(proposal, t), load(paths.log_lambda, t)))

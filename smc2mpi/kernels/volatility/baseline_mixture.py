"""The baseline for log λ: the mixture sampler of Kim, Shephard and Chib (1998), on LANES paths.

In log r² = x + log ε², the law of log ε² is replaced by a mixture of seven normals. Given each
date's component the model is linear and Gaussian, so a Kalman filter and a backward pass draw the
whole path. The components are drawn right before the path and then forgotten, which is the order
that lets the other blocks ignore them (Del Negro and Primiceri, 2015).

No offset is added to r². The customary 0.001 is as large as the residual variance of a series in
logs, and would distort its volatility. Exponents must be 0 or 1, and floors 0.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import inline, kernel
from smc2mpi.kernels.base.random import fill_normals, seed_lanes, uniforms
from smc2mpi.kernels.base.simd import (
    LANES,
    Vector,
    aligned_zeros,
    doubles,
    floats,
    fma,
    load,
    sqrt,
    store,
    where,
)
from smc2mpi.kernels.base.vector_math import exp32, log64, maximum
from smc2mpi.kernels.volatility.paths import Paths, first_variance

PROBABILITIES = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
MEANS = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819]) - 1.2704
VARIANCES = np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])

_PRECISIONS = 1 / VARIANCES
_LOG_PEAKS = np.log(PROBABILITIES / np.sqrt(VARIANCES))
_SMALLEST = np.finfo(np.float64).tiny  # An unseen date has γ r² = 0, which has no logarithm.


class Kalman(NamedTuple):
    """Room for the filter of T dates."""

    means: Array  # (T, LANES): of x_t given the dates up to t
    variances: Array  # (T, LANES)
    shocks: Array  # (T + 1, LANES)
    cumulative: Array  # (7, LANES), single precision
    streams: Array


def make_kalman(dates: int) -> Kalman:
    return Kalman(
        means=aligned_zeros((dates, LANES)),
        variances=aligned_zeros((dates, LANES)),
        shocks=aligned_zeros((dates + 1, LANES)),
        cumulative=aligned_zeros((len(MEANS), LANES), np.float32),
        streams=aligned_zeros((4, LANES), np.uint32),
    )


@inline
def _log_weight(noise: Vector, i: int) -> Vector:
    gap = noise - MEANS[i]
    return fma(gap * gap, -0.5 * _PRECISIONS[i], _LOG_PEAKS[i])


@inline
def _draw_component(noise: Vector, work: Kalman) -> tuple[Vector, Vector]:
    """The mean and the precision of a component drawn given log ε²."""
    # The first component is the widest, so weights relative to it cannot overflow.
    widest, running = _log_weight(noise, 0), floats(1.0)
    for i in range(1, len(MEANS)):
        store(work.cumulative, i, running)
        running += exp32(_log_weight(noise, i) - widest)
    level = uniforms(work.streams) * running
    mean, precision = doubles(MEANS[0]), doubles(_PRECISIONS[0])
    for i in range(1, len(MEANS)):
        reached = load(work.cumulative, i) < level
        mean, precision = where(reached, MEANS[i], mean), where(reached, _PRECISIONS[i], precision)
    return mean, precision


@kernel
def draw_mixture_paths(paths: Paths, work: Kalman, key: int) -> None:
    """Draw the components given each path, then the path given the components."""
    x, dates, Phi = paths.log_lambda, len(paths.log_lambda), load(paths.Phi, 0)
    seed_lanes(work.streams, key, paths.numbers)
    rho, mean, variance = load(paths.persistence, 0), doubles(0.0), first_variance(paths, Phi)
    for t in range(dates):
        if t:
            mean, variance = rho * mean, fma(rho * rho, variance, Phi)
        square = load(paths.squares, t)
        # log64 would turn a NaN into a number; zero times the square keeps it.
        observed = fma(square, 0.0, log64(maximum(square, doubles(_SMALLEST))))
        shift, precision = _draw_component(floats(observed - load(x, t)), work)
        precision *= load(paths.exponents, t)
        variance = variance / fma(variance, precision, 1.0)
        mean = fma(variance * precision, observed - shift - mean, mean)
        store(work.means, t, mean)
        store(work.variances, t, variance)

    fill_normals(work.streams, work.shocks, dates)
    later = fma(sqrt(variance), load(work.shocks, dates - 1), mean)
    store(x, dates - 1, later)
    for t in range(dates - 2, -1, -1):
        mean, variance = load(work.means, t), load(work.variances, t)
        gain = variance / fma(rho * rho, variance, Phi)
        later = fma(
            sqrt(gain * Phi), load(work.shocks, t), fma(gain * rho, later - rho * mean, mean)
        )
        store(x, t, later)

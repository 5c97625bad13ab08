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

# The mixture's components. The means are published for log ε² less its own mean.
_MEAN_OF_LOG_SQUARE = -1.2704
PROBABILITIES = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
_CENTRED_MEANS = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819])
MEANS = _CENTRED_MEANS + _MEAN_OF_LOG_SQUARE
VARIANCES = np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])

_PRECISIONS = 1 / VARIANCES
_LOG_PEAKS = np.log(PROBABILITIES / np.sqrt(VARIANCES))
_SMALLEST_SQUARE = np.finfo(np.float64).tiny  # An unseen date has γ r² = 0, which has no logarithm.


class Kalman(NamedTuple):
    """Working arrays for the Kalman filter of T dates."""

    means: Array  # (T, LANES): of x_t given the dates up to t
    variances: Array  # (T, LANES): likewise
    shocks: Array  # (T + 1, LANES)
    cumulative: Array  # (7, LANES), single precision: the weight of the components before each
    streams: Array  # the state of the lanes' random streams


def make_kalman(dates: int) -> Kalman:
    """Allocate the working arrays of `draw_mixture_paths`."""
    return Kalman(
        means=aligned_zeros((dates, LANES)),
        variances=aligned_zeros((dates, LANES)),
        shocks=aligned_zeros((dates + 1, LANES)),
        cumulative=aligned_zeros((len(MEANS), LANES), np.float32),
        streams=aligned_zeros((4, LANES), np.uint32),
    )


@inline
def _log_weight(noise: Vector, i: int) -> Vector:
    """Return the log of component i's probability times its density at log ε² = `noise`."""
    gap = noise - MEANS[i]
    return fma(gap * gap, -0.5 * _PRECISIONS[i], _LOG_PEAKS[i])


@inline
def _draw_component(noise: Vector, work: Kalman) -> tuple[Vector, Vector]:
    """Draw a component given log ε² = `noise`, and return its mean and its precision."""
    # The first component is the widest, so weights relative to it cannot overflow.
    widest = _log_weight(noise, 0)
    running = floats(1.0)
    for i in range(1, len(MEANS)):
        store(work.cumulative, i, running)
        running += exp32(_log_weight(noise, i) - widest)

    point = uniforms(work.streams) * running
    mean = doubles(MEANS[0])
    precision = doubles(_PRECISIONS[0])
    for i in range(1, len(MEANS)):
        reached = load(work.cumulative, i) < point
        mean = where(reached, MEANS[i], mean)
        precision = where(reached, _PRECISIONS[i], precision)
    return mean, precision


@inline
def _filter_forward(paths: Paths, work: Kalman) -> None:
    """Draw each date's component given the current path, and run the Kalman filter given them."""
    Phi = load(paths.Phi, 0)
    rho = load(paths.persistence, 0)
    mean = doubles(0.0)
    variance = first_variance(paths, Phi)

    for t in range(len(paths.log_lambda)):
        if t > 0:
            mean = rho * mean
            variance = fma(rho * rho, variance, Phi)

        # log64 would turn a NaN into a number; adding 0 · square keeps it.
        square = load(paths.squares, t)
        log_square = fma(square, 0.0, log64(maximum(square, doubles(_SMALLEST_SQUARE))))
        noise = floats(log_square - load(paths.log_lambda, t))
        noise_mean, noise_precision = _draw_component(noise, work)
        noise_precision *= load(paths.exponents, t)  # An unseen date says nothing.

        variance = variance / fma(variance, noise_precision, 1.0)
        mean = fma(variance * noise_precision, log_square - noise_mean - mean, mean)
        store(work.means, t, mean)
        store(work.variances, t, variance)


@inline
def _sample_backward(paths: Paths, work: Kalman) -> None:
    """Draw the path from its end: x_t given x_{t+1} and the dates up to t."""
    x = paths.log_lambda
    last = len(x) - 1
    Phi = load(paths.Phi, 0)
    rho = load(paths.persistence, 0)
    fill_normals(work.streams, work.shocks, len(x))

    later = fma(sqrt(load(work.variances, last)), load(work.shocks, last), load(work.means, last))
    store(x, last, later)
    for t in range(last - 1, -1, -1):
        mean = load(work.means, t)
        variance = load(work.variances, t)
        gain = variance / fma(rho * rho, variance, Phi)
        conditional_mean = fma(gain * rho, later - rho * mean, mean)
        later = fma(sqrt(gain * Phi), load(work.shocks, t), conditional_mean)
        store(x, t, later)


@kernel
def draw_mixture_paths(paths: Paths, work: Kalman, key: int) -> None:
    """Draw the components given each path, then the path given the components."""
    seed_lanes(work.streams, key, paths.numbers)
    _filter_forward(paths, work)
    _sample_backward(paths, work)

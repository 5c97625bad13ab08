"""Shocks with outliers: ε = o · N(0, 1), so that the mixing variable is ω = o².

The *size* o is 1 with probability 1 − p. Otherwise it is uniform on the integers from 2 to the
largest size. `scale_mixture.py` explains s and γ. Throughout, h = γ s / 2, so that an observation's
likelihood given o is in proportion to o^−γ exp(−h / o²).
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import gamma, seed_stream, uniform, uniforms
from smc2mpi.kernels.base.simd import LANES, Vector, any_lane, floats, fma, load, store, where
from smc2mpi.kernels.base.vector_math import exp32, log32, minimum
from smc2mpi.kernels.shocks.scale_mixture import Cells, seed_pair

# Up to this h, a polynomial with so many terms gives the sum over sizes to single precision.
POLYNOMIAL_LIMIT = 16.0
POLYNOMIAL_TERMS = 12

# These keep h and the logarithm finite in single precision.
_LARGEST_H = 1e37
_LEAST_DENSITY = 1e-37


class OutlierDensity(NamedTuple):
    """The density (1 − p) exp(−h) + p Σ_o mass_o exp(−h / o²), where o runs from 2 up.

    The largest size's exponential, which falls slowest, is taken out as a factor. What remains
    cannot underflow, however large h is.
    """

    exponent: float
    probability: Array  # (groups, LANES): p
    masses: Array  # (sizes,): o^−γ over the number of sizes
    rates: Array  # (sizes,): 1 / o² less `slowest_rate`
    slowest_rate: float  # 1 / o² of the largest size
    polynomial: Array  # (POLYNOMIAL_TERMS,): in 2 h / POLYNOMIAL_LIMIT − 1, highest power first

    def log_density(self, group: int, s: Vector) -> Vector:
        """Return the logarithm of the density at the standardised squares s."""
        h = minimum(s * (0.5 * self.exponent), floats(_LARGEST_H))
        p = load(self.probability, group)

        # Σ_o mass_o exp(−rate_o h), by Horner's rule, which saves an exponential for each size.
        argument = fma(h, 2 / POLYNOMIAL_LIMIT, -1.0)
        outlier_sum = floats(self.polynomial[0])
        for i in range(1, POLYNOMIAL_TERMS):
            outlier_sum = fma(outlier_sum, argument, self.polynomial[i])

        if any_lane(h > POLYNOMIAL_LIMIT):
            exact_sum = floats(0.0)
            for i in range(len(self.rates)):
                exact_sum = fma(exp32(h * -self.rates[i]), self.masses[i], exact_sum)
            outlier_sum = where(h > POLYNOMIAL_LIMIT, exact_sum, outlier_sum)

        ordinary = exp32(h * (self.slowest_rate - 1))
        mixture = fma(1.0 - p, ordinary, p * outlier_sum)
        return fma(h, -self.slowest_rate, log32(mixture + _LEAST_DENSITY))


class OutlierPrior(NamedTuple):
    """The largest size of an outlier, and the prior Beta(alpha, beta) of its probability p."""

    largest: int
    alpha: float
    beta: float


@kernel
def draw_outliers(cells: Cells, prior: OutlierPrior, probability: Array, key: int) -> None:
    """Draw each size o given p, and then p given the number of outliers.

    γ / o² goes into `cells.scaled_exponents`, and p into `probability` (C, K).
    """
    chains, K, _ = cells.residuals.shape
    last = cells.dates - 1
    cumulative = np.empty(prior.largest)
    lanes = np.empty(LANES, np.int64)
    streams = np.empty((4, LANES), np.uint32)
    stream = np.empty(1, np.uint64)
    outlier_bound = (1 / np.arange(2, prior.largest + 1)).mean()

    for c in range(chains):
        for k in range(K):
            residuals = cells.residuals[c, k]
            precisions = cells.precisions[c, k]
            weights = cells.scaled_exponents[c, k]
            p = probability[c, k]
            seed_pair(streams, stream, lanes, cells.numbers[c] * K + k, key)

            # Most dates are settled as ordinary at once. The others need the whole distribution.
            _screen_dates(residuals, precisions, p, outlier_bound, streams, weights)
            outliers = 0
            for t in range(last):
                if weights[t] < 0:
                    quantile = -weights[t]
                    h = residuals[t] ** 2 * precisions[t] / 2
                    size = _size_at(quantile, h, p, cumulative, exponent=1.0)
                    weights[t] = 1 / size**2
                    if size > 1:
                        outliers += 1

            # The last date has its own exponent, and the padding after it no weight.
            exponent = cells.last_exponents[k]
            h = exponent * residuals[last] ** 2 * precisions[last] / 2
            size = _size_at(uniform(stream), h, p, cumulative, exponent)
            weights[last:] = 0.0
            weights[last] = exponent / size**2
            if size > 1:
                outliers += 1

            # p is Beta, which is a Gamma variable's share in the sum of two.
            for_outliers = gamma(stream, prior.alpha + outliers)
            for_ordinary = gamma(stream, prior.beta + cells.dates - outliers)
            probability[c, k] = for_outliers / (for_outliers + for_ordinary)


@helper
def _screen_dates(
    residuals: Array, precisions: Array, p: float, outlier_bound: float, streams: Array, out: Array
) -> None:
    """Draw a uniform u for each date. Put 1 in `out` where u surely gives o = 1, and −u elsewhere.

    The outliers' mean likelihood is at most `outlier_bound`, its value at h = 0. That bounds the
    probability of o = 1 from below, at the cost of one exponential. The arrays are (padded T,).
    """
    for block in range(len(residuals) // LANES):
        residual = load(residuals, block)
        h = floats(residual * residual * load(precisions, block)) * 0.5
        ordinary = exp32(0.0 - h) * (1 - p)
        u = uniforms(streams)
        is_ordinary = u * (ordinary + p * outlier_bound) < ordinary
        store(out, block, where(is_ordinary, 1.0, 0.0 - u))


@helper
def _size_at(quantile: float, h: float, p: float, cumulative: Array, exponent: float) -> int:
    """Return the size o at which its conditional distribution function reaches `quantile`.

    `cumulative` (largest size,) is scratch.
    """
    largest = len(cumulative)
    total_mass = 0.0
    for size in range(1, largest + 1):
        if size == 1:
            factor = 1 - p
        else:
            inverse_power = 1 / size if exponent == 1 else size**-exponent  # A power is slow.
            factor = p / (largest - 1) * inverse_power
        # Relative to the largest size's exponential, so that they cannot all underflow.
        total_mass += factor * math.exp(h * (1 / largest**2 - 1 / size**2))
        cumulative[size - 1] = total_mass

    size = 1
    while size < largest and cumulative[size - 1] < quantile * total_mass:
        size += 1
    return size


@kernel
def outlier_scales(probability: Array, largest: int, dates: int, numbers: Array, key: int) -> Array:
    """Return (S, dates, K) draws of ω from its prior, given S draws of `probability` (S, K)."""
    draws, K = probability.shape
    omega = np.ones((draws, dates, K))
    stream = np.empty(1, np.uint64)
    for s in range(draws):
        seed_stream(stream, key, numbers[s])
        for t in range(dates):
            for k, p in enumerate(probability[s]):
                if uniform(stream) < p:
                    size = 2 + int(uniform(stream) * (largest - 1))
                    omega[s, t, k] = size**2
    return omega


@kernel
def outlier_scales_given(
    probability: Array, largest: int, squares: Array, numbers: Array, key: int
) -> Array:
    """Return (S, K, dates) draws of ω, given the standardised `squares` of that shape."""
    draws, K, dates = squares.shape
    omega = np.ones(squares.shape)
    cumulative = np.empty(largest)
    stream = np.empty(1, np.uint64)
    outlier_bound = (1 / np.arange(2, largest + 1)).mean()
    for s in range(draws):
        seed_stream(stream, key, numbers[s])
        for k in range(K):
            p = probability[s, k]
            for t in range(dates):
                h = squares[s, k, t] / 2
                quantile = uniform(stream)
                ordinary = (1 - p) * math.exp(-h)
                if quantile * (ordinary + p * outlier_bound) >= ordinary:  # as in `_screen_dates`
                    omega[s, k, t] = _size_at(quantile, h, p, cumulative, exponent=1.0) ** 2
    return omega

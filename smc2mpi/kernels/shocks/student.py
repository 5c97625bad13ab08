"""Student t shocks with ν degrees of freedom: 1 / ω is Gamma(ν / 2, rate ν / 2).

In the notation of `scale_mixture.py`, integrating ω out gives the log density

    log_constant(ν, γ) − (ν + γ) / 2 · log(1 + γ s / ν),

and given s and ν, 1 / ω is Gamma((ν + γ) / 2, rate (ν + γ s) / 2).
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import fill_normals, gamma, seed_stream, uniform, uniforms
from smc2mpi.kernels.base.simd import LANES, Vector, doubles, floats, fma, load, store, total, where
from smc2mpi.kernels.base.vector_math import log32, log64, maximum, minimum
from smc2mpi.kernels.shocks.scale_mixture import Cells, seed_pair

# Factors 1 + s / ν are multiplied before a logarithm is taken. The cap on s keeps that finite.
_FACTORS_PER_LOG = 8
_LARGEST_SQUARE = 1e30

# The rows of `StudentDensity.terms`.
_CONSTANT = 0  # log_constant(ν, γ)
_POWER = 1  # −(ν + γ) / 2
_SLOPE = 2  # γ / ν


class StudentDensity(NamedTuple):
    """The density whose logarithm is constant + power · log(1 + slope · s)."""

    exponent: float
    terms: Array  # (3, groups, LANES): the constant, the power and the slope

    def log_density(self, group: int, s: Vector) -> Vector:
        """Return the logarithm of the density at the standardised squares s."""
        s = minimum(s, floats(_LARGEST_SQUARE))
        logarithm = log32(fma(s, load(self.terms[_SLOPE], group), 1.0))
        logarithm = fma(s, 0.0, logarithm)  # Adding 0 · s restores a NaN, which log32 loses.
        power = load(self.terms[_POWER], group)
        return fma(logarithm, power, load(self.terms[_CONSTANT], group))


@kernel
def log_constant(degrees: float, exponent: float) -> float:
    """Return log E[ω^(−γ/2)], the log density at s = 0."""
    half = degrees / 2
    return math.lgamma(half + exponent / 2) - math.lgamma(half) - exponent / 2 * math.log(half)


@kernel
def draw_student(cells: Cells, choices: Array, degrees: Array, key: int) -> None:
    """Draw each ν among `choices` with ω integrated out, and then each ω given ν.

    ν goes into `degrees` (C, K), and γ / ω into `cells.scaled_exponents`.
    """
    chains, K, padded = cells.residuals.shape
    last = cells.dates - 1
    squares = np.empty(padded)
    log_posterior = np.empty(len(choices))
    normals = np.empty(padded + LANES, np.float32)
    lanes = np.empty(LANES, np.int64)
    streams = np.empty((4, LANES), np.uint32)
    stream = np.empty(1, np.uint64)

    # For each series and each choice of ν, the sum of `log_constant` over the dates.
    log_constants = np.empty((K, len(choices)))
    for i, nu in enumerate(choices):
        of_whole_date = log_constant(nu, 1.0)
        for k in range(K):
            exponent = cells.last_exponents[k]
            of_last_date = of_whole_date if exponent == 1 else log_constant(nu, exponent)
            log_constants[k, i] = last * of_whole_date + of_last_date

    for c in range(chains):
        for k in range(K):
            seed_pair(streams, stream, lanes, cells.numbers[c] * K + k, key)

            # The last date has its own exponent, so it is kept apart from the others.
            exponent = cells.last_exponents[k]
            _fill_squares(cells.residuals[c, k], cells.precisions[c, k], squares)
            last_square = exponent * squares[last]
            squares[last:] = 0.0

            for i, nu in enumerate(choices):
                earlier_terms = (nu + 1) * _sum_of_logs(squares, nu)
                last_term = (nu + exponent) * math.log1p(last_square / nu)
                log_posterior[i] = log_constants[k, i] - (earlier_terms + last_term) / 2
            nu = choices[_draw_index(log_posterior, stream)]
            degrees[c, k] = nu

            weights = cells.scaled_exponents[c, k]
            _draw_weights(squares, nu, last, normals, streams, stream, weights)
            weights[last:] = 0.0
            weights[last] = exponent * 2 * gamma(stream, (nu + exponent) / 2) / (nu + last_square)


@helper
def _fill_squares(residuals: Array, precisions: Array, squares: Array) -> None:
    """Fill `squares` with s = r² / (λ + c), capped. All three are (padded T,)."""
    for block in range(len(squares) // LANES):
        residual = load(residuals, block)
        square = residual * residual * load(precisions, block)
        store(squares, block, minimum(square, doubles(_LARGEST_SQUARE)))


@helper
def _sum_of_logs(squares: Array, nu: float) -> float:
    """Return Σ_t log(1 + s_t / ν), with one logarithm for the product of several terms."""
    logs = doubles(0.0)
    product = doubles(1.0)
    for block in range(len(squares) // LANES):
        product *= fma(load(squares, block), 1 / nu, 1.0)
        if block % _FACTORS_PER_LOG == _FACTORS_PER_LOG - 1:
            logs = logs + log64(product)
            product = doubles(1.0)
    return total(logs + log64(product))


@helper
def _draw_index(log_weights: Array, stream: Array) -> int:
    """Draw an index with probability in proportion to exp(log_weights), which it overwrites."""
    count = len(log_weights)
    largest = -math.inf
    for i in range(count):
        largest = max(largest, log_weights[i])

    cumulative = log_weights
    total_weight = 0.0
    for i in range(count):
        total_weight += math.exp(log_weights[i] - largest)
        cumulative[i] = total_weight

    threshold = uniform(stream) * total_weight
    index = 0
    while index < count - 1 and cumulative[index] < threshold:
        index += 1
    return index


@helper
def _draw_weights(
    squares: Array, nu: float, dates: int, normals: Array, streams: Array, stream: Array, out: Array
) -> None:
    """Draw 1 / ω given ν into `out` (padded T,), for the first `dates` dates, whose γ is 1."""
    shape = (nu + 1) / 2
    _try_gammas(out, shape, normals, streams)
    for t in range(dates):
        if out[t] < 0:
            out[t] = gamma(stream, shape)

    # Divide by the rate, (ν + s) / 2.
    for block in range(len(out) // LANES):
        store(out, block, load(out, block) * 2.0 / (load(squares, block) + nu))


@helper
def _try_gammas(out: Array, shape: float, normals: Array, streams: Array) -> None:
    """Fill `out` with Gamma(shape, 1) draws, by one round of Marsaglia and Tsang's method.

    The few proposals that it rejects are marked −1. d and v are the method's own symbols, and
    `normals` is scratch.
    """
    d = shape - 1 / 3
    blocks = len(out) // LANES
    fill_normals(streams, normals, blocks)
    for block in range(blocks):
        z = load(normals, block)
        cube_root = maximum(fma(z, 1 / math.sqrt(9 * d), 1.0), floats(1e-10))
        v = cube_root * cube_root * cube_root
        log_acceptance = fma(z * 0.5, z, (1.0 - v + log32(v)) * d)
        is_accepted = log32(uniforms(streams)) < log_acceptance
        store(out, block, where(is_accepted, v * d, -1.0))


@kernel
def student_scales(degrees: Array, dates: int, numbers: Array, key: int) -> Array:
    """Return (S, dates, K) draws of ω from its prior, given S draws of ν in `degrees` (S, K)."""
    draws, K = degrees.shape
    omega = np.empty((draws, dates, K))
    stream = np.empty(1, np.uint64)
    for s in range(draws):
        seed_stream(stream, key, numbers[s])
        for t in range(dates):
            for k, nu in enumerate(degrees[s]):
                omega[s, t, k] = nu / 2 / gamma(stream, nu / 2)
    return omega

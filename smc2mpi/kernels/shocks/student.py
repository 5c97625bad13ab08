"""Student's t with ν degrees of freedom: 1 / ω is Gamma(ν / 2, rate ν / 2)."""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import fill_normals, gamma, seed_stream, uniform, uniforms
from smc2mpi.kernels.base.simd import LANES, Vector, doubles, floats, fma, load, store, total, where
from smc2mpi.kernels.base.vector_math import log32, log64, maximum, minimum
from smc2mpi.kernels.shocks.scale_mixture import Cells, seed_row

_LARGEST = 1e30  # of s, so that eight factors 1 + s / ν have a finite product


class StudentDensity(NamedTuple):
    exponent: float
    terms: Array  # (3, groups, LANES): log_constant(ν, γ), −(ν + γ) / 2 and γ / ν

    def log_density(self, group: int, s: Vector) -> Vector:
        s = minimum(s, floats(_LARGEST))
        logarithm = fma(s, 0.0, log32(fma(s, load(self.terms[2], group), 1.0)))  # keeps a NaN
        return fma(logarithm, load(self.terms[1], group), load(self.terms[0], group))


@kernel
def log_constant(degrees: float, exponent: float) -> float:
    half = degrees / 2
    return math.lgamma(half + exponent / 2) - math.lgamma(half) - exponent / 2 * math.log(half)


@helper
def _log_sum(s: Array, degrees: float) -> float:
    """Σ log(1 + s / ν), with one logarithm for eight terms."""
    logs, product = doubles(0.0), doubles(1.0)
    for row in range(len(s) // LANES):
        product *= fma(load(s, row), 1 / degrees, 1.0)
        if row % 8 == 7:
            logs, product = logs + log64(product), doubles(1.0)
    return total(logs + log64(product))


@helper
def _pick(logs: Array, stream: Array) -> int:
    """An index with probability in proportion to exp(logs), which this overwrites."""
    peak, mass = -math.inf, 0.0
    for i in range(len(logs)):
        peak = max(peak, logs[i])
    for i in range(len(logs)):
        mass += math.exp(logs[i] - peak)
        logs[i] = mass
    level, chosen = uniform(stream) * mass, 0
    while chosen < len(logs) - 1 and logs[chosen] < level:
        chosen += 1
    return chosen


@helper
def _fill_gammas(out: Array, shape: float, normals: Array, streams: Array) -> None:
    """One round of Marsaglia and Tsang's method. The few that it rejects are −1."""
    d, rows = shape - 1 / 3, len(out) // LANES
    fill_normals(streams, normals, rows)
    for row in range(rows):
        z = load(normals, row)
        root = maximum(fma(z, 1 / math.sqrt(9 * d), 1.0), floats(1e-10))
        v = root * root * root
        bound = fma(z * 0.5, z, (1.0 - v + log32(v)) * d)
        store(out, row, where(log32(uniforms(streams)) < bound, v * d, -1.0))


@kernel
def draw_student(cells: Cells, choices: Array, degrees: Array, key: int) -> None:
    """ν (C, K) among `choices` with ω integrated out, and then ω given ν."""
    (chains, K, padded), last = cells.residuals.shape, cells.dates - 1
    s, logs, lanes = np.empty(padded), np.empty(len(choices)), np.empty(LANES, np.int64)
    normals, stream = np.empty(padded + LANES, np.float32), np.empty(1, np.uint64)
    streams, constants = np.empty((4, LANES), np.uint32), np.empty((K, len(choices)))
    for i, nu in enumerate(choices):
        whole = log_constant(nu, 1.0)
        for k in range(K):
            exponent = cells.last_exponents[k]
            constants[k, i] = last * whole + (
                whole if exponent == 1 else log_constant(nu, exponent)
            )
    for c in range(chains):
        for k in range(K):
            r, trust, exponent = cells.residuals[c, k], cells.trust[c, k], cells.last_exponents[k]
            seed_row(streams, stream, lanes, cells.numbers[c] * K + k, key)
            for row in range(padded // LANES):
                square = load(r, row) * load(r, row) * load(cells.precisions[c, k], row)
                store(s, row, minimum(square, doubles(_LARGEST)))
            closing = exponent * s[last]
            s[last:] = 0.0
            for i, nu in enumerate(choices):
                sums = (nu + 1) * _log_sum(s, nu) + (nu + exponent) * math.log1p(closing / nu)
                logs[i] = constants[k, i] - sums / 2
            nu = degrees[c, k] = choices[_pick(logs, stream)]

            _fill_gammas(trust, (nu + 1) / 2, normals, streams)
            for t in range(last):
                if trust[t] < 0:
                    trust[t] = gamma(stream, (nu + 1) / 2)
            for row in range(padded // LANES):
                store(trust, row, load(trust, row) * 2.0 / (load(s, row) + nu))
            trust[last:] = 0.0
            trust[last] = exponent * 2 * gamma(stream, (nu + exponent) / 2) / (nu + closing)


@kernel
def student_scales(degrees: Array, dates: int, numbers: Array, key: int) -> Array:
    """(S, dates, K) draws of ω from its prior, given ν (S, K)."""
    out, stream = np.empty((len(degrees), dates, degrees.shape[1])), np.empty(1, np.uint64)
    for s in range(len(out)):
        seed_stream(stream, key, numbers[s])
        for t in range(dates):
            for k, nu in enumerate(degrees[s]):
                out[s, t, k] = nu / 2 / gamma(stream, nu / 2)
    return out

"""Outliers: ω = o², where o is 1, or with probability p uniform on the integers from 2 up."""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import gamma, seed_stream, uniform, uniforms
from smc2mpi.kernels.base.simd import LANES, Vector, any_lane, floats, fma, load, store, where
from smc2mpi.kernels.base.vector_math import exp32, log32, minimum
from smc2mpi.kernels.shocks.scale_mixture import Cells, seed_row

ORDINARY = 16.0  # Up to this h = γ s / 2, a polynomial gives the outliers' sum to single precision.
TERMS = 12


class OutlierDensity(NamedTuple):
    """(1 − p) exp(−h) + p Σ mass_o exp(−h / o²), with the widest term's exponential taken out."""

    exponent: float
    probability: Array  # (groups, LANES)
    masses: Array  # by o from 2 up: o^−γ over their number
    rates: Array  # 1 / o² less the last of them
    widest: float  # 1 / o² of the last
    polynomial: Array  # (TERMS,) in 2 h / ORDINARY − 1, highest power first

    def log_density(self, group: int, s: Vector) -> Vector:
        h, p = minimum(s * (0.5 * self.exponent), floats(1e37)), load(self.probability, group)
        u, tail = fma(h, 2 / ORDINARY, -1.0), floats(self.polynomial[0])
        for i in range(1, TERMS):
            tail = fma(tail, u, self.polynomial[i])
        if any_lane(h > ORDINARY):
            summed = floats(0.0)
            for i in range(len(self.rates)):
                summed = fma(exp32(h * -self.rates[i]), self.masses[i], summed)
            tail = where(h > ORDINARY, summed, tail)
        mixed = fma(1.0 - p, exp32(h * (self.widest - 1)), p * tail)
        return fma(h, -self.widest, log32(mixed + 1e-37))


class OutlierPrior(NamedTuple):
    largest: int
    alpha: float  # p is Beta(alpha, beta)
    beta: float


@helper
def _draw_size(h: float, exponent: float, p: float, level: float, masses: Array) -> int:
    """The o at which its conditional distribution function reaches `level`."""
    largest, running = len(masses), 0.0
    for o in range(1, largest + 1):
        prior = 1 - p if o == 1 else p / (largest - 1) * (1 / o if exponent == 1 else o**-exponent)
        running += prior * math.exp(h * (1 / largest**2 - 1 / o**2))
        masses[o - 1] = running
    o = 1
    while o < largest and masses[o - 1] < level * running:
        o += 1
    return o


@kernel
def draw_outliers(cells: Cells, prior: OutlierPrior, probability: Array, key: int) -> None:
    """Each o given p (C, K), and then p given the number of outliers."""
    (chains, K, padded), last = cells.residuals.shape, cells.dates - 1
    masses, lanes = np.empty(prior.largest), np.empty(LANES, np.int64)
    streams, stream = np.empty((4, LANES), np.uint32), np.empty(1, np.uint64)
    bound = (1 / np.arange(2, prior.largest + 1)).mean()  # of the outliers' sum, at h = 0
    for c in range(chains):
        for k in range(K):
            r, precision, trust = cells.residuals[c, k], cells.precisions[c, k], cells.trust[c, k]
            p, exponent, count = probability[c, k], cells.last_exponents[k], 0
            seed_row(streams, stream, lanes, cells.numbers[c] * K + k, key)
            # By that bound nearly all levels fall on o = 1. The others are kept, with a minus sign.
            for row in range(padded // LANES):
                h = floats(load(r, row) * load(r, row) * load(precision, row)) * 0.5
                plain, level = exp32(0.0 - h) * (1 - p), uniforms(streams)
                store(trust, row, where(level * (plain + p * bound) < plain, 1.0, 0.0 - level))
            for t in range(last):
                if trust[t] < 0:
                    o = _draw_size(r[t] ** 2 * precision[t] / 2, 1.0, p, -trust[t], masses)
                    trust[t], count = 1 / o**2, count + (o > 1)
            h_last = exponent * r[last] ** 2 * precision[last] / 2
            o = _draw_size(h_last, exponent, p, uniform(stream), masses)
            trust[last:] = 0.0
            trust[last], count = exponent / o**2, count + (o > 1)
            hits = gamma(stream, prior.alpha + count)
            probability[c, k] = hits / (hits + gamma(stream, prior.beta + cells.dates - count))


@kernel
def outlier_scales(probability: Array, largest: int, dates: int, numbers: Array, key: int) -> Array:
    """(S, dates, K) draws of ω from its prior, given p (S, K)."""
    out, stream = np.ones((len(probability), dates, probability.shape[1])), np.empty(1, np.uint64)
    for s in range(len(out)):
        seed_stream(stream, key, numbers[s])
        for t in range(dates):
            for k, p in enumerate(probability[s]):
                if uniform(stream) < p:
                    out[s, t, k] = (2 + int(uniform(stream) * (largest - 1))) ** 2
    return out

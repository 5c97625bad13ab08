"""Integrating a row of AΠ along one direction d out of the next observation's weight.

A step s along d turns each residual r of that equation into r − s g, where g = d · z. Given all
else s is Gaussian, so it can be redrawn in the light of the next residual, whose density is for
that purpose a scale mixture of Gaussians, ψ.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.inverse import invert
from smc2mpi.kernels.jit import helper, kernel
from smc2mpi.kernels.random import normal, seed_stream, uniform
from smc2mpi.kernels.regression import Coefficients, Design, dot, fill_latent
from smc2mpi.kernels.row_prior import (
    CoefficientPrior,
    RowPrior,
    add_product,
    change_row,
    set_row_prior,
)
from smc2mpi.kernels.simd import RUN, fma, load_run, run_of, store_run, total


class Line(NamedTuple):
    """One equation of C particles along d. The last of the T dates is the next one."""

    residuals: Array  # (C, padded T)
    slopes: Array  # (C, padded T): g
    loadings: Array  # (C, K): the equation's column of A⁻¹
    linear: Array  # (C,): the log prior of s is linear · s − precision · s² / 2
    precision: Array  # (C,)


class Mixture(NamedTuple):
    masses: Array
    variances: Array


@helper
def _fill_line(design: Design, a: Array, b: Array, d: Array, r: Array, g: Array) -> None:
    """r = a · y − b · z and g = d · z."""
    series = design.series
    for t in range(0, len(r), 2 * RUN):
        r0 = r1 = g0 = g1 = run_of(0.0)
        for k in range(len(a)):
            if a[k] != 0:
                at = design.responses[k] + t
                r0 = fma(load_run(series, at), a[k], r0)
                r1 = fma(load_run(series, at + RUN), a[k], r1)
        for i in range(len(b)):
            at = design.regressors[i] + t
            z0, z1 = load_run(series, at), load_run(series, at + RUN)
            r0, r1 = fma(z0, -b[i], r0), fma(z1, -b[i], r1)
            g0, g1 = fma(z0, d[i], g0), fma(z1, d[i], g1)
        store_run(r, t, r0)
        store_run(r, t + RUN, r1)
        store_run(g, t, g0)
        store_run(g, t + RUN, g1)


@kernel
def trace_line(
    design: Design, prior: CoefficientPrior, state: Coefficients, j: int, d: Array, line: Line
) -> None:
    """Fill `line` for equation j."""
    K, size = prior.Pi_mean.shape
    row = RowPrior(np.empty(size), np.empty(size), np.empty(K), design.lags)
    L, scratch, b = np.empty((K, K)), np.empty((K, K)), np.empty(size)
    for c in range(len(state.A)):
        a, Pi, b[:] = state.A[c, j], state.Pi[c], 0.0
        for k in range(K):
            own, factor = Pi[k], a[k]
            for i in range(size if factor else 0):
                b[i] += factor * own[i]
        fill_latent(design, state.latent[c])
        _fill_line(design, a, b, d, line.residuals[c], line.slopes[c])
        invert(state.A[c], L, scratch)
        for k in range(K):
            line.loadings[c, k] = L[k, j]
        set_row_prior(row, prior, Pi, c, L[:, j])
        b[:] = 0.0
        add_product(row, d, b)
        line.linear[c], line.precision[c] = dot(row.linear, d), dot(b, d)


@helper
def _log_mixture(mixture: Mixture, r: float, added: float, running: Array) -> float:
    """At r, with `added` to each variance, less log √(2π). It leaves the running sums."""
    widest, summed = r * r / (mixture.variances[-1] + added), 0.0
    for i in range(len(running)):
        precision = 1 / (mixture.variances[i] + added)
        summed += (
            mixture.masses[i] * math.sqrt(precision) * math.exp((widest - r * r * precision) / 2)
        )
        running[i] = summed
    return math.log(summed) - widest / 2


@kernel
def draw_steps(
    line: Line, weights: Array, date: int, mixture: Mixture, numbers: Array, key: int
) -> Array:
    """(2, C): s from its conditional times ψ, and the log of that product's mass over ψ at s.

    `weights` (C, padded T) are those of the residuals, and 0 from `date` on.
    """
    out, running = np.empty((2, len(numbers))), np.empty(len(mixture.masses))
    stream = np.empty(1, np.uint64)
    for c in range(len(numbers)):
        r, g = line.residuals[c], line.slopes[c]
        pulls = squares = run_of(0.0)
        for t in range(0, len(r), RUN):
            weighted = load_run(weights[c], t) * load_run(g, t)
            pulls = fma(weighted, load_run(r, t), pulls)
            squares = fma(weighted, load_run(g, t), squares)
        precision = line.precision[c] + total(squares)
        mean = (line.linear[c] + total(pulls)) / precision
        surprise, added = r[date] - mean * g[date], g[date] ** 2 / precision
        log_mass = _log_mixture(mixture, surprise, added, running)
        seed_stream(stream, key, numbers[c])
        level, chosen = uniform(stream) * running[-1], 0
        while chosen < len(running) - 1 and running[chosen] < level:
            chosen += 1
        variance = mixture.variances[chosen]
        step = mean + g[date] * surprise / precision / (variance + added)
        step += math.sqrt(variance / (variance + added) / precision) * normal(stream)
        out[0, c] = step
        out[1, c] = log_mass - _log_mixture(mixture, r[date] - step * g[date], 0.0, running)
    return out


@kernel
def take_steps(Pi: Array, loadings: Array, steps: Array, d: Array) -> None:
    for c in range(len(Pi)):
        change_row(Pi[c], loadings[c], steps[c], d)

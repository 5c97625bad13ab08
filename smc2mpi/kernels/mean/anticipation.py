"""Integrating a row of AΠ along one direction d out of the next observation's weight.

A step s along d turns each residual r of that equation into r − s g, where g = d · z. Given all
else s is Gaussian, so it can be redrawn in the light of the next residual, whose density is for
that purpose a scale mixture of Gaussians, ψ.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.inverse import invert
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import normal, seed_stream, uniform
from smc2mpi.kernels.base.simd import (
    LANES,
    RUN,
    fma,
    load,
    load_run,
    run_of,
    sqrt,
    store,
    store_run,
    total,
)
from smc2mpi.kernels.base.vector_math import exp32, exp64
from smc2mpi.kernels.mean.design import Coefficients, Design, add_products, dot, fill_latent
from smc2mpi.kernels.mean.row_prior import (
    CoefficientPrior,
    RowPrior,
    add_product,
    change_row,
    set_row_prior,
)


class Line(NamedTuple):
    """One equation of C particles along d. The last of the T dates is the next one."""

    residuals: Array  # (C, padded T)
    slopes: Array  # (C, padded T): g; one row serves all if there is no latent cell
    loadings: Array  # (C, K): the equation's column of A⁻¹
    linear: Array  # (C,): the log prior of s is linear · s − precision · s² / 2
    precision: Array  # (C,)


class Mixture(NamedTuple):
    """A multiple of LANES components, the widest last."""

    masses: Array
    variances: Array


@helper
def _combine(series: Array, starts: Array, factors: Array, out: Array) -> None:
    """out[n, t] = Σ factors[n, i] · series[starts[i] + t], for up to four n, which share loads."""
    last, dates = len(out) - 1, out.shape[1]
    rows = 0, min(1, last), min(2, last), last
    for t in range(0, dates, 2 * RUN):
        zero = run_of(0.0)
        early = late = (zero, zero, zero, zero)
        for i in range(len(starts)):
            a, b = run_of(factors[0, i]), run_of(factors[rows[1], i])
            column = a, b, run_of(factors[rows[2], i]), run_of(factors[last, i])
            early = add_products(early, column, load_run(series, starts[i] + t))
            late = add_products(late, column, load_run(series, starts[i] + t + RUN))
        for n in range(4):
            store_run(out, rows[n] * dates + t, early[n])
            store_run(out, rows[n] * dates + t + RUN, late[n])


@kernel
def trace_line(
    design: Design, prior: CoefficientPrior, state: Coefficients, j: int, d: Array, line: Line
) -> None:
    """Fill `line` for equation j."""
    K, size = prior.Pi_mean.shape
    row = RowPrior(np.empty(size), np.empty(size), np.empty(K), design.lags)
    L, scratch, factors = np.empty((K, K)), np.empty((K, K)), np.empty((4, size + K))
    starts, b = np.empty(size + K, np.int64), np.empty(size)
    for i in range(size + K):
        starts[i] = design.regressors[i] if i < size else design.responses[i - size]
    together = 1 if len(design.cells) else 4  # Latent cells give each particle its own data.
    for c in range(len(state.A)):
        a, Pi, n = state.A[c, j], state.Pi[c], c % together
        own = factors[n]
        own[:] = 0.0
        for k in range(K):
            own[size + k] = a[k]
            for i in range(size if a[k] else 0):
                own[i] -= a[k] * Pi[k, i]
        fill_latent(design, state.latent[c])
        if n + 1 == together or c + 1 == len(state.A):
            _combine(design.series, starts, factors, line.residuals[c - n : c + 1])
        if c < len(line.slopes):
            _combine(design.series, starts[:size], d.reshape(1, size), line.slopes[c : c + 1])
        invert(state.A[c], L, scratch)
        for k in range(K):
            line.loadings[c, k] = L[k, j]
        set_row_prior(row, prior, Pi, c, L[:, j])
        b[:] = 0.0
        add_product(row, d, b)
        line.linear[c], line.precision[c] = dot(row.linear, d), dot(b, d)


@kernel
def path_precisions(paths: Array, floor: float, out: Array) -> None:
    """1 / (λ + c), in the single precision of the paths and of the filters."""
    for row in range(paths.size // LANES):
        x = load(paths, row)
        store(out, row, 1.0 / (exp32(x) + floor) if floor > 0 else exp32(0.0 - x))


@helper
def _log_mixture(mixture: Mixture, r: float, added: float, terms: Array) -> tuple[float, float]:
    """At r, with `added` to each variance, less log √(2π); and the sum of the `terms` it leaves."""
    widest, sums = r * r / (mixture.variances[-1] + added), run_of(0.0)
    for i in range(0, len(terms), RUN):
        precision = 1.0 / (load_run(mixture.variances, i) + added)
        term = exp64(fma(precision, -r * r / 2, widest / 2)) * sqrt(precision)
        store_run(terms, i, term * load_run(mixture.masses, i))
        sums += load_run(terms, i)
    return math.log(total(sums)) - widest / 2, total(sums)


@kernel
def draw_steps(
    line: Line, weights: Array, date: int, mixture: Mixture, numbers: Array, key: int
) -> Array:
    """(2, C): s from its conditional times ψ, and the log of that product's mass over ψ at s.

    `weights` (C, padded T) are those of the residuals, and 0 from `date` on.
    """
    out, terms = np.empty((2, len(numbers))), np.empty(len(mixture.masses))
    stream = np.empty(1, np.uint64)
    for c in range(len(numbers)):
        r, g = line.residuals[c], line.slopes[c % len(line.slopes)]
        pulls = squares = run_of(0.0)
        for t in range(0, len(r), RUN):
            weighted = load_run(weights[c], t) * load_run(g, t)
            pulls = fma(weighted, load_run(r, t), pulls)
            squares = fma(weighted, load_run(g, t), squares)
        precision = line.precision[c] + total(squares)
        mean = (line.linear[c] + total(pulls)) / precision
        surprise, added = r[date] - mean * g[date], g[date] ** 2 / precision
        log_mass, mass = _log_mixture(mixture, surprise, added, terms)
        seed_stream(stream, key, numbers[c])
        level, chosen = uniform(stream) * mass, 0
        while chosen < len(terms) - 1 and terms[chosen] < level:
            level, chosen = level - terms[chosen], chosen + 1
        variance = mixture.variances[chosen]
        step = mean + g[date] * surprise / precision / (variance + added)
        step += math.sqrt(variance / (variance + added) / precision) * normal(stream)
        out[0, c] = step
        out[1, c] = log_mass - _log_mixture(mixture, r[date] - step * g[date], 0.0, terms)[0]
    return out


@kernel
def take_steps(Pi: Array, loadings: Array, steps: Array, d: Array) -> None:
    for c in range(len(Pi)):
        change_row(Pi[c], loadings[c], steps[c], d)

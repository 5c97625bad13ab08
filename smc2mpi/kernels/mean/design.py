"""Residuals and weighted Gram matrices of a VAR, computed along dates.

The regressors z_t are never laid out as a matrix. Each is a shifted view of one series, so all of
them together fit in the processor's cache however many lags there are.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.simd import RUN, Vector, fma, load_run, run_of, store_run, total
from smc2mpi.kernels.base.vector_math import exp64

Block = tuple[Vector, Vector, Vector, Vector]


class Design(NamedTuple):
    """The data of T dates. Per-date arrays are padded with zeros to a multiple of LANES."""

    series: Array  # flat: the K series, the deterministic regressors, a spare row for a response
    regressors: (
        Array  # (regressors + 1,): where each of z_1 starts in `series`; last, the spare row
    )
    responses: Array  # (K,): where each of y_1 starts
    exponents: Array  # (K, padded T)
    # The m cells that hold a latent value u, each as base + loading · u.
    cells: Array  # (m,) positions in `series`
    bases: Array
    loadings: Array
    lags: int


class Coefficients(NamedTuple):
    """What residuals depend on, for C chains or particles."""

    A: Array  # (C, K, K)
    Pi: Array  # (C, K, regressors): the deterministic ones, then lag 1 of each series, ...
    latent: Array  # (C, m)


@inline
def fill_latent(design: Design, latent: Array) -> None:
    for i in range(len(design.cells)):
        design.series[design.cells[i]] = design.bases[i] + design.loadings[i] * latent[i]


@helper
def dot(a: Array, b: Array) -> float:
    whole, sums = len(a) // RUN * RUN, run_of(0.0)
    for i in range(0, whole, RUN):
        sums = fma(load_run(a, i), load_run(b, i), sums)
    summed = total(sums)
    for i in range(whole, len(a)):
        summed += a[i] * b[i]
    return summed


@inline
def add_multiple(out: Array, factor: float, source: Array, start: int) -> None:
    for t in range(0, len(out), RUN):
        store_run(out, t, fma(load_run(source, start + t), factor, load_run(out, t)))


@helper
def reduced_residuals(design: Design, Pi: Array, out: Array) -> None:
    """v = y − Π z, in `out` (K, padded T)."""
    series, (K, dates) = design.series, out.shape
    for k in range(0, K, 4):  # Four equations share each load. Beyond K the last one is repeated.
        a, b, c, d = k, min(k + 1, K - 1), min(k + 2, K - 1), min(k + 3, K - 1)
        for t in range(0, dates, RUN):
            zero = run_of(0.0)
            fitted = (zero, zero, zero, zero)
            for i in range(Pi.shape[1]):
                column = (run_of(Pi[a, i]), run_of(Pi[b, i]), run_of(Pi[c, i]), run_of(Pi[d, i]))
                fitted = add_products(fitted, column, load_run(series, design.regressors[i] + t))
            for row, value in ((a, fitted[0]), (b, fitted[1]), (c, fitted[2]), (d, fitted[3])):
                store_run(out, row * dates + t, load_run(series, design.responses[row] + t) - value)


@helper
def rotate(A: Array, v: Array, out: Array) -> None:
    """out = A v, for rows along dates."""
    K, dates = v.shape
    for k in range(K):
        end = K
        while A[k, end - 1] == 0:
            end -= 1
        for t in range(0, dates, 2 * RUN):
            one = other = run_of(0.0)
            for j in range(end):
                one = fma(load_run(v, j * dates + t), A[k, j], one)
                other = fma(load_run(v, j * dates + t + RUN), A[k, j], other)
            store_run(out, k * dates + t, one)
            store_run(out, k * dates + t + RUN, other)


@kernel
def structural_residuals(design: Design, state: Coefficients, out: Array) -> None:
    """r = A (y − Π z), in `out` (C, K, padded T)."""
    v = np.empty(design.exponents.shape)
    for c in range(len(out)):
        fill_latent(design, state.latent[c])
        reduced_residuals(design, state.Pi[c], v)
        rotate(state.A[c], v, out[c])


@kernel
def precisions(log_lambda: Array, floors: Array, out: Array) -> None:
    """1 / (λ + c), for (C, K, padded T) and the floors c (K,)."""
    for c in range(len(out)):
        for k in range(len(floors)):
            x, row = log_lambda[c, k], out[c, k]
            for t in range(0, len(x), RUN):
                if floors[k] > 0:
                    store_run(row, t, 1.0 / (exp64(load_run(x, t)) + floors[k]))
                else:
                    store_run(row, t, exp64(0.0 - load_run(x, t)))


@inline
def add_products(sums: Block, left: Block, right: Vector) -> Block:
    return (
        fma(left[0], right, sums[0]),
        fma(left[1], right, sums[1]),
        fma(left[2], right, sums[2]),
        fma(left[3], right, sums[3]),
    )


@inline
def store_sums(out: Array, column: int, sums: Block) -> None:
    out[column], out[column + 1] = total(sums[0]), total(sums[1])
    out[column + 2], out[column + 3] = total(sums[2]), total(sums[3])


@helper
def weighted_gram(source: Array, starts: Array, weights: Array, panel: Array, out: Array) -> None:
    """out[i, j] = Σ_t weights[t] · source[starts[i] + t] · source[starts[j] + t], for i ≤ j.

    It works on blocks of 3 × 4 sums held in registers, so `out` needs three rows and columns to
    spare. `panel` is room for four weighted rows.
    """
    last, dates = len(starts) - 1, len(weights)
    for end in range(last % 4 + 1, last + 2, 4):  # The short block of columns is the first.
        j = max(end - 4, 0)
        for row in range(4):
            start = starts[min(j + row, last)]
            for t in range(0, dates, RUN):
                weighted = load_run(weights, t) * load_run(source, start + t)
                store_run(panel, 4 * t + row * RUN, weighted)
        for i in range(0, end, 3):
            a, b, c = starts[i], starts[min(i + 1, last)], starts[min(i + 2, last)]
            zero = run_of(0.0)
            first = second = third = (zero, zero, zero, zero)
            for t in range(0, dates, RUN):
                left = (
                    load_run(panel, 4 * t),
                    load_run(panel, 4 * t + RUN),
                    load_run(panel, 4 * t + 2 * RUN),
                    load_run(panel, 4 * t + 3 * RUN),
                )
                first = add_products(first, left, load_run(source, a + t))
                second = add_products(second, left, load_run(source, b + t))
                third = add_products(third, left, load_run(source, c + t))
            store_sums(out[i], j, first)
            store_sums(out[i + 1], j, second)
            store_sums(out[i + 2], j, third)

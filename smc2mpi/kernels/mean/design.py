"""Residuals and weighted Gram matrices of a VAR, computed along dates.

The regressors z_t are never laid out as a matrix. Each is a shifted view of one series, so all of
them together fit in the processor's cache however many lags there are.

The loops take RUN dates at a time, in one vector. They keep several sums going at once, mostly a
`Block` of four, so that each value loaded from memory is used more than once.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.simd import RUN, Vector, fma, load_run, run_of, store_run, total
from smc2mpi.kernels.base.vector_math import exp64

Block = tuple[Vector, Vector, Vector, Vector]


class Design(NamedTuple):
    """The data of T dates. Per-date arrays are padded with zeros to a multiple of LANES.

    Regressor i at date t is `series[regressors[i] + t]`, and y_tk is `series[responses[k] + t]`.
    """

    series: Array  # flat: the K series, the deterministic regressors, a spare row for a response
    regressors: Array  # (regressors + 1,): where each starts in `series`; last, the spare row
    responses: Array  # (K,): where each starts in `series`
    exponents: Array  # (K, padded T): γ, the power on each observation's density
    # The m cells that hold a latent value u, each as base + loading · u.
    cells: Array  # (m,): positions in `series`
    bases: Array  # (m,)
    loadings: Array  # (m,)
    lags: int


class Coefficients(NamedTuple):
    """What residuals depend on, for C chains or particles."""

    A: Array  # (C, K, K)
    Pi: Array  # (C, K, regressors): the deterministic ones, then lag 1 of each series, ...
    latent: Array  # (C, m)


# Blocks of four vectors.


@inline
def zero_block() -> Block:
    """Return four vectors of zeros, to start four sums."""
    zero = run_of(0.0)
    return zero, zero, zero, zero


@inline
def load_block(array: Array, start: int) -> Block:
    """Load four consecutive vectors from a flat array, in double precision."""
    return (
        run_of(load_run(array, start)),
        run_of(load_run(array, start + RUN)),
        run_of(load_run(array, start + 2 * RUN)),
        run_of(load_run(array, start + 3 * RUN)),
    )


@inline
def add_products(sums: Block, left: Block, right: Vector) -> Block:
    """Return sums[n] + left[n] · right, for each of the four n."""
    return (
        fma(left[0], right, sums[0]),
        fma(left[1], right, sums[1]),
        fma(left[2], right, sums[2]),
        fma(left[3], right, sums[3]),
    )


@inline
def store_sums(out: Array, column: int, sums: Block) -> None:
    """Add up each of the four vectors, into `out[column : column + 4]`."""
    out[column] = total(sums[0])
    out[column + 1] = total(sums[1])
    out[column + 2] = total(sums[2])
    out[column + 3] = total(sums[3])


# Single rows.


@helper
def dot(a: Array, b: Array) -> float:
    """Return the inner product of two contiguous arrays of any length."""
    in_whole_vectors = len(a) // RUN * RUN
    sums = run_of(0.0)
    for i in range(0, in_whole_vectors, RUN):
        sums = fma(load_run(a, i), load_run(b, i), sums)

    summed = total(sums)
    for i in range(in_whole_vectors, len(a)):
        summed += a[i] * b[i]
    return summed


@inline
def add_multiple(out: Array, factor: float, source: Array, start: int) -> None:
    """Add factor · source[start + t] to each out[t] of (padded T,)."""
    for t in range(0, len(out), RUN):
        store_run(out, t, fma(load_run(source, start + t), factor, load_run(out, t)))


# Residuals and their weights.


@inline
def fill_latent(design: Design, latent: Array) -> None:
    """Write one chain's latent values (m,) into the series, which all chains share."""
    for i in range(len(design.cells)):
        design.series[design.cells[i]] = design.bases[i] + design.loadings[i] * latent[i]


@helper
def reduced_residuals(design: Design, Pi: Array, out: Array) -> None:
    """Set `out` (K, padded T) to the reduced-form residuals v = y − Π z."""
    series = design.series
    K, dates = out.shape
    for k in range(0, K, 4):
        # Four equations share each load. Beyond K the last one is repeated.
        rows = (k, min(k + 1, K - 1), min(k + 2, K - 1), min(k + 3, K - 1))
        for t in range(0, dates, RUN):
            fitted = zero_block()
            for i in range(Pi.shape[1]):
                column = (
                    run_of(Pi[rows[0], i]),
                    run_of(Pi[rows[1], i]),
                    run_of(Pi[rows[2], i]),
                    run_of(Pi[rows[3], i]),
                )
                fitted = add_products(fitted, column, load_run(series, design.regressors[i] + t))
            for n in range(4):
                response = load_run(series, design.responses[rows[n]] + t)
                store_run(out, rows[n] * dates + t, response - fitted[n])


@helper
def to_structural(A: Array, v: Array, out: Array) -> None:
    """Set `out` to A v. Both `v` and `out` are (K, padded T)."""
    K, dates = v.shape
    for k in range(K):
        # Skip the zeros that end a row of a triangular A.
        end = K
        while A[k, end - 1] == 0:
            end -= 1

        for t in range(0, dates, 2 * RUN):
            early = run_of(0.0)
            late = run_of(0.0)
            for j in range(end):
                early = fma(load_run(v, j * dates + t), A[k, j], early)
                late = fma(load_run(v, j * dates + t + RUN), A[k, j], late)
            store_run(out, k * dates + t, early)
            store_run(out, k * dates + t + RUN, late)


@kernel
def structural_residuals(design: Design, state: Coefficients, out: Array) -> None:
    """Set `out` (C, K, padded T) to each chain's structural residuals r = A (y − Π z)."""
    v = np.empty(design.exponents.shape)
    for c in range(len(out)):
        fill_latent(design, state.latent[c])
        reduced_residuals(design, state.Pi[c], v)
        to_structural(state.A[c], v, out[c])


@kernel
def precisions(log_lambda: Array, floors: Array, out: Array) -> None:
    """Set `out` to 1 / (λ + c), given log λ (C, K, padded T) and the variance floors c (K,)."""
    for c in range(len(out)):
        for k in range(len(floors)):
            path = log_lambda[c, k]
            row = out[c, k]
            for t in range(0, len(path), RUN):
                if floors[k] > 0:
                    store_run(row, t, 1.0 / (exp64(load_run(path, t)) + floors[k]))
                else:
                    store_run(row, t, exp64(0.0 - load_run(path, t)))


# Gram matrices.


@helper
def weighted_gram(source: Array, starts: Array, weights: Array, panel: Array, out: Array) -> None:
    """Set out[i, j] = Σ_t weights[t] · source[starts[i] + t] · source[starts[j] + t], for i ≤ j.

    It works on tiles of 3 rows by 4 columns, whose sums stay in registers, so `out` needs three
    rows and columns to spare. `panel` is working memory of four times the length of `weights`.
    """
    last = len(starts) - 1
    dates = len(weights)

    # Columns come in groups of four, which stop before `end`. If one group has to be short it is
    # the first, since that has the fewest rows above the diagonal.
    for end in range(last % 4 + 1, last + 2, 4):
        j = max(end - 4, 0)

        # Weigh the four columns' series once, and interleave them in the order of their use.
        for n in range(4):
            start = starts[min(j + n, last)]
            for t in range(0, dates, RUN):
                weighted = load_run(weights, t) * load_run(source, start + t)
                store_run(panel, 4 * t + n * RUN, weighted)

        for i in range(0, end, 3):
            first_start = starts[i]
            second_start = starts[min(i + 1, last)]
            third_start = starts[min(i + 2, last)]
            first_row = zero_block()
            second_row = zero_block()
            third_row = zero_block()
            for t in range(0, dates, RUN):
                columns = load_block(panel, 4 * t)
                first_row = add_products(first_row, columns, load_run(source, first_start + t))
                second_row = add_products(second_row, columns, load_run(source, second_start + t))
                third_row = add_products(third_row, columns, load_run(source, third_start + t))
            store_sums(out[i], j, first_row)
            store_sums(out[i + 1], j, second_row)
            store_sums(out[i + 2], j, third_row)

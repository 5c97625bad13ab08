"""Products with the regressors, for dates folded into the lanes of a register.

Lane l holds a consecutive stretch of the dates. A lag then shifts a series by whole registers, so
that every load is aligned, which makes these products twice as fast as along the dates.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper
from smc2mpi.kernels.base.simd import RUN, aligned_zeros, load_run, run_of, store_run
from smc2mpi.kernels.mean.design import Design, add_products, store_sums


class Folded(NamedTuple):
    series: Array  # flat, in the place of `Design.series`
    sources: Array  # where each of its values is in `Design.series`
    regressors: Array  # where each starts; the last is repeated up to a multiple of four
    places: Array  # (T,): where each date is in a folded array
    length: int  # of a folded array


def fold(design: Design, dates: int) -> Folded:
    steps, width = -(-dates // (4 * RUN)) * 4, design.lags + design.exponents.shape[1]
    within = np.arange(steps + design.lags)[:, None] + steps * np.arange(RUN)
    rows, offsets = np.divmod(design.regressors[:-1], width)
    sources = (
        width * np.arange(rows.max() + 1)[:, None, None] + within.clip(max=width - 1)
    ).ravel()
    series = aligned_zeros(sources.shape)
    series[:] = design.series[sources]
    starts = np.pad(rows * within.size + offsets * RUN, (0, -len(rows) % 4), "edge")
    lanes, step = np.divmod(np.arange(dates), steps)
    return Folded(series, sources, starts, step * RUN + lanes, steps * RUN)


@helper
def refold(folded: Folded, design: Design) -> None:
    """After latent cells have changed."""
    for i in range(len(folded.series)):
        folded.series[i] = design.series[folded.sources[i]]


@helper
def fit_weighted(folded: Folded, u: Array, weights: Array, out: Array) -> None:
    """out = weights · (Z u)."""
    series = folded.series
    for t in range(0, folded.length, 4 * RUN):
        zero = run_of(0.0)
        sums = (zero, zero, zero, zero)
        for i in range(len(u)):
            at = folded.regressors[i] + t
            values = (
                load_run(series, at),
                load_run(series, at + RUN),
                load_run(series, at + 2 * RUN),
                load_run(series, at + 3 * RUN),
            )
            sums = add_products(sums, values, run_of(u[i]))
        for step in range(4):
            store_run(out, t + step * RUN, sums[step] * load_run(weights, t + step * RUN))


@helper
def moments(folded: Folded, values: Array, out: Array) -> None:
    """out = Z′ values. It needs three elements to spare."""
    series, starts = folded.series, folded.regressors
    for i in range(0, len(starts), 4):
        zero, a, b, c, d = run_of(0.0), starts[i], starts[i + 1], starts[i + 2], starts[i + 3]
        sums = (zero, zero, zero, zero)
        for t in range(0, folded.length, RUN):
            columns = (
                load_run(series, a + t),
                load_run(series, b + t),
                load_run(series, c + t),
                load_run(series, d + t),
            )
            sums = add_products(sums, columns, load_run(values, t))
        store_sums(out, i, sums)

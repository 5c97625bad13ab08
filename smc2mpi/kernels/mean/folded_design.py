"""Products with the regressors Z, for dates folded into the lanes of a vector.

Each lane holds a consecutive stretch of the dates. With four lanes and stretches of 100:

    vector 0:   dates 0, 100, 200, 300
    vector 1:   dates 1, 101, 201, 301
    ...

A lag then shifts a series by whole vectors, so that every load is aligned, which makes these
products twice as fast as along the dates.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper
from smc2mpi.kernels.base.simd import RUN, aligned_zeros, load_run, round_up, run_of, store_run
from smc2mpi.kernels.mean.design import Design, add_products, load_block, store_sums, zero_block


class Folded(NamedTuple):
    """The regressors of a `Design`, in the folded order."""

    series: Array  # flat, in the place of `Design.series`
    sources: Array  # where each of its values is in `Design.series`
    regressors: Array  # where each starts; the last is repeated up to a multiple of four
    places: Array  # (T,): where each date is in a folded array
    length: int  # of a folded array


def fold(design: Design, dates: int) -> Folded:
    """Copy the regressors of `design`, which has so many dates before padding, in folded order."""
    length = round_up(dates, 4 * RUN)  # `weighted_fit` takes four vectors at a time.
    dates_per_lane = length // RUN

    # `design.series` is a flattened table with a row for each series.
    row_length = design.lags + design.exponents.shape[1]
    regressor_rows, regressor_offsets = np.divmod(design.regressors[:-1], row_length)
    row_starts = row_length * np.arange(regressor_rows.max() + 1)

    # A folded row is (vectors, RUN). Each lane also holds the lags of its first date, so the lanes
    # overlap. Places beyond the row's end repeat its last value, and will have no weight.
    vectors = np.arange(dates_per_lane + design.lags)
    in_row = vectors[:, None] + dates_per_lane * np.arange(RUN)
    in_row = in_row.clip(max=row_length - 1)
    sources = (row_starts[:, None, None] + in_row).ravel()
    series = aligned_zeros(sources.shape)
    series[:] = design.series[sources]

    starts = regressor_rows * in_row.size + regressor_offsets * RUN
    repeats = round_up(len(starts), 4) - len(starts)
    lane_of_date, vector_of_date = np.divmod(np.arange(dates), dates_per_lane)
    return Folded(
        series=series,
        sources=sources,
        regressors=np.pad(starts, (0, repeats), mode="edge"),
        places=vector_of_date * RUN + lane_of_date,
        length=length,
    )


@helper
def refold(folded: Folded, design: Design) -> None:
    """Copy the series again, after their latent cells have changed."""
    for i in range(len(folded.series)):
        folded.series[i] = design.series[folded.sources[i]]


@helper
def weighted_fit(folded: Folded, u: Array, weights: Array, out: Array) -> None:
    """Set `out` to weights · (Z u), for coefficients u. `weights` and `out` are folded."""
    for t in range(0, folded.length, 4 * RUN):
        fitted = zero_block()
        for i in range(len(u)):
            regressor = load_block(folded.series, folded.regressors[i] + t)
            fitted = add_products(fitted, regressor, run_of(u[i]))
        for n in range(4):
            store_run(out, t + n * RUN, fitted[n] * load_run(weights, t + n * RUN))


@helper
def cross_products(folded: Folded, values: Array, out: Array) -> None:
    """Set `out` to Z′ values, for folded `values`. It may overwrite three further elements."""
    series = folded.series
    for i in range(0, len(folded.regressors), 4):
        first_start = folded.regressors[i]
        second_start = folded.regressors[i + 1]
        third_start = folded.regressors[i + 2]
        fourth_start = folded.regressors[i + 3]
        sums = zero_block()
        for t in range(0, folded.length, RUN):
            regressors = (
                load_run(series, first_start + t),
                load_run(series, second_start + t),
                load_run(series, third_start + t),
                load_run(series, fourth_start + t),
            )
            sums = add_products(sums, regressors, load_run(values, t))
        store_sums(out, i, sums)

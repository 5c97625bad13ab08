"""One chain's shocks under a full A, laid out for Metropolis rotations of two of them.

Divide each row of A by the geometric mean of its shock's standard deviation, and a rotation keeps
both the determinant and the volume. The shocks' scales ω are integrated out.
"""

import math
from typing import Any, NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, method
from smc2mpi.kernels.base.simd import LANES, doubles, floats, fma, load, store, total
from smc2mpi.kernels.base.vector_math import exp32
from smc2mpi.kernels.impact.labels import Levels, merit_parts

HOPELESS = 25.0  # a change of the log prior, either way
_WIDEST = 0.3  # spread

_log_density = method("log_density")


class Turning(NamedTuple):
    """What is given, for C chains."""

    residuals: Array  # (C, K, padded T)
    log_lambda: Array  # (C, K, padded T)
    dates: int
    precision: Array  # (K, K): of A's prior, at κ = 1
    kappa: Array  # (C,)
    levels: Levels
    free: Array  # the places whose series have no floor
    numbers: Array
    motions: Array  # (3, C, K): a, ρ and sd of each step x → a + ρ x + N(0, sd²)
    last_exponent: float
    sharing: float  # tries for each standard deviation by which a usual turn moves a pair's spike


class Shocks(NamedTuple):
    """Of one chain, with two spare rows for a proposal. The last date has the last LANES alone."""

    rows: Array  # (K + 2, K): of A
    values: Array  # (K + 2, padded T + LANES): residuals over their scale
    precisions: Array  # (K + 2, padded T + LANES): of those
    scales: Array  # (K,)
    fits: Array  # (K,): log likelihoods, less the terms of the variances alone
    seats: Array  # (K,): the shock in each place
    stream: Array


@helper
def fit(shocks: Shocks, laws: tuple[Any, Any], group: int, k: int, row: int) -> float:
    """Of the values in `row`, under the law of shock k."""
    values, precisions, sums = shocks.values[row], shocks.precisions[k], doubles(0.0)
    last = len(values) // LANES - 1
    for t in range(last):
        square = load(values, t) * load(values, t) * load(precisions, t)
        sums += doubles(_log_density(laws[0], group, square))
    square = load(values, last) * load(values, last) * load(precisions, last)
    return total(sums + doubles(_log_density(laws[1], group, square)))


@helper
def open_shocks(given: Turning, c: int, A: Array, shocks: Shocks) -> None:
    last, padded = given.dates - 1, given.residuals.shape[2]
    for k in range(len(A)):
        x, r, mean = given.log_lambda[c, k], given.residuals[c, k], 0.0
        for t in range(given.dates):
            mean += x[t] / given.dates
        shocks.scales[k] = math.exp(mean / 2)
        for t in range(padded // LANES):
            store(shocks.values[k], t, load(r, t) * (1 / shocks.scales[k]))
            store(shocks.precisions[k], t, exp32(floats(mean - load(x, t))))
        for rows in (shocks.values, shocks.precisions):
            rows[k, padded] = rows[k, last]
            rows[k, last:padded] = 0.0
        for i in range(len(A)):
            shocks.rows[k, i] = A[k, i]


@helper
def spread_of(shocks: Shocks, a: int, b: int, start: int, stop: int) -> float:
    """About the sd of the angle between Gaussian shocks. It depends on no residual.

    It leaves out the blocks of LANES columns from `start` to `stop`.
    """
    sums = floats(0.0)
    for t in range(shocks.precisions.shape[1] // LANES):
        if not start <= t < stop:
            one, other = load(shocks.precisions[a], t), load(shocks.precisions[b], t)
            sums += (one - other) * (one - other) / fma(one, other, 1e-30)
    return 1 / math.sqrt(total(sums) + _WIDEST**-2)


@inline
def _merit(given: Turning, c: int, row: Array, shock: int, place: int) -> float:
    fixed, squares = merit_parts(row, given.precision, given.levels, c, shock, place)
    return fixed - squares / (2 * given.kappa[c])


@helper
def turn_rows(
    given: Turning, c: int, shocks: Shocks, places: tuple[int, int], angle: float, swapping: bool
) -> float:
    """Into the spare rows. Returns the gain in log prior."""
    (i, j), K, rows = places, len(shocks.seats), shocks.rows
    a, b, cosine, sine = shocks.seats[i], shocks.seats[j], math.cos(angle), math.sin(angle)
    ratio = shocks.scales[a] / shocks.scales[b]
    for m in range(K):
        rows[K, m] = cosine * rows[a, m] + sine * ratio * rows[b, m]
        rows[K + 1, m] = cosine * rows[b, m] - sine / ratio * rows[a, m]
    one, other = (j, i) if swapping else (i, j)
    gain = _merit(given, c, rows[K], a, one) - _merit(given, c, rows[a], a, i)
    return gain + _merit(given, c, rows[K + 1], b, other) - _merit(given, c, rows[b], b, j)


@helper
def turn_values(shocks: Shocks, a: int, b: int, angle: float) -> None:
    K, values, cosine, sine = len(shocks.seats), shocks.values, math.cos(angle), math.sin(angle)
    for t in range(values.shape[1] // LANES):
        store(values[K], t, fma(load(values[a], t), cosine, load(values[b], t) * sine))
        store(values[K + 1], t, fma(load(values[b], t), cosine, load(values[a], t) * -sine))


@helper
def copy_row(rows: Array, source: int, target: int) -> None:
    for t in range(rows.shape[1] // LANES):
        store(rows[target], t, load(rows[source], t))


@helper
def take_turn(shocks: Shocks, a: int, b: int, fits: tuple[float, float]) -> None:
    K = len(shocks.seats)
    for spare, k in enumerate((a, b)):
        shocks.fits[k] = fits[spare]
        copy_row(shocks.values, K + spare, k)
        for m in range(K):
            shocks.rows[k, m] = shocks.rows[K + spare, m]

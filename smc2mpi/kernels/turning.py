"""Metropolis rotations of two shocks of a full A, with their scales ω integrated out.

Two shocks whose volatilities move alike are told apart only weakly, yet each row is pinned by the
other, so drawing rows in turn crawls. Divide each row by the geometric mean of its shock's standard
deviation, and a rotation keeps both the determinant and the volume. Some proposals also swap the
two labels, which joins modes where a rotated pair suits the prior only the other way round.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.elementary import exp32
from smc2mpi.kernels.jit import helper, inline, kernel, method
from smc2mpi.kernels.labels import Levels, merit_parts
from smc2mpi.kernels.random import normal, seed_stream, uniform
from smc2mpi.kernels.simd import LANES, doubles, floats, fma, load, store, total

_WIDEST, _SWAPPING = 0.3, 0.3  # sds of the angle
_TRIES = 40  # for a pair, per radian of that sd
_HOPELESS = 25.0  # a change of the log prior, either way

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


class _Shocks(NamedTuple):
    """Of one chain, with two spare rows for a proposal. The last date has the last LANES alone."""

    rows: Array  # (K + 2, K): of A
    values: Array  # (K + 2, padded T + LANES): residuals over their scale
    precisions: Array  # (K, padded T + LANES): of those
    variances: Array  # (K, padded T + LANES)
    scales: Array  # (K,)
    fits: Array  # (K,): log likelihoods


@helper
def _fit(shocks: _Shocks, laws: tuple[Any, Any], group: int, k: int, row: int) -> float:
    """Of the values in `row`, under the law of shock k."""
    values, precisions, sums = shocks.values[row], shocks.precisions[k], doubles(0.0)
    last = len(values) // LANES - 1
    for t in range(last):
        square = load(values, t) * load(values, t) * load(precisions, t)
        sums += doubles(_log_density(laws[0], group, square))
    square = load(values, last) * load(values, last) * load(precisions, last)
    return total(sums + doubles(_log_density(laws[1], group, square)))


@helper
def _open(given: Turning, c: int, A: Array, shocks: _Shocks) -> None:
    last, padded = given.dates - 1, given.residuals.shape[2]
    for k in range(len(A)):
        x, r, mean = given.log_lambda[c, k], given.residuals[c, k], 0.0
        for t in range(given.dates):
            mean += x[t] / given.dates
        shocks.scales[k] = math.exp(mean / 2)
        for t in range(padded // LANES):
            store(shocks.values[k], t, load(r, t) * (1 / shocks.scales[k]))
            store(shocks.precisions[k], t, exp32(floats(mean - load(x, t))))
            store(shocks.variances[k], t, exp32(floats(load(x, t) - mean)))
        for rows in (shocks.values, shocks.precisions, shocks.variances):
            rows[k, padded] = rows[k, last]
            rows[k, last:padded] = 0.0
        for i in range(len(A)):
            shocks.rows[k, i] = A[k, i]


@helper
def _spread(shocks: _Shocks, a: int, b: int, dates: int) -> float:
    """About the sd of the angle between Gaussian shocks. It depends on no residual."""
    sums = floats(0.0)
    for t in range(shocks.precisions.shape[1] // LANES):
        sums = fma(load(shocks.precisions[a], t), load(shocks.variances[b], t), sums)
        sums = fma(load(shocks.precisions[b], t), load(shocks.variances[a], t), sums)
    return 1 / math.sqrt(max(total(sums) - 2 * dates, 0.0) + _WIDEST**-2)


@inline
def _merit(given: Turning, c: int, row: Array, shock: int, place: int) -> float:
    fixed, squares = merit_parts(row, given.precision, given.levels, c, shock, place)
    return fixed - squares / (2 * given.kappa[c])


@helper
def _try_turn(
    given: Turning,
    c: int,
    shocks: _Shocks,
    laws: tuple[Any, Any],
    seats: Array,
    places: tuple[int, int],
    angle: float,
    swapping: bool,
    stream: Array,
) -> None:
    (i, j), K, (rows, values) = places, len(seats), shocks[:2]
    a, b, cosine, sine = seats[i], seats[j], math.cos(angle), math.sin(angle)
    ratio = shocks.scales[a] / shocks.scales[b]
    for m in range(K):
        rows[K, m] = cosine * rows[a, m] + sine * ratio * rows[b, m]
        rows[K + 1, m] = cosine * rows[b, m] - sine / ratio * rows[a, m]
    gain = _merit(given, c, rows[K], a, j if swapping else i) - _merit(given, c, rows[a], a, i)
    gain += _merit(given, c, rows[K + 1], b, i if swapping else j) - _merit(given, c, rows[b], b, j)
    if not abs(gain) < _HOPELESS:
        return
    for t in range(values.shape[1] // LANES):
        store(values[K], t, fma(load(values[a], t), cosine, load(values[b], t) * sine))
        store(values[K + 1], t, fma(load(values[b], t), cosine, load(values[a], t) * -sine))
    fits = _fit(shocks, laws, c * K + a, a, K), _fit(shocks, laws, c * K + b, b, K + 1)
    if math.log(uniform(stream)) < gain + fits[0] + fits[1] - shocks.fits[a] - shocks.fits[b]:
        for spare, k in enumerate((a, b)):
            shocks.fits[k] = fits[spare]
            for m in range(K):
                rows[k, m] = rows[K + spare, m]
            for t in range(values.shape[1] // LANES):
                store(values[k], t, load(values[K + spare], t))
        if swapping:
            seats[i], seats[j] = b, a


@kernel
def turn_pairs(A: Array, given: Turning, laws: tuple[Any, Any], key: int) -> Array:
    """Turn the rows of A, whose diagonal is then no longer 1. Returns each place's row, (C, K).

    The `laws` are those of a whole date and of the last, with a group for each (chain, shock).
    """
    (chains, K, padded), stream = given.residuals.shape, np.empty(1, np.uint64)
    room = np.zeros((3, K + 2, padded + LANES), np.float32)
    shocks = _Shocks(np.empty((K + 2, K)), room[0], room[1], room[2], np.empty(K), np.empty(K))
    out = np.empty((chains, K), np.int64)
    for c in range(chains):
        seed_stream(stream, key, given.numbers[c])
        _open(given, c, A[c], shocks)
        seats = out[c]
        for k in range(K):
            seats[k], shocks.fits[k] = k, _fit(shocks, laws, c * K + k, k, k)
        for n, i in enumerate(given.free):
            for j in given.free[:n]:
                spread = _spread(shocks, seats[i], seats[j], given.dates)
                for _ in range(1 + int(_TRIES * spread)):
                    angle = normal(stream) * spread * math.exp(1.2 - 2 * uniform(stream))
                    _try_turn(given, c, shocks, laws, seats, (i, j), angle, False, stream)
                    angle = normal(stream) * _SWAPPING
                    _try_turn(given, c, shocks, laws, seats, (i, j), angle, True, stream)
        for k in range(K):
            for m in range(K):
                A[c, k, m] = shocks.rows[k, m]
    return out

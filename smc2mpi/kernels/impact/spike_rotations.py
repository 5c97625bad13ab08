"""Rotations of two shocks that take their volatilities along, around the pair's largest spike.

A slight turn hands part of a date like April 2020 from one shock to the other, which can take it
only if its volatility rises there. So each path gets a tent, as high as a share of the change in
the log of its mean square under that tent. The turn back removes it, and the volume is kept.

The tents move the geometric means that scale the rows. So the scales here are auxiliary variables,
drawn near those means and then held.
"""

import math
from typing import Any

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline
from smc2mpi.kernels.base.random import normal, uniform
from smc2mpi.kernels.base.simd import LANES, load, store
from smc2mpi.kernels.impact.rotation_state import (
    HOPELESS,
    Shocks,
    Turning,
    copy_row,
    fit,
    spread_of,
    take_turn,
    turn_rows,
    turn_values,
)

_JITTER = 0.15  # the sd of a log scale² around its path's mean
_MOST_TRIES = 16
_SHORTEST, _LONGEST = 6.0, 40.0  # dates from a tent's peak to its foot


@inline
def _column(given: Turning, t: int) -> int:
    return t if t + 1 < given.dates else given.residuals.shape[2]


@inline
def _under(given: Turning, tent: tuple[int, float]) -> range:
    """Never the first date, whose prior depends on the label."""
    peak, reach = tent
    return range(max(peak - int(reach), 1), min(peak + int(reach) + 1, given.dates))


@inline
def _height(tent: tuple[int, float], t: int) -> float:
    return max(1 - abs(t - tent[0]) / tent[1], 0.0) if t else 0.0


@helper
def _spike(one: Array, other: Array) -> tuple[int, float]:
    """The column with the largest sum of squares, and that sum. No turn changes them."""
    peak, largest = 0, 0.0
    for t in range(len(one)):
        size = one[t] * one[t] + other[t] * other[t]
        if size > largest:
            peak, largest = t, size
    return peak, largest


@helper
def _log_squares(given: Turning, values: Array, tent: tuple[int, float]) -> float:
    total = 1e-30
    for t in _under(given, tent):
        total += _height(tent, t) * values[_column(given, t)] ** 2
    return math.log(total)


@helper
def _raise(
    given: Turning, c: int, k: int, tent: tuple[int, float], rise: float, precisions: Array
) -> tuple[float, float]:
    """Returns the gain in log density that no residual has a part in, and the mean's rise."""
    x, dates, gain, area = given.log_lambda[c, k], _under(given, tent), 0.0, 0.0
    drift, rho, sd = given.motions[0, c, k], given.motions[1, c, k], given.motions[2, c, k]
    for t in range(dates.start, min(dates.stop + 1, given.dates)):
        lift, step = rise * _height(tent, t), x[t] - drift - rho * x[t - 1]
        change = lift - rho * rise * _height(tent, t - 1)
        gain -= change * (2 * step + change) / (2 * sd * sd)
        gain -= lift / 2 * (1.0 if t + 1 < given.dates else given.last_exponent)
        precisions[_column(given, t)] *= math.exp(-lift)
        area += lift
    return gain, area / given.dates


@helper
def _try_sharing(
    given: Turning,
    c: int,
    shocks: Shocks,
    laws: tuple[Any, Any],
    places: tuple[int, int],
    peak: int,
    spread: float,
    gaps: Array,
) -> None:
    K, stream, values = len(shocks.seats), shocks.stream, shocks.values
    pair = shocks.seats[places[0]], shocks.seats[places[1]]
    angle = normal(stream) * spread * math.exp(0.8 - 1.5 * uniform(stream))
    tent = peak, _SHORTEST + (_LONGEST - _SHORTEST) * uniform(stream)
    share, gain = 0.3 + 0.7 * uniform(stream), turn_rows(given, c, shocks, places, angle, False)
    if not abs(gain) < HOPELESS:
        return
    turn_values(shocks, pair[0], pair[1], angle)
    rises = (
        _log_squares(given, values[K], tent) - _log_squares(given, values[pair[0]], tent),
        _log_squares(given, values[K + 1], tent) - _log_squares(given, values[pair[1]], tent),
    )
    for n, k in enumerate(pair):
        copy_row(shocks.precisions, k, K + n)
        own, mean = _raise(given, c, k, tent, share * rises[n], shocks.precisions[K + n])
        gain += own + mean * (2 * gaps[k] - mean) / (2 * _JITTER**2) - shocks.fits[k]
    fits = (
        fit(shocks, laws, c * K + pair[0], K, K),
        fit(shocks, laws, c * K + pair[1], K + 1, K + 1),
    )
    if math.log(uniform(stream)) < gain + fits[0] + fits[1]:
        take_turn(shocks, pair[0], pair[1], fits)
        for n, k in enumerate(pair):
            copy_row(shocks.precisions, K + n, k)
            for t in _under(given, tent):
                given.log_lambda[c, k, t] += share * rises[n] * _height(tent, t)
                gaps[k] -= share * rises[n] * _height(tent, t) / given.dates


@helper
def share_spikes(
    given: Turning, c: int, shocks: Shocks, laws: tuple[Any, Any], gaps: Array
) -> None:
    """`gaps` (K,) is room for each log scale² less its path's mean."""
    if given.motions[2, c, 0] == 0:  # Constant volatilities take no tent.
        return
    values, precisions = shocks.values, shocks.precisions
    for k in range(len(gaps)):
        gaps[k] = _JITTER * normal(shocks.stream)
        factor = math.exp(gaps[k] / 2)
        shocks.scales[k] *= factor
        for t in range(values.shape[1] // LANES):
            store(values[k], t, load(values[k], t) * (1 / factor))
            store(precisions[k], t, load(precisions[k], t) * factor**2)
    for n, i in enumerate(given.free):
        for j in given.free[:n]:
            a, b = shocks.seats[i], shocks.seats[j]
            peak, size = _spike(values[a], values[b])
            peak = min(peak, given.dates - 1)
            # From the dates that no tent reaches, so that the turn back has the same.
            start, end = int(peak - _LONGEST) // LANES, int(peak + _LONGEST)
            stop = end // LANES + 1 if end + 1 < given.dates else values.shape[1]
            spread = spread_of(shocks, a, b, start, stop)
            tries = given.sharing * spread * math.sqrt(size) - 2
            for _ in range(int(min(tries, _MOST_TRIES)) if tries > 0 else 0):
                _try_sharing(given, c, shocks, laws, (i, j), peak, spread, gaps)

"""Rotations of every two shocks of a full A.

Two shocks whose volatilities move alike are told apart only weakly, yet each row is pinned by the
other, so drawing rows in turn crawls. Some proposals also swap the two labels, which joins modes
where a rotated pair suits the prior only the other way round.
"""

import math
from typing import Any

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import normal, seed_stream, uniform
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.impact.rotation_state import (
    HOPELESS,
    Shocks,
    Turning,
    fit,
    open_shocks,
    spread_of,
    take_turn,
    turn_rows,
    turn_values,
)
from smc2mpi.kernels.impact.spike_rotations import share_spikes

_SWAPPING = 0.3  # the sd of its angle
_TRIES = 40  # for a pair, per radian of its spread


@helper
def _try_turn(
    given: Turning,
    c: int,
    shocks: Shocks,
    laws: tuple[Any, Any],
    places: tuple[int, int],
    angle: float,
    swapping: bool,
) -> None:
    (i, j), seats, K = places, shocks.seats, len(shocks.seats)
    a, b, gain = seats[i], seats[j], turn_rows(given, c, shocks, places, angle, swapping)
    if not abs(gain) < HOPELESS:
        return
    turn_values(shocks, a, b, angle)
    fits = fit(shocks, laws, c * K + a, a, K), fit(shocks, laws, c * K + b, b, K + 1)
    gain += fits[0] + fits[1] - shocks.fits[a] - shocks.fits[b]
    if math.log(uniform(shocks.stream)) < gain:
        take_turn(shocks, a, b, fits)
        if swapping:
            seats[i], seats[j] = b, a


@kernel
def turn_pairs(A: Array, given: Turning, laws: tuple[Any, Any], key: int) -> Array:
    """Turn the rows of A, whose diagonal is then no longer 1. Returns each place's row, (C, K).

    The `laws` are those of a whole date and of the last, with a group for each (chain, shock).
    The paths of log λ may change too.
    """
    (chains, K, padded), stream = given.residuals.shape, np.empty(1, np.uint64)
    room, rows = np.zeros((2, K + 2, padded + LANES), np.float32), np.empty((K + 2, K))
    out, numbers = np.empty((chains, K), np.int64), np.empty((3, K))
    for c in range(chains):
        seed_stream(stream, key, given.numbers[c])
        shocks = Shocks(rows, room[0], room[1], numbers[0], numbers[1], out[c], stream)
        open_shocks(given, c, A[c], shocks)
        for k in range(K):
            out[c, k], shocks.fits[k] = k, fit(shocks, laws, c * K + k, k, k)
        for n, i in enumerate(given.free):
            for j in given.free[:n]:
                spread = spread_of(shocks, out[c, i], out[c, j], 0, 0)
                for _ in range(1 + int(_TRIES * spread)):
                    angle = normal(stream) * spread * math.exp(1.2 - 2 * uniform(stream))
                    _try_turn(given, c, shocks, laws, (i, j), angle, False)
                    _try_turn(given, c, shocks, laws, (i, j), normal(stream) * _SWAPPING, True)
        share_spikes(given, c, shocks, laws, numbers[2])
        for k in range(K):
            for m in range(K):
                A[c, k, m] = rows[k, m]
    return out

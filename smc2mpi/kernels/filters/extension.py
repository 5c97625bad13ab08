"""Carrying each particle's own path one date on, with no filter to keep.

It is the filters' restart and their next step in one. Fresh continuations over the look-back join
the path's own, each branches into the new date, and one branch becomes the path. The estimate is
the branches' total weight over the continuations'.
"""

from typing import Any

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import inline, kernel
from smc2mpi.kernels.base.random import fill_normals, seed_lanes, uniforms
from smc2mpi.kernels.base.simd import LANES, Vector, doubles, floats, fma, load, store, where
from smc2mpi.kernels.base.vector_math import log64, maximum
from smc2mpi.kernels.filters.bootstrap import (
    NO_WEIGHT,
    Bank,
    History,
    accumulate,
    log_weight_of,
    open_motion,
)

BRANCHES = 4  # in antithetic pairs


@inline
def _log_total(log_weights: Array, cumulative: Array) -> Vector:
    largest, total = accumulate(log_weights, cumulative)
    return doubles(largest) + fma(doubles(total), 0.0, log64(doubles(total)))


@inline
def _look_back(history: History, law: Any, group: int, bank: Bank, x: Array, logs: Array) -> None:
    """From the roots in x[0], the continuations x[1:] and their log weights."""
    for t in range(len(x) - 1):
        drift, rho, step = open_motion(history.motions[min(t, 1)], group)
        square, before, after = floats(load(history.squares[t], group)), x[t], x[t + 1]
        fill_normals(bank.streams, bank.values, len(logs))
        for n in range(len(logs)):
            state = fma(step, load(bank.values, n), fma(rho, load(before, n), drift))
            if n == 0:
                state = floats(load(history.path[t], group))
            store(after, n, state)
            log_weight = load(logs, n) + log_weight_of(law, group, state, square, history.floor)
            store(logs, n, maximum(log_weight, floats(NO_WEIGHT)))


@kernel
def extend_paths(roots: Array, history: History, law: Any, bank: Bank, room: Array) -> Array:
    """Returns each filter's log estimate, less log √(2π), and overwrites the history's path.

    The history has L + 1 dates, the new one last, and one key. `room` is (L + 2 BRANCHES + 2,
    continuations, LANES).
    """
    last, count = len(history.path) - 1, room.shape[1]
    x, logs = room[: last + 1], room[last + 1]
    branches = room[last + 2 : last + 2 + 2 * BRANCHES].reshape(2, BRANCHES * count, LANES)
    tips, tip_logs = branches[0], branches[1]
    out, slots = np.empty(roots.shape), np.empty(LANES, np.float32)
    cumulative = np.empty((BRANCHES * count + 1) * LANES, np.float32)
    for group in range(len(roots)):
        seed_lanes(bank.streams, history.keys[0], bank.numbers[group])
        for n in range(count):
            store(x[0], n, load(roots, group))
            store(logs, n, 0.0)
        _look_back(history, law, group, bank, x, logs)
        drift, rho, step = open_motion(history.motions[min(last, 1)], group)
        square = floats(load(history.squares[last], group))
        fill_normals(bank.streams, cumulative, BRANCHES // 2 * count)
        for n in range(len(tips)):
            shock = load(cumulative, n // 2) * (1 - n % 2 * 2)
            state = fma(step, shock, fma(rho, load(x[last], n // BRANCHES), drift))
            store(tips, n, state)
            log_weight = log_weight_of(law, group, state, square, history.floor)
            store(tip_logs, n, maximum(load(logs, n // BRANCHES) + log_weight, floats(NO_WEIGHT)))
        before = _log_total(logs, cumulative) + np.log(BRANCHES)
        store(out, group, _log_total(tip_logs, cumulative) - before)
        level, slot = uniforms(bank.streams) * load(cumulative, len(tips) - 1), floats(0.0)
        for n in range(len(tips) - 1):
            slot = where(load(cumulative, n) < level, slot + 1.0, slot)
        store(slots, 0, slot)
        for lane in range(LANES):
            tip = int(slots[lane])
            history.path[last, group, lane] = tips[tip, lane]
            for t in range(last):
                history.path[t, group, lane] = x[t + 1, tip // BRANCHES, lane]
    return out

"""Restarting filters L dates back, by conditional importance sampling around a known path.

All N particles of a filter start from the path's value before those dates. Slot 0 then follows the
path, and the others are fresh continuations from the law of x. Each is weighted by the density of
all L residuals. If the path is a draw from the posterior, the cloud is exactly weighted.
"""

from typing import Any, NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import inline, kernel
from smc2mpi.kernels.base.simd import floats, load, store
from smc2mpi.kernels.filters.bootstrap import (
    Bank,
    Motion,
    add_log_weights,
    draw_shocks,
    load_motion,
    log_weight_of,
    next_state,
)


class LookBack(NamedTuple):
    """The L dates over which filters are restarted."""

    path: Array  # (L, groups, LANES): the reference path
    squares: Array  # (L, groups, LANES): r²
    motions: Array  # (2, 3, groups, LANES): the step to the first date, and to each later one
    floor: float  # c, which adds to every variance


@inline
def motion_to(look_back: LookBack, t: int, group: int) -> Motion:
    """Return one group's step to date t of the look-back."""
    return load_motion(look_back.motions[min(t, 1)], group)


@kernel
def propagate_conditionally(
    cloud: Array, look_back: LookBack, law: Any, last_law: Any, bank: Bank, keys: Array
) -> None:
    """Move `cloud` over the look-back with slot 0 on the path, and set `bank.log_weights`.

    The last date has a law of its own, since its exponent may be below 1. `keys` (L,) give each
    date the shocks that `propagate` would, so that `recall_shocks` finds them again.
    """
    dates = len(keys)
    for group in range(len(cloud)):
        x = cloud[group]
        log_weights = bank.log_weights[group]
        for n in range(len(x)):
            store(log_weights, n, 0.0)

        for t in range(dates):
            step = motion_to(look_back, t, group)
            square = floats(load(look_back.squares[t], group))
            date_law = last_law if t == dates - 1 else law
            draw_shocks(bank, group, keys[t])
            for n in range(len(x)):
                state = next_state(step, load(x, n), load(bank.scratch, n))
                if n == 0:
                    state = floats(load(look_back.path[t], group))
                store(x, n, state)
                log_weight = log_weight_of(date_law, group, state, square, look_back.floor)
                store(log_weights, n, add_log_weights(load(log_weights, n), log_weight))

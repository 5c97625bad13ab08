"""Carrying each outer particle's own path one date on, with no filter to keep.

Anticipation changes the past residuals before every observation, so a cloud would be of use for
one date only. This kernel is the filters' restart (see `look_back`) and their next step in one:

1. Over the L dates of the look-back, fresh continuations join the path's own, C in all.
   Continuation c has the weight w_c, the density of those dates' residuals.
2. Each continuation branches B ways into the new date. Branch b has the weight w_c · g_cb, where
   g_cb is the density of the new residual.
3. The density of the new residual given the past is estimated by  Σ w_c g_cb / (B Σ w_c).
4. One branch is drawn by its weight. With its continuation it becomes the path.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import inline, kernel
from smc2mpi.kernels.base.random import fill_normals, seed_lanes, uniforms
from smc2mpi.kernels.base.simd import (
    LANES,
    Vector,
    aligned_zeros,
    doubles,
    floats,
    load,
    store,
    where,
)
from smc2mpi.kernels.filters.bootstrap import (
    Bank,
    accumulate,
    add_log_weights,
    log_or_nan,
    log_weight_of,
    next_state,
)
from smc2mpi.kernels.filters.look_back import LookBack, motion_to

BRANCHES = 4  # B, in antithetic pairs


class Tree(NamedTuple):
    """Working arrays for one group's C continuations and their C · B branches.

    Branch n grows from continuation n // B.
    """

    states: Array  # (L + 1, C, LANES): the common root, then the continuations
    log_weights: Array  # (C, LANES): log w
    branch_states: Array  # (C · B, LANES): x at the new date
    branch_log_weights: Array  # (C · B, LANES): log (w · g)
    scratch: Array  # (C · B + 1, LANES): the branches' shocks, and later running sums of weights


def make_tree(look_back_dates: int, particles: int) -> Tree:
    """Allocate a tree with about as many branches as a filter has `particles`."""
    continuations = math.ceil(particles / BRANCHES)
    branches = continuations * BRANCHES
    return Tree(
        states=aligned_zeros((look_back_dates + 1, continuations, LANES), np.float32),
        log_weights=aligned_zeros((continuations, LANES), np.float32),
        branch_states=aligned_zeros((branches, LANES), np.float32),
        branch_log_weights=aligned_zeros((branches, LANES), np.float32),
        scratch=aligned_zeros((branches + 1, LANES), np.float32),
    )


@inline
def _grow_continuations(
    tree: Tree, root: Vector, look_back: LookBack, law: Any, group: int, bank: Bank
) -> None:
    """Step 1: fill `tree.states` and `tree.log_weights`. Continuation 0 is the path itself."""
    log_weights = tree.log_weights
    continuations = len(log_weights)
    for n in range(continuations):
        store(tree.states[0], n, root)
        store(log_weights, n, 0.0)

    for t in range(len(tree.states) - 1):
        step = motion_to(look_back, t, group)
        square = floats(load(look_back.squares[t], group))
        before = tree.states[t]
        after = tree.states[t + 1]
        fill_normals(bank.streams, bank.scratch, continuations)
        for n in range(continuations):
            state = next_state(step, load(before, n), load(bank.scratch, n))
            if n == 0:
                state = floats(load(look_back.path[t], group))
            store(after, n, state)
            log_weight = log_weight_of(law, group, state, square, look_back.floor)
            store(log_weights, n, add_log_weights(load(log_weights, n), log_weight))


@inline
def _grow_branches(tree: Tree, look_back: LookBack, law: Any, group: int, bank: Bank) -> None:
    """Step 2: fill `tree.branch_states` and `tree.branch_log_weights`."""
    new_date = len(tree.states) - 1
    step = motion_to(look_back, new_date, group)
    square = floats(load(look_back.squares[new_date], group))
    ends = tree.states[new_date]
    branches = len(tree.branch_states)

    shocks = tree.scratch
    fill_normals(bank.streams, shocks, branches // 2)
    for n in range(branches):
        continuation = n // BRANCHES
        sign = 1.0 if n % 2 == 0 else -1.0  # The two branches of a pair take opposite shocks.
        state = next_state(step, load(ends, continuation), load(shocks, n // 2) * sign)
        store(tree.branch_states, n, state)
        so_far = load(tree.log_weights, continuation)
        log_weight = log_weight_of(law, group, state, square, look_back.floor)
        store(tree.branch_log_weights, n, add_log_weights(so_far, log_weight))


@inline
def _log_sum_of_weights(log_weights: Array, cumulative: Array) -> Vector:
    """Return log Σ w in double precision, and leave the running sums of w / max w in `cumulative`.

    It is computed as log max w + log Σ (w / max w), since the weights themselves may underflow.
    """
    log_largest, relative_sum = accumulate(log_weights, cumulative)
    return doubles(log_largest) + log_or_nan(doubles(relative_sum))


@inline
def _draw_branch(cumulative: Array, branches: int, streams: Array) -> Vector:
    """Draw a branch by its weight: its index is the number of running sums below a uniform."""
    point = uniforms(streams) * load(cumulative, branches - 1)
    branch = floats(0.0)
    for n in range(branches - 1):
        branch = where(load(cumulative, n) < point, branch + 1.0, branch)
    return branch


@kernel
def extend_paths(
    roots: Array, look_back: LookBack, law: Any, bank: Bank, tree: Tree, key: int
) -> Array:
    """Extend every path by a date, and estimate the density of that date's residual.

    Here `look_back` has L + 1 dates, the new one last, and its `path` is overwritten with the new
    paths. `roots` (groups, LANES) are the paths' values before those dates. Returns the logs of
    the estimates, (groups, LANES), without the constant −½ log 2π.
    """
    new_date = len(look_back.path) - 1
    cumulative = tree.scratch
    log_estimates = np.empty(roots.shape)
    drawn = np.empty(LANES, np.float32)

    for group in range(len(roots)):
        seed_lanes(bank.streams, key, bank.numbers[group])
        _grow_continuations(tree, load(roots, group), look_back, law, group, bank)
        _grow_branches(tree, look_back, law, group, bank)

        # Step 3. The branches come second, because step 4 needs their running sums.
        log_denominator = _log_sum_of_weights(tree.log_weights, cumulative) + np.log(BRANCHES)
        log_numerator = _log_sum_of_weights(tree.branch_log_weights, cumulative)
        store(log_estimates, group, log_numerator - log_denominator)

        # Step 4.
        store(drawn, 0, _draw_branch(cumulative, len(tree.branch_states), bank.streams))
        for lane in range(LANES):
            branch = int(drawn[lane])
            look_back.path[new_date, group, lane] = tree.branch_states[branch, lane]
            for t in range(new_date):
                look_back.path[t, group, lane] = tree.states[t + 1, branch // BRANCHES, lane]
    return log_estimates

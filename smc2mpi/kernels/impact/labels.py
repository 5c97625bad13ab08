"""Metropolis moves between the labellings of a full A: which shock is named after which series.

A *labelling* assigns each row of A, with its shock, to one of the K positions. Row j can stand in
position i if it is divided by its *pivot* A[j, i], to keep the unit diagonal, and its shock's
variance is divided by the pivot's square. The likelihood stays the same, so the posterior has a
mode for each of the K! labellings, and no small step joins them (label switching).

Given everything else, a labelling's probability is a product of one weight for each row: the prior
density of the row and of its volatility's level in that position, times the Jacobian |A[j, i]|^−K.

With an external block, a row can stand only in the positions of its own block. An external row has
fewer elements than K, and so a smaller power in its Jacobian.

There are two moves. The usual one exchanges two or three rows. But mismatched labels make A's
elements large, and a large prior variance κ (κ₃ in the manual) in turn favours mismatched labels.
With many series that mode has next to no mass, yet neither exchanges nor draws of κ can leave it.
So now and then κ and the whole labelling are proposed afresh, together.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.random import normal, seed_stream, uniform
from smc2mpi.kernels.mean.shrinkage import Group

_LOG_KAPPA_STEP_SD = 4.0  # of the joint move, whose random walk must reach from mode to mode
_LEAST_LOG_RATIO = -40  # Below it a proposal is rejected without drawing a uniform number.


class VolatilityLevels(NamedTuple):
    """The level of each path of log λ, for C chains, and its Gaussian prior.

    Rescaling a shock shifts its whole path. Of the path's prior only one factor notices: that of
    the first value under a random walk, or of the mean μ under mean reversion. That is the level.
    """

    values: Array  # (C, K): by shock
    means: Array  # (K,): by position
    variances: Array  # (C, K): by shock


class _RowWeights(NamedTuple):
    """For one chain, row j in position i has the log weight fixed[j, i] − squares[j, i] / 2κ."""

    fixed: Array  # (K, K)
    squares: Array  # (K, K)
    free_elements: int  # of A


class _Scratch(NamedTuple):
    """Working arrays of the joint move, each (K,)."""

    order: Array  # in which the rows are assigned to positions
    is_free: Array  # whether a position has no row yet
    relative_weights: Array  # of one row in each position
    proposed_row_at: Array


@kernel
def draw_labels(
    A: Array, group: Group, kappa: Array, levels: VolatilityLevels, numbers: Array, key: int
) -> Array:
    """Draw a labelling for each chain, and update `kappa` (C,) in place. A (C, K, K) is unchanged.

    Returns (C, K): the row that goes to each position.

    Every step is the same mixture of two reversible moves, so their succession is reversible too.
    The result can therefore serve as a proposal, where the likelihood does depend on the labels.
    """
    chains, K, _ = A.shape
    labellings = np.empty((chains, K), np.int64)
    stream = np.empty(1, np.uint64)
    weights = _RowWeights(
        fixed=np.empty((K, K)),
        squares=np.empty((K, K)),
        free_elements=int(np.count_nonzero(group.precision)),
    )
    scratch = _Scratch(
        order=np.zeros(K, np.int64),
        is_free=np.empty(K, np.bool_),
        relative_weights=np.empty(K),
        proposed_row_at=np.empty(K, np.int64),
    )
    log_constants = np.zeros(K)
    _add_log_constants(group.precision, log_constants)

    for c in range(chains):
        seed_stream(stream, key, numbers[c])
        _fill_weights(A[c], group.precision, log_constants, levels, c, weights)
        row_at = labellings[c]
        for i in range(K):
            row_at[i] = i

        for _ in range(2 * K * K):
            if uniform(stream) * 2 * K * K < 1:  # once in a call, on average
                kappa[c] = _try_joint_move(
                    weights, kappa[c], group.prior_mean, row_at, scratch, stream
                )
            else:
                _try_exchange(weights, kappa[c], row_at, stream)
    return labellings


@inline
def share_block(precision: Array, i: int, j: int) -> bool:
    """Say whether two positions are both external or both not, by A's prior `precision` (K, K)."""
    return i == j or (precision[i, j] != 0 and precision[j, i] != 0)


@helper
def log_weight_terms(
    row: Array, precision: Array, levels: VolatilityLevels, c: int, shock: int, position: int
) -> tuple[float, float]:
    """Return (fixed, squares): the log weight of `row` in `position` is fixed − squares / 2κ.

    `row` (K,) belongs to `shock` of chain c, and `precision` (K, K) is that of A's prior at κ = 1.
    The prior's normalising constant is left out.
    """
    log_pivot = math.log(abs(row[position]))

    shifted_level = levels.values[c, shock] - 2 * log_pivot
    deviation = shifted_level - levels.means[position]
    level_square = deviation * deviation / levels.variances[c, shock]

    squares = 0.0
    elements = 1
    for m in range(len(row)):
        squares += precision[position, m] * row[m] ** 2
        elements += precision[position, m] != 0
    log_jacobian = -elements * log_pivot
    return log_jacobian - level_square / 2, squares / row[position] ** 2


@helper
def _add_log_constants(precision: Array, log_constants: Array) -> None:
    """Add to `log_constants` (K,) the log normalising constant of A's prior in each position.

    They cancel between two labellings, but they make one row's weights comparable across
    positions, which the proposal of the joint move needs.
    """
    K = len(log_constants)
    for i in range(K):
        for m in range(K):
            if precision[i, m] != 0:
                log_constants[i] += math.log(precision[i, m]) / 2


@helper
def _fill_weights(
    A: Array,
    precision: Array,
    log_constants: Array,
    levels: VolatilityLevels,
    c: int,
    weights: _RowWeights,
) -> None:
    """Tabulate the weight of every row of chain c's A (K, K) in every position."""
    for j in range(len(A)):
        for i in range(len(A)):
            fixed = -math.inf
            squares = 0.0
            if share_block(precision, i, j):
                fixed, squares = log_weight_terms(A[j], precision, levels, c, shock=j, position=i)
            weights.fixed[j, i] = fixed + log_constants[i]
            weights.squares[j, i] = squares


@inline
def _log_weight(weights: _RowWeights, kappa: float, row: int, position: int) -> float:
    return weights.fixed[row, position] - weights.squares[row, position] / (2 * kappa)


@helper
def _try_exchange(weights: _RowWeights, kappa: float, row_at: Array, stream: Array) -> None:
    """Make one Metropolis step on `row_at` (K,): swap two rows, or move three in a cycle."""
    K = len(row_at)
    i = int(uniform(stream) * K)
    j = int(uniform(stream) * K)
    m = int(uniform(stream) * K)
    if i == j:
        return
    is_cycle = m != i and m != j and uniform(stream) < 0.5

    # Either way, the row at j moves to i.
    log_ratio = _log_weight(weights, kappa, row_at[j], i)
    log_ratio -= _log_weight(weights, kappa, row_at[i], i)
    log_ratio -= _log_weight(weights, kappa, row_at[j], j)
    if is_cycle:
        from_m_to_j = _log_weight(weights, kappa, row_at[m], j)
        from_i_to_m = _log_weight(weights, kappa, row_at[i], m)
        log_ratio += from_m_to_j + from_i_to_m
        log_ratio -= _log_weight(weights, kappa, row_at[m], m)
    else:
        log_ratio += _log_weight(weights, kappa, row_at[i], j)

    if log_ratio > _LEAST_LOG_RATIO and math.log(uniform(stream)) < log_ratio:
        row_at[i], row_at[j] = row_at[j], row_at[i]
        if is_cycle:
            row_at[j], row_at[m] = row_at[m], row_at[j]


@helper
def _try_joint_move(
    weights: _RowWeights,
    kappa: float,
    prior_mean: float,
    row_at: Array,
    scratch: _Scratch,
    stream: Array,
) -> float:
    """Make one Metropolis-Hastings step on κ and the labelling `row_at` (K,). Returns κ.

    log κ takes a random-walk step, and a labelling is proposed at the new κ, regardless of the
    current one. κ's prior is exponential with mean `prior_mean`.
    """
    _draw_permutation(scratch.order, stream)
    log_step = _LOG_KAPPA_STEP_SD * normal(stream)
    proposed_kappa = kappa * math.exp(log_step)
    proposed_row_at = scratch.proposed_row_at

    # The first term is the Jacobian of a step in logarithms.
    log_ratio = log_step - (proposed_kappa - kappa) / prior_mean
    log_ratio += _assign_rows(weights, proposed_kappa, proposed_row_at, scratch, stream, draw=True)
    log_uniform = math.log(uniform(stream))
    log_ratio -= _assign_rows(weights, kappa, row_at, scratch, stream, draw=False)

    if log_uniform < log_ratio:
        for i in range(len(row_at)):
            row_at[i] = proposed_row_at[i]
        return proposed_kappa
    return kappa


@inline
def _draw_permutation(order: Array, stream: Array) -> None:
    """Fill `order` with a uniformly random permutation (Fisher and Yates, inside out)."""
    for i in range(len(order)):
        other = int(uniform(stream) * (i + 1))
        order[i] = order[other]
        order[other] = i


@helper
def _assign_rows(
    weights: _RowWeights, kappa: float, row_at: Array, scratch: _Scratch, stream: Array, draw: bool
) -> float:
    """Assign the rows to positions one by one, and return the labelling's log importance weight.

    Each row, in `scratch.order`, takes one of the free positions with probability in proportion to
    its weight there. With `draw` the choices are drawn into `row_at` (K,); without, those that led
    to `row_at` are retraced. As in sequential importance sampling, the target over the proposal is
    the product, over rows, of their total weight in the positions that were free.
    """
    K = len(row_at)
    is_free = scratch.is_free
    relative_weights = scratch.relative_weights
    is_free[:] = True

    # Each of A's free elements has a factor κ^−½ in its prior.
    log_importance_weight = -weights.free_elements / 2 * math.log(kappa)
    for row in scratch.order:
        largest = -math.inf
        for i in range(K):
            if is_free[i]:
                largest = max(largest, _log_weight(weights, kappa, row, i))

        total_weight = 0.0
        for i in range(K):
            if is_free[i]:
                relative_weights[i] = math.exp(_log_weight(weights, kappa, row, i) - largest)
                total_weight += relative_weights[i]
            else:
                relative_weights[i] = 0.0

        threshold = uniform(stream) * total_weight
        position = _index_at(relative_weights, threshold) if draw else _position_of(row, row_at)
        row_at[position] = row
        is_free[position] = False
        log_importance_weight += largest + math.log(total_weight)
    return log_importance_weight


@inline
def _index_at(weights: Array, threshold: float) -> int:
    """Return the index at which the sum of `weights` reaches `threshold`; never that of a zero."""
    index = 0
    for i in range(len(weights)):
        if threshold > 0 and weights[i] > 0:
            index = i
            threshold -= weights[i]
    return index


@inline
def _position_of(row: int, row_at: Array) -> int:
    position = 0
    for i in range(len(row_at)):
        if row_at[i] == row:
            position = i
    return position

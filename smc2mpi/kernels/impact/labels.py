"""Which shock bears which series' name, when A is full.

Row j of A can stand in place i if it is divided by A[j, i] to keep the unit diagonal, with its
shock's variance divided by A[j, i]². The likelihood stays the same, so the posterior has a mode for
each of the K! labellings, and no small step joins them. Given everything else a labelling's
probability is a product over rows: the prior's density there, times the Jacobian |A[j, i]|^−K.

Mismatched labels make A's elements large, and a large κ₃ in turn favours mismatched labels. With
many series that mode has next to no mass, but neither swaps nor draws of κ₃ can leave it. So now
and then both are proposed afresh, together.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.random import normal, seed_stream, uniform
from smc2mpi.kernels.mean.shrinkage import Group

_LEAP = 4.0  # the sd of a proposed change of log κ


class Levels(NamedTuple):
    """The one number of each log λ whose prior is not indifferent to a shift. It is Gaussian."""

    values: Array  # (C, K)
    means: Array  # (K,)
    variances: Array  # (C, K)


class _Merits(NamedTuple):
    """The log weight of row j in place i is fixed[j, i] − squares[j, i] / 2κ."""

    fixed: Array
    squares: Array
    chances: Array  # (K,): room to work
    order: Array  # (K,)
    free: Array  # (K,)
    constants: Array  # (K,): of the prior in each place, which make a row's merits comparable


@inline
def _merit(merits: _Merits, kappa: float, j: int, i: int) -> float:
    return merits.fixed[j, i] - merits.squares[j, i] / (2 * kappa)


@helper
def merit_parts(
    row: Array, precision: Array, levels: Levels, c: int, shock: int, place: int
) -> tuple[float, float]:
    """The log weight of a shock's row in a place is the first, less the second over 2κ."""
    squares, log_pivot = 0.0, math.log(abs(row[place]))
    for m in range(len(row)):
        squares += precision[place, m] * row[m] ** 2
    gap = levels.values[c, shock] - 2 * log_pivot - levels.means[place]
    distance = gap * gap / levels.variances[c, shock]
    return -len(row) * log_pivot - distance / 2, squares / row[place] ** 2


@helper
def _fill_merits(A: Array, precision: Array, levels: Levels, c: int, merits: _Merits) -> None:
    for j in range(len(A)):
        for i in range(len(A)):
            fixed, merits.squares[j, i] = merit_parts(A[j], precision, levels, c, j, i)
            merits.fixed[j, i] = fixed + merits.constants[i]


@helper
def _swap(merits: _Merits, kappa: float, rows: Array, stream: Array) -> None:
    """A Metropolis swap of two rows, or a turn of three."""
    K = len(rows)
    i, j, m = int(uniform(stream) * K), int(uniform(stream) * K), int(uniform(stream) * K)
    if i == j:
        return
    gain = _merit(merits, kappa, rows[j], i) - _merit(merits, kappa, rows[i], i)
    gain -= _merit(merits, kappa, rows[j], j)
    turning = m != i and m != j and uniform(stream) < 0.5
    if turning:
        gain += _merit(merits, kappa, rows[m], j) + _merit(merits, kappa, rows[i], m)
        gain -= _merit(merits, kappa, rows[m], m)
    else:
        gain += _merit(merits, kappa, rows[i], j)
    if gain > -40 and math.log(uniform(stream)) < gain:
        rows[i], rows[j] = rows[j], rows[i]
        if turning:
            rows[j], rows[m] = rows[m], rows[j]


@helper
def _seat(merits: _Merits, kappa: float, rows: Array, anew: bool, stream: Array) -> float:
    """Let the rows in turn choose among the free places by merit: `anew`, or as `rows` has it.

    Returns the log of the labelling's weight over its chance.
    """
    K, chances, free = len(rows), merits.chances, merits.free
    free[:], log_weight = True, -K * (K - 1) / 2 * math.log(kappa)
    for j in merits.order:
        best, mass, place = -math.inf, 0.0, 0
        for i in range(K):
            if free[i]:
                best = max(best, _merit(merits, kappa, j, i))
        for i in range(K):
            chances[i] = math.exp(_merit(merits, kappa, j, i) - best) if free[i] else 0.0
            mass += chances[i]
        level = uniform(stream) * mass
        for i in range(K):
            if (level > 0 and chances[i] > 0) if anew else rows[i] == j:
                place, level = i, level - chances[i]
        rows[place], free[place] = j, False
        log_weight += best + math.log(mass)
    return log_weight


@helper
def _leap(
    merits: _Merits, kappa: float, mean: float, rows: Array, spare: Array, stream: Array
) -> float:
    """A Metropolis move of κ, whose prior is exponential, and of all the labels. Returns κ."""
    for i in range(len(rows)):
        other = int(uniform(stream) * (i + 1))
        merits.order[i] = merits.order[other]
        merits.order[other] = i
    step = _LEAP * normal(stream)
    proposed = kappa * math.exp(step)
    gain = step - (proposed - kappa) / mean + _seat(merits, proposed, spare, True, stream)
    if not math.log(uniform(stream)) < gain - _seat(merits, kappa, rows, False, stream):
        return kappa
    for i in range(len(rows)):
        rows[i] = spare[i]
    return proposed


@kernel
def draw_labels(
    A: Array, group: Group, kappa: Array, levels: Levels, numbers: Array, key: int
) -> Array:
    """(C, K): the row that goes to each place. It updates `kappa` (C,).

    Its steps are alike and each reversible, so the result can serve as a proposal.
    """
    chains, K, _ = A.shape
    out, stream = np.empty((chains, K), np.int64), np.empty(1, np.uint64)
    spare, order = np.empty(K, np.int64), np.zeros(K, np.int64)
    free, constants = np.empty(K, np.bool_), np.zeros(K)
    for i in range(K):
        for m in range(K):
            constants[i] += math.log(group.precision[i, m]) / 2 if m != i else 0.0
    merits = _Merits(np.empty((K, K)), np.empty((K, K)), np.empty(K), order, free, constants)
    for c in range(chains):
        seed_stream(stream, key, numbers[c])
        _fill_merits(A[c], group.precision, levels, c, merits)
        rows = out[c]
        for i in range(K):
            rows[i] = i
        for _ in range(2 * K * K):
            if uniform(stream) * 2 * K * K < 1:
                kappa[c] = _leap(merits, kappa[c], group.prior_mean, rows, spare, stream)
            else:
                _swap(merits, kappa[c], rows, stream)
    return out

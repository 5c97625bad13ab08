"""The recursions of the VAR, for many draws at once.

    y_t = drift_t + slopes (y_{t-1}, ..., y_{t-p}) + A^-1 r_t

Every array has the draws on its first axis.
"""

from collections.abc import Iterator

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError

# Numbers in a working array. Draws go through a recursion in blocks that stay in the cache.
# Quantiles need all draws at once, so there the work is split by series or shock, in larger groups.
BLOCK_SIZE = 2**17
GROUP_SIZE = 2**24


def blocks(count: int, size_of_each: int) -> Iterator[slice]:
    """Slices of `count` draws, each of which needs `size_of_each` numbers."""
    return _slices(count, BLOCK_SIZE // size_of_each)


def groups(count: int, size_of_each: int) -> Iterator[slice]:
    """Slices of `count` series or shocks, each of which needs `size_of_each` numbers."""
    return _slices(count, GROUP_SIZE // size_of_each)


def _slices(count: int, length: int) -> Iterator[slice]:
    length = max(length, 1)
    return (slice(start, min(start + length, count)) for start in range(0, count, length))


def impact(A: Array) -> Array:
    """A^-1 (S, K, K), with exact zeros above the diagonal if A is triangular."""
    # Its transpose is then upper triangular, so that LU factorisation never pivots.
    return np.linalg.inv(A.mT).mT


def filled(values: Array, missing: Array, rows: slice) -> Array:
    """`values[rows]` for each draw (S, rows, K), with that draw's `missing` cells in the gaps."""
    gaps = np.isnan(values)
    first = gaps[: rows.indices(len(values))[0]].sum()
    result = np.repeat(values[None, rows], len(missing), axis=0)
    result[:, gaps[rows]] = missing[:, first : first + gaps[rows].sum()]
    return result


def stacked(rows: Array) -> Array:
    """Consecutive rows (S, p, K) as the lags of the next date, newest first: (S, Kp, 1)."""
    return rows[:, ::-1].reshape(len(rows), -1, 1)


def advance(slopes: Array, lags: Array, push: Array) -> Array:
    """The next date (S, K, C) of C paths: the slopes times `lags` (S, Kp, C), plus `push`.

    `lags` moves on by one date, in place. The drift, if wanted, is part of `push` (S, K, C).
    """
    series = slopes.shape[1]
    for block in blocks(len(slopes), lags[0].size):
        newest = slopes[block] @ lags[block] + push[block]
        lags[block, series:] = lags[block, :-series]
        lags[block, :series] = newest
    return lags[:, :series].copy()


def responses(slopes: Array, on_impact: Array, series: Array, steps: int) -> Array:
    """How the n `series` respond to C shocks, 0..steps-1 dates on: (S, steps, n, C).

    `on_impact` (S, K, C) is A^-1 for unit shocks. Multiplying by the companion matrix from the
    right gives the rows wanted without the others.
    """
    count, K, regressors = slopes.shape
    result = np.empty((count, steps, len(series), on_impact.shape[2]))
    for block in blocks(count, K * regressors):
        rows = np.zeros((len(slopes[block]), len(series), regressors))
        rows[:, np.arange(len(series)), series] = 1
        for step in range(steps):
            result[block, step] = rows[..., :K] @ on_impact[block]
            following = rows[..., :K] @ slopes[block]
            following[..., :-K] += rows[..., K:]
            rows = following
    return result


def check_no_overflow(values: Array, mend: str = "Choose a shorter horizon.") -> None:
    """Refuse paths that have left the range of floating point."""
    if not np.isfinite(values).all():
        raise InputError(f"Some draws are so explosive that their paths overflow. {mend}")

"""The recursions of the VAR, for many draws at once.

    y_t = drift_t + slopes (y_{t-1}, ..., y_{t-p}) + A^-1 r_t

The drift is what the intercept and any exogenous regressors add, and r_t are the structural shocks.
Every array has the draws on its first axis.
"""

from collections.abc import Iterator

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError

# Draws go through a recursion in blocks of about this many numbers, which stay in the cache.
BLOCK_SIZE = 2**17
# Quantiles need all draws at once, so that work is split by series, shock or date instead, into
# groups of about this many numbers, which bounds the memory.
GROUP_SIZE = 2**24


def blocks(count: int, size_of_each: int) -> Iterator[slice]:
    """Split `count` items of `size_of_each` numbers into slices that fit the cache."""
    return _slices(count, BLOCK_SIZE // size_of_each)


def groups(count: int, size_of_each: int) -> Iterator[slice]:
    """Split `count` items of `size_of_each` numbers into slices that fit the memory."""
    return _slices(count, GROUP_SIZE // size_of_each)


def _slices(count: int, length: int) -> Iterator[slice]:
    length = max(length, 1)
    for start in range(0, count, length):
        yield slice(start, min(start + length, count))


def impact(A: Array) -> Array:
    """Return A^-1 (S, K, K), with exact zeros above the diagonal if A is triangular."""
    # Its transpose is then upper triangular, so that LU factorisation never pivots.
    return np.linalg.inv(A.mT).mT


def completed_rows(values: Array, missing: Array, rows: slice) -> Array:
    """Return `values[rows]` for each draw (S, rows, K), with that draw's own values in the gaps.

    `missing` (S, cells) holds the draws of all empty cells of `values`, row by row.
    """
    gaps = np.isnan(values)
    first_row, _, _ = rows.indices(len(values))
    first_cell = gaps[:first_row].sum()
    cell_count = gaps[rows].sum()

    completed = np.repeat(values[None, rows], len(missing), axis=0)
    completed[:, gaps[rows]] = missing[:, first_cell : first_cell + cell_count]
    return completed


def as_lags(rows: Array) -> Array:
    """Stack consecutive rows (S, p, K) as the next date's lags (S, Kp, 1), newest first."""
    return rows[:, ::-1].reshape(len(rows), -1, 1)


def advance(slopes: Array, lags: Array, forcing: Array) -> Array:
    """Move C paths on by one date, and return their new values (S, K, C).

    Those are the slopes times `lags` (S, Kp, C), plus `forcing` (S, K, C), which holds any drift
    and shocks. `lags` is shifted in place, ready for the next call.
    """
    K = slopes.shape[1]
    for block in blocks(len(slopes), lags[0].size):
        newest = slopes[block] @ lags[block] + forcing[block]
        lags[block, K:] = lags[block, :-K]
        lags[block, :K] = newest
    return lags[:, :K].copy()


def responses(slopes: Array, on_impact: Array, series: Array, steps: int) -> Array:
    """Return the responses (S, steps, n, C) of the n `series` to C shocks, from the impact on.

    `on_impact` (S, K, C) is A^-1 for unit shocks. With F the companion matrix, the response of
    series k at horizon h is row k of F^h, cut to its first K columns, times `on_impact`.
    Multiplying by F from the right gives the rows wanted without the others.
    """
    count, K, regressors = slopes.shape
    shock_count = on_impact.shape[2]
    result = np.empty((count, steps, len(series), shock_count))

    for block in blocks(count, K * regressors):
        # The rows of F^0, the identity.
        rows = np.zeros((len(slopes[block]), len(series), regressors))
        rows[:, np.arange(len(series)), series] = 1

        for step in range(steps):
            result[block, step] = rows[..., :K] @ on_impact[block]
            # F has the slopes on top, and below them an identity that shifts the lags.
            next_rows = rows[..., :K] @ slopes[block]
            next_rows[..., :-K] += rows[..., K:]
            rows = next_rows
    return result


def check_no_overflow(values: Array, advice: str = "Choose a shorter horizon.") -> None:
    """Refuse paths that have left the range of floating point."""
    if not np.isfinite(values).all():
        raise InputError(f"Some draws are so explosive that their paths overflow. {advice}")

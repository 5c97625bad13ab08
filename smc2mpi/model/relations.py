"""Series that others, or the lags, determine. Their shocks vanish, and no posterior is proper.

A few cells that rounding or a typo spoils do not mend that, so the fits here look for a relation
that holds at most dates.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError

_NEARLY_EXACT = 1e-3  # the median error, over that of the series on its own lags
_SUSPECT = 0.5  # the same ratio by least squares, below which a closer look is worth its time
_REFITS = 6
_ROWS_PER_REGRESSOR = 3
_INTERPOLATED = 0.6  # the share of values on a line through their neighbours
_MANY_SLOPES = 8


class _Columns(NamedTuple):
    """The series, some of their lags and the regressors, standardised, at the n complete dates."""

    values: Array  # (n, columns): the K series, then lag 1 of each, ..., then the regressors
    labels: list[str]
    owners: Array  # (columns,): the series that a column is, or is a lag of; -1 for a regressor
    repeats: Array  # (n, K): whether a series has its value of the date before


def refuse_relations(table: Table, lags: int) -> None:
    """Raise an `InputError` if a series has no shock of its own."""
    _refuse_combinations(table)
    _refuse_near_combinations(table, lags)
    if lags > 1:
        for name, y in zip(table.names, table.values.T, strict=True):
            _refuse_interpolation(name, y)


def _refuse_combinations(table: Table) -> None:
    """Refuse a series that earlier ones give exactly at every date. Few rows can show that."""
    complete = table.values[~np.isnan(table.values).any(axis=1)]
    if len(complete) < 2 * len(table.names) + 2:
        return
    centred = complete - complete.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    # The diagonal of R is the norm of what the earlier columns leave of each column.
    unexplained = np.abs(np.diag(np.linalg.qr(centred, mode="r")))
    is_determined = (unexplained < 1e-9 * norms) & (norms > 0)
    if not is_determined.any():
        return

    k = int(is_determined.argmax())
    contributions = np.abs(_least_squares(centred[:, :k], centred[:, k])) * norms[:k]
    involved = np.flatnonzero(contributions > 1e-6 * norms[k])
    names = ", ".join(f"'{table.names[j]}'" for j in involved)
    raise InputError(f"'{table.names[k]}' is an exact combination of {names}. Leave one out.")


def _refuse_near_combinations(table: Table, lags: int) -> None:
    """Refuse a series that the others, the lags and the regressors give at most dates."""
    columns = _standardised_columns(table, lags)
    if columns is None:
        return
    values = columns.values
    inverse_gram = np.linalg.inv(values.T @ values + 1e-9 * np.eye(values.shape[1]))
    for k in reversed(range(len(table.names))):
        # Row k of the inverse gives the errors of the regression of column k on all the others.
        errors = np.abs(values @ inverse_gram[k] / inverse_gram[k, k])
        _refuse_near_combination(columns, k, errors)


def _standardised_columns(table: Table, lags: int) -> _Columns | None:
    """Lay out as many lags as the rows can bear. Returns None if the rows are too few."""
    rows, K = table.values.shape
    regressors = table.exogenous.rows(0, rows)
    most_columns = (rows - lags) // _ROWS_PER_REGRESSOR - regressors.shape[1]
    lags = min(lags, most_columns // K - 1)
    if lags < 0:
        return None

    lagged = [table.values[lags - lag : rows - lag] for lag in range(lags + 1)]
    values = np.hstack([*lagged, regressors[lags:]])
    repeats = np.diff(table.values, axis=0, prepend=np.nan)[lags:] == 0
    is_complete = ~np.isnan(values).any(axis=1)
    values = values[is_complete]
    if len(values) < max(2 * values.shape[1] + 2, 12):
        return None

    labels = [f"'{name}'" for name in table.names]
    for lag in range(1, lags + 1):
        labels += [f"'{name}' at lag {lag}" for name in table.names]
    labels += [f"'{name}'" for name in table.exogenous.names]
    return _Columns(
        values=(values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-300),
        labels=labels,
        owners=np.concatenate([np.tile(np.arange(K), lags + 1), np.full(regressors.shape[1], -1)]),
        repeats=repeats[is_complete],
    )


def _refuse_near_combination(columns: _Columns, k: int, errors: Array) -> None:
    """Look closer at series k, whose least-squares fit on all other columns has these `errors`."""
    y = columns.values[:, k]
    others = np.flatnonzero(np.arange(len(columns.labels)) != k)
    own_lags = columns.values[:, others[columns.owners[others] == k]]
    usual_error = np.median(np.abs(y - own_lags @ _least_squares(own_lags, y)))
    if np.median(errors) > _SUSPECT * usual_error:
        return

    moving = ~columns.repeats[:, k]  # A series that stands still is a matter for `held`.
    if moving.sum() < 2 * len(columns.labels) + 10:
        return
    slopes, errors = _fit_best_half(columns.values[moving][:, others], y[moving], errors[moving])
    smallest_slope = 0.01 * min(np.abs(slopes).max(), usual_error * 10)
    involved = others[np.abs(slopes) > smallest_slope]
    involves_others = (columns.owners[involved] != k).any()
    if np.median(errors) < _NEARLY_EXACT * usual_error and involves_others:
        exact_dates = (errors < 10 * _NEARLY_EXACT * usual_error).sum()
        names = ", ".join(columns.labels[j] for j in involved)
        raise InputError(
            f"{columns.labels[k]} is a combination of {names} at {exact_dates:,} of "
            f"{len(errors):,} dates, so it has no shock of its own. Leave one of these series out."
        )


def _fit_best_half(regressors: Array, y: Array, errors: Array) -> tuple[Array, Array]:
    """Fit by least trimmed squares, starting from a first fit's absolute `errors`.

    Returns the slopes, and the absolute errors at all dates.
    """
    with_constant = np.column_stack([regressors, np.ones(len(y))])
    half = (len(y) + with_constant.shape[1]) // 2
    for _ in range(_REFITS):
        best = errors.argsort()[:half]
        coefficients = _least_squares(with_constant[best], y[best], rcond=1e-9)
        median_before = np.median(errors)
        errors = np.abs(y - with_constant @ coefficients)
        if np.median(errors) > 0.9 * median_before:
            break
    return coefficients[:-1], errors


def _least_squares(regressors: Array, y: Array, rcond: float | None = None) -> Array:
    coefficients, *_ = np.linalg.lstsq(regressors, y, rcond=rcond)
    return coefficients


def _refuse_interpolation(name: str, y: Array) -> None:
    """Refuse a series that mostly goes on in a straight line, which two lags fit exactly."""
    changes = np.diff(y)
    sizes = np.abs(changes[1:])
    bends = np.abs(np.diff(changes))
    moving = (sizes > 0) & ~np.isnan(bends)
    is_straight = (bends <= 1e-6 * sizes)[moving]
    # A rate that climbs by quarter points is straight too, but has few sizes of change.
    distinct_slopes = len(np.unique(sizes[moving].astype(np.float32)))
    if distinct_slopes >= _MANY_SLOPES and is_straight.mean() >= _INTERPOLATED:
        raise InputError(
            f"'{name}' lies on a straight line through its last two at {is_straight.mean():.0%} "
            "of the dates, as an interpolated series does, so its lags leave it no shock there. "
            "Leave it out, or give all series at the frequency at which it is measured."
        )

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


class _Panel(NamedTuple):
    """K series and E regressors at one frequency."""

    values: Array  # (rows, K)
    names: list[str]
    regressors: Array  # (rows, E)
    regressor_names: tuple[str, ...]
    first_suspect: int  # The series before this one may explain others, but are not on trial.


def refuse_relations(table: Table, lags: int) -> None:
    """Raise an `InputError` if a series has no shock of its own.

    A slow series is judged at its own frequency, beside the others aggregated as it is.
    """
    schedule = table.schedule
    for k in _one_of_each_kind(table):
        panel = _panel_like(table, k)
        _refuse_combinations(panel)
        _refuse_near_combinations(panel, lags // schedule.spans[k])
    if lags > 1:
        for k, name in enumerate(table.names):
            _refuse_interpolation(name, table.own_values(k))


def _one_of_each_kind(table: Table) -> list[int]:
    """Return a series for each way of being published: each frequency with each set of weights."""
    schedule = table.schedule
    kinds = np.column_stack([schedule.spans, schedule.weights])
    _, firsts = np.unique(kinds, axis=0, return_index=True)
    return list(map(int, firsts))


def _panel_like(table: Table, k: int) -> _Panel:
    """Return the series of the frequency of series k, after the faster ones aggregated like it."""
    schedule = table.schedule
    rows = len(table.values)
    regressors = table.exogenous.rows(0, rows)
    peers = np.flatnonzero(schedule.spans == schedule.spans[k])
    if not schedule.is_slow[k]:
        names = [table.names[j] for j in peers]
        return _Panel(table.values[:, peers], names, regressors, table.exogenous.names, 0)

    faster = np.flatnonzero(~schedule.is_slow)
    weights = np.trim_zeros(schedule.weights[k], "b")
    due_rows = schedule.due_rows(k, rows)
    due_rows = due_rows[due_rows >= len(weights) - 1]
    window_rows = due_rows[:, None] - np.arange(len(weights))  # (periods, weights), newest first
    aggregated = weights @ table.values[:, faster][window_rows]
    return _Panel(
        values=np.hstack([aggregated, table.values[due_rows][:, peers]]),
        names=[table.names[j] for j in (*faster, *peers)],
        regressors=weights @ regressors[window_rows],
        regressor_names=table.exogenous.names,
        first_suspect=len(faster),
    )


def _refuse_combinations(panel: _Panel) -> None:
    """Refuse a series that earlier ones give exactly at every date. Few rows can show that."""
    complete = panel.values[~np.isnan(panel.values).any(axis=1)]
    if len(complete) < 2 * len(panel.names) + 2:
        return
    centred = complete - complete.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    # The diagonal of R is the norm of what the earlier columns leave of each column.
    unexplained = np.abs(np.diag(np.linalg.qr(centred, mode="r")))
    is_determined = (unexplained < 1e-9 * norms) & (norms > 0)
    is_determined[: panel.first_suspect] = False
    if not is_determined.any():
        return

    k = int(is_determined.argmax())
    contributions = np.abs(_least_squares(centred[:, :k], centred[:, k])) * norms[:k]
    involved = np.flatnonzero(contributions > 1e-6 * norms[k])
    names = ", ".join(f"'{panel.names[j]}'" for j in involved)
    raise InputError(f"'{panel.names[k]}' is an exact combination of {names}. Leave one out.")


def _refuse_near_combinations(panel: _Panel, lags: int) -> None:
    """Refuse a series that the others, the lags and the regressors give at most dates."""
    columns = _standardised_columns(panel, lags)
    if columns is None:
        return
    values = columns.values
    inverse_gram = np.linalg.inv(values.T @ values + 1e-9 * np.eye(values.shape[1]))
    for k in reversed(range(panel.first_suspect, len(panel.names))):
        # Row k of the inverse gives the errors of the regression of column k on all the others.
        errors = np.abs(values @ inverse_gram[k] / inverse_gram[k, k])
        _refuse_near_combination(columns, k, errors)


def _standardised_columns(panel: _Panel, lags: int) -> _Columns | None:
    """Lay out as many lags as the rows can bear. Returns None if the rows are too few."""
    rows, K = panel.values.shape
    regressors = panel.regressors
    most_columns = (rows - lags) // _ROWS_PER_REGRESSOR - regressors.shape[1]
    lags = min(lags, most_columns // K - 1)
    if lags < 0:
        return None

    lagged = [panel.values[lags - lag : rows - lag] for lag in range(lags + 1)]
    values = np.hstack([*lagged, regressors[lags:]])
    repeats = np.diff(panel.values, axis=0, prepend=np.nan)[lags:] == 0
    is_complete = ~np.isnan(values).any(axis=1)
    values = values[is_complete]
    if len(values) < max(2 * values.shape[1] + 2, 12):
        return None

    labels = [f"'{name}'" for name in panel.names]
    for lag in range(1, lags + 1):
        labels += [f"'{name}' at lag {lag}" for name in panel.names]
    labels += [f"'{name}'" for name in panel.regressor_names]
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
            "Leave it out, or give it at the frequency at which it is measured."
        )

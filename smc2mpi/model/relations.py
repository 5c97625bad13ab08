"""Series that others, or the lags, determine. Their shocks vanish, and no posterior is proper.

A few cells that rounding or a typo spoils do not mend that, so the fits here look for a relation
that holds at most dates.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError

_NEARLY_EXACT = 1e-3  # the median error, over that of the series on its own lags
_SUSPECT = 0.5  # the same ratio by least squares, below which a closer look is worth its time
_REFITS = 6
_ROWS_PER_REGRESSOR = 3
_INTERPOLATED = 0.6  # the share of values on a line through their neighbours


def refuse_relations(table: Table, lags: int) -> None:
    _refuse_combinations(table)
    _refuse_near_combinations(table, lags)
    for name, y in zip(table.names, table.values.T, strict=True) if lags > 1 else ():
        _refuse_interpolation(name, y)


def _refuse_combinations(table: Table) -> None:
    """Exact at every date, which few rows are enough to show."""
    complete = table.values[~np.isnan(table.values).any(axis=1)]
    if len(complete) < 2 * len(table.names) + 2:
        return
    centred = complete - complete.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    unexplained = np.abs(np.diag(np.linalg.qr(centred, mode="r")))
    for k in np.flatnonzero((unexplained < 1e-9 * norms) & (norms > 0))[:1]:
        shares = np.abs(np.linalg.lstsq(centred[:, :k], centred[:, k])[0]) * norms[:k]
        parts = ", ".join(f"'{table.names[j]}'" for j in np.flatnonzero(shares > 1e-6 * norms[k]))
        raise InputError(f"'{table.names[k]}' is an exact combination of {parts}. Leave one out.")


def _refuse_near_combinations(table: Table, lags: int) -> None:
    (rows, K), given = table.values.shape, table.exogenous.rows(0, len(table.values))
    reach = min(lags, ((rows - lags) // _ROWS_PER_REGRESSOR - given.shape[1]) // K - 1)
    if reach < 0:
        return
    lagged = [table.values[reach - lag : rows - lag] for lag in range(reach + 1)]
    columns = np.hstack([*lagged, given[reach:]])
    labels = [f"'{n}'" + f" at lag {i}" * (i > 0) for i in range(reach + 1) for n in table.names]
    labels += [f"'{name}'" for name in table.exogenous.names]
    repeats = np.diff(table.values, axis=0, prepend=np.nan)[reach:] == 0  # `held` sees to those.
    complete = ~np.isnan(columns).any(axis=1)
    columns, repeats = columns[complete], repeats[complete]
    if len(columns) < max(2 * columns.shape[1] + 2, 12):
        return
    columns = (columns - columns.mean(axis=0)) / np.maximum(columns.std(axis=0), 1e-300)
    inverse = np.linalg.inv(columns.T @ columns + 1e-9 * np.eye(columns.shape[1]))
    for k in reversed(range(K)):
        y, own = columns[:, k], columns[:, K + k : K * (reach + 1) : K]
        usual = np.median(np.abs(y - own @ np.linalg.lstsq(own, y)[0]))
        errors, moving = np.abs(columns @ inverse[k] / inverse[k, k]), ~repeats[:, k]
        if np.median(errors) > _SUSPECT * usual or moving.sum() < 2 * columns.shape[1] + 10:
            continue
        others = np.flatnonzero(np.arange(columns.shape[1]) != k)
        weights, errors = _fit_best_half(columns[moving][:, others], y[moving], errors[moving])
        parts = others[np.abs(weights) > 0.01 * min(np.abs(weights).max(), usual * 10)]
        foreign = ((parts % K != k) | (parts >= K * (reach + 1))).any()
        if np.median(errors) < _NEARLY_EXACT * usual and foreign:
            raise InputError(
                f"{labels[k]} is a combination of {', '.join(labels[j] for j in parts)} at "
                f"{(errors < 10 * _NEARLY_EXACT * usual).sum():,} of {len(errors):,} dates, so it "
                "has no shock of its own. Leave one of these series out."
            )


def _fit_best_half(regressors: Array, y: Array, errors: Array) -> tuple[Array, Array]:
    """Least trimmed squares, from a first fit's absolute `errors`: its slopes and errors."""
    regressors = np.column_stack([regressors, np.ones(len(y))])
    for _ in range(_REFITS):
        best = errors.argsort()[: (len(y) + regressors.shape[1]) // 2]
        weights = np.linalg.lstsq(regressors[best], y[best], rcond=1e-9)[0]
        before, errors = np.median(errors), np.abs(y - regressors @ weights)
        if np.median(errors) > 0.9 * before:
            break
    return weights[:-1], errors


def _refuse_interpolation(name: str, y: Array) -> None:
    changes = np.diff(y)
    bends = np.abs(np.diff(changes))
    moving = (np.abs(changes[1:]) > 0) & ~np.isnan(bends)
    straight = (bends <= 1e-6 * np.abs(changes[1:]))[moving]
    kinds = len(np.unique(np.abs(changes[1:][moving]).astype(np.float32)))
    # A rate that climbs by quarter points is straight too, but has few sizes of change.
    if kinds >= 8 and straight.mean() >= _INTERPOLATED:
        raise InputError(
            f"'{name}' lies on a straight line through its last two at {straight.mean():.0%} "
            "of the dates, as an interpolated series does, so its lags leave it no shock there. "
            "Leave it out, or give all series at the frequency at which it is measured."
        )

"""The exogenous regressors of a table, from the file's columns and the job's dummies."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.exogenous import Exogenous, Regressor
from smc2mpi.data.series.cut import check_domains, first_complete_row
from smc2mpi.data.series.levels import Levels
from smc2mpi.data.series.transforms import apply
from smc2mpi.errors import InputError
from smc2mpi.job.series import ExogenousSettings

_FURTHEST = 10_000  # rows beyond the table, for a dummy's dates


def first_row_with_all_lags(entries: list[ExogenousSettings], levels: Levels) -> int:
    """Return the first row of `levels` from which on every regressor can have all its lags."""
    from_file = [entry for entry in entries if not entry.is_dummy]
    rows = [first_complete_row(levels)]
    for k, entry in enumerate(from_file):
        rows.append(first_complete_row(_one_column(levels, k)) + max(entry.lags))
    return max(rows)


def cut_exogenous(
    entries: list[ExogenousSettings], levels: Levels | None, start: int, calendar: Calendar
) -> Exogenous:
    """Return the regressors of the table on `calendar`, from its first row on.

    `levels` holds those of the `entries` that are columns of the file, in their order. The table
    begins at its row `start`.
    """
    if not entries:
        return Exogenous()

    # Each column ends in the value that it keeps ever after: a dummy's 0 or 1, or else NaN.
    columns = []
    regressors = []
    from_file = [entry.name for entry in entries if not entry.is_dummy]
    for entry in entries:
        if entry.is_dummy:
            regressor = _regressor_of_dummy(entry)
            columns += [_dummy(entry, lag, calendar) for lag in entry.lags]
        else:
            assert levels is not None
            own_levels = _one_column(levels, from_file.index(entry.name))
            regressor = _regressor_of_file(entry, own_levels, start)
            columns += _lagged_columns(regressor)
        regressors.append(regressor)

    rows = max(map(len, columns))
    extended = [np.pad(column, (0, rows - len(column)), mode="edge") for column in columns]
    values = np.column_stack(extended)
    names = tuple(name for regressor in regressors for name in regressor.column_names)
    return Exogenous(names, values=values[:-1], later=values[-1], regressors=tuple(regressors))


def _one_column(levels: Levels, k: int) -> Levels:
    return levels._replace(
        values=levels.values[:, [k]],
        names=(levels.names[k],),
        transforms=(levels.transforms[k],),
        scales=(levels.scales[k],),
    )


def _regressor_of_dummy(entry: ExogenousSettings) -> Regressor:
    return Regressor(
        name=entry.name,
        lags=tuple(entry.lags),
        transform="none",
        scale=1.0,
        levels=np.empty(0),
        first_level_row=0,
    )


def _regressor_of_file(entry: ExogenousSettings, levels: Levels, start: int) -> Regressor:
    """Return the regressor in the one column of `levels`, for a table that begins at `start`."""
    check_domains(levels, start - max(entry.lags), len(levels.values))
    return Regressor(
        name=entry.name,
        lags=tuple(entry.lags),
        transform=levels.transforms[0],
        scale=levels.scales[0],
        levels=levels.values[:, 0],
        first_level_row=-start,
    )


def _lagged_columns(regressor: Regressor) -> list[Array]:
    """Return a column for each lag, from the table's first row to a NaN after its last value."""
    values = apply(regressor.levels, regressor.transform, regressor.scale)
    start = -regressor.first_level_row
    columns = []
    for lag in regressor.lags:
        lagged = np.concatenate([np.full(lag, np.nan), values, [np.nan]])
        before_file = np.full(max(-start, 0), np.nan)
        columns.append(np.concatenate([before_file, lagged[np.clip(start, 0, len(lagged) - 1) :]]))
    return columns


def _dummy(entry: ExogenousSettings, lag: int, calendar: Calendar) -> Array:
    """Return a dummy's 0s and 1s at a lag, from the table's first row until it changes no more.

    It is 1 at each of its `dates`, and from its `start` to its `end`, of which one may be open.
    """
    key = f"data.exogenous: '{entry.name}'"
    single_rows = [calendar.position(date, key) for date in entry.dates or ()]
    first = calendar.position(entry.start, key) if entry.start else None
    last = calendar.position(entry.end, key) if entry.end else None
    if first is not None and last is not None and last < first:
        raise InputError(f"{key} ends at {entry.end}, before its start at {entry.start}.")

    furthest = max(0, *single_rows, first or 0, last or 0)
    if furthest > len(calendar) + _FURTHEST:
        raise InputError(f"{key} has a date far beyond the data. Check it for a typo.")

    rows = np.arange(furthest + lag + 2) - lag
    is_on = np.isin(rows, single_rows)
    if first is not None or last is not None:
        span_start = 0 if first is None else first
        span_end = rows[-1] if last is None else last
        is_on |= (span_start <= rows) & (rows <= span_end)
    return is_on.astype(np.float64)

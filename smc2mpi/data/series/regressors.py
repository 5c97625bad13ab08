"""The exogenous regressors of a table, from the file's columns and the job's dummies."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.exogenous import Exogenous
from smc2mpi.data.series.cut import check_domains, transformed
from smc2mpi.data.series.levels import Levels
from smc2mpi.errors import InputError
from smc2mpi.job.series import ExogenousSettings

_FURTHEST = 10_000  # rows beyond the table, for a dummy's dates


def cut_exogenous(
    entries: list[ExogenousSettings], levels: Levels | None, start: int, calendar: Calendar
) -> Exogenous:
    """Return the regressors of the table on `calendar`, from its first row on.

    `levels` holds those of the `entries` that are columns of the file, in their order. The table
    begins at its row `start`.
    """
    if not entries:
        return Exogenous()

    from_file = []
    if levels is not None:
        check_domains(levels, start, len(levels.values))
        from_file = list(transformed(levels)[start:].T)

    # Each column ends in the value that it keeps ever after: a dummy's 0 or 1, or else NaN.
    columns = []
    for entry in entries:
        if entry.is_dummy:
            columns.append(_dummy(entry, calendar))
        else:
            columns.append(np.append(from_file.pop(0), np.nan))

    rows = max(map(len, columns))
    extended = [np.pad(column, (0, rows - len(column)), mode="edge") for column in columns]
    values = np.column_stack(extended)
    names = tuple(entry.name for entry in entries)
    return Exogenous(names, values=values[:-1], later=values[-1])


def _dummy(entry: ExogenousSettings, calendar: Calendar) -> Array:
    """Return a dummy's 0s and 1s, from the table's first row until it changes no more.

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

    rows = np.arange(furthest + 2)
    is_on = np.isin(rows, single_rows)
    if first is not None or last is not None:
        span_start = 0 if first is None else first
        span_end = rows[-1] if last is None else last
        is_on |= (span_start <= rows) & (rows <= span_end)
    return is_on.astype(np.float64)

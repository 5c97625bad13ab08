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
    """For the table on `calendar`, which begins at row `start` of the columns `levels`."""
    if not entries:
        return Exogenous()
    from_file = []
    if levels is not None:
        check_domains(levels, start, len(levels.values))
        from_file = list(transformed(levels)[start:].T)
    columns = [
        _dummy(entry, calendar) if entry.is_dummy else np.append(from_file.pop(0), np.nan)
        for entry in entries
    ]
    rows = max(map(len, columns))
    values = np.column_stack([np.pad(c, (0, rows - len(c)), "edge") for c in columns])
    return Exogenous(tuple(entry.name for entry in entries), values[:-1], values[-1])


def _dummy(entry: ExogenousSettings, calendar: Calendar) -> Array:
    """From the table's first row until it changes no more."""
    key = f"data.exogenous: '{entry.name}'"
    single = [calendar.position(date, key) for date in entry.dates or ()]
    first, last = (calendar.position(d, key) if d else None for d in (entry.start, entry.end))
    if first is not None and last is not None and last < first:
        raise InputError(f"{key} ends at {entry.end}, before its start at {entry.start}.")
    furthest = max(0, *single, first or 0, last or 0)
    if furthest > len(calendar) + _FURTHEST:
        raise InputError(f"{key} has a date far beyond the data. Check it for a typo.")
    rows = np.arange(furthest + 2)
    spanned = (rows >= (first or 0)) & (rows <= (rows[-1] if last is None else last))
    return 1.0 * (np.isin(rows, single) | (spanned & ((first, last) != (None, None))))

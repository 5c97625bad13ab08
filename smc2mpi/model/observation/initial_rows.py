"""Values for the empty cells of the first p rows, which the model takes as given.

A slow series has no value of its own at any date, and a series may start after the sample does.
The training sample soon washes out whatever sensible values stand in for them.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.series.transforms import apply
from smc2mpi.data.table import Table


def with_initial_rows(table: Table, lags: int) -> Array:
    """Return the table's values (rows, K), with every empty cell of the first p rows filled.

    A cell takes the value of its own period, if that ends within the initial rows. Otherwise it
    takes the latest value before, so that no period is used before it is over. A series that has
    not begun by then takes its first value.
    """
    values = table.values.copy()
    for k in np.flatnonzero(np.isnan(values[:lags]).any(axis=0)).tolist():
        known = _values_by_row(table, k)
        span = table.schedule.spans[k]
        for row in np.flatnonzero(np.isnan(values[:lags, k])):
            last_usable_row = min(row + span, lags) - 1
            usable = [known_row for known_row in known if known_row <= last_usable_row]
            values[row, k] = known[max(usable) if usable else min(known)]
    return values


def first_known_row(table: Table, k: int) -> int:
    """Return the row of the first value of series k. It is negative if before the table."""
    return min(_values_by_row(table, k))


def _values_by_row(table: Table, k: int) -> dict[int, float]:
    """Return the published values of series k, with those of the year before the table."""
    earlier_rows = len(table.levels) - len(table.values)
    period_ends = np.flatnonzero(table.schedule.is_due(-earlier_rows, 0)[:, k])
    earlier = apply(table.levels[period_ends, k], table.transforms[k], table.scales[k])

    rows = [*(period_ends - earlier_rows).tolist(), *range(len(table.values))]
    values = [*earlier, *table.values[:, k]]
    return {row: value for row, value in zip(rows, values, strict=True) if np.isfinite(value)}

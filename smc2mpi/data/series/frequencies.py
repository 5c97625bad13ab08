"""A series' own frequency: finding it in a sparse column, and lowering it by aggregation."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.aggregation import Aggregation
from smc2mpi.data.dates.calendar import MONTHS_IN, Calendar
from smc2mpi.data.series.columns import Column
from smc2mpi.errors import InputError

DAYS = ("daily", "business")

# Holidays may leave days empty, but a period must have this share of them for its average, and one
# of its last so many for its last value. Weeks and months must all be there.
_SHARE_OF_DAYS = 2 / 3
_LAST_DAYS = 5
_MARGIN = 370  # dates on each side of a column: more than any period has


def spaced_frequency(values: Array, calendar: Calendar) -> str | None:
    """Return "annual" or "quarterly" if a column (dates,) has its values that far apart.

    They must all stand at the same place in their periods, and most periods must follow another.
    """
    steps = np.diff(np.flatnonzero(~np.isnan(values)))
    if calendar.frequency not in MONTHS_IN or len(steps) == 0:
        return None
    for frequency in ("annual", "quarterly"):
        span = MONTHS_IN[frequency] // MONTHS_IN[calendar.frequency]
        if span > 1 and not (steps % span).any() and 2 * (steps == span).sum() >= len(steps):
            return frequency
    return None


def at_lower_frequency(column: Column, target: Calendar, method: str) -> Column:
    """Return the column with one value for each period of the frequency of `target`.

    A column that never has two values in a period has that frequency already. Any other is
    aggregated by `method`.
    """
    periods = _periods(column.calendar.axis(), target)
    is_known = ~np.isnan(column.values)
    known_periods = periods[is_known]

    first = int(periods[0])
    calendar = target.slice(first, int(periods[-1]) + 1)
    values = np.full(len(calendar), np.nan)
    if len(set(known_periods)) == len(known_periods):
        values[known_periods - first] = column.values[is_known]
        return column._replace(values=values, calendar=calendar)

    for period, value in _of_whole_periods(column, target, method).items():
        values[period - first] = value
    if np.isnan(values).all():
        raise InputError(
            f"'{column.name}' has too few values: its {column.calendar.frequency} ones do not "
            f"cover a whole period of {target.frequency} data."
        )
    conversion = column.conversion or Aggregation(column.calendar.frequency, method)
    return column._replace(values=values, calendar=calendar, conversion=conversion)


def _periods(days: Array, target: Calendar) -> Array:
    """Return the row of `target` whose period holds each day. A week ends on its date."""
    if target.frequency == "weekly":
        return -((target.first - days.astype(np.int64)) // 7)
    months = days.astype("datetime64[M]").astype(np.int64)
    return months // MONTHS_IN[target.frequency] - target.first


def _of_whole_periods(column: Column, target: Calendar, method: str) -> dict[int, float]:
    """Return the average or last value of each period that the column covers, by position."""
    days, values = _with_margins(column)
    periods = _periods(days, target)
    known = np.flatnonzero(~np.isnan(values))
    has_holidays = column.calendar.frequency in DAYS

    # Nothing tells whether the days after the last value are holidays, or still to come.
    unfinished = periods[known[-1] + 1]
    # A series may begin on the day after a holiday, such as 2 January.
    begun_before = periods[known[0] - (2 if has_holidays else 1)]

    aggregates = {}
    for period in np.unique(periods[known]).tolist():
        within = values[slice(*np.searchsorted(periods, [period, period + 1]))]
        is_known = ~np.isnan(within)
        if period == unfinished:
            continue
        if method == "last":
            if is_known[-(_LAST_DAYS if has_holidays else 1) :].any():
                aggregates[period] = within[is_known][-1]
        elif period != begun_before and is_known.mean() >= (_SHARE_OF_DAYS if has_holidays else 1):
            # Taken about one of the values, the mean of a rate that stands still is exact.
            reference = within[is_known][0]
            aggregates[period] = reference + (within[is_known] - reference).mean()
    return aggregates


def _with_margins(column: Column) -> tuple[Array, Array]:
    """Return the days on which the series can have a value, and its values, beyond both ends."""
    days = column.calendar.slice(-_MARGIN, len(column.calendar) + _MARGIN).axis()
    values = np.pad(column.values, _MARGIN, constant_values=np.nan)
    if column.calendar.frequency == "daily":
        is_weekday = np.is_busday(days)
        if np.isnan(values[~is_weekday]).all():
            return days[is_weekday], values[is_weekday]
    return days, values

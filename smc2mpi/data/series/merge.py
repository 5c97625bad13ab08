"""Series of several frequencies on the model's calendar.

A series of a higher frequency than the model's is brought down to it. One of a lower frequency is
slow: each value stands at the last date of its period, so it is never used before that is over.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from smc2mpi.data.aggregation import CHANGE_TRANSFORMS, LEVEL_TRANSFORMS, Aggregation
from smc2mpi.data.dates.calendar import MONTHS_IN, Calendar, is_finer
from smc2mpi.data.series.columns import Column
from smc2mpi.data.series.frequencies import DAYS, at_lower_frequency, spaced_frequency
from smc2mpi.data.series.levels import Levels
from smc2mpi.errors import InputError
from smc2mpi.job.series import SeriesSettings

DEFAULT_METHOD = "average"


def at_own_frequency(column: Column, entry: SeriesSettings, may_keep_gaps: bool) -> Column:
    """Return a series at the frequency that its entry states, or else that its values show.

    With `may_keep_gaps`, a sparse column of the job's table that is not differenced stays one with
    gaps, unless its entry says how to read or aggregate it.
    """
    frequency: str | None = entry.frequency
    if frequency is None:
        if may_keep_gaps and entry.is_plain and column.transform in LEVEL_TRANSFORMS:
            return column
        frequency = spaced_frequency(column.values, column.calendar)

    if frequency not in MONTHS_IN or not is_finer(column.calendar.frequency, frequency):
        return column
    target = Calendar(frequency, first=0, length=0)
    return at_lower_frequency(column, target, entry.aggregation or DEFAULT_METHOD)


def model_calendar(calendars: Sequence[Calendar], stated: str | None) -> Calendar:
    """Return a calendar of the model's frequency, given those of its series and `data.frequency`.

    That is the highest of monthly, quarterly and annual that any has, or else the lowest of all.
    """
    if stated in MONTHS_IN:
        return Calendar(stated, first=0, length=0)
    for frequency in (*MONTHS_IN, "weekly"):
        for calendar in calendars:
            if calendar.frequency == frequency:
                return calendar
    return calendars[0]


def merged(columns: Sequence[Column], model: Calendar, methods: Mapping[str, str]) -> Levels:
    """Return the columns side by side, from the first date of any to the last of any.

    `model` gives the frequency, and `methods` the `aggregation` of the series that have one.
    """
    aggregations = {}
    placed = []
    for column in columns:
        method = methods.get(column.name, DEFAULT_METHOD)
        if is_finer(model.frequency, column.calendar.frequency) and model.frequency in MONTHS_IN:
            _refuse_transform_without_weights(column)
            aggregations[column.name] = Aggregation(column.calendar.frequency, method)
            placed.append(_at_period_ends(column, model))
        else:
            placed.append(on_dates_of(column, model, method))

    starts = [model.offset(column.calendar) for column in placed]
    stops = [start + len(column.values) for start, column in zip(starts, placed, strict=True)]
    first = min(starts)
    values = np.full((max(stops) - first, len(placed)), np.nan)
    for k, column in enumerate(placed):
        values[starts[k] - first : stops[k] - first, k] = column.values

    return Levels(
        values=values,
        calendar=model.slice(first, max(stops)),
        names=tuple(column.name for column in placed),
        transforms=tuple(column.transform for column in placed),
        scales=tuple(column.scale for column in placed),
        aggregations=aggregations,
        conversions={column.name: column.conversion for column in placed if column.conversion},
    )


def on_dates_of(column: Column, model: Calendar, method: str) -> Column:
    """Return a column that is not slow at the model's frequency, or refuse it."""
    frequency = column.calendar.frequency
    if frequency == model.frequency and model.is_in_step_with(column.calendar):
        return column

    fits_months = model.frequency in MONTHS_IN and is_finer(frequency, model.frequency)
    fits_weeks = model.frequency == "weekly" and frequency in (*DAYS, "weekly")
    if fits_months or fits_weeks:
        return at_lower_frequency(column, model, method)

    own = "has no dates" if frequency == "none" else f"is {frequency}"
    others = "have no dates" if model.frequency == "none" else f"are {model.frequency}"
    raise InputError(
        f"'{column.name}' {own}, but the model's data {others}, and it cannot be put among them. "
        "Give it at their frequency, or leave it out."
    )


def _at_period_ends(column: Column, model: Calendar) -> Column:
    span = MONTHS_IN[column.calendar.frequency] // MONTHS_IN[model.frequency]
    values = np.full(span * len(column.values), np.nan)
    values[span - 1 :: span] = column.values
    calendar = Calendar(model.frequency, span * column.calendar.first, len(values))
    return column._replace(values=values, calendar=calendar)


def _refuse_transform_without_weights(column: Column) -> None:
    usable = (*LEVEL_TRANSFORMS, *CHANGE_TRANSFORMS)
    if column.transform not in usable:
        raise InputError(
            f"'{column.name}' is {column.calendar.frequency}, and its transformation "
            f"{column.transform} has no weights that tie it to the model's dates. Choose one of "
            f"{', '.join(usable)}."
        )

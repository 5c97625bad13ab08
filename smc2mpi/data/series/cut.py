"""From levels to the model's table: transform, cut to the sample, and refuse what is unusable.

Series are transformed first and then cut, so a difference at the start uses the level before it.
A missing level removes every difference that needs it.
"""

from collections.abc import Iterator

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.series.levels import Levels
from smc2mpi.data.series.transforms import LOGARITHMIC, ROWS_LOST, apply
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError

SPARSE_ADVICE = (
    "Leave it out of data.series, or if it is quarterly or annual, say so by `frequency` in its "
    "entry there."
)
# What a series resembles that has one value in so many dates.
_RESEMBLANCE = {
    3: ", like a quarterly series among monthly ones",
    4: ", like an annual series",
    12: ", like an annual series",
}

_FEWEST_EARLIER_LEVELS = 12  # kept before the sample, and a year's worth if that is more
_FEWEST_SLOW_VALUES = 3
_LARGEST_VALUE = 1e150  # Beyond this, the squares in a likelihood overflow.
# The differences of a straight line are constant only up to rounding, relative to their size.
_CONSTANT_WITHIN = 1e-11
_CORRELATION_OF_COPIES = 1 - 1e-13
_DISTANCE_OF_COPIES = 1e-6  # between unit vectors: more than √(2 − 2 × that correlation)
_ROWS_TO_TELL_COPIES = 8  # With fewer, two different series can lie on a line by chance.


def describe_sparseness(name: str, column: Array, needed: int) -> str | None:
    """Say in words that gaps leave a series (rows,) no `needed` values in a row, or return None."""
    filled_rows = np.flatnonzero(~np.isnan(column))
    steps = np.diff(filled_rows)
    is_gap = steps > 1
    run_boundaries = np.flatnonzero(np.r_[True, is_gap, True])
    longest_run = np.diff(run_boundaries).max()
    if longest_run >= needed or not is_gap.any():
        return None

    usual_step = int(np.median(steps))
    if usual_step > 1:
        spacing = f"has one value in {usual_step} dates{_RESEMBLANCE.get(usual_step, '')}"
    else:
        spacing = "has many gaps"
    return f"The series '{name}' {spacing}, and never {needed} in a row"


def usable_rows(levels: Levels) -> range:
    """Return the rows from the first that the transformations leave to the last with a value."""
    is_gap = np.isnan(levels.values)
    for k, name in enumerate(levels.names):
        if is_gap[:, k].all():
            raise InputError(f"The series '{name}' is empty. Leave it out of data.series.")

    for k, transform in enumerate(levels.transforms):
        if ROWS_LOST[transform] == 0:
            continue
        own_levels = levels.values[levels.own_rows(k), k]
        cause = describe_sparseness(levels.names[k], own_levels, needed=ROWS_LOST[transform] + 1)
        if cause:
            raise InputError(f"{cause}, as its transformation {transform} needs. {SPARSE_ADVICE}")

    filled_rows = np.flatnonzero(~is_gap.all(axis=1))
    rows_lost = max(ROWS_LOST[transform] for transform in levels.transforms)
    # A slow series' first value covers the dates of its period.
    first = min(is_gap[:, k].argmin() + 1 - levels.span(k) for k in range(len(levels.names)))
    rows = range(first + rows_lost, filled_rows[-1] + 1)
    if not rows:
        raise InputError("The data have too few rows: the transformations leave none.")
    return rows


def first_complete_row(levels: Levels) -> int:
    """Return the first row where every series has the levels that its transformation needs.

    A slow series need only have begun.
    """
    # Not judged by the transformed values: a negative level is to be refused, not skipped.
    present = ~np.isnan(levels.values)
    for k, transform in enumerate(levels.transforms):
        in_own_rows = present[levels.own_rows(k), k]
        for _ in range(ROWS_LOST[transform]):
            in_own_rows &= np.append(False, in_own_rows[:-1])
        if levels.span(k) > 1:
            present[:, k] = np.logical_or.accumulate(present[:, k])

    is_complete = present.all(axis=1)
    if not is_complete.any():
        rarest = levels.names[present.sum(axis=0).argmin()]
        raise InputError(
            f"At no date does every series have a value; '{rarest}' has the fewest. Leave it out"
            " of data.series."
        )
    return int(is_complete.argmax())


def cut_sample(levels: Levels, start: int, stop: int) -> Table:
    """Return the table of rows start, ..., stop - 1, without the empty rows at its end."""
    while stop > start + 1 and np.isnan(levels.values[stop - 1]).all():
        stop -= 1
    check_domains(levels, start, stop)

    # The levels before the sample serve its first differences, and growth over a year.
    # A slow series' last growth rate before the sample stands in for its initial values.
    longest_span = max(map(levels.span, range(len(levels.names))))
    earlier = max(levels.calendar.periods_per_year or 0, _FEWEST_EARLIER_LEVELS, 2 * longest_span)
    padding = np.full((earlier, len(levels.names)), np.nan)
    padded = np.vstack([padding, levels.values])
    kept_levels = padded[start : earlier + stop].copy()
    kept_dates = levels.calendar.slice(start - earlier, stop)
    values = transformed(levels._replace(values=kept_levels, calendar=kept_dates))

    table = Table(
        values=values[earlier:].copy(),
        names=levels.names,
        calendar=levels.calendar.slice(start, stop),
        transforms=levels.transforms,
        scales=levels.scales,
        levels=kept_levels,
        aggregations=levels.aggregations,
        conversions=levels.conversions,
    )
    _check_each_series(table)
    _check_copies(table)
    return table


def transformed(levels: Levels) -> Array:
    """Return every series in model units, (dates, K)."""
    values = np.full(levels.values.shape, np.nan)
    for k, transform in enumerate(levels.transforms):
        rows = levels.own_rows(k)
        values[rows, k] = apply(levels.values[rows, k], transform, levels.scales[k])
    return values


def check_domains(levels: Levels, start: int, stop: int) -> None:
    """Refuse a logarithm of zero or less, or a division by zero, in rows start, ..., stop - 1."""
    for k, transform in enumerate(levels.transforms):
        first = max(start - ROWS_LOST[transform] * levels.span(k), 0)
        needed = levels.values[first:stop, k]
        if transform in LOGARITHMIC:
            is_bad = needed <= 0
            action = "takes its logarithm"
        elif transform == "dpct":
            is_bad = needed[:-1] == 0
            action = "divides by it"
        else:
            continue

        if is_bad.any():
            row = int(is_bad.argmax())
            raise InputError(
                f"'{levels.names[k]}' is {needed[row]:g} at {levels.period_label(first + row, k)},"
                f" and the transformation {transform} {action}. Choose another transformation,"
                " or other dates in data.start and data.end."
            )


def _check_each_series(table: Table) -> None:
    """Refuse a series that is too large, empty or constant over the sample."""
    first_date = table.calendar.label(0)
    if len(table.values) == 1:
        raise InputError(f"The data have too few rows: only {first_date} is left.")
    span = f"from {first_date} to {table.calendar.label(len(table.values) - 1)}"

    for k, name in enumerate(table.names):
        column = table.values[:, k]
        is_too_large = np.abs(column) > _LARGEST_VALUE
        if is_too_large.any():
            row = int(is_too_large.argmax())
            raise InputError(
                f"'{name}' is {column[row]:g} at {table.period_label(row, k)}, too large to compute"
                " with. Mend the cell or the series' scale."
            )

        observed = column[~np.isnan(column)]
        if name in table.aggregations and len(observed) < _FEWEST_SLOW_VALUES:
            raise InputError(
                f"The {table.aggregations[name].frequency} series '{name}' has too few values:"
                f" {len(observed)} {span}. Use a longer sample, or leave it out of data.series."
            )
        if len(observed) == 0:
            raise InputError(f"The series '{name}' is empty {span}. Leave it out of data.series.")
        if np.ptp(observed) <= _CONSTANT_WITHIN * np.abs(observed).max():
            raise InputError(
                f"The series '{name}' is constant ({observed[0]:g}) {span}, so it has no variance"
                " to model. Leave it out of data.series."
            )


def _check_copies(table: Table) -> None:
    """Refuse two series that are the same, or the same but for their units."""
    values = table.values
    centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    centred /= np.abs(centred).max(axis=0)  # so that the squares neither overflow nor vanish
    centred /= np.linalg.norm(centred, axis=0)

    for i, j in _collinear_pairs(centred):
        same = np.array_equal(values[:, i], values[:, j], equal_nan=True)
        if same or np.count_nonzero(centred[:, i]) >= _ROWS_TO_TELL_COPIES:
            units = "" if same else " in other units"
            raise InputError(
                f"The series '{table.names[j]}' duplicates '{table.names[i]}'{units}."
                " Leave one out of data.series."
            )


def _collinear_pairs(columns: Array) -> Iterator[tuple[int, int]]:
    """Yield each i < j whose columns, of length one (dates, K), are equal but for their sign.

    Such columns have the same projection on any direction. Comparing only those whose projections
    are close spares a file of thousands of series the K × K correlations.
    """
    direction = np.sin(np.arange(1, len(columns) + 1) ** 2)  # any without a pattern will do
    projections = np.abs(direction @ columns) / np.linalg.norm(direction)
    order = np.argsort(projections)
    starts = np.searchsorted(projections[order], projections - _DISTANCE_OF_COPIES)
    stops = np.searchsorted(projections[order], projections + _DISTANCE_OF_COPIES)

    for i in np.flatnonzero(stops - starts > 1):
        close = np.sort(order[starts[i] : stops[i]])
        later = close[close > i]
        correlations = columns[:, i] @ columns[:, later]
        for j in later[np.abs(correlations) > _CORRELATION_OF_COPIES]:
            yield int(i), int(j)

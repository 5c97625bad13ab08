"""What a table says about its empty cells.

Of a plain gap it says nothing. But a slow series' published value is a weighted mean of latent
cells, and the levels on both sides of a gap fix the sum of the differences in between. Both are
linear combinations that become known at the date of their last cell.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.aggregation import Schedule
from smc2mpi.data.series.transforms import LOGARITHMIC, ROWS_LOST
from smc2mpi.data.table import Table

# A series whose last value is older than this, and than two of its periods, counts as discontinued.
_LONGEST_EDGE = 12


class Combination(NamedTuple):
    """A known weighted sum of one series' values in consecutive rows."""

    last_row: int
    series: int
    weights: Array  # oldest first; the last is not 0
    value: float


def known_combinations(table: Table) -> list[Combination]:
    """Return all that is known of the empty cells, in the order of the combinations' last cells."""
    found: list[Combination] = []
    for k in range(len(table.names)):
        of_published = list(_sums_across_gaps(table, k)) if table.uses_level_sums else []
        if table.schedule.is_slow[k]:
            for row in np.flatnonzero(~np.isnan(table.values[:, k])).tolist():
                of_published.append(Combination(row, k, np.ones(1), table.values[row, k]))
        found += [_on_latent_cells(table.schedule, known) for known in of_published]
    return sorted(found, key=lambda known: (known.last_row, known.series))


def _on_latent_cells(schedule: Schedule, known: Combination) -> Combination:
    """Restate a combination of a series' published values as one of its values at every date."""
    span = schedule.spans[known.series]
    spaced = np.zeros((len(known.weights) - 1) * span + 1)
    spaced[::span] = known.weights
    of_one_value = np.trim_zeros(schedule.weights[known.series], "b")[::-1]
    return known._replace(weights=np.convolve(spaced, of_one_value))


def _sums_across_gaps(table: Table, k: int) -> Iterator[Combination]:
    """Yield what the levels of differenced series k say about its missing differences.

    A level that follows a gap has no difference of its own, but it still has one with the levels
    before the gap. Under `dpct` that is no linear function of the missing values, and is not used.
    """
    transform = table.transforms[k]
    order = ROWS_LOST[transform]
    if order == 0 or transform == "dpct":
        return

    span = int(table.schedule.spans[k])
    earlier_rows = len(table.levels) - len(table.values)
    known_rows = np.flatnonzero(~np.isnan(table.levels[:, k])) - earlier_rows
    for i in range(order, len(known_rows)):
        rows = known_rows[i - order : i + 1]
        first_missing_row = rows[0] + order * span
        if first_missing_row == rows[-1] or first_missing_row < 0:
            continue
        levels = table.levels[earlier_rows + rows, k].tolist()
        if transform in LOGARITHMIC:
            levels = [math.log(level) for level in levels]
        steps = (np.diff(rows) // span).tolist()
        difference = _first_difference if order == 1 else _second_difference
        weights, value = difference(levels, steps)
        yield Combination(int(rows[-1]), k, weights, table.scales[k] * value)


def _first_difference(levels: list[float], steps: list[int]) -> tuple[Array, float]:
    """Return the change between two levels `steps[0]` periods apart, as a sum of differences."""
    return np.ones(steps[0]), levels[1] - levels[0]


def _second_difference(levels: list[float], steps: list[int]) -> tuple[Array, float]:
    """Return how far the last of three levels is from the line through the other two.

    That distance is a sum of second differences, whose weights rise up to the middle level and
    then fall to 1.
    """
    before, after = steps
    slope = (levels[1] - levels[0]) / before
    rising = after * np.arange(1, before) / before
    falling = np.arange(after, 0, -1)
    return np.concatenate([rising, falling]), levels[2] - levels[1] - after * slope


def first_ragged_row(values: Array, schedule: Schedule) -> int:
    """Return the first row in which a series awaits its next value, or else the number of rows."""
    rows = len(values)
    is_due = schedule.is_due(0, rows)
    first = rows
    for k, span in enumerate(schedule.spans):
        after_last_value = np.flatnonzero(~np.isnan(values[:, k])).max(initial=-1) + 1
        awaited = after_last_value + np.flatnonzero(is_due[after_last_value:, k])
        if len(awaited) > 0 and rows - awaited[0] <= max(_LONGEST_EDGE, 2 * span):
            first = min(first, int(awaited[0]))
    return first

"""A series with a stated path needs a resolution, as it would if a smooth path were data.

Without one, its volatility could fall without bound along the path. See `model/held.py`. The step
in which the data are recorded is too fine for a straight path, which then gets a wider one.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from smc2mpi.analysis.forecasting.scenario_file import Scenario
from smc2mpi.analysis.units import growth_span, is_growth_rate
from smc2mpi.arrays import Array
from smc2mpi.data.series.transforms import ROWS_LOST, apply, undo
from smc2mpi.data.table import Table
from smc2mpi.model.held import find_held, find_straight, log_usual_variances

# A path that is not held may still be fitted exactly, as a straight line is. Its resolution is this
# share of the series' usual change, which is too little to matter unless the volatility collapses.
_SHARE_OF_USUAL_CHANGE = 0.05
_SHORTEST_PATH = 3  # fixed values
# A path is written down, and not observed. So it counts as straight sooner than data do: if so many
# changes in a row are each within this share of the one before, as on a market curve.
_SHORTEST_STRAIGHT = 6
_BEND = 0.25


def resolutions_given(scenario: Scenario, table: Table, floors: Array) -> dict[int, float]:
    """Return a resolution for each series whose stated path needs more than its floor (K,)."""
    rows = len(table.values)
    longer = _with_fixed_values(scenario, table)
    usual_changes = np.exp(log_usual_variances(table) / 2)
    counts = Counter(one.place.series for one in scenario.conditions if one.is_fixed)
    found = {}
    for k in sorted(counts):
        stretches = [find_straight(longer, k, rows, _SHORTEST_STRAIGHT, _BEND)]
        if floors[k] == 0:
            stretches.append(find_held(longer, k))
        needed = [one.resolution for one in stretches if one is not None and one.last >= rows]
        if not needed and floors[k] == 0 and counts[k] >= _SHORTEST_PATH:
            needed = [float(f"{_SHARE_OF_USUAL_CHANGE * usual_changes[k]:.1g}")]
        resolution = max(needed, default=0.0)
        if resolution**2 / 12 > floors[k]:
            found[k] = resolution
    return found


def _with_fixed_values(scenario: Scenario, table: Table) -> Table:
    """Return the table, lengthened by what the scenario fixes at single dates."""
    rows = len(table.values)
    earlier_rows = len(table.levels) - rows
    stated = np.full((scenario.horizon, len(table.names)), np.nan)
    for condition in scenario.conditions:
        place = condition.place
        if condition.is_fixed and not place.is_average(table) and place.last_row >= rows:
            stated[place.last_row - rows, place.series] = condition.lower

    values = np.full(stated.shape, np.nan)
    levels = np.full(stated.shape, np.nan)
    for k, transform in enumerate(table.transforms):
        is_due = table.schedule.is_due(-earlier_rows, rows + scenario.horizon)[:, k]
        history = table.levels[is_due[: -scenario.horizon], k]
        steps = np.flatnonzero(is_due[-scenario.horizon :])
        path = stated[steps, k]
        if scenario.units == "model":
            values[steps, k] = path
            levels[steps, k] = undo(path, history, transform, table.scales[k])
        elif is_growth_rate(scenario.units, transform):
            values[steps, k] = _of_growth(path, scenario.units, table, k)
        else:
            recent = history[len(history) - ROWS_LOST[transform] :]
            transformed = apply(np.append(recent, path), transform, table.scales[k])
            values[steps, k] = transformed[len(recent) :]
            levels[steps, k] = path

    return replace(
        table,
        values=np.vstack([table.values, values]),
        levels=np.vstack([table.levels, levels]),
        calendar=table.calendar.slice(0, rows + scenario.horizon),
    )


def _of_growth(path: Array, units: str, table: Table, k: int) -> Array:
    """Return roughly the model's values of series k on a `path` of growth rates in `units`.

    They are NaN if a rate spans several dates, for a smooth rate then leaves those dates rough.
    """
    per_year = (table.calendar.periods_per_year or 1) // table.schedule.spans[k]
    lag, _ = growth_span(units, per_year)
    if lag > 1:
        return np.full(path.shape, np.nan)

    changes = path * table.scales[k] / (100 * per_year)
    if ROWS_LOST[table.transforms[k]] > 0:
        return changes  # Of a second difference, only the repeats matter.
    known = table.values[~np.isnan(table.values[:, k]), k]
    return np.where(np.isnan(changes), np.nan, known[-1] + np.nancumsum(changes))

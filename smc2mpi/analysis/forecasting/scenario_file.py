"""A scenario table as conditions on the future, and as words."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.analysis.units import units_in_words
from smc2mpi.arrays import Array
from smc2mpi.data.cells.grid import as_text, folded, is_missing
from smc2mpi.data.layout.parts import Layout
from smc2mpi.data.series.levels import Source, open_source
from smc2mpi.data.series.numbers import read_numbers
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings

_FORM = (
    "A scenario has one column 'date', then a column of plain numbers for each series it fixes,"
    " blank where the series is free. The other layouts of data files serve too."
)
_ENDS = ("_min", "_max")


class Conditions(NamedTuple):
    """n cells of the future, in date order."""

    steps: Array  # (n,), the horizon less one
    series: Array  # (n,), positions in the ordering
    values: Array  # (n,) if fixed, and (n, 2) for ranges, which may be infinite


class Scenario(NamedTuple):
    fixed: Conditions
    ranges: Conditions
    exogenous: Array  # (H, E), NaN where it has no value

    @property
    def binds(self) -> bool:
        return bool(len(self.fixed.steps) or len(self.ranges.steps))


def read_scenario(scenario: Source, table: Table, horizon: int) -> Scenario:
    """What `scenario` says of the `horizon` dates after `table`."""
    K, E = len(table.names), len(table.exogenous.names)
    bounds = [name + end for end in _ENDS for name in table.names]
    names = (*table.names, *table.exogenous.names, *bounds)  # A series' own name comes first.
    try:
        layout = _open(scenario, table, names)
        columns = [
            k
            for k, name in enumerate(layout.names)
            if k not in layout.date_columns
            and (name or not all(map(is_missing, layout.columns[k])))
        ]
        series = [_series(layout.names[k], names, K + E) for k in columns]
        numbers = read_numbers(layout, columns, DataSettings())
    except InputError as error:
        # The data reader's advice is about a job's keys, which do not apply to a scenario.
        cause, *advice = re.split(r"(?<=\.) (?=[A-Z])", str(error))
        kept = [_FORM if "data." in sentence else sentence for sentence in advice]
        raise InputError(" ".join(["scenario:", cause, *kept])) from None

    cells = np.full((horizon, len(names)), np.nan)
    dates = layout.columns[layout.date_columns[0]]
    for row, column in np.argwhere(~np.isnan(numbers)):
        cell = _step(as_text(dates[row]), table, horizon), series[column]
        if not np.isnan(cells[cell]):
            raise InputError(
                f"scenario: '{names[cell[1]]}' is fixed twice at {as_text(dates[row])}."
                " Keep one value."
            )
        cells[cell] = numbers[row, column]
    if np.isnan(cells).all():
        raise InputError(f"scenario: every cell is blank. {_FORM}")
    fixed, exogenous, lower, upper = np.split(cells, np.cumsum([K, E, K]), axis=1)
    return Scenario(*_conditions(fixed, lower, upper, table), exogenous)


def _conditions(
    fixed: Array, lower: Array, upper: Array, table: Table
) -> tuple[Conditions, Conditions]:
    """From arrays (H, K) that are NaN where free. A range of no width is a fixed value."""
    bounded = ~np.isnan(lower) | ~np.isnan(upper)
    faults = {
        "has both a value and a range. Keep one": bounded & ~np.isnan(fixed),
        "has its minimum above its maximum": lower > upper,
    }
    for fault, where in faults.items():
        for step, k in np.argwhere(where)[:1]:
            raise InputError(f"scenario: {cell_name(step, k, table)} {fault}.")
    fixed = np.where(lower == upper, lower, fixed)
    known = ~np.isnan(fixed)
    ends = np.dstack([np.nan_to_num(lower, nan=-np.inf), np.nan_to_num(upper, nan=np.inf)])
    (steps, series), (range_steps, range_series) = np.nonzero(known), np.nonzero(bounded & ~known)
    ranges = Conditions(range_steps, range_series, ends[range_steps, range_series])
    return Conditions(steps, series, fixed[known]), ranges


def cell_name(step: int, k: int, table: Table) -> str:
    return f"'{table.names[k]}' at {table.calendar.label(len(table.values) + step)}"


def describe(scenario: Scenario, table: Table, units: str) -> list[str]:
    """A sentence for each series that is fixed, and for each that has ranges."""
    sentences = []
    for conditions, verb in ((scenario.fixed, "= "), (scenario.ranges, "")):
        for k in np.unique(conditions.series):
            own = conditions.series == k
            cells = ", ".join(
                f"{_in_words(value)} at {table.calendar.label(len(table.values) + step)}"
                for step, value in zip(conditions.steps[own], conditions.values[own], strict=True)
            )
            words = units_in_words(units, table, k)
            sentences.append(f"Conditioned on '{table.names[k]}' {verb}{cells} ({words}).")
    return sentences


def _in_words(value: Array) -> str:
    if not value.ndim:
        return f"{value:.10g}"
    low, high = value
    if np.isfinite(value).all():
        return f"from {low:.10g} to {high:.10g}"
    return f"at least {low:.10g}" if np.isfinite(low) else f"at most {high:.10g}"


def describe_exogenous(stated: Array, table: Table) -> list[str]:
    dates = table.calendar.following(len(stated)).labels
    return [
        f"The exogenous '{name}' is taken to be "
        + ", ".join(f"{values[i]:.10g} at {dates[i]}" for i in np.flatnonzero(~np.isnan(values)))
        + "."
        for name, values in zip(table.exogenous.names, stated.T, strict=True)
        if not np.isnan(values).all()
    ]


def _open(scenario: Source, table: Table, names: tuple[str, ...]) -> Layout:
    layout = open_source(scenario, DataSettings(), names)
    undated = table.calendar.frequency == "none"
    if undated and not layout.date_columns and isinstance(scenario, pd.DataFrame):
        # The data reader drops an unnamed index of whole numbers; here they are the rows meant.
        layout = open_source(scenario.rename_axis("row"), DataSettings(), names)
    if len(layout.date_columns) != 1:
        raise InputError(f"{layout.grid.name} has no single column of dates. {_FORM}")
    return layout


def _series(heading: str, names: tuple[str, ...], own: int) -> int:
    """The first `own` of the names are the model's, and the rest those of bounds."""
    if heading in names:
        return names.index(heading)
    for known in (names[:own], names):
        if len(alike := [k for k, n in enumerate(known) if folded(n) == folded(heading)]) == 1:
            return alike[0]
    hint = suggestion(heading, names) or f" Its series are {', '.join(names[:own])}."
    raise InputError(f"the model has no series '{heading}'.{hint}")


def _step(date: str, table: Table, horizon: int) -> int:
    rows = len(table.values)
    step = table.calendar.position(date, "scenario") - rows
    if step < 0:
        raise InputError(
            f"scenario: {date} is not after the data's last date. Fix dates from"
            f" {table.calendar.label(rows)} on; earlier values belong in the data."
        )
    if step >= horizon:
        raise InputError(
            f"scenario: {date} is at horizon {step + 1}, but the forecast ends at horizon"
            f" {horizon}. Raise the horizon, or leave that date out."
        )
    return step

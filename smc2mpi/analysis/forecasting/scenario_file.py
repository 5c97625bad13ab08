"""Reading a scenario: a table that fixes or bounds some series at some future dates.

    date,UNRATE,GS5_min,GS5_max
    2021-06,5.5,,
    2021-12,4.5,1,2

A blank cell is free, dates may be skipped, and either end of a range may stand alone. A column may
also give the values of an exogenous regressor. Any layout that data files may have will do, and
undated data take row numbers. A slow series is dated by its period, or by that period's last date.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.arrays import Array
from smc2mpi.data.cells.grid import as_text, folded, is_missing
from smc2mpi.data.dates.calendar import period_number
from smc2mpi.data.dates.grains import fits
from smc2mpi.data.dates.spellings import read_date
from smc2mpi.data.layout.parts import Layout
from smc2mpi.data.series.levels import Source, open_source
from smc2mpi.data.series.numbers import read_numbers
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings

_EXPECTED_FORM = (
    "A scenario has one column 'date', then a column of plain numbers for each series it fixes,"
    " blank where the series is free. The other layouts of data files serve too."
)
_BETWEEN_SENTENCES = r"(?<=\.) (?=[A-Z])"


class Conditions(NamedTuple):
    """n cells of the future, in date order."""

    steps: Array  # (n,), the horizon less one
    series: Array  # (n,), positions in the ordering
    values: Array  # (n,) if fixed, and (n, 2) for ranges, which may be infinite


class Scenario(NamedTuple):
    """All that a scenario says of the next H dates."""

    fixed: Conditions
    ranges: Conditions
    exogenous: Array  # (H, E), by regressor and not by lag; NaN where it has no value

    @property
    def horizon(self) -> int:
        """The number of dates ahead, H."""
        return len(self.exogenous)

    @property
    def has_conditions(self) -> bool:
        """Whether it fixes or bounds any series, and does not only give exogenous values."""
        return len(self.fixed.steps) > 0 or len(self.ranges.steps) > 0


def read_scenario(scenario: Source, table: Table, horizon: int) -> Scenario:
    """Read what the file or DataFrame `scenario` says of the `horizon` dates after `table`."""
    model_names = (*table.names, *table.exogenous.regressor_names)
    minima = [f"{name}_min" for name in table.names]
    maxima = [f"{name}_max" for name in table.names]
    # The model's names come first, so a series that is itself called "x_min" is taken as such.
    headings = (*model_names, *minima, *maxima)

    cells = _read_cells(scenario, table, horizon, headings, model_names)
    if np.isnan(cells).all():
        raise InputError(f"scenario: every cell is blank. {_EXPECTED_FORM}")

    K = len(table.names)
    E = len(table.exogenous.regressors)
    values, exogenous, lower, upper = np.split(cells, np.cumsum([K, E, K]), axis=1)
    fixed, ranges = _conditions(values, lower, upper, table)
    return Scenario(fixed, ranges, exogenous)


def cell_name(step: int, k: int, table: Table) -> str:
    """Name series k at horizon `step` + 1, for a message."""
    return f"'{table.names[k]}' at {table.period_label(len(table.values) + step, k)}"


def _read_cells(
    scenario: Source,
    table: Table,
    horizon: int,
    headings: tuple[str, ...],
    model_names: tuple[str, ...],
) -> Array:
    """Return the scenario's numbers (H, headings), with NaN where it has none."""
    try:
        layout = _open(scenario, table, headings)
        columns = _value_columns(layout)
        positions = [_match_heading(layout.names[k], headings, model_names) for k in columns]
        numbers = read_numbers(layout, columns, DataSettings())
    except InputError as error:
        raise InputError(_reworded_for_scenario(str(error))) from None

    cells = np.full((horizon, len(headings)), np.nan)
    dates = layout.columns[layout.date_columns[0]]
    for row, column in np.argwhere(~np.isnan(numbers)):
        date = as_text(dates[row])
        position = positions[column]
        step = _step_of(date, _row_of(date, headings[position], table), table, horizon)
        if not np.isnan(cells[step, position]):
            raise InputError(
                f"scenario: '{headings[position]}' is fixed twice at {date}. Keep one value."
            )
        cells[step, position] = numbers[row, column]
    return cells


def _open(scenario: Source, table: Table, headings: tuple[str, ...]) -> Layout:
    """Open the scenario as a data file that has exactly one column of dates."""
    layout = open_source(scenario, DataSettings(), headings)
    undated = table.calendar.frequency == "none"
    if undated and not layout.date_columns and isinstance(scenario, pd.DataFrame):
        # The data reader drops an unnamed index of whole numbers; here they are the rows meant.
        layout = open_source(scenario.rename_axis("row"), DataSettings(), headings)
    if len(layout.date_columns) != 1:
        raise InputError(f"{layout.grid.name} has no single column of dates. {_EXPECTED_FORM}")
    return layout


def _value_columns(layout: Layout) -> list[int]:
    """Return the positions of all columns but the dates and those with nothing in them."""
    columns = []
    for k, heading in enumerate(layout.names):
        if k in layout.date_columns:
            continue
        if heading or not all(is_missing(cell) for cell in layout.columns[k]):
            columns.append(k)
    return columns


def _match_heading(heading: str, headings: tuple[str, ...], model_names: tuple[str, ...]) -> int:
    """Return the position of `heading` among `headings`, which begin with the `model_names`.

    Failing an exact match, a single loose one will do: first among the model's names, then all.
    """
    if heading in headings:
        return headings.index(heading)

    for candidates in (model_names, headings):
        alike = [k for k, name in enumerate(candidates) if folded(name) == folded(heading)]
        if len(alike) == 1:
            return alike[0]

    hint = suggestion(heading, headings) or f" Its series are {', '.join(model_names)}."
    raise InputError(f"the model has no series '{heading}'.{hint}")


def _reworded_for_scenario(message: str) -> str:
    """Replace the data reader's advice on a job's `data.` keys, which a scenario does not have."""
    cause, *advice = re.split(_BETWEEN_SENTENCES, message)
    advice = [_EXPECTED_FORM if "data." in sentence else sentence for sentence in advice]
    return " ".join(["scenario:", cause, *advice])


def _row_of(date: str, heading: str, table: Table) -> int:
    """Return the row of `date`. Under a slow series' `heading`, a period means its last date."""
    name = heading if heading in table.names else re.sub("_m(in|ax)$", "", heading)
    aggregation = table.aggregations.get(name)
    stamp = read_date(date, day_first=True)
    if aggregation is None or stamp is None or not fits(stamp.grain, aggregation.frequency):
        return table.calendar.position(date, "scenario")

    next_period = period_number(stamp.day, aggregation.frequency) + 1
    return next_period * aggregation.span(table.calendar) - 1 - table.calendar.first


def _step_of(date: str, row: int, table: Table, horizon: int) -> int:
    """Return the horizon less one of a `date`, which must be after the data and in `horizon`."""
    first_future_row = len(table.values)
    step = row - first_future_row
    if step < 0:
        raise InputError(
            f"scenario: {date} is not after the data's last date. Fix dates from"
            f" {table.calendar.label(first_future_row)} on; earlier values belong in the data."
        )
    if step >= horizon:
        raise InputError(
            f"scenario: {date} is at horizon {step + 1}, but the forecast ends at horizon"
            f" {horizon}. Raise the horizon, or leave that date out."
        )
    return step


def _conditions(
    values: Array, lower: Array, upper: Array, table: Table
) -> tuple[Conditions, Conditions]:
    """Return the fixed cells and the ranges, from arrays (H, K) that are NaN where free."""
    bounded = ~np.isnan(lower) | ~np.isnan(upper)
    _refuse_within_periods(bounded | ~np.isnan(values), table)
    _refuse_any(bounded & ~np.isnan(values), "has both a value and a range. Keep one", table)
    _refuse_any(lower > upper, "has its minimum above its maximum", table)

    values = np.where(lower == upper, lower, values)  # A range of no width is a fixed value.
    is_fixed = ~np.isnan(values)
    steps, series = np.nonzero(is_fixed)
    fixed = Conditions(steps, series, values[is_fixed])

    bounds = np.dstack([np.nan_to_num(lower, nan=-np.inf), np.nan_to_num(upper, nan=np.inf)])
    steps, series = np.nonzero(bounded & ~is_fixed)
    ranges = Conditions(steps, series, bounds[steps, series])
    return fixed, ranges


def _refuse_within_periods(is_stated: Array, table: Table) -> None:
    """Refuse a condition (H, K) on a slow series at a date that ends none of its periods."""
    first_row = len(table.values)
    is_within = is_stated & ~table.schedule.is_due(first_row, first_row + len(is_stated))
    if not is_within.any():
        return

    step, k = np.argwhere(is_within)[0]
    row = first_row + step
    name = table.names[k]
    dates_to_end = table.schedule.is_due(row, row + table.schedule.spans[k])[:, k].argmax()
    raise InputError(
        f"scenario: '{name}' is {table.aggregations[name].frequency}, and has no value at"
        f" {table.calendar.label(row)}. Date its value by the period, {table.period_label(row, k)},"
        f" or by that period's last date, {table.calendar.label(row + dates_to_end)}."
    )


def _refuse_any(faulty: Array, fault: str, table: Table) -> None:
    """Refuse the first of the `faulty` cells (H, K), if there is one."""
    if faulty.any():
        step, k = np.argwhere(faulty)[0]
        raise InputError(f"scenario: {cell_name(step, k, table)} {fault}.")

"""Reading a scenario: a table that fixes or bounds some series at some dates.

    date,UNRATE,GS5_min,GS5_max
    2021-06,5.5,,
    2021-12,4.5,1,2
    2022,4.2,,

A blank cell is free, dates may be skipped, and either end of a range may stand alone. A date that
spans several of a series' values, such as a year, means their average. A column may also give the
values of an exogenous regressor. Any layout that data files may have will do, and undated data take
row numbers. A slow series is dated by its period, or by that period's last date.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.analysis.periods import Periods, periods_of_series, rows_of_date
from smc2mpi.analysis.published import nowcast_dates
from smc2mpi.arrays import Array
from smc2mpi.data.cells.grid import as_text, folded, is_missing
from smc2mpi.data.dates.spellings import read_date
from smc2mpi.data.layout.parts import Layout
from smc2mpi.data.series.levels import Source, open_with_all_frequencies
from smc2mpi.data.series.numbers import read_numbers
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings
from smc2mpi.memory import LONGEST_HORIZON

_EXPECTED_FORM = (
    "A scenario has one column 'date', then a column of plain numbers for each series it fixes,"
    " blank where the series is free. The other layouts of data files serve too."
)
_BETWEEN_SENTENCES = r"(?<=\.) (?=[A-Z])"


class Place(NamedTuple):
    """One series in one period: at one of its own dates, or on average over several."""

    series: int  # its position in the ordering
    periods: Periods
    period: int

    @property
    def last_row(self) -> int:
        """The row of the table, perhaps beyond its end, with which the period ends."""
        return self.periods.last_row(self.period)

    @property
    def date(self) -> str:
        """The period's label."""
        return self.periods.label(self.period)

    def is_average(self, table: Table) -> bool:
        """Tell whether the series is published more than once in the period."""
        return self.periods != periods_of_series(table, self.series, None)

    def when(self, table: Table) -> str:
        """Date it for a message."""
        return f"over {self.date}" if self.is_average(table) else f"at {self.date}"

    def name(self, table: Table) -> str:
        """Name it for a message."""
        return f"'{table.names[self.series]}' {self.when(table)}"


class Condition(NamedTuple):
    """Bounds on a series, in the scenario's units. Either may be infinite."""

    place: Place
    lower: float
    upper: float

    @property
    def is_fixed(self) -> bool:
        """Whether the bounds are equal."""
        return self.lower == self.upper


class Scenario(NamedTuple):
    """All that a scenario says of the next H dates, and of those that are being nowcast."""

    conditions: list[Condition]  # the fixed values and then the ranges, each in date order
    exogenous: Array  # (H, E), by regressor and not by lag; NaN where it has no value
    units: str

    @property
    def horizon(self) -> int:
        """The number of dates ahead, H."""
        return len(self.exogenous)

    def lengthened(self, horizon: int) -> "Scenario":
        """Return the same scenario over a `horizon` that is at least as long."""
        added_rows = [(0, horizon - self.horizon), (0, 0)]
        return self._replace(exogenous=np.pad(self.exogenous, added_rows, constant_values=np.nan))


class _Cell(NamedTuple):
    """A number of the scenario's table."""

    date: str
    column: int  # among the series, the regressors, the series' minima and their maxima
    value: float


def read_scenario(scenario: Source, table: Table, units: str = "model") -> Scenario:
    """Read the file or DataFrame `scenario`. Its horizon is the shortest that holds it."""
    model_names = (*table.names, *table.exogenous.regressor_names)
    minima = [f"{name}_min" for name in table.names]
    maxima = [f"{name}_max" for name in table.names]
    # The model's names come first, so a series that is itself called "x_min" is taken as such.
    headings = (*model_names, *minima, *maxima)

    K = len(table.names)
    of_series: dict[Place, dict[str, float]] = {}  # any "value", "min" and "max"
    of_regressors: dict[int, dict[int, float]] = {}  # by row, and then by regressor
    for cell in _read_cells(scenario, table, headings, model_names):
        if cell.column < K:
            is_new = _put(of_series, _place(cell.date, cell.column, table), "value", cell.value)
        elif cell.column < len(model_names):
            row = _row_of_regressor(cell.date, table)
            is_new = _put(of_regressors, row, cell.column - K, cell.value)
        else:
            is_maximum, k = divmod(cell.column - len(model_names), K)
            end = "max" if is_maximum else "min"
            is_new = _put(of_series, _place(cell.date, k, table), end, cell.value)
        if not is_new:
            heading = headings[cell.column]
            raise InputError(f"scenario: '{heading}' is fixed twice at {cell.date}. Keep one.")
    if not of_series and not of_regressors:
        raise InputError(f"scenario: every cell is blank. {_EXPECTED_FORM}")

    conditions = [_condition(place, stated, table) for place, stated in of_series.items()]
    conditions.sort(key=lambda one: (not one.is_fixed, one.place.last_row, one.place.series))

    horizon = _horizon_to(max([*of_regressors, *(place.last_row for place in of_series)]), table)
    exogenous = np.full((horizon, len(model_names) - K), np.nan)
    for row, values in of_regressors.items():
        exogenous[row - len(table.values), list(values)] = list(values.values())
    return Scenario(conditions, exogenous, units)


def _put(found: dict, where: object, what: object, value: float) -> bool:
    """Set `found[where][what]`, and tell whether it had no value before."""
    there = found.setdefault(where, {})
    is_new = what not in there
    there[what] = value
    return is_new


def _read_cells(
    scenario: Source, table: Table, headings: tuple[str, ...], model_names: tuple[str, ...]
) -> Iterator[_Cell]:
    """Yield the scenario's numbers."""
    try:
        layout = _open(scenario, table, headings)
        columns = _value_columns(layout)
        positions = [_match_heading(layout.names[k], headings, model_names) for k in columns]
        numbers = read_numbers(layout, columns, DataSettings())
    except InputError as error:
        raise InputError(_reworded_for_scenario(str(error))) from None

    dates = layout.columns[layout.date_columns[0]]
    for row, column in np.argwhere(~np.isnan(numbers)):
        yield _Cell(as_text(dates[row]), positions[column], float(numbers[row, column]))


def _open(scenario: Source, table: Table, headings: tuple[str, ...]) -> Layout:
    """Open the scenario as a data file that has exactly one column of dates."""
    layout = open_with_all_frequencies(scenario, DataSettings(), headings)
    undated = table.calendar.frequency == "none"
    if undated and not layout.date_columns and isinstance(scenario, pd.DataFrame):
        # The data reader drops an unnamed index of whole numbers; here they are the rows meant.
        layout = open_with_all_frequencies(scenario.rename_axis("row"), DataSettings(), headings)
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


def _place(date: str, k: int, table: Table) -> Place:
    """Return the period of series k that `date` means. It must end in the future or a nowcast."""
    first_row, last_row = rows_of_date(table.calendar, date, "scenario")
    stamp = read_date(date, day_first=True)
    by = stamp.grain if stamp is not None and first_row < last_row else None
    periods = periods_of_series(table, k, by)
    place = Place(k, periods, periods.holding(last_row))

    if place.last_row != last_row:
        name = table.names[k]
        raise InputError(
            f"scenario: '{name}' is {table.aggregations[name].frequency}, and has no value at"
            f" {date}. Date its value by the period, {place.date}, or by that period's last date,"
            f" {table.calendar.label(place.last_row)}."
        )
    _check_not_before(len(table.values) - nowcast_dates(table), last_row, date, table)
    return place


def _row_of_regressor(date: str, table: Table) -> int:
    """Return the row of `date`, which must be a single one after the data."""
    row = table.calendar.position(date, "scenario")
    _check_not_before(len(table.values), row, date, table)
    return row


def _check_not_before(first_row: int, row: int, date: str, table: Table) -> None:
    if row < first_row:
        raise InputError(
            f"scenario: {date} is not after the data's last date. Fix dates from"
            f" {table.calendar.label(first_row)} on; earlier values belong in the data."
        )


def _horizon_to(last_row: int, table: Table) -> int:
    """Return the horizon, 1 at least, that reaches the scenario's `last_row`."""
    horizon = max(last_row + 1 - len(table.values), 1)
    if horizon > LONGEST_HORIZON:
        raise InputError(
            f"scenario: {table.calendar.label(last_row)} is {horizon:,} dates ahead, and a forecast"
            f" reaches {LONGEST_HORIZON:,} at most. Check that date."
        )
    return horizon


def _condition(place: Place, stated: dict[str, float], table: Table) -> Condition:
    """Return the condition that a `stated` "value" makes, or else a "min", a "max" or both."""
    if "value" in stated:
        if len(stated) > 1:
            raise InputError(
                f"scenario: {place.name(table)} has both a value and a range. Keep one."
            )
        return Condition(place, stated["value"], stated["value"])

    condition = Condition(place, stated.get("min", -np.inf), stated.get("max", np.inf))
    if condition.lower > condition.upper:
        raise InputError(f"scenario: {place.name(table)} has its minimum above its maximum.")
    return condition

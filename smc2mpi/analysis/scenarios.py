"""A scenario table as conditions on the future, and as words."""

import re

import numpy as np
import pandas as pd

from smc2mpi.analysis.paths import Conditions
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


def read_scenario(scenario: Source, table: Table, horizon: int) -> tuple[Conditions | None, Array]:
    """What `scenario` says of the `horizon` dates after `table`.

    The cells of the series that it fixes, if any, in date order; and its values of the exogenous
    regressors (H, E), NaN where it has none.
    """
    names, K = (*table.names, *table.exogenous.names), len(table.names)
    try:
        layout = _open(scenario, table, names)
        columns = [
            k
            for k, name in enumerate(layout.names)
            if k not in layout.date_columns
            and (name or not all(map(is_missing, layout.columns[k])))
        ]
        series = [_series(layout.names[k], names) for k in columns]
        numbers = read_numbers(layout, columns, DataSettings())
    except InputError as error:
        # The data reader's advice is about a job's keys, which do not apply to a scenario.
        cause, *advice = re.split(r"(?<=\.) (?=[A-Z])", str(error))
        kept = [_FORM if "data." in sentence else sentence for sentence in advice]
        raise InputError(" ".join(["scenario:", cause, *kept])) from None

    cells: dict[tuple[int, int], float] = {}
    dates = layout.columns[layout.date_columns[0]]
    for row, column in np.argwhere(~np.isnan(numbers)):
        cell = _step(as_text(dates[row]), table, horizon), series[column]
        if cell in cells:
            raise InputError(
                f"scenario: '{names[cell[1]]}' is fixed twice at {as_text(dates[row])}."
                " Keep one value."
            )
        cells[cell] = numbers[row, column]
    if not cells:
        raise InputError(f"scenario: every cell is blank. {_FORM}")
    exogenous = np.full((horizon, len(names) - K), np.nan)
    for step, k in [cell for cell in cells if cell[1] >= K]:
        exogenous[step, k - K] = cells.pop((step, k))
    if not (order := sorted(cells)):
        return None, exogenous
    steps, positions = np.array(order).T
    return Conditions(steps, positions, np.array([cells[cell] for cell in order])), exogenous


def describe(conditions: Conditions, table: Table) -> list[str]:
    """A sentence for each series that the conditions fix."""
    sentences = []
    for k in np.unique(conditions.series):
        own = conditions.series == k
        cells = ", ".join(
            f"{value:.10g} at {table.calendar.label(len(table.values) + step)}"
            for step, value in zip(conditions.steps[own], conditions.values[own], strict=True)
        )
        units = f"transformation {table.transforms[k]}, scale {table.scales[k]:g}"
        sentences.append(f"Conditioned on '{table.names[k]}' = {cells} (model units: {units}).")
    return sentences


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


def _series(heading: str, names: tuple[str, ...]) -> int:
    if heading in names:
        return names.index(heading)
    alike = [k for k, name in enumerate(names) if folded(name) == folded(heading)]
    if len(alike) != 1:
        hint = suggestion(heading, names) or f" Its series are {', '.join(names)}."
        raise InputError(f"the model has no series '{heading}'.{hint}")
    return alike[0]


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

"""The exogenous regressors over a forecast's horizon: from its scenario, and else from the file.

A scenario names each regressor once, in the scenario's units. Its numbers are converted to model
units, and then reach the column of each lag that many dates later.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.forecasting.scenario_file import Scenario
from smc2mpi.analysis.units import growth_span, is_growth_rate
from smc2mpi.arrays import Array
from smc2mpi.data.exogenous import Regressor
from smc2mpi.data.series.transforms import LOGARITHMIC, ROWS_LOST, apply
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.model.exogenous.uninformed import deterministic_terms, listed_columns, rests_on_prior

_MOST_DATES_LISTED = 3  # in a message; of more, it gives the first and the last
_LONGEST_DIFFERENCE = max(ROWS_LOST.values())
# A value is far outside a regressor's history if it is so many standard deviations from the mean,
_FAR_FROM_MEAN = 4
# or so many beyond the range.
_FAR_BEYOND_RANGE = 1


class FutureRegressors(NamedTuple):
    """The exogenous columns at the next H dates, and what a reader must know of them."""

    values: Array  # (H, E), in model units
    notes: list[str]


def future_regressors(
    table: Table, horizon: int, scenario: Scenario | None, units: str
) -> FutureRegressors:
    """Return the exogenous columns over the horizon, given a `scenario` that is in `units`."""
    exogenous = table.exogenous
    first_future_row = len(table.values)
    values = exogenous.rows(first_future_row, first_future_row + horizon)

    notes = []
    for position, regressor in enumerate(exogenous.regressors):
        if scenario is None or np.isnan(scenario.exogenous[:, position]).all():
            continue
        stated = scenario.exogenous[:, position]
        path = _in_model_units(stated, regressor, table, units)
        for lag, column in zip(regressor.lags, exogenous.columns_of(regressor), strict=True):
            lagged = np.append(np.full(lag, np.nan), path)[:horizon]
            values[:, column] = np.where(np.isnan(lagged), values[:, column], lagged)

        notes.append(_stated_in_words(stated, regressor, table, units))
        notes += _warning_if_far_outside(path, regressor, table, units)

    _refuse_lacking(values, table)
    return FutureRegressors(values, notes)


def warning_if_from_prior(
    values: Array, table: Table, lags: int, has_intercept: bool
) -> Iterator[str]:
    """Warn if the future `values` (H, E) call for an effect of which the sample says nothing."""
    if not table.exogenous.names:
        return
    seen = deterministic_terms(table.exogenous.rows(lags, len(table.values)), has_intercept)
    wanted = deterministic_terms(values, has_intercept)
    is_from_prior = rests_on_prior(seen, wanted)[:, int(has_intercept) :]
    if is_from_prior.any():
        names = listed_columns(table, is_from_prior.any(axis=0))
        date = _date(table, is_from_prior.any(axis=1).argmax())
        yield (
            f"Warning: The data say nothing of the effect that the exogenous {names} has at "
            f"{date}. It is drawn from the prior, so the bands from that date on mean nothing."
        )


def _in_model_units(stated: Array, regressor: Regressor, table: Table, units: str) -> Array:
    """Return the values (H,) that the `stated` ones (H,) imply, and NaN where the file's stand."""
    if units == "model":
        return stated
    if regressor.transform not in ROWS_LOST:
        raise InputError(
            f"scenario: this folder does not record the transformation of '{regressor.name}'. "
            "State the scenario in model units."
        )

    levels = _levels(stated, regressor, table, units)
    path = apply(levels, regressor.transform, regressor.scale)[-len(stated) :]
    is_stated = ~np.isnan(stated)
    is_unusable = is_stated & ~np.isfinite(path)
    if is_unusable.any():
        step = int(is_unusable.argmax())
        level = levels[step - len(stated)]
        raise InputError(_why_unusable(level, regressor, _date(table, step)))

    # A level also enters the differences of the dates after it.
    reach = ROWS_LOST[regressor.transform]
    is_affected = np.convolve(is_stated, np.ones(reach + 1))[: len(stated)] > 0
    return np.where(is_affected & np.isfinite(path), path, np.nan)


def _levels(stated: Array, regressor: Regressor, table: Table, units: str) -> Array:
    """Return the file's last levels and its next H, with those that are `stated` in their place."""
    year = table.calendar.periods_per_year or 0
    earlier = max(year, _LONGEST_DIFFERENCE)
    first_future_row = len(table.values)
    levels = regressor.levels_at(first_future_row - earlier, first_future_row + len(stated))

    for step in np.flatnonzero(~np.isnan(stated)):
        row = earlier + step
        if is_growth_rate(units, regressor.transform):
            lag, power = growth_span(units, year)
            levels[row] = levels[row - lag] * max(1 + stated[step] / 100, 0) ** (1 / power)
        else:
            levels[row] = stated[step]
    return levels


def _why_unusable(level: float, regressor: Regressor, date: str) -> str:
    """Say why the stated `level` at `date` has no value in model units."""
    cell = f"scenario: the exogenous '{regressor.name}' at {date}"
    if regressor.transform in LOGARITHMIC and level <= 0:
        return f"{cell} has the level {level:g}, and {regressor.transform} takes its logarithm."
    if len(regressor.levels) == 0:
        return (
            f"{cell} needs earlier levels, which an earlier smc2mpi did not store in this folder. "
            "State the scenario in model units."
        )
    return (
        f"{cell} needs a usable level at an earlier date, for the transformation "
        f"{regressor.transform}. Give the dates before it too."
    )


def _stated_in_words(stated: Array, regressor: Regressor, table: Table, units: str) -> str:
    steps = np.flatnonzero(~np.isnan(stated))
    cells = ", ".join(f"{stated[step]:.10g} at {_date(table, step)}" for step in steps)
    if units == "model":
        unit = f"model units: transformation {regressor.transform}, scale {regressor.scale:g}"
    elif is_growth_rate(units, regressor.transform):
        unit = "percent, year on year" if units == "yoy" else "percent, at an annual rate"
    else:
        unit = "levels, as in the data file"
    return f"The exogenous '{regressor.name}' is taken to be {cells} ({unit})."


def _warning_if_far_outside(
    path: Array, regressor: Regressor, table: Table, units: str
) -> Iterator[str]:
    """Warn of the most unusual value in `path` (H,), which is in model units."""
    column = table.exogenous.columns_of(regressor)[0]
    history = table.exogenous.rows(0, len(table.values))[:, column]
    history = history[~np.isnan(history)]
    if np.ptp(history) == 0:  # `warning_if_from_prior` speaks of that.
        return

    mean = history.mean()
    sd = history.std()
    lowest = history.min()
    highest = history.max()
    is_far = np.maximum(lowest - path, path - highest) > _FAR_BEYOND_RANGE * sd
    is_dummy = len(np.unique(history)) == 2  # Its 1 may be rare, but is not strange.
    if not is_dummy:
        is_far |= np.abs(path - mean) > _FAR_FROM_MEAN * sd
    if not is_far.any():
        return

    step = np.where(is_far, np.abs(path - mean), 0).argmax()
    yield (
        f"Warning: The scenario makes the exogenous '{regressor.name}' {path[step]:.4g} in model "
        f"units at {_date(table, step)}, far from its history: that has a mean of {mean:.3g} and a "
        f"standard deviation of {sd:.3g}, and runs from {lowest:.3g} to {highest:.3g}. Check that "
        f"the scenario is meant in the units '{units}'."
    )


def _refuse_lacking(values: Array, table: Table) -> None:
    """Refuse future `values` (H, E) with gaps, and name the dates that each regressor lacks."""
    lacking = []
    for regressor in table.exogenous.regressors:
        is_empty = np.isnan(values[:, table.exogenous.columns_of(regressor)])
        steps, lag_positions = np.nonzero(is_empty)
        own_steps = np.unique(steps - np.array(regressor.lags)[lag_positions])
        if len(own_steps) > 0:
            dates = [_date(table, step) for step in own_steps]
            lacking.append(f"'{regressor.name}' at {_dates_in_words(dates)}")
    if lacking:
        raise InputError(
            f"The forecast needs values of the exogenous {'; '.join(lacking)}. Give them in a "
            "scenario, or in the data file."
        )


def _date(table: Table, step: int | np.integer) -> str:
    """Return the date at horizon `step` + 1."""
    return table.calendar.label(len(table.values) + int(step))


def _dates_in_words(dates: list[str]) -> str:
    if len(dates) <= _MOST_DATES_LISTED:
        return ", ".join(dates)
    return f"{len(dates)} dates from {dates[0]} to {dates[-1]}"

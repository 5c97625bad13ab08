"""The ways in which a run uses data from after the origins of its forecasts.

Its evidence and its scores are then better than a forecaster could have had at the time, so each
way is named wherever they are shown.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.model.calibration import stated_resolutions
from smc2mpi.model.held import find_held
from smc2mpi.model.observation.initial_rows import first_known_row
from smc2mpi.record.problem import Problem, RunProblem


class LookAhead(NamedTuple):
    """One use of later data."""

    label: str  # a word or two, for a table
    sentence: str


def find_look_ahead(problem: Problem) -> list[LookAhead]:
    """Return a run's uses of later data. A fit predicts no past date, and so has none."""
    if not isinstance(problem, RunProblem):
        return []

    training_rows = problem.job.model.lags + problem.training_dates
    return [
        *_by_regressors(problem, training_rows),
        *_by_calibration(problem, training_rows),
        *_by_resolutions(problem, training_rows),
        *_by_stand_ins(problem, training_rows),
    ]


def _by_regressors(problem: Problem, training_rows: int) -> Iterator[LookAhead]:
    """Yield each regressor that changes after training, unless its lags keep it in the past."""
    exogenous = problem.table.exogenous
    longest_horizon = max(problem.job.forecast.horizon, 1)  # The evidence looks one date ahead.
    since_training = exogenous.rows(training_rows - 1, len(problem.table.values))
    for regressor in exogenous.regressors:
        name = regressor.name
        columns = exogenous.columns_of(regressor)
        values = since_training[:, columns]
        if (values == values[0]).all():
            continue

        is_dummy = not np.isnan(exogenous.later[columns]).any()
        shortest_lag = regressor.lags[0]
        if is_dummy:
            yield LookAhead(
                name,
                f"The evidence and the past forecasts take the dates of the dummy '{name}' as "
                "known in advance. That flatters them if it was chosen with hindsight.",
            )
        elif shortest_lag < longest_horizon:
            figures = "The evidence and the past forecasts"
            label = name
            if shortest_lag > 0:
                figures = f"The past forecasts beyond horizon {shortest_lag}"
                label = f"{name} beyond horizon {shortest_lag}"
            yield LookAhead(
                label,
                f"{figures} take the future of the exogenous '{name}' as known. That flatters "
                "them, unless it is known in advance. To judge what it adds to a real forecast, "
                "make it a series and name it in model.external.",
            )


def _by_calibration(problem: Problem, training_rows: int) -> Iterator[LookAhead]:
    """Yield the prior's calibration, if it reaches beyond the training sample."""
    prior = problem.job.prior
    table = problem.table
    is_all_stated = all(name in prior.scales and name in prior.persistence for name in table.names)
    if len(problem.calibration.exogenous_scales) > 0:
        is_all_stated &= all(name in prior.scales for name in table.exogenous.regressor_names)
    if prior.calibration_end is None or is_all_stated:
        return

    last_row = table.calendar.position(prior.calibration_end, "prior.calibration_end")
    if last_row >= training_rows:
        first = table.calendar.label(training_rows)
        last = table.calendar.label(last_row)
        yield LookAhead(
            "prior.calibration_end",
            f"With prior.calibration_end = {last}, the prior has seen the dates from {first} to "
            f"{last}, on which the run is also judged. That can flatter the evidence and the past "
            "forecasts.",
        )


def _by_resolutions(problem: Problem, training_rows: int) -> Iterator[LookAhead]:
    """Yield each automatic resolution that the training sample alone would not have given."""
    table = problem.table
    training = table.head(training_rows)
    stated = stated_resolutions(problem.job)
    for k, name in enumerate(table.names):
        if name in stated:
            continue

        used = problem.calibration.resolution[k]
        held_in_training = find_held(training, k)
        from_training = held_in_training.resolution if held_in_training else 0.0
        # A run of format version 1 chose no resolution, whatever its data.
        was_never_chosen = used == 0 and find_held(table, k) is not None
        if used == from_training or was_never_chosen:
            continue

        yield LookAhead(
            f"resolution of {name}",
            f"The resolution of '{name}', {used:g}, was chosen from data on which the run is also "
            f"judged: those up to {table.calendar.label(training_rows - 1)} give "
            f"{from_training:g}. That can flatter the evidence and the past forecasts. State in "
            "data.series the step that was known at the time.",
        )


def _by_stand_ins(problem: Problem, training_rows: int) -> Iterator[LookAhead]:
    """Yield each series whose first value fills the initial rows, and comes after training."""
    table = problem.table
    for k, name in enumerate(table.names):
        first_row = first_known_row(table, k)
        if first_row >= training_rows:
            yield LookAhead(
                f"first value of {name}",
                f"The initial rows hold the value of '{name}' at "
                f"{table.period_label(first_row, k)}, on which the run is also judged. That can "
                "flatter the evidence and the first forecasts. Train beyond it with smc.train_end.",
            )

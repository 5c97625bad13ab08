"""What the package chose or left out on the user's behalf, in words."""

from collections.abc import Iterator

import numpy as np

from smc2mpi.model.calibration import stated_resolutions
from smc2mpi.model.held import find_held
from smc2mpi.record.problem import Problem, RunProblem


def find_notes(problem: Problem) -> list[str]:
    return [*_resolutions(problem), *_startup(problem), *_lacking(problem)]


def _resolutions(problem: Problem) -> Iterator[str]:
    table, stated = problem.table, stated_resolutions(problem.job)
    for k in np.flatnonzero(problem.calibration.resolution).tolist():
        name, step = table.names[k], problem.calibration.resolution[k]
        if name not in stated:
            held, label = find_held(table, k), table.calendar.label
            longest = (
                ""
                if held is None
                else (
                    f", longest at {held.value:.10g} from {label(held.first)} to {label(held.last)}"
                )
            )
            yield (
                f"'{name}' often stands still{longest}. It is given resolution = {step:g}, in "
                "model units, which keeps the variance of its shocks above resolution^2 / 12. Its "
                "entry in data.series may state another."
            )


def _startup(problem: Problem) -> Iterator[str]:
    if problem.startup_steps:
        date = problem.cell(problem.startup_steps - 1)[0]
        yield (
            "The first dates come in under a narrower prior, which is widened to the stated "
            f"one at {date}. The log evidence is that of the stated prior from {date} on."
        )


def _lacking(problem: Problem) -> Iterator[str]:
    if not isinstance(problem, RunProblem):
        return
    table = problem.table
    ahead = table.exogenous.rows(
        len(table.values), len(table.values) + problem.job.forecast.horizon
    )
    for name, empty in zip(table.exogenous.names, np.isnan(ahead).T, strict=True):
        if empty.any():
            date = table.calendar.label(len(table.values) + empty.argmax())
            yield (
                f"The exogenous '{name}' has no value at {date}, so the on-line forecasts stop "
                "short of that date. They use its later values in the file as if known."
            )

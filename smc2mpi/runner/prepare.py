"""From a job to a problem: reading and checking everything that sampling will need."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.job.settings import NO_TRAINING, Job
from smc2mpi.model.calibration import Calibration, calibrate
from smc2mpi.model.checks import IncompleteStart, check_table
from smc2mpi.record.problem import FitProblem, Problem, RunProblem

if TYPE_CHECKING:
    import pandas as pd

Frame: TypeAlias = "pd.DataFrame | None"
Preparation = Callable[[Job, Frame], Problem]


def prepare_fit(job: Job, frame: Frame = None) -> Problem:
    return _with_sound_advice(_fit_problem, job, frame)


def prepare_run(job: Job, frame: Frame = None) -> Problem:
    return _with_sound_advice(_run_problem, job, frame)


def prepare_either(job: Job, frame: Frame = None) -> Problem:
    """A run if the job says where training ends, and else a fit."""
    return prepare_run(job, frame) if job.smc.train_end else prepare_fit(job, frame)


def _with_sound_advice(prepare: Preparation, job: Job, frame: Frame) -> Problem:
    """A later start is advised only if it works."""
    try:
        problem = prepare(job, frame)
    except IncompleteStart as refusal:
        cause, start = refusal.args
        later = job.model_copy(update={"data": job.data.model_copy(update={"start": start})})
        try:
            prepare(later, frame)
        except InputError as error:
            raise InputError(
                f"{cause}. The first complete ones begin at {start}, but a start there fails too: "
                f"{error} Or leave out the series with gaps."
            ) from None
        raise InputError(str(refusal)) from None
    problem.target()  # Making the model refuses parts that do not go together.
    return problem


def _fit_problem(job: Job, frame: Frame) -> Problem:
    table = _checked_table(job, frame)
    rows = len(table.values)
    return FitProblem(job, table, _calibration(job, table, rows), rows - job.model.lags)


def _run_problem(job: Job, frame: Frame) -> Problem:
    if job.kernel.paths == "mixture":
        raise InputError(
            'kernel.paths: "mixture" only approximates the posterior, which would bias the '
            "evidence, so it is for `fit` alone."
        )
    table = _checked_table(job, frame)
    rows, K = _training_rows(job, table), len(table.names)
    problem = RunProblem(job, table, _calibration(job, table, rows), max(rows - job.model.lags, 0))
    startup = 0 if rows else K * max(part.startup_dates for part in problem.model)
    return replace(problem, startup_steps=min(startup, problem.sample.settled))


def _checked_table(job: Job, frame: Frame) -> Table:
    from smc2mpi.data.read import read_table

    table = read_table(job.data, frame)
    try:
        table = table if job.model.order is None else table.reordered(job.model.order)
    except InputError as error:
        raise InputError(f"model.order: {error}") from None
    check_table(table, job.model.lags)
    return table


def _calibration(job: Job, table: Table, rows: int) -> Calibration:
    if job.prior.calibration_end is not None:
        rows = _rows_through(table, job.prior.calibration_end, "prior.calibration_end")
    elif (
        rows == 0 and not set(table.names) <= job.prior.scales.keys() & job.prior.persistence.keys()
    ):
        raise InputError(
            f'smc.train_end is "{NO_TRAINING}", so the job must say where the Minnesota scales '
            "come from: give prior.scales and prior.persistence for every series, or "
            "prior.calibration_end to estimate them on the rows up to a date."
        )
    return calibrate(job, table, rows)


def _training_rows(job: Job, table: Table) -> int:
    end = job.smc.train_end
    if end is None:
        raise InputError(
            f'smc.train_end: a run needs the last date of its training sample, or "{NO_TRAINING}" '
            "to start from the prior."
        )
    if end.casefold() == NO_TRAINING:
        return 0
    rows = _rows_through(table, end, "smc.train_end")
    if rows <= job.model.lags:
        raise InputError(
            f"smc.train_end: too few rows for model.lags = {job.model.lags}. Up to {end} there are "
            f"{rows}, and all would be initial conditions."
        )
    if rows == len(table.values):
        raise InputError(f"smc.train_end: {end} is the last date, which leaves none to predict.")
    return rows


def _rows_through(table: Table, date: str, key: str) -> int:
    calendar = table.calendar
    row = calendar.position(date, key)
    if not 0 <= row < len(calendar):
        span = f"{calendar.label(0)} to {calendar.label(len(calendar) - 1)}"
        raise InputError(f"{key}: {date} is outside the data, which run from {span}.")
    return row + 1

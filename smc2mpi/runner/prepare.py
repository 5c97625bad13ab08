"""From a job to a problem: reading and checking everything that sampling will need."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.settings import NO_TRAINING, Job
from smc2mpi.model.calibration import Calibration, calibrate
from smc2mpi.model.checks import IncompleteStart, check_table
from smc2mpi.model.observation.lower_bounds import with_lower_bounds
from smc2mpi.record.problem import FitProblem, Problem, RunProblem
from smc2mpi.runner.resources import check_lags, check_prior_size

if TYPE_CHECKING:
    import pandas as pd

Frame: TypeAlias = "pd.DataFrame | None"
Preparation = Callable[[Job, Frame], Problem]


def prepare_fit(job: Job, frame: Frame = None) -> Problem:
    """Return the job as a problem for Particle Gibbs. A `frame` replaces the job's data file."""
    return _with_sound_advice(_fit_problem, job, frame)


def prepare_run(job: Job, frame: Frame = None) -> Problem:
    """Return the job as a problem for SMC². A `frame` replaces the job's data file."""
    return _with_sound_advice(_run_problem, job, frame)


def prepare_either(job: Job, frame: Frame = None) -> Problem:
    """Return a run if the job says where training ends, and else a fit."""
    if job.smc.train_end:
        return prepare_run(job, frame)
    return prepare_fit(job, frame)


def _with_sound_advice(prepare: Preparation, job: Job, frame: Frame) -> Problem:
    """Call `prepare`, and try out the advice of its refusal before passing it on.

    Gaps in the initial rows are refused with the advice to start later. That may fail as well.
    """
    try:
        problem = prepare(job, frame)
    except IncompleteStart as refusal:
        cause, start = refusal.args
        later_data = job.data.model_copy(update={"start": start})
        later_job = job.model_copy(update={"data": later_data})
        try:
            prepare(later_job, frame)
        except InputError as error:
            raise InputError(
                f"{cause}. The first complete ones begin at {start}, but a start there fails too: "
                f"{error} Or leave out the series with gaps."
            ) from None
        raise InputError(str(refusal)) from None

    problem.target()  # Making the model refuses parts that do not go together.
    return problem


def _fit_problem(job: Job, frame: Frame) -> Problem:
    table = _read(job, frame)
    rows = len(table.values)
    calibration = calibration_on(job, table, rows)
    return FitProblem(job, table, calibration, training_dates=rows - job.model.lags)


def refuse_approximate_kernel(job: Job) -> None:
    """Refuse a kernel that SMC² cannot use."""
    if job.kernel.paths == "mixture":
        raise InputError(
            'kernel.paths: "mixture" only approximates the posterior, which would bias the '
            "evidence, so it is for `fit` alone."
        )


def _run_problem(job: Job, frame: Frame) -> Problem:
    refuse_approximate_kernel(job)
    table = _read(job, frame)
    training_rows = _training_rows(job, table)
    calibration = calibration_on(job, table, training_rows)
    training_dates = max(training_rows - job.model.lags, 0)
    problem = RunProblem(job, table, calibration, training_dates)
    if training_rows > 0:
        return problem

    # Draws from a vague prior would nearly all miss the data, so a run without a training sample
    # takes its first dates under narrowed priors.
    startup_steps = min(len(table.names) * problem.wanted_startup_dates, problem.sample.settled)
    return replace(problem, startup_steps=startup_steps)


def _read(job: Job, frame: Frame) -> Table:
    from smc2mpi.data.read import read_table

    table = read_table(job.data, frame, may_keep_gaps=_in_need_of_no_neighbours(job))
    return checked_table(job, table)


def checked_table(job: Job, table: Table) -> Table:
    """Return the data in the model's order of series, unless they are unfit for the model."""
    if job.model.order is not None:
        try:
            table = table.reordered(job.model.order)
        except InputError as error:
            raise InputError(f"model.order: {error}") from None
    table = _with_external_first(table, job.model.external)
    table = with_lower_bounds(table, job)
    check_lags(table, job.model.lags)
    check_prior_size(table, job.model.lags)
    check_table(table, job.model.lags)
    return table


def _with_external_first(table: Table, external: list[str]) -> Table:
    """Put the external series first, so that all others can respond to them on impact."""
    for name in external:
        if name not in table.names:
            hint = suggestion(name, table.names)
            raise InputError(f"model.external: '{name}' is not in data.series.{hint}")
    if not external:
        return table
    if set(external) == set(table.names):
        raise InputError("model.external has no meaning if it names every series. Remove it.")
    return table.reordered(sorted(table.names, key=lambda name: name not in external))


def _in_need_of_no_neighbours(job: Job) -> set[str]:
    """Return the series that the job can take with no two values in a row.

    That needs one lag and a stated prior. Such a job has a meaning with a sparse column as a series
    with gaps, which earlier releases gave it, and so it keeps that meaning.
    """
    if job.model.lags > 1:
        return set()
    return set(job.prior.scales) & set(job.prior.persistence)


def calibration_on(job: Job, table: Table, rows: int) -> Calibration:
    """Calibrate the prior on the first `rows`, or on those up to `prior.calibration_end`."""
    prior = job.prior
    if prior.calibration_end is not None:
        rows = _rows_through(table, prior.calibration_end, "prior.calibration_end")

    is_all_stated = all(name in prior.scales and name in prior.persistence for name in table.names)
    if rows == 0 and not is_all_stated:
        raise InputError(
            f'smc.train_end is "{NO_TRAINING}", so the job must say where the Minnesota scales '
            "come from: give prior.scales and prior.persistence for every series, or "
            "prior.calibration_end to estimate them on the rows up to a date."
        )
    return calibrate(job, table, rows)


def _training_rows(job: Job, table: Table) -> int:
    """Return the number of rows up to `smc.train_end`, initial ones included; 0 for "none"."""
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
    """Return the number of rows up to and including `date`. Messages name the job's `key`."""
    calendar = table.calendar
    row = calendar.position(date, key)
    if not 0 <= row < len(calendar):
        span = f"{calendar.label(0)} to {calendar.label(len(calendar) - 1)}"
        raise InputError(f"{key}: {date} is outside the data, which run from {span}.")
    return row + 1

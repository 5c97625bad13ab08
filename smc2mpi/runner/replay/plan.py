"""Which vintages a replay takes, and the problem that each of them poses.

A problem is made from its own vintage and the problem before it, and from nothing else. That is
what keeps later data out of earlier forecasts.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smc2mpi.data.dates.spellings import any_date
from smc2mpi.data.read import table_of
from smc2mpi.data.series.columns import Column
from smc2mpi.data.table import Table
from smc2mpi.data.vintages.archive import Archive, read_archive
from smc2mpi.data.vintages.dates import VintageDate, last_day
from smc2mpi.errors import InputError, Smc2mpiError, Stopped
from smc2mpi.job.settings import Job
from smc2mpi.model.checks import check_table
from smc2mpi.model.observation.known import first_ragged_row
from smc2mpi.record.problem import Problem, ReplayProblem
from smc2mpi.runner.prepare import Frame, calibration_on, checked_table, refuse_approximate_kernel
from smc2mpi.runner.requests import Span
from smc2mpi.runner.smc.release import continued_problem

# A series joins the model once it has enough values for its Minnesota scale, and leaves if nearly
# all are withdrawn.
_VALUES_TO_JOIN = 12
_VALUES_TO_STAY = 6
_SLOW_FREQUENCIES = ("quarterly", "annual")


class Plan(NamedTuple):
    """A job, its data in every vintage, and the vintages to replay."""

    job: Job
    archive: Archive
    dates: list[VintageDate]
    first_problem: Problem
    notes: list[str]

    @property
    def chains(self) -> int:
        """The number of chains, over all ranks."""
        return self.job.smc.chains


class Posed(NamedTuple):
    """The problem of one vintage."""

    problem: Problem
    is_continued: bool  # whether the posterior of the vintage before can be carried on to it


def prepare_replay(span: Span, job: Job, frame: Frame = None) -> Plan:
    """Read the vintages, and check the job on the first. A `frame` replaces `data.vintages`."""
    refuse_approximate_kernel(job)
    unused = {"smc.train_end": job.smc.train_end, "data.end": job.data.end}
    notes = [
        f"{key} does not apply to a replay, which goes by its first and last vintage."
        for key, value in unused.items()
        if value is not None
    ]
    job = job.model_copy(
        update={
            "smc": job.smc.model_copy(update={"train_end": None}),
            "data": job.data.model_copy(update={"end": None}),
        }
    )

    archive = read_archive(job.data, frame)
    dates = _within(archive, span)
    with in_vintage(dates[0]):
        first_problem = fresh_problem(job, archive, dates[0], modelled=())
    return Plan(job, archive, dates, first_problem, notes)


def pose(plan: Plan, date: VintageDate, old: Problem) -> Posed:
    """Return the problem of a vintage, given that of the one before.

    The first date and the priors stay as they were. Only if a series joins or leaves, or the data
    lose dates at either end, is the model calibrated and trained anew.
    """
    columns = _modelled_columns(plan.job, plan.archive, date.day, old.table.names)
    if {column.name for column in columns} == set(old.table.names):
        table = _continued_table(plan, columns, date.day, old)
        if table is not None:
            return Posed(continued_problem(old, table), is_continued=True)
    return Posed(fresh_problem(plan.job, plan.archive, date, old.table.names), is_continued=False)


def fresh_problem(
    job: Job, archive: Archive, date: VintageDate, modelled: tuple[str, ...]
) -> Problem:
    """Return a vintage's problem with priors of its own, trained up to its ragged edge."""
    columns = _modelled_columns(job, archive, date.day, modelled)
    absent = {entry.name for entry in archive.series} - {column.name for column in columns}
    own_job = _without_series(job, absent, [column.name for column in columns])
    table = checked_table(own_job, table_of(columns, _regressors(archive, date.day), job.data))

    # The last date is left to the sequential sampler, so that the run has evidence to show.
    training_rows = min(first_ragged_row(table.values, table.schedule), len(table.values) - 1)
    if training_rows <= job.model.lags:
        raise InputError(f"Too few rows for model.lags = {job.model.lags}.")
    calibration = calibration_on(own_job, table, training_rows)
    problem = ReplayProblem(job, table, calibration, training_rows - job.model.lags)
    problem.target()  # Making the model refuses parts that do not go together.
    return problem


@contextmanager
def in_vintage(date: VintageDate) -> Iterator[None]:
    """Make an error name the vintage that it arose in."""
    try:
        yield
    except Stopped:
        raise
    except Smc2mpiError as error:
        kind = InputError if isinstance(error, InputError) else Smc2mpiError
        raise kind(f"Vintage {date.label}: {error}") from None


def _within(archive: Archive, span: Span) -> list[VintageDate]:
    """Return the vintages of a span. By default it begins once every series has been published."""
    if span.first is None:
        first_day = max(int(revisions.days[0]) for revisions in archive.revisions.values())
    else:
        first_day, _ = _days_of(span.first, "--from")
    last = np.inf if span.last is None else _days_of(span.last, "--to")[1]

    dates = [date for date in archive.dates if first_day <= date.day <= last]
    if not dates:
        raise InputError(
            f"There is no vintage from {span.first or 'the first with every series'} to "
            f"{span.last or 'the last'}. They run from {archive.dates[0].label} to "
            f"{archive.dates[-1].label}."
        )
    return dates


def _days_of(text: str, option: str) -> tuple[int, int]:
    """Return the first and the last day of a date, which may be a whole month, quarter or year."""
    stamp = any_date(str(text))
    if stamp is None:
        raise InputError(f"{option}: '{text}' is not a date. Write it like 2004-01 or 2004-01-30.")
    return int(np.datetime64(stamp.day, "D").astype(np.int64)), last_day(stamp)


def _modelled_columns(
    job: Job, archive: Archive, day: int, modelled: tuple[str, ...]
) -> list[Column]:
    """Return the series that have enough values on a day, given those `modelled` so far."""
    columns = []
    for column in archive.columns(archive.series, day):
        needed = _VALUES_TO_JOIN
        if column.name in modelled:
            needed = _VALUES_TO_STAY
        elif column.calendar.frequency not in _SLOW_FREQUENCIES:
            needed += 2 * job.model.lags
        if np.count_nonzero(~np.isnan(column.values)) >= needed:
            columns.append(column)

    if not columns:
        raise InputError("No series has enough values yet. Begin with a later vintage.")
    return columns


def _regressors(archive: Archive, day: int) -> list[Column]:
    columns = archive.columns(archive.regressors, day)
    for entry in archive.regressors:
        if entry.name not in [column.name for column in columns]:
            raise InputError(f"data.exogenous: '{entry.name}' has no values. Begin later.")
    return columns


def _without_series(job: Job, absent: set[str], present: list[str]) -> Job:
    """Return the job with no mention of some series in its model and its priors."""
    order = job.model.order and [name for name in job.model.order if name not in absent]
    external = [name for name in job.model.external if name not in absent]
    if absent and set(external) == set(present):  # The domestic series are yet to come.
        external = []
    constants = {
        key: {name: value for name, value in getattr(job.prior, key).items() if name not in absent}
        for key in ("scales", "persistence", "steady_state")
    }
    if job.prior.steady_state and not constants["steady_state"]:
        raise InputError(
            "No series of prior.steady_state is published yet. State one for a series that is, or "
            "begin later."
        )
    return job.model_copy(
        update={
            "model": job.model.model_copy(update={"order": order, "external": external}),
            "prior": job.prior.model_copy(update=constants),
        }
    )


def _continued_table(plan: Plan, columns: list[Column], day: int, old: Problem) -> Table | None:
    """Return the vintage's table from the first date of `old`, or None if it cannot follow that."""
    settings = plan.job.data.model_copy(update={"start": old.table.calendar.label(0)})
    regressors = _regressors(plan.archive, day)
    try:
        table = table_of(columns, regressors, settings).reordered(old.table.names)
        check_table(table, plan.job.model.lags)
    except InputError:
        return None  # If a new start does not mend it, that will be refused for the same cause.

    has_same_calendar = table.calendar == replace(old.table.calendar, length=len(table.calendar))
    steps = (len(table.values) - plan.job.model.lags) * len(table.names)
    goes_as_far = steps >= max(old.sample.settled, (old.training_dates + 1) * len(table.names))
    if has_same_calendar and goes_as_far and table.aggregations == old.table.aggregations:
        return table
    return None

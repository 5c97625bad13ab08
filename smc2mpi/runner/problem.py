"""A job with its data read and its prior calibrated: what an output folder is about."""

import json
from collections.abc import Iterator
from hashlib import sha256
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.job.settings import NO_TRAINING, Job
from smc2mpi.model.checks import check_table, data_warnings
from smc2mpi.model.prior import Calibration, calibrate, make_prior
from smc2mpi.model.sample import Sample
from smc2mpi.samplers.target import Target
from smc2mpi.storage.tree import Labelled, Tree

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal["run", "fit"]

# The data are compared as tables, so a file may move or change its format.
_IRRELEVANT = {"run": {"data", "mcmc"}, "fit": {"data", "smc", "forecast"}}
_VAGUE = 100  # a prior variance of A's elements


class Problem(NamedTuple):
    kind: Kind
    job: Job
    table: Table
    calibration: Calibration
    training_dates: int  # after the initial rows; all of them for a fit

    def target(self) -> Target:
        sample = Sample(self.table.values, self.job.model.lags)
        return Target(self.job, sample, make_prior(self.job, self.calibration), self.training_dates)

    def date(self, date: int) -> str:
        """The label of a date counted from the first after the initial rows."""
        return self.table.calendar.label(self.job.model.lags + date)

    def cell(self, step: int | np.integer) -> tuple[str, str]:
        """The date and the series of a step."""
        date, k = divmod(int(step), len(self.table.names))
        return self.date(date), self.table.names[k]

    def warnings(self) -> list[str]:
        found = data_warnings(self.table, make_prior(self.job, self.calibration))
        a_variance = self.job.prior.a_variance
        if not self.training_dates and len(self.table.names) > 1 and a_variance > _VAGUE:
            found.append(
                f"Starting from the prior with prior.a_variance = {a_variance:g}, the chains "
                "barely move during the first dates, and the log evidence can be too low by ten "
                "points or more, whatever its std_error. Set prior.a_variance to a realistic "
                "value, such as 1 for series of like scale, or use a training sample."
            )
        return found

    def job_differences(self, other: "Problem") -> list[str]:
        """The keys that make `other` another computation, each as 'key is ours against theirs'."""
        ours, theirs = (p.job.model_dump(exclude=_IRRELEVANT[self.kind]) for p in (self, other))
        found = list(_differences(ours, theirs, ""))
        if self.table.names != other.table.names and set(self.table.names) == set(
            other.table.names
        ):
            found.append(
                f"the order of the series is {self.table.names} against {other.table.names}"
            )
        return found

    def to_tree(self) -> Tree:
        table, by_series = self.table, ("series",)
        series = Labelled(by_series, list(table.names))
        coordinates = {"date": Labelled(("date",), table.calendar.labels), "series": series}
        values = Labelled(("date", "series"), table.values)
        earlier = len(table.levels) - len(table.values)
        level_dates = table.calendar.slice(-earlier, len(table.values)).labels
        coordinates["level_date"] = Labelled(("level_date",), level_dates)
        levels = Labelled(("level_date", "series"), table.levels)
        constants = {n: Labelled(by_series, v) for n, v in self.calibration._asdict().items()}
        return {
            "kind": self.kind,
            "job": self.job.model_dump_json(),
            "training_dates": self.training_dates,
            "data": table.to_tree() | coordinates | {"values": values, "levels": levels},
            "calibration": constants | {"series": series},
        }

    @classmethod
    def from_tree(cls, tree: Tree) -> "Problem":
        job = Job.model_validate(json.loads(tree["job"]))
        calibration = Calibration._make(tree["calibration"][name] for name in Calibration._fields)
        return cls(
            tree["kind"], job, Table.from_tree(tree["data"]), calibration, tree["training_dates"]
        )


def digest(table: Table) -> str:
    """Equal for tables that hold the same observations, in whatever order of series."""
    table = table.reordered(sorted(table.names))
    about = json.dumps([table.names, table.transforms, table.scales, table.calendar.labels])
    values = np.nan_to_num(table.values + 0.0, nan=np.inf).astype("<f8")
    return sha256(about.encode() + values.tobytes()).hexdigest()[:16]


def read_ordered_table(job: Job, frame: "pd.DataFrame | None") -> Table:
    from smc2mpi.data.read import read_table

    table = read_table(job.data, frame)
    try:
        return table if job.model.order is None else table.reordered(job.model.order)
    except InputError as error:
        raise InputError(f"model.order: {error}") from None


def prepare(kind: Kind, job: Job, frame: "pd.DataFrame | None" = None) -> Problem:
    """Read and check everything that sampling will need."""
    if kind == "run" and job.kernel.paths == "mixture":
        raise InputError(
            'kernel.paths: "mixture" only approximates the posterior, which would bias the '
            "evidence, so it is for `fit` alone."
        )
    table = read_ordered_table(job, frame)
    check_table(table, job.model.lags)
    rows = len(table.values) if kind == "fit" else _training_rows(job, table)
    training_dates = max(rows - job.model.lags, 0)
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
    return Problem(kind, job, table, calibrate(job, table, rows), training_dates)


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


def _differences(ours: Any, theirs: Any, key: str) -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for name in ours | theirs:
            yield from _differences(ours.get(name), theirs.get(name), f"{key}.{name}".lstrip("."))
    elif ours != theirs:
        ours, theirs = ("unset" if value is None else repr(value) for value in (ours, theirs))
        yield f"{key} is {ours} against {theirs}"

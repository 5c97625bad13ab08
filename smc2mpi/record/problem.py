"""A job with its data read and its prior calibrated: what an output folder is about."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any, ClassVar

import numpy as np

from smc2mpi.data.table import Table
from smc2mpi.job.settings import Job
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.checks import data_warnings
from smc2mpi.model.model import Model, make_model
from smc2mpi.model.sample import Sample
from smc2mpi.samplers.target import Target
from smc2mpi.storage.tree import Labelled, Tree

_VAGUE = 100  # a prior variance of A's elements


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """A `FitProblem` or a `RunProblem`."""

    kind: ClassVar[str]  # its name in files and messages
    # Tables of the job. The data are compared as tables, so a file may move or change its format.
    irrelevant: ClassVar[tuple[str, ...]]
    # Advice in messages.
    memory_keys: ClassVar[str]
    fewer_draws: ClassVar[str]
    other_data: ClassVar[str]

    job: Job
    table: Table
    calibration: Calibration
    training_dates: int  # after the initial rows; all of them for a fit

    @property
    @abstractmethod
    def chains(self) -> int: ...

    @property
    @abstractmethod
    def draws_per_chain(self) -> int: ...

    @property
    @abstractmethod
    def sampler_words(self) -> str: ...

    @abstractmethod
    def keys_for(self, ranks: int) -> str:
        """The options that give each of that many ranks a chain."""

    @cached_property
    def model(self) -> Model:
        return make_model(self.job, self.calibration)

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.table.values, self.job.model.lags)

    def target(self) -> Target:
        return Target(self.job, self.sample, self.model, self.training_dates)

    def date(self, date: int) -> str:
        """The label of a date counted from the first after the initial rows."""
        return self.table.calendar.label(self.job.model.lags + date)

    def cell(self, step: int | np.integer) -> tuple[str, str]:
        """The date and the series of a step."""
        date, k = divmod(int(step), len(self.table.names))
        return self.date(date), self.table.names[k]

    def warnings(self) -> list[str]:
        found = data_warnings(self.table, self.job.prior, self.calibration)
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
        ours, theirs = (p.job.model_dump(exclude=set(self.irrelevant)) for p in (self, other))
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


class FitProblem(Problem):
    """Particle Gibbs on the whole sample."""

    kind, irrelevant = "fit", ("data", "smc", "forecast")
    memory_keys, fewer_draws = "mcmc.chains or kernel.particles", "raise mcmc.thin"
    other_data = "Use another folder."

    @property
    def chains(self) -> int:
        return self.job.mcmc.chains

    @property
    def draws_per_chain(self) -> int:
        return self.job.mcmc.draws // self.job.mcmc.thin

    @property
    def sampler_words(self) -> str:
        mcmc = self.job.mcmc
        thinned = f", one in {mcmc.thin} kept" if mcmc.thin > 1 else ""
        return (
            f"Particle Gibbs: {mcmc.chains} × {mcmc.draws:,} draws after {mcmc.burn_in:,} of "
            f"burn-in{thinned}"
        )

    def keys_for(self, ranks: int) -> str:
        return f"--set mcmc.chains={ranks}"


class RunProblem(Problem):
    """SMC² over the dates after training."""

    kind, irrelevant = "run", ("data", "mcmc")
    memory_keys = "smc.chains, smc.chain_length or smc.inner_particles"
    fewer_draws = "lower smc.chain_length"
    other_data = "Use another folder, or `smc2mpi update` to carry a finished run on."

    @property
    def chains(self) -> int:
        return self.job.smc.chains

    @property
    def draws_per_chain(self) -> int:
        return self.job.smc.chain_length

    @property
    def sampler_words(self) -> str:
        smc, volatility = self.job.smc, self.model.volatility
        inner, trained = volatility.inner_particles(smc), self.training_dates
        return (
            f"{volatility.method}: {smc.chains} chains × {smc.chain_length:,} particles, "
            + (f"filters of {inner:,}, " if inner else "")
            + (f"trained to {self.date(trained - 1)}" if trained else "from the prior")
        )

    def keys_for(self, ranks: int) -> str:
        length = max(self.chains * self.draws_per_chain // ranks, 100)
        return f"--set smc.chains={ranks} --set smc.chain_length={length}"


def stored_problem(tree: Tree) -> Problem:
    job = Job.model_validate(json.loads(tree["job"]))
    calibration = Calibration._make(tree["calibration"][name] for name in Calibration._fields)
    kind = FitProblem if tree["kind"] == FitProblem.kind else RunProblem
    return kind(job, Table.from_tree(tree["data"]), calibration, tree["training_dates"])


def digest(table: Table) -> str:
    """Equal for tables that hold the same observations, in whatever order of series."""
    table = table.reordered(sorted(table.names))
    about = json.dumps([table.names, table.transforms, table.scales, table.calendar.labels])
    values = np.nan_to_num(table.values + 0.0, nan=np.inf).astype("<f8")
    return sha256(about.encode() + values.tobytes()).hexdigest()[:16]


def _differences(ours: Any, theirs: Any, key: str) -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for name in ours | theirs:
            yield from _differences(ours.get(name), theirs.get(name), f"{key}.{name}".lstrip("."))
    elif ours != theirs:
        ours, theirs = ("unset" if value is None else repr(value) for value in (ours, theirs))
        yield f"{key} is {ours} against {theirs}"

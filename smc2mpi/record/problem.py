"""A job with its data read and its prior calibrated: what an output folder is about."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Any, ClassVar

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.job.settings import Job
from smc2mpi.model.calibration import Calibration, stated_resolutions
from smc2mpi.model.cautions import data_warnings
from smc2mpi.model.model import Model, make_model
from smc2mpi.model.sample import Sample
from smc2mpi.model.specification import Specification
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
    startup_steps: int = 0  # that a run from the prior takes under narrowed priors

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

    def continuing(self, earlier: "Problem") -> "Problem":
        """`earlier`, with those keys of this problem that may change while it goes on."""
        return earlier

    @property
    def specification(self) -> Specification:
        return Specification(self.job, self.calibration, self.table.calendar.periods_per_year)

    @cached_property
    def model(self) -> Model:
        return make_model(self.specification)

    @cached_property
    def sample(self) -> Sample:
        values, lags = self.table.values, self.job.model.lags
        known = self.deterministic(lags, len(values) + self.job.forecast.horizon)
        return Sample(values, lags, known, by_date=not self.model.impact.ordered)

    def deterministic(self, first: int, stop: int) -> Array:
        """The intercept's ones and the exogenous regressors in these rows; NaN where unknown."""
        ones = np.ones((stop - first, int(self.job.model.intercept)))
        return np.hstack([ones, self.table.exogenous.rows(first, stop)])

    def target(self) -> Target:
        return Target(self.job, self.sample, self.model, self.training_dates, self.startup_steps)

    def date(self, date: int) -> str:
        """The label of a date counted from the first after the initial rows."""
        return self.table.calendar.label(self.job.model.lags + date)

    def cell(self, step: int | np.integer) -> tuple[str, str]:
        """The date and the series of a step."""
        date, k = divmod(int(step), len(self.table.names))
        return self.date(date), self.table.names[k]

    def assimilated(self, step: int) -> str:
        """What comes in at a step, in words."""
        date, name = self.cell(step)
        return f"The date {date}" if self.sample.width > 1 else f"'{name}' at {date}"

    def warnings(self) -> list[str]:
        found = data_warnings(self.table, self.specification, self.model.volatility)
        unmended = self.model.impact.startup_dates and not (
            self.training_dates or self.startup_steps
        )
        if unmended and self.job.prior.a_variance > _VAGUE:
            found.append(
                "An earlier smc2mpi started this run from a vague prior of A, and its log evidence "
                "can be too low by ten points or more. Run the job again in a new folder."
            )
        wanted = max(part.startup_dates for part in self.model)
        if 0 < self.startup_steps < wanted * self.sample.K:
            found.append(
                f"From priors this vague a run needs {wanted} dates, and this one began with "
                "fewer, so its log evidence may be too low. Use more dates, a training sample, "
                "or narrower priors."
            )
        return found

    def job_differences(self, other: "Problem") -> list[str]:
        """The keys that make `other` another computation, each as 'key is ours against theirs'."""
        ours, theirs = (p.job.model_dump(exclude=set(self.irrelevant)) for p in (self, other))
        found = list(_differences(ours, theirs, ""))
        stated = (stated_resolutions(p.job) for p in (self, other))
        found += _differences(next(stated), next(stated), "the resolution of data.series")
        given = [", ".join(p.table.exogenous.names) or None for p in (self, other)]
        found += _differences(given[0], given[1], "data.exogenous")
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
            "startup_steps": self.startup_steps,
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

    def continuing(self, earlier: Problem) -> Problem:
        """Chains may grow longer."""
        draws = max(self.job.mcmc.draws, earlier.job.mcmc.draws)
        mcmc = earlier.job.mcmc.model_copy(update={"draws": draws})
        return replace(earlier, job=earlier.job.model_copy(update={"mcmc": mcmc}))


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
    return kind(
        job,
        Table.from_tree(tree["data"]),
        calibration,
        tree["training_dates"],
        tree["startup_steps"],
    )


def digest(table: Table) -> str:
    """Equal for tables that hold the same observations, in whatever order of series."""
    table = table.reordered(sorted(table.names))
    about = json.dumps([table.names, table.transforms, table.scales, table.calendar.labels])
    values = np.nan_to_num(table.values + 0.0, nan=np.inf).astype("<f8")
    return sha256(about.encode() + values.tobytes()).hexdigest()[:16]


def whole_digest(table: Table) -> str:
    """As `digest`, and with the same exogenous regressors too."""
    if not (given := table.exogenous).names:
        return digest(table)
    values = np.nan_to_num(given.rows(0, len(given.values) + 1) + 0.0, nan=np.inf).astype("<f8")
    return sha256(digest(table).encode() + values.tobytes()).hexdigest()[:16]


def _differences(ours: Any, theirs: Any, key: str) -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for name in ours | theirs:
            yield from _differences(ours.get(name), theirs.get(name), f"{key}.{name}".lstrip("."))
    elif ours != theirs:
        ours, theirs = ("unset" if value is None else repr(value) for value in (ours, theirs))
        yield f"{key} is {ours} against {theirs}"

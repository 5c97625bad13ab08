"""A job with its data read and its prior calibrated: what an output folder is about.

Three ways of counting meet here. A row counts from the top of the table. A date counts from the
first row after the p initial ones. A step counts the cells of those dates in the order in which
they are assimilated: step = date · K + series.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.job.settings import Job
from smc2mpi.model.calibration import Calibration, stated_resolutions
from smc2mpi.model.cautions import data_warnings
from smc2mpi.model.exogenous.cautions import exogenous_warnings
from smc2mpi.model.model import Model, make_model
from smc2mpi.model.observation.initial_rows import with_initial_rows
from smc2mpi.model.observation.known import known_combinations
from smc2mpi.model.sample import Sample
from smc2mpi.model.specification import Specification
from smc2mpi.samplers.target import Target
from smc2mpi.storage.tree import Labelled, Tree

_VAGUE_A_VARIANCE = 100  # Above this, a run from the prior needs a narrowed start.
_SHORTEST_ADVISED_CHAIN = 100


class Cell(NamedTuple):
    """The labels of one value of the table."""

    date: str
    series: str


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """All that a sampler needs to start: a `FitProblem`, or a `RunProblem` of some kind."""

    kind: ClassVar[str]  # its name in files and messages
    # The sections of the job that may differ on resuming. They include `data`: the data are
    # compared by their values, so a file may move or change its format.
    ignored_sections: ClassVar[tuple[str, ...]]
    # Advice in messages.
    memory_keys: ClassVar[str]
    fewer_draws_advice: ClassVar[str]
    other_data_advice: ClassVar[str]

    job: Job
    table: Table
    calibration: Calibration
    training_dates: int  # after the initial rows; all of them for a fit
    startup_steps: int = 0  # that a run from the prior takes under narrowed priors
    settled_steps: int | None = None  # where an update goes on; by default at the ragged edge

    @property
    @abstractmethod
    def chains(self) -> int:
        """The number of chains, over all ranks."""

    @property
    @abstractmethod
    def draws_per_chain(self) -> int:
        """The number of draws that results.h5 holds of each chain."""

    @property
    @abstractmethod
    def sampler_words(self) -> str:
        """The sampler and its sizes, in one line."""

    @abstractmethod
    def keys_for(self, ranks: int) -> str:
        """Return the options that give each of that many ranks a chain."""

    def continuing(self, earlier: "Problem") -> "Problem":
        """Return `earlier`, with those keys of this problem that may change while it goes on."""
        return earlier

    @property
    def online_horizon(self) -> int:
        """How far ahead it forecasts from every date after training; 0 if it does not."""
        return 0

    @property
    def specification(self) -> Specification:
        """What the model's parts are made from."""
        table = self.table
        return Specification(
            self.job, self.calibration, table.calendar.periods_per_year, table.names
        )

    @cached_property
    def model(self) -> Model:
        """The mean, the impact matrix, and the laws of the volatilities and the shocks."""
        return make_model(self.specification)

    @cached_property
    def sample(self) -> Sample:
        """The data as the samplers see them, with deterministic terms to the last horizon."""
        table = self.table
        lags = self.job.model.lags
        sample = Sample(
            with_initial_rows(table, lags),
            lags,
            self.deterministic(lags, len(table.values) + self.job.forecast.horizon),
            by_date=not self.model.impact.ordered,
            schedule=table.schedule,
            known=known_combinations(table),
            bounds=table.bounds,
        )
        if self.settled_steps is None:
            # An update cannot take up the training sample anew.
            sample.settled = max(sample.settled, self.training_dates * sample.K)
        else:
            sample.settled = self.settled_steps
        return sample

    @property
    def wanted_startup_dates(self) -> int:
        """The dates that a run from the prior should take under narrowed priors."""
        return max(part.startup_dates for part in self.model)

    def deterministic(self, first: int, stop: int) -> Array:
        """Return the intercept and the exogenous regressors, (rows, terms); NaN where unknown."""
        intercepts = 1 if self.job.model.intercept else 0
        ones = np.ones((stop - first, intercepts))
        return np.hstack([ones, self.table.exogenous.rows(first, stop)])

    def target(self) -> Target:
        """Return what a sampler is given: the problem without its names and its calendar."""
        return Target(self.job, self.sample, self.model, self.training_dates, self.startup_steps)

    def date(self, date: int) -> str:
        """Return the label of a date counted from the first after the initial rows."""
        return self.table.calendar.label(self.job.model.lags + date)

    def cell(self, step: int | np.integer) -> Cell:
        """Return the date and the series of a step."""
        date, k = divmod(int(step), len(self.table.names))
        return Cell(self.date(date), self.table.names[k])

    def step_in_words(self, step: int) -> str:
        """Return what is assimilated at a step: one cell, or a whole date where A is full."""
        date, series = self.cell(step)
        return f"The date {date}" if self.sample.width > 1 else f"'{series}' at {date}"

    def warnings(self) -> list[str]:
        """Return what is doubtful about the data, or about a start from the prior."""
        found = data_warnings(self.table, self.specification, self.model.volatility)
        found += exogenous_warnings(self.table, self.specification, self.training_dates)

        starts_from_stated_prior = self.training_dates == 0 and self.startup_steps == 0
        has_vague_A = (
            self.model.impact.startup_dates > 0 and self.job.prior.a_variance > _VAGUE_A_VARIANCE
        )
        if starts_from_stated_prior and has_vague_A:
            found.append(
                "An earlier smc2mpi started this run from a vague prior of A, and its log evidence "
                "can be too low by ten points or more. Run the job again in a new folder."
            )

        wanted = self.wanted_startup_dates
        if 0 < self.startup_steps < wanted * self.sample.K:
            found.append(
                f"From priors this vague a run needs {wanted} dates, and this one began with "
                "fewer, so its log evidence may be too low. Use more dates, a training sample, "
                "or narrower priors."
            )
        return found

    def job_differences(self, other: "Problem") -> list[str]:
        """Return what makes `other` another computation, each as 'key is ours against theirs'."""
        ignored = set(self.ignored_sections)
        our_keys = self.job.model_dump(exclude=ignored)
        their_keys = other.job.model_dump(exclude=ignored)
        found = list(_differences(our_keys, their_keys, key=""))

        # Four things in the ignored section `data` are part of the model.
        found += _differences(
            stated_resolutions(self.job),
            stated_resolutions(other.job),
            key="the resolution of data.series",
        )
        found += _differences(
            dict(self.table.lower_bounds),
            dict(other.table.lower_bounds),
            key="the lower_bound of data.series",
        )
        found += _differences(
            ", ".join(self.table.exogenous.names) or None,
            ", ".join(other.table.exogenous.names) or None,
            key="data.exogenous",
        )
        our_order = self.table.names
        their_order = other.table.names
        if our_order != their_order and set(our_order) == set(their_order):
            found.append(f"the order of the series is {our_order} against {their_order}")
        return found

    def to_tree(self) -> Tree:
        """Return the problem as checkpoints and results.h5 store it. See `stored_problem`."""
        table = self.table
        series = Labelled(("series",), list(table.names))

        earlier_rows = len(table.levels) - len(table.values)  # The levels begin before the table.
        level_dates = table.calendar.slice(-earlier_rows, len(table.values)).labels
        data: Tree = table.to_tree() | {
            "date": Labelled(("date",), table.calendar.labels),
            "series": series,
            "level_date": Labelled(("level_date",), level_dates),
            "values": Labelled(("date", "series"), table.values),
            "levels": Labelled(("level_date", "series"), table.levels),
        }
        if table.exogenous.names:  # A group may not reuse its parent's dimension at another size.
            data["exogenous"]["names"] = Labelled(("exogenous",), list(table.exogenous.names))

        calibration = {
            name: Labelled(("series",), values)
            for name, values in self.calibration._asdict().items()
        }
        exogenous_scales = self.calibration.exogenous_scales
        calibration["exogenous_scales"] = Labelled(("exogenous",), exogenous_scales)
        return {
            "kind": self.kind,
            "job": self.job.model_dump_json(),
            "training_dates": self.training_dates,
            "startup_steps": self.startup_steps,
            "settled_steps": self.sample.settled,
            "data": data,
            "calibration": calibration | {"series": series},
        }


class FitProblem(Problem):
    """Particle Gibbs on the whole sample."""

    kind = "fit"
    ignored_sections = ("data", "smc", "forecast")
    memory_keys = "mcmc.chains or kernel.particles"
    fewer_draws_advice = "lower mcmc.draws or mcmc.chains, or raise mcmc.thin"
    other_data_advice = "Use another folder."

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
        """Return `earlier` with the longer of the two lengths of chain."""
        draws = max(self.job.mcmc.draws, earlier.job.mcmc.draws)
        mcmc = earlier.job.mcmc.model_copy(update={"draws": draws})
        return replace(earlier, job=earlier.job.model_copy(update={"mcmc": mcmc}))


class RunProblem(Problem):
    """SMC² over the dates after training."""

    kind = "run"
    ignored_sections = ("data", "mcmc")
    memory_keys = "smc.chains, smc.chain_length or smc.inner_particles"
    fewer_draws_advice = "lower smc.chains or smc.chain_length"
    other_data_advice = "Use another folder, or `smc2mpi update` to carry a finished run on."

    @property
    def online_horizon(self) -> int:
        return self.job.forecast.horizon

    @property
    def chains(self) -> int:
        return self.job.smc.chains

    @property
    def draws_per_chain(self) -> int:
        return self.job.smc.chain_length

    @property
    def sampler_words(self) -> str:
        smc = self.job.smc
        volatility = self.model.volatility
        parts = [f"{volatility.method}: {smc.chains} chains × {smc.chain_length:,} particles"]

        inner_particles = volatility.inner_particles(smc)
        if inner_particles:
            parts.append(f"filters of {inner_particles:,}")
        if self.training_dates:
            parts.append(f"trained to {self.date(self.training_dates - 1)}")
        else:
            parts.append("from the prior")
        return ", ".join(parts)

    def keys_for(self, ranks: int) -> str:
        length = max(self.chains * self.draws_per_chain // ranks, _SHORTEST_ADVISED_CHAIN)
        return f"--set smc.chains={ranks} --set smc.chain_length={length}"


class ReplayProblem(RunProblem):
    """One vintage of a replay, which forecasts from each vintage's end and not from every date."""

    kind = "replay"

    @property
    def online_horizon(self) -> int:
        return 0


def stored_problem(tree: Tree) -> Problem:
    """Rebuild the problem of a checkpoint or of results.h5."""
    kinds = {kind.kind: kind for kind in (FitProblem, RunProblem, ReplayProblem)}
    return kinds[tree["kind"]](
        job=Job.model_validate(json.loads(tree["job"])),
        table=Table.from_tree(tree["data"]),
        calibration=Calibration._make(tree["calibration"][name] for name in Calibration._fields),
        training_dates=tree["training_dates"],
        startup_steps=tree["startup_steps"],
        settled_steps=tree["settled_steps"],
    )


def _differences(ours: Any, theirs: Any, key: str) -> Iterator[str]:
    """Yield a phrase for each dotted key under `key` at which two nested settings differ."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for name in ours | theirs:
            inner_key = f"{key}.{name}".lstrip(".")
            yield from _differences(ours.get(name), theirs.get(name), inner_key)
    elif ours != theirs:
        yield f"{key} is {_shown(ours)} against {_shown(theirs)}"


def _shown(value: Any) -> str:
    return "unset" if value is None else repr(value)

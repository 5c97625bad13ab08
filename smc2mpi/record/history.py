"""A run's history: its data vintages, its forecasts and its trace of reweightings.

It lives on the root rank, and outlasts restarts and updates. What has been reported stays as it was
made, so after a revision the log evidence is a real-time score: the sum of the log densities with
which each date was predicted from the history as then known.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.record.digests import digest, whole_digest
from smc2mpi.record.problem import Problem
from smc2mpi.record.scores import OnlineForecasts
from smc2mpi.samplers.smc2 import Stage
from smc2mpi.storage.tree import Labelled, Tree

_STORED_TYPES = {"step": "i8", "moved": "i1"}  # A stage's other fields are doubles.


class Vintage(NamedTuple):
    """A version of the data's history. New rows alone do not make a new one."""

    source: str
    first_row: int  # of the table: the first that was predicted, or completed, with this history
    digest: str  # of the table as it last stood in this vintage
    stages: int  # that it took to move the population here from the vintage before


@dataclass
class History:
    """What a run has reported so far."""

    first_digest: str  # of the table that the run was started on
    vintages: list[Vintage]
    forecasts: OnlineForecasts
    published: list[Stage]  # the trace in results.h5, which an update only adds to

    @classmethod
    def empty(cls, problem: Problem) -> "History":
        """Return the history of a run that has yet to begin."""
        job = problem.job
        table = problem.table
        first_row = job.model.lags + problem.training_dates
        vintage = Vintage(job.data.path or "a DataFrame", first_row, digest(table), stages=0)
        forecasts = OnlineForecasts(first_row, job.forecast.horizon, len(table.names))
        return cls(whole_digest(table), [vintage], forecasts, published=[])

    def whole_trace(self, trace: Sequence[Stage]) -> list[Stage]:
        """Return the published stages, then those of `trace` that come after them."""
        last_step = self.published[-1].step if self.published else -1
        return self.published + [stage for stage in trace if stage.step > last_step]

    def to_tree(self) -> Tree:
        """Return the history for storing, but for the pending forecasts' simulations."""
        return {
            "first_digest": self.first_digest,
            "vintages": json.dumps([vintage._asdict() for vintage in self.vintages]),
            "forecasts": self.forecasts.to_tree(),
            "trace": trace_to_tree(self.published),
        }

    @classmethod
    def from_tree(cls, tree: Tree) -> "History":
        """Rebuild the history of a checkpoint or of results.h5."""
        vintages = [Vintage(**fields) for fields in json.loads(tree["vintages"])]
        pending = tree.get("resume", {}).get("pending", {})
        forecasts = OnlineForecasts.from_trees(tree["forecasts"], pending)
        return cls(tree["first_digest"], vintages, forecasts, trace_from_tree(tree["trace"]))


def trace_column(trace: Sequence[Stage], field: str) -> Array:
    """Return one field of every stage, in the type in which it is stored."""
    return np.array([getattr(stage, field) for stage in trace], _STORED_TYPES.get(field, "f8"))


def trace_to_tree(trace: Sequence[Stage]) -> Tree:
    """Return a trace as one array for each field of its stages."""
    return {field: Labelled(("stage",), trace_column(trace, field)) for field in Stage._fields}


def trace_from_tree(tree: Tree) -> list[Stage]:
    """Rebuild the stages from what `trace_to_tree` returned."""
    arrays = tree | {"moved": tree["moved"].astype(bool)}
    columns = [arrays[field].tolist() for field in Stage._fields]
    return [Stage._make(row) for row in zip(*columns, strict=True)]

"""A run's history: its data vintages, its forecasts and its trace of reweightings.

It lives on the root rank, and outlasts restarts and updates. What has been reported stays as it was
made. So after a revision the log evidence sums each date's log density given the history in the
release that brought that date. That is no real-time score: the forecast of the date was made from
the release before.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.rebasing import on_base_of
from smc2mpi.data.table import Table
from smc2mpi.model.sample import Sample
from smc2mpi.record.digests import digest, whole_digest
from smc2mpi.record.problem import Problem
from smc2mpi.record.realtime import RealTime
from smc2mpi.record.scores import SCORES, OnlineForecasts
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
    # By number, the table's values as they last stood in each vintage before the present one.
    # Formats 1 and 2 did not keep them.
    earlier_values: dict[int, Array]
    realtime: RealTime | None = None  # of a replay, which keeps no `earlier_values`

    @classmethod
    def empty(cls, problem: Problem) -> "History":
        """Return the history of a run that has yet to begin."""
        job = problem.job
        table = problem.table
        first_row = job.model.lags + problem.training_dates
        source = job.data.vintages or job.data.path or "a DataFrame"
        vintage = Vintage(source, first_row, digest(table), stages=0)
        forecasts = OnlineForecasts(first_row, problem.online_horizon, len(table.names))
        return cls(whole_digest(table), [vintage], forecasts, published=[], earlier_values={})

    def whole_trace(self, trace: Sequence[Stage], K: int) -> list[Stage]:
        """Return the published stages, then those of `trace` that belong to later dates.

        It goes by dates of K steps, since another machine may split a date into other stages.
        """
        last_date = self.published[-1].step // K if self.published else -1
        return self.published + [stage for stage in trace if stage.step // K > last_date]

    def drop_ragged_stages(self, sample: Sample) -> None:
        """Forget the stages of the sample's ragged edge, which a later release takes in again.

        In format version 2 the first cells of a ragged date can be settled, but one stage may take
        them together with the others.
        """
        first_ragged_step = sample.settled // sample.K * sample.K
        self.published = [stage for stage in self.published if stage.step < first_ragged_step]

    def vintage_of(self, rows: Array) -> Array:
        """Return the number of the vintage in which each row of the table was assimilated."""
        first_rows = [vintage.first_row for vintage in self.vintages]
        numbers = np.searchsorted(first_rows, rows, side="right") - 1
        return np.maximum(numbers, 0)  # Training rows come before the first vintage's first row.

    def values_in(self, vintage: int, present: Table) -> Array:
        """Return the table's values (rows, K) in a vintage, given the `present` table."""
        if vintage == len(self.vintages) - 1:
            return present.values
        if vintage in self.earlier_values:
            return self.earlier_values[vintage]
        return self._estimate_values_in(vintage, present)

    def _estimate_values_in(self, vintage: int, present: Table) -> Array:
        """Stand in for a vintage that was not kept.

        The rows that it brought are known, as the outcomes of the forecasts one date ahead. The
        rows before them come from the oldest vintage that was kept.
        """
        first = self.vintages[vintage].first_row
        stop = self.vintages[vintage + 1].first_row
        released = np.full_like(present.values[:stop], np.nan)
        for row, scores in enumerate(self.forecasts.scores, start=self.forecasts.first_row):
            if first <= row < stop:
                released[row] = scores[0, :, SCORES.index("outcome")]

        oldest_kept = min(self.earlier_values, default=len(self.vintages) - 1)
        later = self.values_in(oldest_kept, present)[:stop]
        # In reverse order, so that the two are spliced at the first known row.
        revised = on_base_of(released[::-1], later[::-1], present.transforms)[::-1]
        return np.where(np.isnan(released), revised, released)

    def score_release(self, release: Table) -> None:
        """Score the pending forecasts on a release, each on its own vintage's base."""
        forecasts = self.forecasts
        for origin in forecasts.pending_origins:
            origin_row = forecasts.first_row - 1 + origin
            vintage = int(self.vintage_of(np.array(origin_row)))
            outcomes = on_base_of(
                self.values_in(vintage, release), release.values, release.transforms
            )
            forecasts.score_origin(origin, outcomes, release.bounds)

    def to_tree(self) -> Tree:
        """Return the history for storing, but for the pending forecasts' simulations."""
        tree = {
            "first_digest": self.first_digest,
            "vintages": json.dumps([vintage._asdict() for vintage in self.vintages]),
            "forecasts": self.forecasts.to_tree(),
            "trace": trace_to_tree(self.published),
            "earlier_values": {str(number): kept for number, kept in self.earlier_values.items()},
        }
        return tree if self.realtime is None else tree | {"realtime": self.realtime.to_tree()}

    @classmethod
    def from_tree(cls, tree: Tree) -> "History":
        """Rebuild the history of a checkpoint or of results.h5."""
        vintages = [Vintage(**fields) for fields in json.loads(tree["vintages"])]
        pending = tree.get("resume", {}).get("pending", {})
        forecasts = OnlineForecasts.from_trees(tree["forecasts"], pending)
        published = trace_from_tree(tree["trace"])
        earlier_values = {int(number): kept for number, kept in tree["earlier_values"].items()}
        realtime = RealTime.from_tree(tree["realtime"]) if "realtime" in tree else None
        return cls(tree["first_digest"], vintages, forecasts, published, earlier_values, realtime)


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

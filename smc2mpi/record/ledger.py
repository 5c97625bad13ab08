"""What a run has reported so far. It lives on the root rank, and outlasts restarts and updates."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smc2mpi.record.problem import Problem, digest, whole_digest
from smc2mpi.record.scores import ForecastBook
from smc2mpi.samplers.smc2 import Stage
from smc2mpi.storage.tree import Labelled, Tree


class Vintage(NamedTuple):
    """A version of the data's history. New rows alone do not make a new one."""

    source: str
    first_row: int  # of the table: the first that was predicted, or completed, with this history
    digest: str  # of the table as it last stood in this vintage
    stages: int  # that it took to move the population here from the vintage before


@dataclass
class Ledger:
    first_digest: str  # of the table that the run was started on
    vintages: list[Vintage]
    book: ForecastBook
    published: list[Stage]  # the trace in results.h5, which an update only adds to

    @classmethod
    def open(cls, problem: Problem) -> "Ledger":
        job, table = problem.job, problem.table
        first_row = job.model.lags + problem.training_dates
        vintage = Vintage(job.data.path or "a DataFrame", first_row, digest(table), 0)
        book = ForecastBook(first_row, job.forecast.horizon, len(table.names))
        return cls(whole_digest(table), [vintage], book, [])

    def whole_trace(self, trace: Sequence[Stage]) -> list[Stage]:
        """The published stages, then those of `trace` that come after them."""
        last = self.published[-1].step if self.published else -1
        return self.published + [stage for stage in trace if stage.step > last]

    def to_tree(self) -> Tree:
        """All but the pending forecasts, which only resuming needs."""
        return {
            "first_digest": self.first_digest,
            "vintages": json.dumps([vintage._asdict() for vintage in self.vintages]),
            "forecasts": self.book.to_tree(),
            "trace": trace_to_tree(self.published),
        }

    @classmethod
    def from_tree(cls, tree: Tree) -> "Ledger":
        vintages = [Vintage(**fields) for fields in json.loads(tree["vintages"])]
        book = ForecastBook.from_trees(tree["forecasts"], tree.get("resume", {}).get("pending", {}))
        return cls(tree["first_digest"], vintages, book, trace_from_tree(tree["trace"]))


_STORED_AS = {"step": "i8", "moved": "i1"}


def trace_to_tree(trace: Sequence[Stage]) -> Tree:
    return {
        name: Labelled(
            ("stage",), np.array([stage[i] for stage in trace], _STORED_AS.get(name, "f8"))
        )
        for i, name in enumerate(Stage._fields)
    }


def trace_from_tree(tree: Tree) -> list[Stage]:
    columns = tree | {"moved": tree["moved"].astype(bool)}
    return [
        Stage._make(row) for row in zip(*(columns[n].tolist() for n in Stage._fields), strict=True)
    ]

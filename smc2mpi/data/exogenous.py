"""Regressors that the model takes as given: columns of the file, and dummies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from smc2mpi.arrays import Array


@dataclass(frozen=True, eq=False)
class Exogenous:
    """E regressors from a table's first row on, and as far beyond its last as any is known."""

    names: tuple[str, ...] = ()
    values: Array = field(default_factory=lambda: np.empty((0, 0)))  # (rows, E); NaN if unknown
    later: Array = field(default_factory=lambda: np.empty(0))  # (E,): NaN, or a dummy's 0 or 1

    def rows(self, first: int, stop: int) -> Array:
        """(stop − first, E)."""
        known = self.values[first:stop]
        return np.vstack([known, np.tile(self.later, (stop - first - len(known), 1))])

    def same_as(self, other: "Exogenous") -> bool:
        stop = max(len(self.values), len(other.values)) + 1
        ours, theirs = self.rows(0, stop), other.rows(0, stop)
        return self.names == other.names and np.array_equal(ours, theirs, equal_nan=True)

    def to_tree(self) -> dict[str, Any]:
        return {"names": list(self.names), "values": self.values, "later": self.later}

    @classmethod
    def from_tree(cls, tree: Mapping[str, Any]) -> "Exogenous":
        return cls(tuple(tree["names"]), tree["values"], tree["later"])

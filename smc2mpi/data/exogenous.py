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
        """Return rows first, ..., stop − 1 as (stop − first, E). Beyond `values`, `later` holds."""
        known = self.values[first:stop]
        rows_beyond = stop - first - len(known)
        return np.vstack([known, np.tile(self.later, (rows_beyond, 1))])

    def same_as(self, other: "Exogenous") -> bool:
        """Return whether both have the same regressors, with the same values at every date."""
        stop = max(len(self.values), len(other.values)) + 1  # one more, to compare `later`
        ours = self.rows(0, stop)
        theirs = other.rows(0, stop)
        return self.names == other.names and np.array_equal(ours, theirs, equal_nan=True)

    def to_tree(self) -> dict[str, Any]:
        """Return the fields in a form that HDF5 can hold."""
        return {"names": list(self.names), "values": self.values, "later": self.later}

    @classmethod
    def from_tree(cls, tree: Mapping[str, Any]) -> "Exogenous":
        """Rebuild the regressors from what `to_tree` gave."""
        return cls(tuple(tree["names"]), tree["values"], tree["later"])

"""Regressors that the model takes as given: columns of the file, and dummies.

A regressor enters the model as one column for each of its lags. The samplers see only the columns.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.rounding import same_but_for_rounding


class Regressor(NamedTuple):
    """One entry of `data.exogenous`, and how its columns come from the data file."""

    name: str
    lags: tuple[int, ...]  # ascending
    transform: str
    scale: float
    levels: Array  # (n,), as in the file; empty for a dummy, and in folders of format 2
    first_level_row: int  # the table's row of `levels[0]`, negative if the file begins earlier

    @property
    def column_names(self) -> list[str]:
        """The names of its columns, such as 'oil' and 'oil[-1]'."""
        return [f"{self.name}[-{lag}]" if lag else self.name for lag in self.lags]

    def levels_at(self, first: int, stop: int) -> Array:
        """Return its levels at the table's rows first, ..., stop − 1, and NaN where it has none."""
        positions = np.arange(first, stop) - self.first_level_row
        is_known = (positions >= 0) & (positions < len(self.levels))
        levels = np.full(len(positions), np.nan)
        levels[is_known] = self.levels[positions[is_known]]
        return levels

    def to_tree(self) -> dict[str, Any]:
        """Return the fields in a form that HDF5 can hold."""
        return self._asdict() | {"lags": np.array(self.lags)}

    @classmethod
    def from_tree(cls, tree: Mapping[str, Any]) -> "Regressor":
        """Rebuild the regressor from what `to_tree` gave."""
        return cls(**tree)._replace(lags=tuple(map(int, tree["lags"])))


@dataclass(frozen=True, eq=False)
class Exogenous:
    """E columns from a table's first row on, and as far beyond its last as any is known."""

    names: tuple[str, ...] = ()
    values: Array = field(default_factory=lambda: np.empty((0, 0)))  # (rows, E); NaN if unknown
    later: Array = field(default_factory=lambda: np.empty(0))  # (E,): NaN, or a dummy's 0 or 1
    regressors: tuple[Regressor, ...] = ()  # whose lags the columns are, in the same order

    @property
    def regressor_names(self) -> tuple[str, ...]:
        """The names that the job gives, each once however many lags it has."""
        return tuple(regressor.name for regressor in self.regressors)

    def columns_of(self, regressor: Regressor) -> list[int]:
        """Return the positions of a regressor's columns, in the order of its lags."""
        return [self.names.index(name) for name in regressor.column_names]

    def rows(self, first: int, stop: int) -> Array:
        """Return rows first, ..., stop − 1 as (stop − first, E). Beyond `values`, `later` holds."""
        known = self.values[first:stop]
        rows_beyond = stop - first - len(known)
        return np.vstack([known, np.tile(self.later, (rows_beyond, 1))])

    def continued_by(self, other: "Exogenous") -> "Exogenous":
        """Return these columns, with the values of a later release where they have none."""
        stop = max(len(self.values), len(other.values))
        own = self.rows(0, stop)
        return replace(self, values=np.where(np.isnan(own), other.rows(0, stop), own))

    def same_as(self, other: "Exogenous") -> bool:
        """Return whether both have the same regressors, with the same values but for rounding."""
        stop = max(len(self.values), len(other.values)) + 1  # one more, to compare `later`
        ours = self.rows(0, stop)
        theirs = other.rows(0, stop)
        return self.names == other.names and bool(same_but_for_rounding(ours, theirs).all())

    def to_tree(self) -> dict[str, Any]:
        """Return the fields in a form that HDF5 can hold."""
        return {
            "names": list(self.names),
            "values": self.values,
            "later": self.later,
            "regressors": {str(e): each.to_tree() for e, each in enumerate(self.regressors)},
        }

    @classmethod
    def from_tree(cls, tree: Mapping[str, Any]) -> "Exogenous":
        """Rebuild the regressors from what `to_tree` gave."""
        stored = tree["regressors"]
        regressors = tuple(Regressor.from_tree(stored[str(e)]) for e in range(len(stored)))
        return cls(tuple(tree["names"]), tree["values"], tree["later"], regressors)

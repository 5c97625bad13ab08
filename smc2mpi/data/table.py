"""The data as the model sees them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.aggregation import Aggregation, Schedule
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.exogenous import Exogenous
from smc2mpi.data.rounding import same_but_for_rounding
from smc2mpi.errors import InputError, suggestion

if TYPE_CHECKING:
    import pandas as pd


class Caption(NamedTuple):
    """The user's own words for a series and for its model units. Either may be empty."""

    label: str = ""
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    """Transformed and scaled series on consecutive dates.

    values: (rows, K), NaN for gaps.
    levels: (earlier + rows, K), untransformed. They end at the same date as `values` and begin at
        least a year and 12 rows before; NaN where the file has none.
    aggregations: for each slow series, by name. Its values and levels stand at the last date of
        their period, and its other cells are NaN.
    conversions: for each series that was brought down from a higher frequency, that frequency and
        the method, by name. The model takes no notice of them.
    captions: by name, in the table of finished results. See `record.captions`.
    uses_level_sums: whether the levels around a gap count as data on the differences in between.
        They do not in the tables that earlier releases stored.
    lower_bounds: by name, in model units. `values` are as published, even below the bound.
    """

    values: Array
    names: tuple[str, ...]
    calendar: Calendar
    transforms: tuple[str, ...]
    scales: tuple[float, ...]
    levels: Array
    exogenous: Exogenous = field(default_factory=Exogenous)
    aggregations: Mapping[str, Aggregation] = field(default_factory=dict)
    uses_level_sums: bool = True
    conversions: Mapping[str, Aggregation] = field(default_factory=dict)
    captions: Mapping[str, Caption] = field(default_factory=dict)
    lower_bounds: Mapping[str, float] = field(default_factory=dict)

    @property
    def bounds(self) -> Array:
        """(K,): each series' lower bound, or −∞."""
        return np.array([self.lower_bounds.get(name, -np.inf) for name in self.names])

    @property
    def level_bounds(self) -> Array:
        """(K,): the same bounds on the series as they are in the file."""
        bounds = np.where(np.isfinite(self.bounds), self.bounds / self.scales, -np.inf)
        is_logarithm = np.isfinite(bounds) & (np.array(self.transforms) == "log")
        bounds[is_logarithm] = np.exp(bounds[is_logarithm])
        return bounds

    @property
    def is_at_bound(self) -> Array:
        """(rows, K): where a value is at or below its series' bound."""
        return self.values <= self.bounds

    def raised_to_bounds(self) -> "Table":
        """Return the table with the bound in place of each value and level below it."""
        values = np.maximum(self.values, self.bounds)
        return replace(self, values=values, levels=np.maximum(self.levels, self.level_bounds))

    def above_bounds(self) -> "Table":
        """Return the table with gaps in place of the values and levels at a bound."""
        if not self.lower_bounds:
            return self
        levels = self.levels.copy()
        levels[len(levels) - len(self.values) :][self.is_at_bound] = np.nan
        return replace(self, values=np.where(self.is_at_bound, np.nan, self.values), levels=levels)

    @cached_property
    def schedule(self) -> Schedule:
        """When each series is published, and with which weights on its latent values."""
        spans = np.ones(len(self.names), np.int64)
        weights = [np.ones(1) for _ in self.names]
        for name, aggregation in self.aggregations.items():
            k = self.names.index(name)
            spans[k] = aggregation.span(self.calendar)
            weights[k] = aggregation.weights(self.calendar, self.transforms[k])
        longest = max(map(len, weights))
        padded = [np.pad(own, (0, longest - len(own))) for own in weights]
        return Schedule(np.array(padded), spans, self.calendar.first)

    def period_label(self, row: int, k: int) -> str:
        """Return the period of series k that holds a row: its date, or its quarter or year."""
        aggregation = self.aggregations.get(self.names[k])
        if aggregation is None:
            return self.calendar.label(row)
        return aggregation.label(self.calendar, row)

    def own_values(self, k: int) -> Array:
        """Return series k at its own frequency: without the rows in which it is never published."""
        return self.values[self.schedule.due_rows(k, len(self.values)), k]

    def frame(self) -> "pd.DataFrame":
        """Return a copy of `values`, with the dates as its index."""
        import pandas as pd

        heading = "row" if self.calendar.frequency == "none" else "date"
        index = pd.Index(self.calendar.labels, name=heading)
        return pd.DataFrame(self.values, index=index, columns=list(self.names), copy=True)

    def reordered(self, names: Sequence[str]) -> "Table":
        """Return the same series in the order of `names`, which must list each of them once."""
        for name in names:
            if name not in self.names:
                hint = suggestion(name, self.names)
                raise InputError(f"The order names '{name}', which is not a chosen series.{hint}")
        for name in self.names:
            if list(names).count(name) != 1:
                raise InputError(f"The order must list '{name}' exactly once.")

        columns = [self.names.index(name) for name in names]
        return replace(
            self,
            values=np.ascontiguousarray(self.values[:, columns]),
            names=tuple(names),
            transforms=tuple(self.transforms[k] for k in columns),
            scales=tuple(self.scales[k] for k in columns),
            levels=np.ascontiguousarray(self.levels[:, columns]),
        )

    def head(self, rows: int) -> "Table":
        """Return the first `rows` dates, with no trace of later ones."""
        values = self.values[:rows]
        earlier = len(self.levels) - len(self.values)
        return replace(
            self,
            values=values,
            calendar=self.calendar.slice(0, len(values)),
            levels=self.levels[: earlier + len(values)],
        )

    def to_tree(self) -> dict[str, Any]:
        """Return the table as arrays, text, integers and lists of text, which HDF5 can hold."""
        tree: dict[str, Any] = {
            "values": self.values,
            "names": list(self.names),
            "frequency": self.calendar.frequency,
            "first_period": self.calendar.first,
            "transforms": list(self.transforms),
            "scales": np.array(self.scales, dtype=np.float64),
            "levels": self.levels,
            "uses_level_sums": int(self.uses_level_sums),
        }
        if self.aggregations:
            tree["aggregations"] = json.dumps(dict(self.aggregations), sort_keys=True)
        if self.conversions:
            tree["conversions"] = json.dumps(dict(self.conversions), sort_keys=True)
        if self.lower_bounds:
            tree["lower_bounds"] = json.dumps(dict(self.lower_bounds), sort_keys=True)
        if self.exogenous.names:
            tree["exogenous"] = self.exogenous.to_tree()
        return tree

    @classmethod
    def from_tree(cls, tree: Mapping[str, Any]) -> "Table":
        """Rebuild a table from what `to_tree` gave."""
        values = np.ascontiguousarray(tree["values"], dtype=np.float64)
        exogenous = Exogenous.from_tree(tree["exogenous"]) if "exogenous" in tree else Exogenous()
        return cls(
            values=values,
            names=tuple(map(str, tree["names"])),
            calendar=Calendar(str(tree["frequency"]), int(tree["first_period"]), len(values)),
            transforms=tuple(map(str, tree["transforms"])),
            scales=tuple(map(float, tree["scales"])),
            levels=np.ascontiguousarray(tree["levels"], dtype=np.float64),
            exogenous=exogenous,
            aggregations=_by_name(tree.get("aggregations", "{}")),
            conversions=_by_name(tree.get("conversions", "{}")),
            lower_bounds=json.loads(tree.get("lower_bounds", "{}")),
            uses_level_sums=bool(tree.get("uses_level_sums", False)),
        )

    def difference(self, other: "Table") -> str | None:
        """Describe the first difference, as 'this against the other', or return None.

        Rounding, the order of the columns and the exogenous regressors are ignored.
        """
        for name in (*self.names, *other.names):
            if name not in self.names or name not in other.names:
                return f"only one has the series '{name}'"

        other = other.reordered(self.names)
        for k, name in enumerate(self.names):
            if self.transforms[k] != other.transforms[k]:
                pair = f"{self.transforms[k]} against {other.transforms[k]}"
                return f"the transformation of '{name}' is {pair}"
            if self.scales[k] != other.scales[k]:
                return f"the scale of '{name}' is {self.scales[k]} against {other.scales[k]}"
            if self.aggregations.get(name) != other.aggregations.get(name):
                pair = f"{_published_as(self, name)} against {_published_as(other, name)}"
                return f"'{name}' is {pair}"

        if self.calendar != other.calendar:
            return f"the dates are {_span(self.calendar)} against {_span(other.calendar)}"

        differing_cells = np.argwhere(~same_but_for_rounding(self.values, other.values))
        if len(differing_cells) == 0:
            return None
        row, k = differing_cells[0]
        pair = f"{_cell(self.values[row, k])} against {_cell(other.values[row, k])}"
        return f"'{self.names[k]}' at {self.period_label(row, k)} is {pair}"


def _by_name(stored: str) -> dict[str, Aggregation]:
    return {name: Aggregation(*fields) for name, fields in json.loads(stored).items()}


def _span(calendar: Calendar) -> str:
    kind = "undated" if calendar.frequency == "none" else calendar.frequency
    return f"{calendar.label(0)} to {calendar.label(len(calendar) - 1)} ({kind})"


def _published_as(table: Table, name: str) -> str:
    aggregation = table.aggregations.get(name)
    if aggregation is None:
        return table.calendar.frequency
    return f'{aggregation.frequency} with aggregation "{aggregation.method}"'


def _cell(value: float) -> str:
    return "missing" if np.isnan(value) else repr(float(value))

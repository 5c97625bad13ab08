"""What a replay records: the forecasts that it made from each vintage.

A forecast is kept as its quantiles alone, in each of several units and periods. So it takes little
room, and can be scored against any release, also one that comes later. The vintages themselves are
kept beside the results, in vintages.h5, to give those outcomes.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.vintages.dates import VintageDate
from smc2mpi.data.vintages.revisions import Revisions
from smc2mpi.errors import InputError
from smc2mpi.record.scores import COLUMNS, FORECAST_LEVELS, LEVELS
from smc2mpi.storage.checkpoint import read_checked, write_checked
from smc2mpi.storage.tree import Tree

if TYPE_CHECKING:
    import pandas as pd

OWN_PERIODS = ""  # stands for `by` where each series is given at its own frequency


class VintageForecasts(NamedTuple):
    """n forecasts from one vintage. All fields but the last are (n,) texts."""

    series: Array
    units: Array
    by: Array
    date: Array  # the period that is forecast, like 2008-11 or 2008Q4
    quantiles: Array  # (n, FORECAST_LEVELS), in single precision


_LABELS = VintageForecasts._fields[:-1]


@dataclass
class RealTime:
    """The V vintages that a replay has been through. Each list has V entries, oldest first."""

    dates: list[VintageDate] = field(default_factory=list)
    digests: list[str] = field(default_factory=list)  # of all that was public then
    forecasts: list[VintageForecasts] = field(default_factory=list)

    def add(self, date: VintageDate, digest: str, forecasts: VintageForecasts) -> None:
        """Record the next vintage."""
        self.dates.append(date)
        self.digests.append(digest)
        self.forecasts.append(forecasts)

    def table(self, units: str = "model", by: str = OWN_PERIODS) -> "pd.DataFrame":
        """Return `vintage`, `series` and `date`, and a column for each of the `FORECAST_LEVELS`."""
        import pandas as pd

        joined = self._joined()
        counts = [len(forecasts.series) for forecasts in self.forecasts]
        vintages = np.repeat([date.label for date in self.dates], counts)
        chosen = (joined.units == units) & (joined.by == by)
        labels = {"vintage": vintages, "series": joined.series, "date": joined.date}
        quantiles = dict(zip(FORECAST_LEVELS, joined.quantiles.T.astype(float), strict=True))
        return pd.DataFrame({name: own[chosen] for name, own in (labels | quantiles).items()})

    def bands(self) -> "pd.DataFrame":
        """Return the table of realtime.csv."""
        table = self.table()[["vintage", "series", "date", *LEVELS]]
        return table.rename(columns=dict(zip(LEVELS, COLUMNS, strict=True)))

    def to_tree(self) -> Tree:
        """Return the record as arrays. A label is kept once, and then by its number."""
        tree: Tree = {
            "days": np.array([date.day for date in self.dates], np.int64),
            "vintages": [date.label for date in self.dates],
            "digests": self.digests,
            "counts": np.array([len(forecasts.series) for forecasts in self.forecasts], np.int64),
        }
        joined = self._joined()
        for name in _LABELS:
            labels, numbers = np.unique(getattr(joined, name), return_inverse=True)
            tree[name] = {"labels": labels.tolist(), "numbers": numbers.astype(np.int32)}
        return tree | {"quantiles": joined.quantiles}

    @classmethod
    def from_tree(cls, tree: Tree) -> "RealTime":
        """Rebuild the record from what `to_tree` returned."""
        fields = [np.array(tree[name]["labels"], str)[tree[name]["numbers"]] for name in _LABELS]
        fields.append(tree["quantiles"])
        stops = np.cumsum(tree["counts"])
        forecasts = [
            VintageForecasts._make(values[start:stop] for values in fields)
            for start, stop in zip(stops - tree["counts"], stops, strict=True)
        ]
        dates = list(map(VintageDate, tree["days"].tolist(), tree["vintages"]))
        return cls(dates, list(tree["digests"]), forecasts)

    def _joined(self) -> VintageForecasts:
        no_labels = [np.empty(0, str)] * len(_LABELS)
        none = [*no_labels, np.empty((0, len(FORECAST_LEVELS)), np.float32)]
        return VintageForecasts._make(map(np.concatenate, zip(none, *self.forecasts, strict=True)))


def write_vintages(path: Path, revisions: dict[str, Revisions]) -> None:
    """Keep every vintage of these series. They go by number, since not every name suits HDF5."""
    groups = {str(number): own.to_tree() for number, own in enumerate(revisions.values())}
    write_checked(path, {"names": list(revisions), "series": groups})


def read_vintages(path: Path) -> dict[str, Revisions]:
    """Return what `write_vintages` kept."""
    tree = read_checked(path)
    if tree is None:
        raise InputError(
            f"{path} is missing or damaged, so the forecasts cannot be scored. Repeat the `replay` "
            "command, which writes it again at once."
        )
    groups = tree["series"]
    return {name: Revisions.from_tree(groups[str(k)]) for k, name in enumerate(tree["names"])}

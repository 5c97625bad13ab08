"""One series in all its vintages, kept as the changes from each to the next."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.cells.grid import folded
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.vintages.dates import VintageDate
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings

_Value = TypeVar("_Value")
_MOST_NAMES_SHOWN = 8


class Revisions(NamedTuple):
    """n changes to a series' levels, oldest first. A new value is a change too."""

    calendar: Calendar  # spans the dates of every vintage
    days: Array  # (n,): of the vintage that made the change, since 1970
    rows: Array  # (n,): of the calendar
    values: Array  # (n,): NaN withdraws a value
    transform: str = ""  # that the source gives it, if any

    @classmethod
    def of_vintages(cls, calendar: Calendar, vintages: Iterable[tuple[int, Array]]) -> "Revisions":
        """Return the changes between whole vintages: each a day and its (dates,) levels."""
        days = [np.empty(0, np.int64)]
        rows = [np.empty(0, np.int64)]
        values = [np.empty(0)]
        before = np.full(len(calendar), np.nan)
        for day, levels in vintages:
            is_same = (levels == before) | (np.isnan(levels) & np.isnan(before))
            changed = np.flatnonzero(~is_same)
            days.append(np.full(len(changed), day))
            rows.append(changed)
            values.append(levels[changed])
            before = levels
        return cls(calendar, np.concatenate(days), np.concatenate(rows), np.concatenate(values))

    def as_of(self, day: int) -> Array:
        """Return the (dates,) levels that were public on a day."""
        made = slice(np.searchsorted(self.days, day, side="right"))
        levels = np.full(len(self.calendar), np.nan)
        levels[self.rows[made]] = self.values[made]  # Of several for one row, the last stands.
        return levels

    def releases(self) -> Iterator[tuple[int, Array]]:
        """Yield each day on which the series changed, with its (dates,) levels from then on."""
        for day in np.unique(self.days).tolist():
            yield day, self.as_of(day)

    def to_tree(self) -> dict[str, Any]:
        """Return the changes as arrays, text and integers, which HDF5 can hold."""
        return self._asdict() | {"calendar": dict(vars(self.calendar))}

    @classmethod
    def from_tree(cls, tree: dict[str, Any]) -> "Revisions":
        """Rebuild the changes from what `to_tree` gave."""
        return cls(Calendar(**tree["calendar"]), *(tree[name] for name in cls._fields[1:]))


class Found(NamedTuple):
    """What one source holds."""

    dates: list[VintageDate]  # of all its vintages, also those that changed only other series
    series: dict[str, Revisions]  # by the names asked for


def as_dated(read: Callable[[DataSettings], _Value], settings: DataSettings) -> _Value:
    """Call `read` for dates at their own frequency, or if they show none, at the stated one.

    A series that is to have a lower frequency than its dates is brought down vintage by vintage.
    """
    try:
        return read(settings.model_copy(update={"frequency": None}))
    except InputError:
        if settings.frequency is None:
            raise
    return read(settings)


def of_series(by_name: Mapping[str, _Value], name: str, source: str) -> _Value:
    """Return what a source has under a series' name. Letter case is ignored if need be."""
    alike = [name] if name in by_name else [own for own in by_name if folded(own) == folded(name)]
    if len(alike) == 1:
        return by_name[alike[0]]
    hint = suggestion(name, by_name) or f" It has {', '.join(list(by_name)[:_MOST_NAMES_SHOWN])}."
    raise InputError(f"data.series: {source} has no vintages of '{name}'.{hint}")

"""What a new release changed, in plain words."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table


def describe_changes(old: Table, new: Table) -> list[str]:
    """One line for each kind of change and series; none if the tables are the same.

    `new` has the series and the first date of `old`, and at least its rows. Changes are in model
    units.
    """
    new = new.reordered(old.names)
    rows = len(old.values)
    before, after = old.values, new.values[:rows]
    labels = new.calendar.labels
    lines = []
    if added := labels[rows:]:
        span = added[0] if len(added) == 1 else f"{added[0]} to {added[-1]}"
        lines.append(f"{_counted(len(added), 'new row')}: {span}.")
    for verb, cells in (
        ("filled in", np.isnan(before) & ~np.isnan(after)),
        ("withdrawn", ~np.isnan(before) & np.isnan(after)),
    ):
        for k in np.flatnonzero(cells.any(axis=0)):
            count = _counted(cells[:, k].sum(), "value")
            lines.append(f"{old.names[k]}: {count} {verb} ({_dates(cells[:, k], labels)}).")
    changes = np.nan_to_num(after - before)
    for k in np.flatnonzero(changes.any(axis=0)):
        revised, largest = np.flatnonzero(changes[:, k]), np.abs(changes[:, k]).argmax()
        lines.append(
            f"{old.names[k]}: {_counted(len(revised), 'value')} revised, from {labels[revised[0]]};"
            f" the largest change is {changes[largest, k]:+.3g} at {labels[largest]}."
        )
    before, after = (table.exogenous.rows(0, rows) for table in (old, new))
    for name, changed in zip(
        old.exogenous.names, np.nan_to_num(after - before).T != 0, strict=True
    ):
        if changed.any():
            count = _counted(changed.sum(), "value")
            lines.append(f"{name}: {count} revised ({_dates(changed, labels)}).")
    return lines


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _dates(chosen: Array, labels: list[str]) -> str:
    dates = [labels[row] for row in np.flatnonzero(chosen)]
    return ", ".join(dates) if len(dates) <= 3 else f"between {dates[0]} and {dates[-1]}"

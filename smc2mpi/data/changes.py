"""What a new release changed, in plain words, and what it only seems to have changed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.rebasing import find_rebasing
from smc2mpi.data.rounding import same_but_for_rounding
from smc2mpi.data.table import Table

_MOST_DATES_LISTED = 3

_Label = Callable[[int, int], str]  # the date or period of a row, for a column


def without_rounding(old: Table, new: Table) -> Table:
    """Return `new` with the values of `old` wherever the two differ only by rounding.

    `new` has the series of `old` in their order, its first date, and at least its rows.
    """
    regressors = _keep_unrevised(old.exogenous.values, new.exogenous.values)
    return replace(
        new,
        values=_keep_unrevised(old.values, new.values),
        exogenous=replace(new.exogenous, values=regressors),
    )


def _keep_unrevised(old: Array, new: Array) -> Array:
    """Return a copy of `new` (rows, series) that has the old bits in the unrevised cells."""
    kept = new.copy()
    rows = min(len(old), len(new))
    is_unrevised = same_but_for_rounding(old[:rows], new[:rows])
    np.copyto(kept[:rows], old[:rows], where=is_unrevised)
    return kept


def describe_changes(old: Table, new: Table) -> list[str]:
    """Return one line for each kind of change and series; none if the tables are the same.

    `new` has the series and the first date of `old`, and at least its rows. Changes are in model
    units.
    """
    new = new.reordered(old.names)
    labels = new.calendar.labels
    old_rows = len(old.values)
    before = old.values
    after = new.values[:old_rows]

    filled_in = np.isnan(before) & ~np.isnan(after)
    withdrawn = ~np.isnan(before) & np.isnan(after)
    exogenous_changes = new.exogenous.rows(0, old_rows) - old.exogenous.rows(0, old_rows)
    exogenous_revised = np.nan_to_num(exogenous_changes) != 0
    return [
        *_describe_new_rows(labels[old_rows:]),
        *_describe_cells("filled in", filled_in, old.names, new.period_label),
        *_describe_cells("withdrawn", withdrawn, old.names, new.period_label),
        *_describe_revisions(np.nan_to_num(after - before), old.names, new.period_label),
        *_describe_rebasings(old, new),
        *_describe_cells(
            "revised", exogenous_revised, old.exogenous.names, lambda row, _: labels[row]
        ),
    ]


def _describe_new_rows(dates: list[str]) -> list[str]:
    if not dates:
        return []
    span = dates[0] if len(dates) == 1 else f"{dates[0]} to {dates[-1]}"
    return [f"{_counted(len(dates), 'new row')}: {span}."]


def _describe_cells(
    verb: str, is_changed: Array, names: tuple[str, ...], label: _Label
) -> list[str]:
    """Return a line for each series with a changed cell. `is_changed` is (rows, series)."""
    lines = []
    for k, name in enumerate(names):
        dates = [label(row, k) for row in np.flatnonzero(is_changed[:, k]).tolist()]
        if dates:
            lines.append(f"{name}: {_counted(len(dates), 'value')} {verb} ({_listed(dates)}).")
    return lines


def _describe_revisions(changes: Array, names: tuple[str, ...], label: _Label) -> list[str]:
    """Return a line for each revised series. `changes` (rows, K) is new less old, or 0."""
    lines = []
    for k, name in enumerate(names):
        column = changes[:, k]
        revised = np.flatnonzero(column)
        if len(revised) == 0:
            continue
        largest = int(np.abs(column).argmax())
        lines.append(
            f"{name}: {_counted(len(revised), 'value')} revised, from {label(revised[0], k)};"
            f" the largest change is {column[largest]:+.3g} at {label(largest, k)}."
        )
    return lines


def _describe_rebasings(old: Table, new: Table) -> list[str]:
    """Return a line for each rebased series."""
    lines = []
    for k, name in enumerate(old.names):
        rebasing = find_rebasing(old.values[:, k], new.values[:, k], old.transforms[k])
        if rebasing is not None:
            lines.append(
                f"{name}: rebased, as its history is {rebasing.in_words()}. The forecasts made so"
                " far are scored on the old base."
            )
    return lines


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _listed(dates: list[str]) -> str:
    if len(dates) <= _MOST_DATES_LISTED:
        return ", ".join(dates)
    return f"between {dates[0]} and {dates[-1]}"

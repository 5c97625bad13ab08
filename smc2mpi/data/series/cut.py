"""From levels to the model's table: transform, cut to the sample, and refuse what is unusable."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.series.levels import Levels
from smc2mpi.data.series.transforms import LOGARITHMIC, REACH, apply
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError

# With fewer rows, two different series can lie on a line by chance.
_ROWS_TO_TELL_COPIES = 8
_ANNUAL = ", like an annual series"

ON_SPARSE = "Leave it out of data.series, or give all series at the frequency of this one."


def too_sparse(name: str, column: Array, needed: int) -> str | None:
    """In words, if gaps leave the series no `needed` values in a row."""
    rows = np.flatnonzero(~np.isnan(column))
    steps = np.diff(rows)
    longest = np.diff(np.flatnonzero(np.r_[True, steps > 1, True])).max()
    if longest >= needed or not (steps > 1).any():
        return None
    usual = int(np.median(steps))
    like = {3: ", like a quarterly series among monthly ones", 4: _ANNUAL, 12: _ANNUAL}.get(
        usual, ""
    )
    spacing = f"has one value in {usual} dates{like}" if usual > 1 else "has many gaps"
    return f"The series '{name}' {spacing}, and never {needed} in a row"


def usable_rows(levels: Levels) -> range:
    """From the first row that the transformations leave to the last that holds a value."""
    for name, column in zip(levels.names, levels.values.T, strict=True):
        if np.isnan(column).all():
            raise InputError(f"The series '{name}' is empty. Leave it out of data.series.")
    for name, column, transform in zip(
        levels.names, levels.values.T, levels.transforms, strict=True
    ):
        if REACH[transform] and (cause := too_sparse(name, column, REACH[transform] + 1)):
            raise InputError(f"{cause}, as its transformation {transform} needs. {ON_SPARSE}")
    filled = np.flatnonzero(~np.isnan(levels.values).all(axis=1))
    rows = range(filled[0] + max(REACH[name] for name in levels.transforms), filled[-1] + 1)
    if not rows:
        raise InputError("The data have too few rows: the transformations leave none.")
    return rows


def first_complete_row(levels: Levels) -> int:
    """The first row where every series has the levels that its transformation needs."""
    # Not judged by the transformed values: a negative level is to be refused, not skipped.
    present = ~np.isnan(levels.values)
    for k, transform in enumerate(levels.transforms):
        for _ in range(REACH[transform]):
            present[:, k] &= np.append(False, present[:-1, k])
    if not present.all(axis=1).any():
        rarest = levels.names[present.sum(axis=0).argmin()]
        raise InputError(
            f"At no date does every series have a value; '{rarest}' has the fewest. Leave it out"
            " of data.series."
        )
    return int(present.all(axis=1).argmax())


def cut_sample(levels: Levels, start: int, stop: int) -> Table:
    """The table of rows start, ..., stop - 1, less the empty rows at its end."""
    while stop > start + 1 and np.isnan(levels.values[stop - 1]).all():
        stop -= 1
    check_domains(levels, start, stop)
    earlier = max(levels.calendar.periods_per_year or 0, 12)
    padded = np.vstack([np.full((earlier, len(levels.names)), np.nan), levels.values])
    kept = padded[start : earlier + stop].copy()
    table = Table(
        values=transformed(levels._replace(values=kept))[earlier:].copy(),
        names=levels.names,
        calendar=levels.calendar.slice(start, stop),
        transforms=levels.transforms,
        scales=levels.scales,
        levels=kept,
    )
    _check_each_series(table)
    _check_copies(table)
    return table


def transformed(levels: Levels) -> Array:
    recipes = zip(levels.values.T, levels.transforms, levels.scales, strict=True)
    return np.column_stack([apply(*recipe) for recipe in recipes])


def check_domains(levels: Levels, start: int, stop: int) -> None:
    for k, transform in enumerate(levels.transforms):
        first = max(start - REACH[transform], 0)
        needed = levels.values[first:stop, k]
        if transform in LOGARITHMIC:
            bad, action = needed <= 0, "takes its logarithm"
        else:
            bad, action = (needed[:-1] == 0) & (transform == "dpct"), "divides by it"
        for row in np.flatnonzero(bad)[:1]:
            raise InputError(
                f"'{levels.names[k]}' is {needed[row]:g} at {levels.calendar.label(first + row)},"
                f" and the transformation {transform} {action}. Choose another transformation,"
                " or other dates in data.start and data.end."
            )


def _check_each_series(table: Table) -> None:
    span = f"from {table.calendar.label(0)} to {table.calendar.label(len(table.values) - 1)}"
    if len(table.values) == 1:
        raise InputError(f"The data have too few rows: only {table.calendar.label(0)} is left.")
    for name, column in zip(table.names, table.values.T, strict=True):
        # Beyond this, the squares in a likelihood overflow.
        for row in np.flatnonzero(np.abs(column) > 1e150)[:1]:
            raise InputError(
                f"'{name}' is {column[row]:g} at {table.calendar.label(row)}, too large to compute"
                " with. Mend the cell or the series' scale."
            )
        seen = column[~np.isnan(column)]
        if not len(seen):
            raise InputError(f"The series '{name}' is empty {span}. Leave it out of data.series.")
        # Differences of a straight line are constant only up to rounding.
        if np.ptp(seen) <= 1e-11 * np.abs(seen).max():
            raise InputError(
                f"The series '{name}' is constant ({seen[0]:g}) {span}, so it has no variance to"
                " model. Leave it out of data.series."
            )


def _check_copies(table: Table) -> None:
    """Refuse two series that are the same, or the same but for their units."""
    values = table.values
    centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    centred /= np.abs(centred).max(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    for i, j in np.argwhere(np.triu(np.abs(centred.T @ centred) > 1 - 1e-13, k=1)):
        same = np.array_equal(values[:, i], values[:, j], equal_nan=True)
        if same or np.count_nonzero(centred[:, i]) >= _ROWS_TO_TELL_COPIES:
            raise InputError(
                f"The series '{table.names[j]}' duplicates '{table.names[i]}'"
                f"{'' if same else ' in other units'}. Leave one out of data.series."
            )

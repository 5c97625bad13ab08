"""The chosen columns of a source as untransformed numbers on a calendar."""

import re
from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.cells.frames import frame_grid
from smc2mpi.data.cells.grid import Cell, as_text, folded, is_missing, looks_numeric, spells_date
from smc2mpi.data.cells.limits import without_collection
from smc2mpi.data.cells.source import file_grid
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.layout.find import find_layout
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.data.layout.parts import Layout, find_column
from smc2mpi.data.layout.timeline import find_timeline
from smc2mpi.data.series.numbers import read_numbers
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.series import AS_THE_FILE_SAYS, TRANSFORMS, SeriesSettings

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame"


class Levels(NamedTuple):
    """Every date of a source, and how its series are to be transformed."""

    values: Array  # (dates, K)
    calendar: Calendar
    names: tuple[str, ...]
    transforms: tuple[str, ...]
    scales: tuple[float, ...]


def open_source(source: Source, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    """`wanted` names the series to be read, which helps to find the sheet and the layout.

    If `settings` lists series, a file that does not have them as columns gives only the wanted.
    """
    is_file = isinstance(source, str | PathLike)
    with without_collection():
        grid = file_grid(source, settings, wanted) if is_file else frame_grid(source)
        return find_layout(grid, settings, wanted)


def read_levels(layout: Layout, settings: DataSettings) -> Levels:
    calendar, positions = find_timeline(layout, settings)
    series = settings.series or [SeriesSettings(name=name) for name in every_series(layout)]
    columns = [find_column(layout, entry.name, "data.series") for entry in series]
    for entry, k in zip(series, columns, strict=True):
        if k in layout.date_columns:
            raise InputError(f"data.series: '{entry.name}' is the column of dates.")
    values = np.full((len(calendar), len(series)), np.nan)
    values[positions] = read_numbers(layout, columns, settings)
    asked = [entry.transform or settings.transform for entry in series]
    transforms = [
        _coded_transform(layout, k) if transform == AS_THE_FILE_SAYS else transform
        for transform, k in zip(asked, columns, strict=True)
    ]
    names, scales = tuple(entry.name for entry in series), tuple(entry.scale for entry in series)
    return Levels(values, calendar, names, tuple(transforms), scales)


def every_series(layout: Layout) -> list[str]:
    """The names of all columns but dates, row numbers, flags and remarks."""
    names = []
    for k, name in enumerate(layout.names):
        cells = layout.columns[k]
        unnamed = name in ("", "Unnamed: 0")
        if (
            k in layout.date_columns
            or folded(name) in DATE_HEADINGS
            or all(map(spells_date, cells))
        ):
            continue
        if _are_words(cells) or (unnamed and _count_rows(cells)):
            continue
        if re.search(r"(\b|_)flags?$", folded(name)) and not any(map(looks_numeric, cells)):
            continue
        if not name:
            raise InputError(
                f"{layout.grid.name}: column {k + 1} has no name. Give it one, or list the series"
                " to use in data.series."
            )
        if layout.grid.guessed_encoding and not name.isascii():
            raise InputError(
                f"{layout.grid.name} is not UTF-8, so the name '{name}' is a guess. If it is right,"
                ' set data.encoding = "cp1252"; if not, name the right code page there.'
            )
        names.append(name)
    if not names:
        raise InputError(f"{layout.grid.name} has no column of numbers.")
    return names


def _are_words(cells: Sequence[Cell]) -> bool:
    """Whether a column is remarks. With a digit or a #REF! it may be a spoilt series."""
    if any(re.search(r"\d|^#|(?i:^[-+]?inf)", as_text(cell)) for cell in cells):
        return False
    return not all(map(is_missing, cells))


def _count_rows(cells: Sequence[Cell]) -> bool:
    """Whether a column is empty or holds 0, 1, 2, ... from some start."""
    texts = [as_text(cell) for cell in cells]
    if not texts[0].isdecimal():
        return not any(texts)
    return texts == [str(int(texts[0]) + k) for k in range(len(texts))]


def _coded_transform(layout: Layout, k: int) -> str:
    if layout.codes is None:
        raise InputError(
            f"The transformation of '{layout.names[k]}' is \"file\", but {layout.grid.name} has no"
            " row labelled 'transform'. Name the transformation in the job."
        )
    code = folded(layout.codes.cells[k])
    if code in TRANSFORMS:
        return code
    if not re.fullmatch(r"[1-7]([.,]0*)?(e\+?0+)?", code):
        raise InputError(
            f"{layout.grid.place(layout.codes, k)}: the transformation code of '{layout.names[k]}'"
            f" is '{code}', not 1 to 7. Mend it, or name the transformation in the job."
        )
    return TRANSFORMS[int(code[0]) - 1]

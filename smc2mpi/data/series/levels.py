"""The chosen columns of a source as untransformed numbers on a calendar."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.aggregation import Aggregation
from smc2mpi.data.cells.frames import frame_grid
from smc2mpi.data.cells.grid import Cell, as_text, folded, is_missing, looks_numeric, spells_date
from smc2mpi.data.cells.limits import without_collection
from smc2mpi.data.cells.source import file_grid
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.layout.dating.stacked import with_one_frequency
from smc2mpi.data.layout.dating.timeline import find_timeline
from smc2mpi.data.layout.find import find_layout
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.data.layout.parts import Layout, find_column
from smc2mpi.data.series.numbers import read_numbers
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.series import AS_THE_FILE_SAYS, TRANSFORMS, SeriesSettings

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame"

_FLAG_HEADING = re.compile(r"(\b|_)flags?$")  # ends "gdp_flag" and "gdp flags"
# A digit, a spreadsheet's error such as "#REF!", or "-Inf".
_TRACE_OF_NUMBER = re.compile(r"\d|^#|(?i:^[-+]?inf)")
# Two words before any digit: "Tonnes for 1 ship", but not "USD 5" or "5 million tonnes".
_PHRASE = re.compile(r"\W*[^\W\d]{2,}\W+[^\W\d]{2,}")
_FRED_CODE = re.compile(r"[1-7]([.,]0*)?(e\+?0+)?")  # "5", "5.0", "5.00e+00"


class Levels(NamedTuple):
    """Every date of a source, and how its series are to be transformed."""

    values: Array  # (dates, K)
    calendar: Calendar
    names: tuple[str, ...]
    transforms: tuple[str, ...]
    scales: tuple[float, ...]
    aggregations: Mapping[str, Aggregation] = {}  # These two are as in `Table`.
    conversions: Mapping[str, Aggregation] = {}

    def span(self, k: int) -> int:
        """Return the number of dates from one value of series k to the next."""
        aggregation = self.aggregations.get(self.names[k])
        return 1 if aggregation is None else aggregation.span(self.calendar)

    def own_rows(self, k: int) -> slice:
        """Return the rows in which series k can have a value: all, or the last of each period."""
        span = self.span(k)
        return slice((-self.calendar.first - 1) % span, None, span)

    def period_label(self, row: int, k: int) -> str:
        """Return the period of series k that holds a row: its date, or its quarter or year."""
        aggregation = self.aggregations.get(self.names[k])
        if aggregation is None:
            return self.calendar.label(row)
        return aggregation.label(self.calendar, row)


def open_source(source: Source, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    """Read a file or a DataFrame, and sort its cells into names, dates and data.

    `wanted` names the series to be read, which helps to find the sheet and the layout. If
    `settings` lists series, a file that does not have them as columns gives only the wanted.
    """
    layout = open_with_all_frequencies(source, settings, wanted)
    with without_collection():
        return with_one_frequency(layout, settings, wanted)


def open_with_all_frequencies(
    source: Source, settings: DataSettings, wanted: Sequence[str]
) -> Layout:
    """Open a source as `open_source` does, but let months, quarters and years stand together."""
    is_file = isinstance(source, str | PathLike)
    with without_collection():
        grid = file_grid(source, settings, wanted) if is_file else frame_grid(source)
        return find_layout(grid, settings, wanted)


def read_levels(layout: Layout, settings: DataSettings) -> Levels:
    """Return the series that `settings` lists, or else all, with NaN at the dates they lack."""
    timeline = find_timeline(layout, settings)

    series = settings.series or [SeriesSettings(name=name) for name in every_series(layout)]
    columns = [find_column(layout, entry.name, "data.series") for entry in series]
    for entry, k in zip(series, columns, strict=True):
        if k in layout.date_columns:
            raise InputError(f"data.series: '{entry.name}' is the column of dates.")

    values = np.full((len(timeline.calendar), len(series)), np.nan)
    values[timeline.positions] = read_numbers(layout, columns, settings)

    transforms = []
    for entry, k in zip(series, columns, strict=True):
        transform: str = entry.transform or settings.transform
        if transform == AS_THE_FILE_SAYS:
            transform = _coded_transform(layout, k)
        transforms.append(transform)

    return Levels(
        values=values,
        calendar=timeline.calendar,
        names=tuple(entry.name for entry in series),
        transforms=tuple(transforms),
        scales=tuple(entry.scale for entry in series),
    )


def every_series(layout: Layout) -> list[str]:
    """Return the names of all columns but dates, row numbers, flags and remarks."""
    names = []
    for k, name in enumerate(layout.names):
        if not _is_series(layout, k):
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


def _is_series(layout: Layout, k: int) -> bool:
    name = layout.names[k]
    cells = layout.columns[k]
    if k in layout.date_columns or folded(name) in DATE_HEADINGS or all(map(spells_date, cells)):
        return False
    if _are_remarks(cells):
        return False
    if name in ("", "Unnamed: 0") and _is_empty_or_counter(cells):
        return False
    if name == "" and _are_marginal_notes(cells):
        return False
    are_flags = _FLAG_HEADING.search(folded(name)) and not any(map(looks_numeric, cells))
    return not are_flags


def _are_remarks(cells: Sequence[Cell]) -> bool:
    """Return whether a column holds only words. With the likes of '5%' it is a spoilt series."""
    texts = map(as_text, cells)
    if any(_TRACE_OF_NUMBER.search(text) and not _PHRASE.match(text) for text in texts):
        return False
    return not all(map(is_missing, cells))


def _are_marginal_notes(cells: Sequence[Cell]) -> bool:
    """Return whether a column is mostly empty and has no number."""
    return 2 * cells.count("") > len(cells) and not any(map(looks_numeric, cells))


def _is_empty_or_counter(cells: Sequence[Cell]) -> bool:
    """Return whether a column is empty or counts up by one from some start."""
    texts = [as_text(cell) for cell in cells]
    if not texts[0].isdecimal():
        return not any(texts)
    start = int(texts[0])
    return texts == [str(start + k) for k in range(len(texts))]


def _coded_transform(layout: Layout, k: int) -> str:
    """Return the transformation that the file gives column `k`, by name or by FRED's code."""
    if layout.codes is None:
        raise InputError(
            f"The transformation of '{layout.names[k]}' is \"file\", but {layout.grid.name} has no"
            " row labelled 'transform'. Name the transformation in the job."
        )
    code = folded(layout.codes.cells[k])
    if code in TRANSFORMS:
        return code
    if not _FRED_CODE.fullmatch(code):
        raise InputError(
            f"{layout.grid.place(layout.codes, k)}: the transformation code of '{layout.names[k]}'"
            f" is '{code}', not 1 to 7. Mend it, or name the transformation in the job."
        )
    return TRANSFORMS[int(code[0]) - 1]

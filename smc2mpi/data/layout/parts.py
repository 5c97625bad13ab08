"""The parts of a table: names, dates, transformation codes and rows of data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse

from smc2mpi.data.cells.grid import (
    Cell,
    Grid,
    Row,
    as_text,
    folded,
    is_missing,
    is_word,
    looks_numeric,
    spells_date,
)
from smc2mpi.data.csv_out import without_guard
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.date_column import find_date_columns
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings

CODE_LABELS = ("transform", "transformation", "tcode", "tcodes")
NOTE_LABEL = re.compile(r"(sources?|notes?):.*|# .*")
SKIPPED_LABEL = re.compile(rf"factors|(grand )?totals?|sum|mean|average|{NOTE_LABEL.pattern}")


@dataclass(frozen=True)
class Layout:
    """A grid sorted out. Every row is as long as `names`."""

    grid: Grid
    names: list[str]
    rows: list[Row]
    date_columns: tuple[int, ...]  # none, one, or the year and its parts until they are joined
    codes: Row | None
    on_offer: Sequence[str] = ()  # every series of a source that does not have them as columns

    @cached_property
    def columns(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(row.cells for row in self.rows), strict=True))


def lay_out(grid: Grid, header: int, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    """Sort the rows below the `header`-th into data, FRED's codes and notes."""
    names = [without_guard(as_text(cell)) for cell in grid.rows[header].cells]
    below = grid.rows[header + 1 :]
    if grid.separator:
        _check_lengths(grid, below, len(names))
    width = max([len(names)] + [len(row.cells) for row in below])
    names += [""] * (width - len(names))
    below = [Row(row.number, row.cells + [""] * (width - len(row.cells))) for row in below]
    date_columns = _date_columns(Layout(grid, names, below, (), None), settings, wanted)
    if date_columns:
        below = _without_footnotes(below, date_columns[0])

    rows: list[Row] = []
    codes = None
    for row in below:
        labels = {folded(row.cells[k]).removesuffix(":").strip() for k in date_columns or (0,)}
        first = folded(row.cells[0])
        if "" in labels or first in CODE_LABELS or NOTE_LABEL.fullmatch(first):
            labels = {first}
        if labels.intersection(CODE_LABELS):
            codes = row
        elif any(map(SKIPPED_LABEL.fullmatch, labels)):
            continue
        elif not _is_note(row, date_columns, rows):
            rows.append(row)
        elif rows and _starts_other_table(row, names):
            raise InputError(f"{grid.place(row)} begins a second table. Keep one in the file.")
    if not rows:
        raise InputError(f"{grid.name} has no rows of data.")
    return Layout(grid, names, rows, date_columns, codes)


def find_column(layout: Layout, name: str, key: str) -> int:
    """The column called `name`; failing that, but for letter case and spacing."""
    columns = [k for k, known in enumerate(layout.names) if known == name]
    columns = columns or [
        k for k, known in enumerate(layout.names) if folded(known) == folded(name)
    ]
    if len(columns) > 1:
        raise InputError(f"{layout.grid.name} has {len(columns)} columns '{name}'. Rename one.")
    if columns:
        return columns[0]
    known = [known for known in layout.on_offer or layout.names if known]
    one, many = ("series", "series") if layout.on_offer else ("column", "columns")
    shown = ", ".join(f"'{heading}'" for heading in known[:8]) + (", .." if known[8:] else "")
    hint = suggestion(name, known) or f" Its {many} are {shown}."
    if layout.grid.guessed_encoding and not name.isascii():
        hint += " The file is not UTF-8: name its code page in data.encoding."
    raise InputError(f"{key}: {layout.grid.name} has no {one} '{name}'.{hint}")


def with_columns(layout: Layout, columns: Mapping[int, Sequence[Cell]]) -> Layout:
    """The layout with other cells in some columns."""
    rows = [row._replace(cells=row.cells.copy()) for row in layout.rows]
    for k, cells in columns.items():
        for row, cell in zip(rows, cells, strict=True):
            row.cells[k] = cell
    return replace(layout, rows=rows)


def without_columns(layout: Layout, columns: Sequence[int]) -> Layout:
    """The layout with some columns blank and nameless. The others keep their numbers."""
    if not columns:
        return layout
    names = ["" if k in columns else name for k, name in enumerate(layout.names)]
    return with_columns(
        replace(layout, names=names), dict.fromkeys(columns, [""] * len(layout.rows))
    )


def wrong_length(grid: Grid, row: Row, width: int) -> InputError:
    return InputError(
        f"{grid.place(row)} has {len(row.cells)} fields, but the header has {width}."
        f" Mend the line, or set data.separator if it is not {grid.separator!r}."
    )


def _check_lengths(grid: Grid, rows: list[Row], width: int) -> None:
    """Refuse lines whose numbers may have slipped into other columns."""
    ends_in_number = [len(row.cells) == width and looks_numeric(row.cells[-1]) for row in rows]
    for k, row in enumerate(rows):
        too_long = any(map(looks_numeric, row.cells[width:]))
        # Short lines at either end are a ragged edge.
        enclosed = 0 < k < len(rows) - 1 and ends_in_number[k - 1] and ends_in_number[k + 1]
        too_short = enclosed and len(row.cells) < width and any(map(looks_numeric, row.cells))
        if too_long or too_short:
            raise wrong_length(grid, row, width)


def _date_columns(layout: Layout, settings: DataSettings, wanted: Sequence[str]) -> tuple[int, ...]:
    if settings.date_column is not None:
        return (find_column(layout, settings.date_column, "data.date_column"),)
    return find_date_columns(layout.grid.name, layout.names, layout.rows, wanted)


def _without_footnotes(rows: list[Row], date_column: int) -> list[Row]:
    """Less the rows after the last spelled date that hold a footnote's number and its words."""
    end = len(rows)
    while end and not spells_date(rows[end - 1].cells[date_column]):
        end -= 1

    def is_footnote(row: Row) -> bool:
        mark, *rest = row.cells
        is_numbered = bool(re.fullmatch(r"\d\d?", as_text(mark)))
        return is_numbered and any(map(is_word, rest)) and not any(map(looks_numeric, rest))

    return rows[:end] + list(filterfalse(is_footnote, rows[end:])) if end else rows


def _is_note(row: Row, date_columns: tuple[int, ...], rows_above: list[Row]) -> bool:
    """Whether the row holds words, such as units or a source, and no observation."""
    if any(map(looks_numeric, row.cells)):
        return False
    if date_columns:
        return not is_date(as_text(row.cells[date_columns[0]]))
    # Without dates, dropping a row in the middle would shift the rest.
    return not rows_above and sum(not is_missing(cell) for cell in row.cells) > 1


def _starts_other_table(row: Row, names: list[str]) -> bool:
    """Whether a row of words heads other columns than the header did, as in two pasted tables."""
    words, known = list(map(folded, row.cells)), list(map(folded, names))
    return words != known and all(words) and not DATE_HEADINGS.isdisjoint(set(words) & set(known))

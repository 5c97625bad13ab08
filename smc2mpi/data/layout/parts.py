"""The parts of a table: names, dates, transformation codes and rows of data."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from smc2mpi.data.cells.grid import Cell, Grid, Row, folded, looks_numeric
from smc2mpi.errors import InputError, suggestion

# What stands in front of FRED's row of transformation codes.
CODE_LABELS = ("transform", "transformation", "tcode", "tcodes")
# "source: bls", "notes: ...", "# a comment"
NOTE_LABEL = re.compile(r"(sources?|notes?):.*|# .*")
# Rows that are no observation: FRED-QD's "factors", "grand total", "mean", and notes.
SKIPPED_LABEL = re.compile(rf"factors|(grand )?totals?|sum|mean|average|{NOTE_LABEL.pattern}")
_TOTAL_LABEL = re.compile(r"(.* )?(sub)?totals?|sum")  # "grand total", "chad total"

_MOST_NAMES_SHOWN = 8


@dataclass(frozen=True)
class Layout:
    """A grid sorted into names and rows of data. Every row is as long as `names`."""

    grid: Grid
    names: list[str]
    rows: list[Row]
    date_columns: tuple[int, ...]  # none, one, or the year and its parts until they are joined
    codes: Row | None  # the transformation code of each column, if the file has them
    all_series: Sequence[str] = ()  # every series of a source that does not have them as columns

    @cached_property
    def columns(self) -> list[tuple[Cell, ...]]:
        """The cells of `rows`, column by column."""
        return list(zip(*(row.cells for row in self.rows), strict=True))

    @cached_property
    def positions(self) -> dict[str, list[int]]:
        """The columns of each folded name."""
        positions = defaultdict(list)
        for k, name in enumerate(self.names):
            positions[folded(name)].append(k)
        return dict(positions)


def bare_label(cell: Cell) -> str:
    """Return a label folded and without a closing colon: 'Transform:' as 'transform'."""
    return folded(cell).removesuffix(":").strip()


def is_lone_total(labels: Iterable[Cell], values: Iterable[Cell]) -> bool:
    """Return whether these are one number under a label such as 'Total', and so no series."""
    is_total = any(_TOTAL_LABEL.fullmatch(bare_label(label)) for label in labels)
    return is_total and sum(map(looks_numeric, values)) == 1


def find_column(layout: Layout, name: str, key: str) -> int:
    """Return the position of the column `name`. Messages begin with the job's `key`.

    If no column has exactly this name, letter case and spacing are ignored.
    """
    alike = layout.positions.get(folded(name), [])
    columns = [k for k in alike if layout.names[k] == name] or alike

    if not columns:
        raise _no_such_column(layout, name, key)
    if len(columns) > 1:
        raise InputError(f"{layout.grid.name} has {len(columns)} columns '{name}'. Rename one.")
    return columns[0]


def with_columns(layout: Layout, columns: Mapping[int, Sequence[Cell]]) -> Layout:
    """Return the layout with other cells in some columns."""
    rows = [row._replace(cells=row.cells.copy()) for row in layout.rows]
    for k, cells in columns.items():
        for row, cell in zip(rows, cells, strict=True):
            row.cells[k] = cell
    return replace(layout, rows=rows)


def without_columns(layout: Layout, columns: Sequence[int]) -> Layout:
    """Return the layout with some columns blank and nameless. The others keep their positions."""
    if not columns:
        return layout
    blanks = dict.fromkeys(columns, ("",) * len(layout.rows))
    names = ["" if k in blanks else name for k, name in enumerate(layout.names)]
    return with_columns(replace(layout, names=names), blanks)


def wrong_length(grid: Grid, row: Row, width: int) -> InputError:
    """Return the error for a line that does not have the header's `width` fields."""
    return InputError(
        f"{grid.place(row)} has {len(row.cells)} fields, but the header has {width}."
        f" Mend the line, or set data.separator if it is not {grid.separator!r}."
    )


def _no_such_column(layout: Layout, name: str, key: str) -> InputError:
    known = [heading for heading in layout.all_series or layout.names if heading]
    singular = "series" if layout.all_series else "column"
    plural = "series" if layout.all_series else "columns"

    hint = suggestion(name, known)
    if not known:
        hint = f" None of its {plural} has a name."
    elif not hint:
        shown = ", ".join(f"'{heading}'" for heading in known[:_MOST_NAMES_SHOWN])
        if len(known) > _MOST_NAMES_SHOWN:
            shown += ", .."
        hint = f" Its {plural} are {shown}."
    if layout.grid.guessed_encoding and not name.isascii():
        hint += " The file is not UTF-8: name its code page in data.encoding."
    return InputError(f"{key}: {layout.grid.name} has no {singular} '{name}'.{hint}")

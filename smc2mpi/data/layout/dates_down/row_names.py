"""What R and pandas write in front of the data: row names, and counters."""

from collections.abc import Sequence
from dataclasses import replace

from smc2mpi.data.cells.grid import Grid, as_text, folded, is_word, spells_date
from smc2mpi.data.dates.numeric import might_be_dates
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.data.layout.parts import Layout, without_columns

_ROW_NAME_HEADINGS = ("rownames", "row.names", "row_names", "rowname")
# Left of the dates, these are what reading and writing a table again makes of its row names.
_LEFTOVER_HEADINGS = ("", "unnamed: 0", "x", "...1", "v1", "index", "row", "obs", "id")


def with_row_names_headed(grid: Grid, header: int) -> Grid:
    """Give a heading to the row names of R's write.table, whose header is one field short."""
    if not _has_unheaded_row_names(grid, header):
        return grid
    old_header = grid.rows[header]
    new_header = old_header._replace(cells=["rownames", *old_header.cells])
    return replace(grid, rows=[*grid.rows[:header], new_header, *grid.rows[header + 1 :]])


def without_counters(layout: Layout, wanted: Sequence[str]) -> Layout:
    """Blank the columns that only number the rows."""
    counters = [k for k in range(len(layout.names)) if _is_counter(layout, k, wanted)]
    return without_columns(layout, counters)


def _has_unheaded_row_names(grid: Grid, header: int) -> bool:
    """Return whether every row has one field too many, and begins with its number or its date."""
    names = grid.rows[header].cells
    rows = grid.rows[header + 1 :]
    # With commas, a field too many may be half a number.
    if grid.separator not in (" ", "\t") or len(rows) < 3:
        return False
    if any(len(row.cells) != len(names) + 1 or row.cells[-1] == "" for row in rows):
        return False

    row_names = [as_text(row.cells[0]) for row in rows]
    are_distinct = len(set(row_names)) == len(row_names)
    are_dates = are_distinct and (all(map(spells_date, row_names)) or might_be_dates(row_names))
    if are_dates and folded(names[0]) in DATE_HEADINGS:
        return False
    if row_names == [str(n + 1) for n in range(len(rows))]:
        return True
    # A word at the end of a row suggests that the field too many is a remark.
    return are_dates and not any(is_word(row.cells[-1]) for row in rows)


def _is_counter(layout: Layout, k: int, wanted: Sequence[str]) -> bool:
    heading = folded(layout.names[k])
    is_row_names = heading in _ROW_NAME_HEADINGS
    is_leftover = heading in _LEFTOVER_HEADINGS and k < min(layout.date_columns, default=0)
    if not (is_row_names or is_leftover):
        return False
    if k in layout.date_columns or heading in map(folded, wanted):
        return False

    texts = list(map(as_text, layout.columns[k]))
    if not all(text.isdecimal() for text in texts):
        return False
    if is_row_names:
        return True
    numbers = list(map(int, texts))
    from_zero = list(range(len(numbers)))
    from_one = list(range(1, len(numbers) + 1))
    return numbers in (from_zero, from_one)

"""What R and pandas write in front of the data: row names, and counters."""

from collections.abc import Sequence
from dataclasses import replace

from smc2mpi.data.cells.grid import Grid, as_text, folded, is_word, spells_date
from smc2mpi.data.dates.numeric import might_be_dates
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.data.layout.parts import Layout, without_columns

_ROW_NAMES = ("rownames", "row.names", "row_names", "rowname")
# Left of the dates, these are what reading and writing a table again makes of its row names.
_LEFTOVERS = ("", "unnamed: 0", "x", "...1", "v1", "index", "row", "obs", "id")


def with_row_names_headed(grid: Grid, header: int) -> Grid:
    """R's write.table gives the row names no heading, which leaves the header one field short."""
    names, rows = grid.rows[header], grid.rows[header + 1 :]
    # With commas, a field too many may be half a number.
    if grid.separator not in (" ", "\t") or len(rows) < 3:
        return grid
    if any(len(row.cells) != len(names.cells) + 1 or row.cells[-1] == "" for row in rows):
        return grid
    first = [as_text(row.cells[0]) for row in rows]
    counts = first == [str(n + 1) for n in range(len(rows))]
    dated = len(set(first)) == len(first) and (
        all(map(spells_date, first)) or might_be_dates(first)
    )
    if not counts and not (dated and not any(is_word(row.cells[-1]) for row in rows)):
        return grid
    if dated and folded(names.cells[0]) in DATE_HEADINGS:
        return grid
    headed = names._replace(cells=["rownames", *names.cells])
    return replace(grid, rows=[*grid.rows[:header], headed, *rows])


def without_counters(layout: Layout, wanted: Sequence[str]) -> Layout:
    def is_counter(k: int) -> bool:
        heading = folded(layout.names[k])
        in_front = heading in _LEFTOVERS and k < min(layout.date_columns, default=0)
        if not (in_front or heading in _ROW_NAMES) or k in layout.date_columns:
            return False
        texts = list(map(as_text, layout.columns[k]))
        if heading in map(folded, wanted) or not all(text.isdecimal() for text in texts):
            return False
        return heading in _ROW_NAMES or list(map(int, texts)) in (
            list(range(start, start + len(texts))) for start in (0, 1)
        )

    return without_columns(layout, list(filter(is_counter, range(len(layout.names)))))

"""Whether a table is long. One that can be read with its series as columns is not."""

import re
from collections.abc import Sequence

from smc2mpi.data.cells.grid import Grid, Row, as_text, folded, is_word, looks_numeric
from smc2mpi.data.layout.header import (
    SAMPLED_ROWS,
    SEARCHED_ROWS,
    find_header,
    given_header,
    has_values,
)
from smc2mpi.data.layout.long_columns import (
    VALUE_HEADINGS,
    LongColumns,
    are_numbers,
    bare_heading,
    distinct,
    find_long_columns,
)
from smc2mpi.data.layout.naming import series_named
from smc2mpi.data.layout.parts import Layout
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

_NAMES_SERIES = re.compile(r"key|variable|indicator|series([ _]?(id|code|key|name))?")


def find_long_table(
    grid: Grid, settings: DataSettings, wanted: Sequence[str]
) -> tuple[int, LongColumns] | None:
    """The header's position and the columns' parts, or None if the table is not long."""
    forced = settings.layout == "long" or bool(settings.series_columns or settings.value_column)
    if settings.layout not in (None, "long"):
        return None
    try:
        header = _find_header(grid, settings.header_row)
        sample = _sample(grid, header)
        columns = find_long_columns(sample, settings)
    except InputError:
        if forced:
            raise
        return None
    as_it_stands = settings.frequency == "none" or _among_columns(sample, wanted)
    expected = forced or (not as_it_stands and _is_melted(sample, columns))
    for key, found in (("date", columns.dates), ("value", columns.values)):
        if expected and not found:
            raise InputError(
                f"{grid.name} seems to have a row for each series and date, but no column of {key}s"
                f" can be recognised. Name it in data.{key}_column, or set data.layout ="
                ' "dates-down".'
            )
    if not columns.dates or not columns.values:
        return None
    return (header, columns) if forced or _is_long(sample, columns, settings, wanted) else None


def _find_header(grid: Grid, header_row: int | None) -> int:
    """The wanted names are no guide here, and a row of labels has as many words as the header."""
    if grid.rows and given_header(grid, header_row) is None:
        top = grid.rows[:SEARCHED_ROWS]
        for k, row in enumerate(top):
            filled = [cell for cell in row.cells if cell != ""]
            has_value = not set(map(bare_heading, filled)).isdisjoint(VALUE_HEADINGS)
            is_full = len(filled) > 2 and len(row.cells) >= len(top[(k + len(top)) // 2].cells)
            heads_data = k + 1 < len(top) and has_values(top[k + 1]) and all(row.cells[1:])
            heads_data &= len(set(filled)) == len(filled)
            if is_full and not has_values(row) and (has_value or heads_data):
                return k
    return find_header(grid, header_row, ())


def _sample(grid: Grid, header: int) -> Layout:
    """Stretches of rows from all over the table, so that both series and dates come up again."""
    names = [as_text(cell) for cell in grid.rows[header].cells]
    rows, size = grid.rows[header + 1 :], SAMPLED_ROWS // 10
    if len(rows) > SAMPLED_ROWS:
        starts = [(len(rows) - size) * k // 9 for k in range(10)]
        rows = [row for start in starts for row in rows[start : start + size]]
    blank = [""] * len(names)
    rows = [Row(row.number, (row.cells + blank)[: len(names)]) for row in rows if has_values(row)]
    if not rows:
        raise InputError(f"{grid.name} has no rows of data.")
    return Layout(grid, names, rows, (), None)


def _among_columns(sample: Layout, wanted: Sequence[str]) -> list[str]:
    return [name for name in wanted if folded(name) in map(folded, sample.names)]


def _is_melted(sample: Layout, columns: LongColumns) -> bool:
    """Whether headings such as `variable` and `value` say that there are several series."""
    headings = [bare_heading(name) for name in sample.names]
    naming = [k for k in columns.labels if _NAMES_SERIES.fullmatch(headings[k])]
    has_value = any(headings[k] in VALUE_HEADINGS for k in columns.values)
    return has_value and any(len(set(filter(is_word, sample.columns[k]))) > 1 for k in naming)


def _is_long(
    sample: Layout, columns: LongColumns, settings: DataSettings, wanted: Sequence[str]
) -> bool:
    if not columns.labels:
        return False
    rows, headings = sample.rows, [bare_heading(name) for name in sample.names]
    has_value = len(columns.values) == 1 and headings[columns.values[0]] in VALUE_HEADINGS
    as_columns = _among_columns(sample, wanted)
    labels = list({tuple(as_text(row.cells[k]) for k in columns.labels) for row in rows})
    over_labels = [sample.names[k] for k in columns.labels]
    series = [(*own, sample.names[k]) for own in labels for k in columns.values]
    if not as_columns and any(series_named(name, [*over_labels, ""], series) for name in wanted):
        return True
    if settings.frequency == "none" and len(as_columns) == len(wanted) and not has_value:
        return False
    dates, pairs = distinct(rows, columns.dates), distinct(rows, [*columns.dates, *columns.labels])
    # A date that is repeated once, with a remark beside it, is a slip.
    if pairs > dates and (has_value or (3 * dates <= 2 * pairs and 2 * len(labels) <= pairs)):
        return True
    if as_columns or not has_value or (settings.frequency == "none" and not wanted):
        return False
    # No date is repeated: one series, or several that follow each other.
    if wanted or headings[columns.values[0]] == "obs_value":
        return True
    used = (*columns.dates, *columns.values, *columns.labels)
    if any(are_numbers(cells) for k, cells in enumerate(sample.columns) if k not in used):
        return False
    if len(labels) > 1:
        return _is_melted(sample, columns)
    # Read as a column, a code would be taken for a spoilt series.
    return any(not looks_numeric(text) and re.search(r"\d", text) for text in labels[0])

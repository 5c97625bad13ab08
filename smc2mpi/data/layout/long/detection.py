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
from smc2mpi.data.layout.labelled.naming import Labels, series_named
from smc2mpi.data.layout.long.columns import (
    VALUE_HEADINGS,
    LongColumns,
    are_numbers,
    bare_heading,
    count_distinct,
    find_long_columns,
)
from smc2mpi.data.layout.parts import Layout
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

# Over a column that names the series: "variable", "indicator", "series_id".
_SERIES_HEADING = re.compile(r"key|variable|indicator|series([ _]?(id|code|key|name))?")
_DIGIT = re.compile(r"\d")
_STRETCHES = 10  # in the sample of a large table


def find_long_table(
    grid: Grid, settings: DataSettings, wanted: Sequence[str]
) -> tuple[int, LongColumns] | None:
    """Return the header's position and what the columns hold, or None if the table is not long."""
    if settings.layout not in (None, "long"):
        return None
    forced = settings.layout == "long" or bool(settings.series_columns or settings.value_column)

    try:
        header = _find_header(grid, settings.header_row)
        sample = _sample(grid, header)
        columns = find_long_columns(sample, settings)
    except InputError:
        if forced:
            raise
        return None

    if not columns.dates or not columns.values:
        usable_as_it_stands = settings.frequency == "none" or _among_columns(sample, wanted)
        if forced or (not usable_as_it_stands and _is_melted(sample, columns)):
            lacking = "value" if columns.dates else "date"
            raise InputError(
                f"{grid.name} seems to have a row for each series and date, but no column of"
                f" {lacking}s can be recognised. Name it in data.{lacking}_column, or set"
                ' data.layout = "dates-down".'
            )
        return None

    if forced or _is_long(sample, columns, settings, wanted):
        return header, columns
    return None


def _find_header(grid: Grid, header_row: int | None) -> int:
    """Return the header's position, supposing that the table is long.

    The usual search comes second: the wanted names are no guide here, and a row of labels has as
    many words as the header.
    """
    if grid.rows and given_header(grid, header_row) is None:
        top = grid.rows[:SEARCHED_ROWS]
        for position in range(len(top)):
            if _heads_long_table(top, position):
                return position
    return find_header(grid, header_row, wanted=())


def _heads_long_table(rows: list[Row], position: int) -> bool:
    """Return whether this is a full row of words that has 'value' in it or stands over data."""
    row = rows[position]
    filled = [cell for cell in row.cells if cell != ""]
    typical_row = rows[(position + len(rows)) // 2]
    is_full = len(filled) > 2 and len(row.cells) >= len(typical_row.cells)
    if not is_full or has_values(row):
        return False
    if any(bare_heading(cell) in VALUE_HEADINGS for cell in filled):
        return True

    is_above_data = position + 1 < len(rows) and has_values(rows[position + 1])
    names_each_column = all(row.cells[1:]) and len(set(filled)) == len(filled)
    return is_above_data and names_each_column


def _sample(grid: Grid, header: int) -> Layout:
    """Take stretches of rows from all over the table, so that both series and dates recur."""
    rows = grid.rows[header + 1 :]
    if len(rows) > SAMPLED_ROWS:
        size = SAMPLED_ROWS // _STRETCHES
        last_start = len(rows) - size
        starts = [last_start * k // (_STRETCHES - 1) for k in range(_STRETCHES)]
        rows = [row for start in starts for row in rows[start : start + size]]

    names = [as_text(cell) for cell in grid.rows[header].cells]
    width = len(names)
    blanks = [""] * width
    rows = [Row(row.number, (row.cells + blanks)[:width]) for row in rows if has_values(row)]
    if not rows:
        raise InputError(f"{grid.name} has no rows of data.")
    return Layout(grid, names, rows, date_columns=(), codes=None)


def _among_columns(sample: Layout, wanted: Sequence[str]) -> list[str]:
    """Return the wanted names that head a column."""
    return [name for name in wanted if folded(name) in sample.positions]


def _is_melted(sample: Layout, columns: LongColumns) -> bool:
    """Return whether headings such as `variable` and `value` say that there are several series."""
    headings = [bare_heading(name) for name in sample.names]
    if not any(headings[k] in VALUE_HEADINGS for k in columns.values):
        return False
    for k in columns.labels:
        if _SERIES_HEADING.fullmatch(headings[k]):
            series_names = set(filter(is_word, sample.columns[k]))
            if len(series_names) > 1:
                return True
    return False


def _is_long(
    sample: Layout, columns: LongColumns, settings: DataSettings, wanted: Sequence[str]
) -> bool:
    """Decide on a table that has dates and values, from the strongest evidence to the weakest."""
    if not columns.labels:
        return False
    labels = list({tuple(as_text(row.cells[k]) for k in columns.labels) for row in sample.rows})
    value_heading = bare_heading(sample.names[columns.values[0]])
    has_value_column = len(columns.values) == 1 and value_heading in VALUE_HEADINGS
    ignores_dates = settings.frequency == "none"

    # Where the wanted names stand.
    wanted_columns = _among_columns(sample, wanted)
    if not wanted_columns and _has_wanted_labels(sample, columns, labels, wanted):
        return True
    if ignores_dates and len(wanted_columns) == len(wanted) and not has_value_column:
        return False

    # Whether dates recur under other labels. One repeated once, with a remark beside it, is a slip.
    dates = count_distinct(sample.rows, columns.dates)
    observations = count_distinct(sample.rows, [*columns.dates, *columns.labels])
    recur_often = 3 * dates <= 2 * observations and 2 * len(labels) <= observations
    if observations > dates and (has_value_column or recur_often):
        return True
    if wanted_columns or not has_value_column or (ignores_dates and not wanted):
        return False

    # No date is repeated: one series, or several that follow each other.
    if wanted or value_heading == "obs_value":
        return True
    used = (*columns.dates, *columns.values, *columns.labels)
    if any(are_numbers(cells) for k, cells in enumerate(sample.columns) if k not in used):
        return False
    if len(labels) > 1:
        return _is_melted(sample, columns)
    # Read as a column, a code such as LNS14000000 would be taken for a spoilt series.
    return any(not looks_numeric(text) and _DIGIT.search(text) for text in labels[0])


def _has_wanted_labels(
    sample: Layout, columns: LongColumns, labels: list[Labels], wanted: Sequence[str]
) -> bool:
    """Return whether a wanted name fits one of the series that the long reading would give."""
    headings = [*(sample.names[k] for k in columns.labels), ""]
    series = [(*own, sample.names[k]) for own in labels for k in columns.values]
    return any(series_named(name, headings, series) for name in wanted)

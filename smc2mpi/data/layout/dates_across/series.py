"""Dates across the columns, with a row for each series: the World Bank, the IMF, Eurostat.

Country   Indicator   2019   2020
Chad      GDP         11.3   10.7

The columns to the left of the first date hold each series' labels. Where those do not tell the
series apart, the words to the right of the last date are labels too.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from smc2mpi.data.cells.grid import (
    Grid,
    Row,
    as_text,
    cell_at,
    folded,
    is_word,
    looks_numeric,
    spells_date,
)
from smc2mpi.data.dates.numeric import might_be_dates
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.dates_across.date_row import DateRow, dates_in, find_date_row
from smc2mpi.data.layout.labelled.naming import Labels
from smc2mpi.data.layout.labelled.side_by_side import Labelled, Observation
from smc2mpi.data.layout.parts import NOTE_LABEL, Layout, is_lone_total, wrong_length
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

# The year in "2019", "Q1 2019" or "Jan-19", but not in "0.2019".
_YEAR_WITHIN = re.compile(r"(?<![\d.])(19|20)\d\d|[-/]\d\d$")
# Four letters in a row, or no digit: "Change 2019-20", "%".
_REMARK = re.compile(r"[^\W\d]{4}|^\D+$")
_LETTERS = re.compile(r"[^\W\d]+")
_DIGITS = re.compile(r"\d+")


class _Block(NamedTuple):
    """One run of the dates. A table may repeat them under several headings, such as regions."""

    labels: Labels  # those headings
    dates: dict[int, str]  # by column


def series_across(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> Labelled | None:
    """Return a series for each row and block of dates, or None if the dates do not run across."""
    date_row = find_date_row(grid, settings, wanted)
    if date_row is None:
        return None
    rows = _series_rows(grid, date_row)

    dates = date_row.dates | _doubtful_dates(grid, date_row, rows)
    dates = dict(sorted(dates.items()))
    blocks = _blocks(grid.rows[: date_row.position], dates)

    label_count = min(date_row.dates)
    row_labels = _labels(rows, label_count)
    on_the_right = _label_columns_on_the_right(rows, row_labels, dates)
    row_labels = [
        (*labels, *(as_text(cell_at(row, k)) for k in on_the_right))
        for row, labels in zip(rows, row_labels, strict=True)
    ]
    series = [(*block.labels, *labels) for labels in row_labels for block in blocks]

    header = grid.rows[date_row.position]
    block_headings = [""] * len(blocks[0].labels)
    row_headings = [as_text(cell_at(header, k)) for k in (*range(label_count), *on_the_right)]

    def observations(n: int) -> Iterator[Observation]:
        row = rows[n // len(blocks)]
        block = blocks[n % len(blocks)]
        return ((date, cell_at(row, k), row) for k, date in block.dates.items())

    return Labelled(block_headings + row_headings, series, observations)


def refuse_dates_as_names(layout: Layout) -> None:
    """Refuse an undated table whose names are mostly dates: it lies on its side."""
    dates = [name for name in layout.names if is_date(name) or looks_numeric(name)]
    if len(layout.names) <= 2 or 2 * len(dates) <= len(layout.names):
        return
    if sum(map(spells_date, dates)) > 2 or might_be_dates(dates):
        raise InputError(
            f"{layout.grid.name} has dates such as '{dates[0]}' where its series' names should be."
            ' With the names in a column to their left, set data.layout = "dates-across"; to take'
            ' the columns as series, "dates-down".'
        )


def _series_rows(grid: Grid, date_row: DateRow) -> list[Row]:
    """Return the rows under the dates, without notes and further rows of dates."""
    header = grid.rows[date_row.position]
    first_column = min(date_row.dates)

    rows: list[Row] = []
    for row in grid.rows[date_row.position + 1 :]:
        if NOTE_LABEL.fullmatch(folded(row.cells[0])):
            continue
        if not _YEAR_WITHIN.search(as_text(cell_at(row, first_column))):
            rows.append(row)
            continue

        dates = list(dates_in(row.cells).values())
        if dates == list(date_row.dates.values()):  # the header again, as on a new page
            continue
        same_headings = len(dates) > 1 and row.cells[:first_column] == header.cells[:first_column]
        is_other_header = same_headings or sum(map(spells_date, dates)) > 1 or _count_years(dates)
        if not is_other_header:
            rows.append(row)
        elif any(looks_numeric(cell_at(above, k)) for above in rows for k in date_row.dates):
            raise InputError(f"{grid.place(row)} begins a second table. Keep one in the file.")

    if grid.separator:
        _check_lengths(grid, rows, date_row)
    return rows


def _label_columns_on_the_right(
    rows: list[Row], left_labels: list[Labels], dates: dict[int, str]
) -> list[int]:
    """Return the columns of words after the dates, if the labels before them are not enough."""
    filled = [n for n, row in enumerate(rows) if any(looks_numeric(cell_at(row, k)) for k in dates)]
    different = {left_labels[n] for n in filled}
    are_enough = min(dates) > 0 and len(different) == len(filled)
    if are_enough or not filled:
        return []

    first_cells = rows[filled[0]].cells
    after_dates = range(max(dates) + 1, len(first_cells))
    return [k for k in after_dates if is_word(first_cells[k])]


def _count_years(texts: list[str]) -> bool:
    """Return whether three or more whole numbers among the texts count up, or down, by one."""
    years = [int(text) for text in texts if text.isdecimal()]
    steps = {later - earlier for earlier, later in pairwise(years)}
    return len(years) > 2 and steps in ({1}, {-1})


def _check_lengths(grid: Grid, rows: list[Row], date_row: DateRow) -> None:
    """Refuse lines whose numbers may have slipped to other dates."""
    width = len(grid.rows[date_row.position].cells)
    first_column = min(date_row.dates)
    last_column = max(date_row.dates)
    filled = [row for row in rows if any(map(looks_numeric, row.cells[first_column:]))]

    for row in filled:
        if any(map(looks_numeric, row.cells[width:])):
            raise wrong_length(grid, row, width)

    # Where most lines are short, their writer leaves out the empty cells at the end.
    short = [row for row in filled if len(row.cells) <= last_column]
    short = [row for row in short if not is_lone_total(row.cells, row.cells[first_column:])]
    if short and 2 * len(short) <= len(filled):
        raise wrong_length(grid, short[0], width)


def _doubtful_dates(grid: Grid, date_row: DateRow, rows: list[Row]) -> dict[int, str]:
    """Return, by column, the headings over numbers that should be dates and are not.

    The timeline will refuse them by name. Columns of flags have no numbers, and words after the
    last date head remarks or summaries, unless they have its shape, as 'Marhc 2024' has.
    """
    header = grid.rows[date_row.position]
    width = max(len(row.cells) for row in [header, *rows])
    last_column = max(date_row.dates)
    date_shape = _shape(date_row.dates[last_column])

    doubtful = {}
    for k in range(min(date_row.dates), width):
        if k in date_row.dates:
            continue
        heading = as_text(cell_at(header, k))
        if k > last_column and _REMARK.search(heading) and _shape(heading) != date_shape:
            continue
        if any(looks_numeric(cell_at(row, k)) for row in rows):
            doubtful[k] = heading
    return doubtful


def _shape(text: str) -> str:
    """Return the pattern of letters and digits in a text: 'March 2024' as 'a 0'."""
    return _DIGITS.sub("0", _LETTERS.sub("a", text))


def _blocks(rows_above: list[Row], dates: dict[int, str]) -> list[_Block]:
    """Split the dates wherever they start again under a new heading."""
    first_date = dates[min(dates)]
    starts = [k for k, date in dates.items() if date == first_date]
    heading_rows = [
        row
        for row in rows_above
        if cell_at(row, starts[0]) != "" and any(cell_at(row, k) != "" for k in starts[1:])
    ]
    if not heading_rows:
        return [_Block(labels=(), dates=dates)]

    # Turned on their side, the headings over each block are read like a row's labels.
    turned = [Row(0, [cell_at(row, k) for row in heading_rows]) for k in starts]
    block_labels = _labels(turned, len(heading_rows))
    stops = [*starts[1:], max(dates) + 1]

    blocks = []
    for labels, start, stop in zip(block_labels, starts, stops, strict=True):
        own_dates = {k: date for k, date in dates.items() if start <= k < stop}
        blocks.append(_Block(labels, own_dates))
    return blocks


def _labels(rows: list[Row], count: int) -> list[Labels]:
    """Return the first `count` cells of each row. Blanks before a label repeat what is above."""
    labels: list[Labels] = []
    for row in rows:
        own = tuple(as_text(cell_at(row, k)) for k in range(count))
        blanks = next((k for k, text in enumerate(own) if text), 0)
        if labels and blanks:
            above = labels[-1]
            own = above[:blanks] + own[blanks:]
        labels.append(own)
    return labels

"""Dates across the columns, with a row for each series: the World Bank, the IMF, Eurostat."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from smc2mpi.data.cells.grid import Grid, Row, as_text, cell_at, folded, looks_numeric, spells_date
from smc2mpi.data.dates.numeric import might_be_dates
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.date_row import DateRow, dates_in, find_date_row
from smc2mpi.data.layout.labelled import Labelled, Observation
from smc2mpi.data.layout.naming import Labels
from smc2mpi.data.layout.parts import NOTE_LABEL, Layout, wrong_length
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings


def series_across(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> Labelled | None:
    found = find_date_row(grid, settings, wanted)
    if found is None:
        return None
    header, margin = grid.rows[found.position], min(found.dates)
    rows = _series_rows(grid, found)
    dates = found.dates | _doubtful_dates(grid, found, rows)
    blocks = _blocks(grid.rows[: found.position], dict(sorted(dates.items())))
    labels = _labels(rows, margin)

    def observations(n: int) -> Iterator[Observation]:
        row, block = rows[n // len(blocks)], blocks[n % len(blocks)][1]
        return ((date, cell_at(row, k), row) for k, date in block.items())

    headings = [as_text(cell) for cell in header.cells[:margin]]
    series = [(*above, *own) for own in labels for above, _ in blocks]
    return Labelled([""] * len(blocks[0][0]) + headings, series, observations)


def refuse_dates_as_names(layout: Layout) -> None:
    """An undated table whose names are dates lies on its side, though it could not be turned."""
    dates = [name for name in layout.names if is_date(name) or looks_numeric(name)]
    if 2 * len(dates) > len(layout.names) > 2 and (
        sum(map(spells_date, dates)) > 2 or might_be_dates(dates)
    ):
        raise InputError(
            f"{layout.grid.name} has dates such as '{dates[0]}' where its series' names should be."
            ' With the names in a column to their left, set data.layout = "dates-across"; to take'
            ' the columns as series, "dates-down".'
        )


def _series_rows(grid: Grid, found: DateRow) -> list[Row]:
    """The rows under the dates, less notes and the dates again."""
    header, first = grid.rows[found.position], min(found.dates)
    rows: list[Row] = []
    for row in grid.rows[found.position + 1 :]:
        if NOTE_LABEL.fullmatch(folded(row.cells[0])):
            continue
        if re.search(r"(?<![\d.])(19|20)\d\d|[-/]\d\d$", as_text(cell_at(row, first))):
            again = list(dates_in(row.cells).values())
            if again == list(found.dates.values()):
                continue
            same_heading = row.cells[:first] == header.cells[:first] and len(again) > 1
            if same_heading or sum(map(spells_date, again)) > 1 or _count_years(again):
                if any(looks_numeric(cell_at(above, k)) for above in rows for k in found.dates):
                    raise InputError(
                        f"{grid.place(row)} begins a second table. Keep one in the file."
                    )
                continue
        rows.append(row)
    if grid.separator:
        _check_lengths(grid, rows, found)
    return rows


def _count_years(texts: list[str]) -> bool:
    years = [int(text) for text in texts if text.isdecimal()]
    return len(years) > 2 and {b - a for a, b in pairwise(years)} in ({1}, {-1})


def _check_lengths(grid: Grid, rows: list[Row], found: DateRow) -> None:
    """Refuse lines whose numbers may have slipped to other dates."""
    width = len(grid.rows[found.position].cells)
    filled = [row for row in rows if any(map(looks_numeric, row.cells[min(found.dates) :]))]
    short = [row for row in filled if len(row.cells) <= max(found.dates)]
    long = [row for row in filled if any(map(looks_numeric, row.cells[width:]))]
    # Where most lines are short, their writer leaves out the empty cells at the end.
    for row in long + (short if 2 * len(short) <= len(filled) else []):
        raise wrong_length(grid, row, width)


def _doubtful_dates(grid: Grid, found: DateRow, rows: list[Row]) -> dict[int, str]:
    """Headings over numbers that should be dates and are not, which the timeline will refuse.

    Columns of flags have no numbers, and words after the last date head remarks or summaries.
    """
    header, last = grid.rows[found.position], max(found.dates)
    doubtful = {}
    for k in range(min(found.dates), max(len(row.cells) for row in [header, *rows])):
        text = as_text(cell_at(header, k))
        is_remark = k > last and re.search(r"[^\W\d]{4}|^\D+$", text) and not _is_like(text, found)
        if k in found.dates or is_remark:
            continue
        if any(looks_numeric(cell_at(row, k)) for row in rows):
            doubtful[k] = text
    return doubtful


def _is_like(text: str, found: DateRow) -> bool:
    """Whether `text` has the shape of the last date, as 'Marhc 2024' has."""
    shapes = (
        re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", t))
        for t in (text, found.dates[max(found.dates)])
    )
    return len(set(shapes)) == 1


def _blocks(above: list[Row], dates: dict[int, str]) -> list[tuple[Labels, dict[int, str]]]:
    """The dates, in parts if they start again under each of several headings, such as regions."""
    starts = [k for k, date in dates.items() if date == dates[min(dates)]]
    headed = [
        row
        for row in above
        if cell_at(row, starts[0]) != "" and any(cell_at(row, k) != "" for k in starts[1:])
    ]
    if not headed:
        return [((), dates)]
    labels = _labels([Row(0, [cell_at(row, k) for row in headed]) for k in starts], len(headed))
    ends = [*starts[1:], max(dates) + 1]
    return [
        (own, {k: date for k, date in dates.items() if start <= k < end})
        for own, start, end in zip(labels, starts, ends, strict=True)
    ]


def _labels(rows: list[Row], count: int) -> list[Labels]:
    """The first `count` cells of each row. Blanks in front of a label repeat what is above them."""
    labels: list[Labels] = []
    for row in rows:
        own = tuple(as_text(cell_at(row, k)) for k in range(count))
        blanks = next((k for k, text in enumerate(own) if text), 0) if labels else 0
        labels.append(labels[-1][:blanks] + own[blanks:] if blanks else own)
    return labels

"""The parts of a table: names, dates, transformation codes and rows of data."""

from dataclasses import dataclass

from smc2mpi.data.csv_out import without_guard
from smc2mpi.data.dates import is_date
from smc2mpi.data.grid import Cell, Grid, Row, as_text, folded, is_missing, looks_numeric
from smc2mpi.data.header import DATE_HEADINGS, spells_date
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings

_CODE_LABELS = ("transform", "transformation", "tcode", "tcodes")
_SKIPPED_LABELS = ("factors", "total", "totals", "grand total", "sum", "mean", "average")
_COUNTER_HEADINGS = ("", "row", "obs", "t", "index", "unnamed: 0")


@dataclass(frozen=True)
class Layout:
    """A grid sorted out. Every row is at least as long as `names`."""

    grid: Grid
    names: list[str]
    rows: list[Row]
    date_columns: tuple[int, ...]  # none, one, or the year and its month or quarter
    codes: Row | None

    def column(self, k: int) -> list[Cell]:
        return [row.cells[k] for row in self.rows]


def lay_out(grid: Grid, header: int, settings: DataSettings) -> Layout:
    """Sort the rows below the `header`-th into data, FRED's codes and notes."""
    names = [without_guard(as_text(cell)) for cell in grid.rows[header].cells]
    below = grid.rows[header + 1 :]
    if grid.separator:
        _check_lengths(grid, below, len(names))
    width = max([len(names)] + [len(row.cells) for row in below])
    names += [""] * (width - len(names))
    below = [Row(row.number, row.cells + [""] * (width - len(row.cells))) for row in below]
    date_columns = _date_columns(Layout(grid, names, below, (), None), settings)

    rows: list[Row] = []
    codes = None
    for row in below:
        labels = {folded(row.cells[k]).rstrip(": ") for k in (0, *date_columns)}
        if labels.intersection(_CODE_LABELS):
            codes = row
        elif not labels.intersection(_SKIPPED_LABELS) and not _is_note(row, date_columns, rows):
            rows.append(row)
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
    known = [known for known in layout.names if known]
    shown = ", ".join(f"'{heading}'" for heading in known[:8]) + (", .." if known[8:] else "")
    hint = suggestion(name, known) or f" Its columns are {shown}."
    if layout.grid.guessed_encoding and not name.isascii():
        hint += " The file is not UTF-8: name its code page in data.encoding."
    raise InputError(f"{key}: {layout.grid.name} has no column '{name}'.{hint}")


def _check_lengths(grid: Grid, rows: list[Row], width: int) -> None:
    """Refuse lines whose numbers may have slipped into other columns."""
    ends_in_number = [len(row.cells) == width and looks_numeric(row.cells[-1]) for row in rows]
    for k, row in enumerate(rows):
        too_long = any(map(looks_numeric, row.cells[width:]))
        # Short lines at either end are a ragged edge.
        enclosed = 0 < k < len(rows) - 1 and ends_in_number[k - 1] and ends_in_number[k + 1]
        too_short = enclosed and len(row.cells) < width and any(map(looks_numeric, row.cells))
        if too_long or too_short:
            raise InputError(
                f"{grid.place(row)} has {len(row.cells)} fields, but the header has {width}."
                f" Mend the line, or set data.separator if it is not {grid.separator!r}."
            )


def _date_columns(layout: Layout, settings: DataSettings) -> tuple[int, ...]:
    if settings.date_column is not None:
        return (find_column(layout, settings.date_column, "data.date_column"),)
    headings = [folded(name) for name in layout.names]
    sample = layout.rows[:: max(len(layout.rows) // 12, 1)]
    sample = [row for row in sample if any(map(looks_numeric, row.cells))] or sample
    spelled = [
        k
        for k in range(len(headings))
        if 2 * sum(spells_date(row.cells[k]) for row in sample) >= max(len(sample), 1)
    ]
    if len(spelled) > 1:
        spelled = [k for k in spelled if headings[k] in DATE_HEADINGS] or spelled
    if not spelled and "year" in headings:
        for part in ("month", "quarter"):
            if part in headings and "day" not in headings:
                return headings.index("year"), headings.index(part)
    # Numbers are dates only where the heading says so, or they count rows in the first column.
    found = spelled or [k for k, heading in enumerate(headings) if heading in DATE_HEADINGS]
    if len(found) > 1:
        listed = " and ".join(f"'{layout.names[k]}'" for k in found)
        raise InputError(
            f"{layout.grid.name} may have its dates in {listed}. Name one in data.date_column."
        )
    counts = bool(sample) and all(as_text(row.cells[0]).isdigit() for row in sample)
    if not found and counts and headings[0] in _COUNTER_HEADINGS:
        return (0,)
    return tuple(found)


def _is_note(row: Row, date_columns: tuple[int, ...], rows_above: list[Row]) -> bool:
    """Whether the row holds words, such as units or a source, and no observation."""
    if any(map(looks_numeric, row.cells)):
        return False
    if date_columns:
        date = as_text(row.cells[date_columns[0]])
        return not is_date(date) and not (date[:1].isdigit() and any(row.cells[1:]))
    # Without dates, dropping a row in the middle would shift the rest.
    return not rows_above and sum(not is_missing(cell) for cell in row.cells) > 1

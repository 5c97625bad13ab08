"""Series that are known by their labels, set side by side as the columns of the usual table."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from smc2mpi.data.cells.grid import Cell, Grid, Row, looks_numeric
from smc2mpi.data.cells.limits import check_cells
from smc2mpi.data.csv_out import without_guard
from smc2mpi.data.dates.calendar import is_too_coarse
from smc2mpi.data.dates.grains import fits
from smc2mpi.data.dates.numeric import respellings
from smc2mpi.data.dates.spellings import any_date, read_date
from smc2mpi.data.layout.labelled.flags import flag_remover
from smc2mpi.data.layout.labelled.naming import Labels, plain_names, series_named
from smc2mpi.data.layout.parts import CODE_LABELS, Layout, bare_label, is_lone_total
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

# The date, the value, and the row that holds it. A plain tuple, as a file may have millions.
Observation = tuple[str, Cell, Row]

_HALF_YEAR = re.compile(r"\d{4}[- ]?[SH]0?[12]", re.IGNORECASE)  # "2001 S01", "2001-H2"


class Labelled(NamedTuple):
    """The series of a file. Their observations are fetched only when needed."""

    headings: list[str]  # of the labels
    series: list[Labels]
    observations: Callable[[int], Iterable[Observation]]  # of the series at a position
    date_heading: str = ""
    in_order: Callable[[list[str]], list[str]] = list  # arranges the dates
    advice: str = ""  # for when the labels do not tell the series apart as they should


class _Column(NamedTuple):
    name: str
    series: int  # its position in `Labelled.series`


def as_columns(
    grid: Grid, labelled: Labelled, settings: DataSettings, wanted: Sequence[str]
) -> Layout:
    """Return a table with the dates first, then each wanted series under the name asked for.

    Without `data.series`, every other series that has numbers follows under its plain name.
    """
    without_flags = flag_remover(grid)

    def has_numbers(n: int, frequency: str | None = None) -> bool:
        for date, cell, _ in labelled.observations(n):
            if looks_numeric(without_flags(cell)) and _has_frequency(date, frequency):
                return True
        return False

    filled = [n for n in range(len(labelled.series)) if has_numbers(n)]
    if not filled and not wanted:
        raise InputError(f"{grid.name} has no rows of numbers.")
    names = plain_names([labelled.series[n] for n in filled])
    plain_name = dict(zip(filled, map(without_guard, names), strict=True))

    columns = []
    for name in dict.fromkeys(wanted):
        found = _series_called(name, labelled, plain_name)
        if len(found) > 1:
            found = [n for n in found if has_numbers(n, settings.frequency)] or found
        if len(found) > 1:
            raise _ambiguity(grid, labelled, name, found, plain_name)
        if found:
            columns.append(_Column(name, found[0]))

    if not settings.series or not columns:
        taken = {column.series for column in columns}
        # If no listed series was found, one column is enough to go on to the message that says so.
        others = filled[:1]
        if not (settings.series and wanted):
            others = [n for n in filled if _may_join(labelled, n, settings.frequency)] or filled
        columns += [_Column(plain_name[n], n) for n in others if n not in taken]
    if not columns:
        raise InputError(f"{grid.name} has no rows of numbers.")
    if not settings.series and len(columns) > 1:
        _refuse_unlabelled(grid, labelled, columns)

    rows = _rows_by_date(grid, labelled, columns, without_flags)
    return Layout(
        grid,
        names=[labelled.date_heading, *(column.name for column in columns)],
        rows=rows,
        date_columns=(0,),
        codes=_transformation_codes(labelled, columns, rows[0]),
        all_series=list(plain_name.values()),
    )


def in_order_of_time(dates: list[str], day_first: bool = False) -> list[str]:
    """Sort dates that come in no order of their own. Unreadable ones are refused later."""
    for order in (day_first, not day_first):
        stamps = {text: stamp for text in dates if (stamp := read_date(text, order))}
        if len(stamps) == len(dates):
            return sorted(dates, key=lambda text: stamps[text])

    readings = respellings(dates)
    if readings:
        return sorted(dates, key=lambda text: readings[0][text])
    return sorted(dates)


def _has_frequency(date: str, frequency: str | None) -> bool:
    """Return whether the date is spelled as those of `frequency` are. Any date fits None."""
    if not frequency:
        return True
    stamp = any_date(date)
    return stamp is not None and fits(stamp.grain, frequency)


def _may_join(labelled: Labelled, n: int, frequency: str | None) -> bool:
    """Return whether series `n` is more than a total, and may have a value at `frequency`.

    No calendar has half-years.
    """
    values = (cell for _, cell, _ in labelled.observations(n))
    if is_lone_total(labelled.series[n], values):
        return False

    for date, _, _ in labelled.observations(n):
        if _HALF_YEAR.fullmatch(date):
            continue
        stamp = any_date(date)
        # An unreadable date is refused later.
        if frequency in (None, "none") or stamp is None or not is_too_coarse(stamp, frequency):
            return True
    return False


def _refuse_unlabelled(grid: Grid, labelled: Labelled, columns: list[_Column]) -> None:
    for column in columns:
        if not any(labelled.series[column.series]):
            _, _, row = next(iter(labelled.observations(column.series)))
            raise InputError(
                f"{grid.place(row)} has numbers but no label. Delete it if it is a row of totals;"
                " if not, name it, or list the series to use in data.series."
            )


def _series_called(name: str, labelled: Labelled, plain_name: dict[int, str]) -> list[int]:
    """Return the series that `name` may mean. Those with numbers (and a plain name) go first."""
    exact = [n for n, plain in plain_name.items() if plain == name]
    if exact:
        return exact
    found = series_named(name, labelled.headings, labelled.series)
    with_numbers = [n for n in found if n in plain_name]
    return with_numbers or found


def _rows_by_date(
    grid: Grid, labelled: Labelled, columns: list[_Column], without_flags: Callable[[Cell], Cell]
) -> list[Row]:
    """Return a row for each date: the date, then a cell for each of the columns."""
    every_date = (date for column in columns for date, _, _ in labelled.observations(column.series))
    dates = list(dict.fromkeys(every_date))
    width = len(columns) + 1
    check_cells(grid.name, len(dates), width, "List the series that you need in data.series.")

    cells: dict[str, list[Cell]] = {date: [date, *[""] * len(columns)] for date in dates}
    # For messages: the number of the row that each cell came from, or 0 while it is unfilled.
    origins = {date: [0] * width for date in dates}
    for k, column in enumerate(columns, start=1):
        for date, cell, row in labelled.observations(column.series):
            earlier = origins[date][k]
            if earlier:
                also = f", as in row {earlier}" if earlier != row.number else ""
                raise InputError(
                    f"{grid.place(row)}: the date {date} of '{column.name}' is repeated{also}. Keep"
                    f" one value for each series and date.{labelled.advice}"
                )
            cells[date][k] = without_flags(cell)
            origins[date][k] = row.number
            if not origins[date][0]:
                origins[date][0] = row.number

    return [
        Row(number=origins[date][0], cells=cells[date], origins=origins[date])
        for date in labelled.in_order(dates)
    ]


def _transformation_codes(labelled: Labelled, columns: list[_Column], first_row: Row) -> Row | None:
    """Return FRED's row of transformation codes, if the file has them as a column of labels."""
    for k, heading in enumerate(labelled.headings):
        if bare_label(heading) in CODE_LABELS:
            codes = [labelled.series[column.series][k] for column in columns]
            return first_row._replace(cells=[heading, *codes])
    return None


def _ambiguity(
    grid: Grid, labelled: Labelled, name: str, found: list[int], plain_name: dict[int, str]
) -> InputError:
    """Return the error for a name that fits several series, with names that would do."""
    differing = []
    for k, heading in enumerate(labelled.headings):
        if len({labelled.series[n][k] for n in found}) > 1:
            differing.append(f"'{heading}'" if heading else "another label")
    if not differing:
        return InputError(f"{grid.name} has {len(found)} series '{name}'. Rename one.")

    better_names = [plain_name.get(n) or ", ".join(labelled.series[n]) for n in found[:3]]
    examples = " or ".join(f"'{better}'" for better in better_names)
    return InputError(
        f"{grid.name} has {len(found)} series that '{name}' fits, which differ in"
        f" {' and '.join(dict.fromkeys(differing[:3]))}. Name one by more of its labels, like"
        f" {examples}, in data.series.{labelled.advice}"
    )

"""Series that are known by their labels, set side by side as the columns of the usual table."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from smc2mpi.data.cells.grid import Cell, Grid, Row, folded, looks_numeric
from smc2mpi.data.cells.limits import check_cells
from smc2mpi.data.csv_out import without_guard
from smc2mpi.data.dates.grains import fits
from smc2mpi.data.dates.numeric import respellings
from smc2mpi.data.dates.spellings import any_date, read_date
from smc2mpi.data.layout.flags import flag_remover
from smc2mpi.data.layout.naming import Labels, plain_names, series_named
from smc2mpi.data.layout.parts import CODE_LABELS, Layout
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

Observation = tuple[str, Cell, Row]  # the date, the value, and where it stands


class Labelled(NamedTuple):
    """The series of a file. Their observations are fetched only when needed."""

    headings: list[str]  # of the labels
    series: list[Labels]
    observations: Callable[[int], Iterable[Observation]]
    date_heading: str = ""
    in_order: Callable[[list[str]], list[str]] = list  # arranges the dates
    advice: str = ""  # for when the labels do not tell the series apart as they should


def as_columns(
    grid: Grid, labelled: Labelled, settings: DataSettings, wanted: Sequence[str]
) -> Layout:
    """A column for each wanted series under that name; without `data.series`, for the rest too."""
    clean = flag_remover(grid)

    def has_numbers(n: int, frequency: str | None = None) -> bool:
        dates = (date for date, cell, _ in labelled.observations(n) if looks_numeric(clean(cell)))
        stamps = map(any_date, dates)
        return any(not frequency or (stamp and fits(stamp.grain, frequency)) for stamp in stamps)

    filled = list(filter(has_numbers, range(len(labelled.series))))
    if not filled and not wanted:
        raise InputError(f"{grid.name} has no rows of numbers.")
    labels = [labelled.series[n] for n in filled]
    plain = dict(zip(filled, map(without_guard, plain_names(labels)), strict=True))
    columns = []
    for name in dict.fromkeys(wanted):
        found = [n for n in filled if plain[n] == name]
        found = found or series_named(name, labelled.headings, labelled.series)
        found = [n for n in found if n in plain] or found
        if len(found) > 1:
            found = [n for n in found if has_numbers(n, settings.frequency)] or found
        if len(found) > 1:
            raise _ambiguity(grid, labelled, name, found, plain)
        columns += [(name, n) for n in found]
    if not (settings.series and columns):
        taken = {n for _, n in columns}
        rest = filled[:1] if settings.series and wanted else filled
        columns += [(plain[n], n) for n in rest if n not in taken]
    if not columns:
        raise InputError(f"{grid.name} has no rows of numbers.")
    names = [labelled.date_heading, *(name for name, _ in columns)]
    rows = _side_by_side(grid, labelled, columns, clean)
    codes = _codes(labelled, [n for _, n in columns], rows[0])
    return Layout(grid, names, rows, (0,), codes, list(plain.values()))


def in_order_of_time(dates: list[str], day_first: bool = False) -> list[str]:
    """For a file whose dates have no order of their own. Unreadable ones are refused later."""
    for order in (day_first, not day_first):
        stamps = {text: stamp for text in dates if (stamp := read_date(text, order))}
        if len(stamps) == len(dates):
            return sorted(dates, key=stamps.__getitem__)
    ways = respellings(dates)
    return sorted(dates, key=ways[0].__getitem__ if ways else str)


def _side_by_side(
    grid: Grid, labelled: Labelled, columns: list[tuple[str, int]], clean: Callable[[Cell], Cell]
) -> list[Row]:
    dates = list(dict.fromkeys(date for _, n in columns for date, _, _ in labelled.observations(n)))
    width = len(columns) + 1
    check_cells(grid.name, len(dates), width, "List the series that you need in data.series.")
    cells: dict[str, list[Cell]] = {date: [date, *[""] * len(columns)] for date in dates}
    origins = {date: [0] * width for date in dates}
    for k, (name, n) in enumerate(columns, 1):
        for date, cell, row in labelled.observations(n):
            if earlier := origins[date][k]:
                also = f", as in row {earlier}" if earlier != row.number else ""
                raise InputError(
                    f"{grid.place(row)}: the date {date} of '{name}' is repeated{also}. Keep one"
                    f" value for each series and date.{labelled.advice}"
                )
            cells[date][k], origins[date][k] = clean(cell), row.number
            origins[date][0] = origins[date][0] or row.number
    return [Row(origins[d][0], cells[d], origins[d]) for d in labelled.in_order(dates)]


def _codes(labelled: Labelled, chosen: list[int], first: Row) -> Row | None:
    """FRED's row of transformations, if it has become a column of labels."""
    for k, heading in enumerate(labelled.headings):
        if folded(heading).removesuffix(":").strip() in CODE_LABELS:
            return first._replace(cells=[heading, *(labelled.series[n][k] for n in chosen)])
    return None


def _ambiguity(
    grid: Grid, labelled: Labelled, name: str, found: list[int], plain: dict[int, str]
) -> InputError:
    rivals = [labelled.series[n] for n in found]
    differing = [
        f"'{heading}'" if heading else "another label"
        for k, heading in enumerate(labelled.headings)
        if len({labels[k] for labels in rivals}) > 1
    ]
    if not differing:
        return InputError(f"{grid.name} has {len(found)} series '{name}'. Rename one.")
    names = [plain.get(n) or ", ".join(labelled.series[n]) for n in found[:3]]
    examples = " or ".join(f"'{name}'" for name in names)
    return InputError(
        f"{grid.name} has {len(found)} series that '{name}' fits, which differ in"
        f" {' and '.join(dict.fromkeys(differing[:3]))}. Name one by more of its labels, like"
        f" {examples}, in data.series.{labelled.advice}"
    )

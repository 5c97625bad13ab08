"""One series with a row for each year and a column for each month or quarter, as at the BLS.

Series Id:  LNS14000000
Year        Jan   Feb   ...   Dec
2019        4.0   3.8   ...   3.6
"""

from collections.abc import Iterator, Sequence

from smc2mpi.data.cells.grid import Grid, as_text, cell_at, folded, looks_numeric
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.header import SEARCHED_ROWS
from smc2mpi.data.layout.labelled.side_by_side import Labelled, Observation, in_order_of_time
from smc2mpi.job.data import DataSettings

_NAMING_LABELS = ("series id", "series title")


def series_in_year_rows(
    grid: Grid, settings: DataSettings, wanted: Sequence[str]
) -> Labelled | None:
    """Return the one series of a grid in this layout, or None if the grid has another.

    A row such as `Series Id:` must name it. Without one, the months may be meant as annual series.
    """
    first_cells = [folded(cell_at(row, 0)).rstrip(":") for row in grid.rows[:SEARCHED_ROWS]]
    if settings.layout or "year" not in first_cells:
        return None
    header = first_cells.index("year")

    naming_rows = [grid.rows[k] for k in range(header) if first_cells[k] in _NAMING_LABELS]
    labels = tuple(as_text(cell_at(row, 1)) for row in naming_rows)

    headings = [folded(cell).replace("qtr", "q") for cell in grid.rows[header].cells]
    periods = {k: word for k, word in enumerate(headings) if word and is_date(f"2000 {word}")}
    wants_a_column = not set(headings).isdisjoint(map(folded, wanted))
    if not labels or len(periods) not in (4, 12) or wants_a_column:
        return None

    def observations(_: int) -> Iterator[Observation]:
        for row in grid.rows[header + 1 :]:
            if not any(looks_numeric(cell_at(row, k)) for k in (0, *periods)):
                continue
            year = as_text(row.cells[0])
            for k, period in periods.items():
                yield f"{year} {period}", cell_at(row, k), row

    return Labelled(
        headings=[""] * len(labels),
        series=[labels],
        observations=observations,
        in_order=in_order_of_time,
    )

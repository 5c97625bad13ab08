"""One series with a row for each year and a column for each month or quarter, as at the BLS."""

from collections.abc import Iterator, Sequence

from smc2mpi.data.cells.grid import Grid, as_text, cell_at, folded, looks_numeric
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.header import SEARCHED_ROWS
from smc2mpi.data.layout.labelled import Labelled, Observation, in_order_of_time
from smc2mpi.job.data import DataSettings

_NAMING = ("series id", "series title")


def series_in_year_rows(
    grid: Grid, settings: DataSettings, wanted: Sequence[str]
) -> Labelled | None:
    """Only under a row `Series Id:`. Without one, the months may be meant as annual series."""
    firsts = [folded(cell_at(row, 0)).rstrip(":") for row in grid.rows[:SEARCHED_ROWS]]
    if settings.layout or "year" not in firsts:
        return None
    header = firsts.index("year")
    above = zip(grid.rows, firsts[:header], strict=False)
    labels = tuple(as_text(cell_at(row, 1)) for row, first in above if first in _NAMING)
    words = [folded(cell).replace("qtr", "q") for cell in grid.rows[header].cells]
    parts = {k: word for k, word in enumerate(words) if word and is_date(f"2000 {word}")}
    if not labels or len(parts) not in (4, 12) or set(words) & set(map(folded, wanted)):
        return None

    def observations(_: int) -> Iterator[Observation]:
        for row in grid.rows[header + 1 :]:
            if any(looks_numeric(cell_at(row, k)) for k in (0, *parts)):
                year = as_text(row.cells[0])
                yield from ((f"{year} {part}", cell_at(row, k), row) for k, part in parts.items())

    return Labelled([""] * len(labels), [labels], observations, in_order=in_order_of_time)

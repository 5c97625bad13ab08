"""From a grid in any layout to the usual one."""

from collections.abc import Sequence

from smc2mpi.data.cells.grid import Grid
from smc2mpi.data.layout.dates_across.series import refuse_dates_as_names, series_across
from smc2mpi.data.layout.dates_across.year_rows import series_in_year_rows
from smc2mpi.data.layout.dates_down.headings import find_headings, with_names_in_header
from smc2mpi.data.layout.dates_down.metadata import without_metadata
from smc2mpi.data.layout.dates_down.row_names import with_row_names_headed, without_counters
from smc2mpi.data.layout.dates_down.rows import lay_out
from smc2mpi.data.layout.dates_down.tables import without_later_tables
from smc2mpi.data.layout.dating.one_date import with_one_date_column
from smc2mpi.data.layout.header import find_header
from smc2mpi.data.layout.labelled.side_by_side import as_columns
from smc2mpi.data.layout.long.series import series_in_long
from smc2mpi.data.layout.parts import Layout
from smc2mpi.job.data import DataSettings


def find_layout(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    """Return the grid with a column for each series and at most one column of dates.

    `wanted` names the series that will be read. Where they stand helps to tell the layout.
    """
    layout = _with_series_as_columns(grid, settings, wanted)
    return with_one_date_column(layout, settings, wanted)


def _with_series_as_columns(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    """Try each special layout in turn. A grid that has none of them has its dates down."""
    for find_series in (series_in_year_rows, series_across, series_in_long):
        labelled = find_series(grid, settings, wanted)
        if labelled is not None:
            return as_columns(grid, labelled, settings, wanted)
    return _read_dates_down(grid, settings, wanted)


def _read_dates_down(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    if settings.header_row is None and grid.header is None:
        block = find_headings(grid, wanted)
        header = block.header
        grid = without_later_tables(grid, header, is_chosen=False)
        grid = with_names_in_header(grid, block, wanted)
    else:
        header = find_header(grid, settings.header_row, wanted)
        grid = without_later_tables(grid, header, is_chosen=settings.header_row is not None)
    grid = without_metadata(grid, header)
    grid = with_row_names_headed(grid, header)

    layout = lay_out(grid, header, settings, wanted)
    layout = without_counters(layout, wanted)
    if settings.layout is None and not layout.date_columns:
        refuse_dates_as_names(layout)
    return layout

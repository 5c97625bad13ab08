"""From a grid in any layout to the usual one."""

from collections.abc import Sequence

from smc2mpi.data.cells.grid import Grid
from smc2mpi.data.layout.across import refuse_dates_as_names, series_across
from smc2mpi.data.layout.header import find_header
from smc2mpi.data.layout.labelled import as_columns
from smc2mpi.data.layout.long import series_in_long
from smc2mpi.data.layout.metadata import with_other_names, without_metadata
from smc2mpi.data.layout.one_date import with_one_date_column
from smc2mpi.data.layout.parts import Layout, lay_out
from smc2mpi.data.layout.row_names import with_row_names_headed, without_counters
from smc2mpi.data.layout.stacked import with_one_frequency
from smc2mpi.data.layout.year_rows import series_in_year_rows
from smc2mpi.job.data import DataSettings


def find_layout(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    steps = (series_in_year_rows, series_across, series_in_long)
    labelled = next(filter(None, (step(grid, settings, wanted) for step in steps)), None)
    if labelled:
        layout = as_columns(grid, labelled, settings, wanted)
    else:
        header = find_header(grid, settings.header_row, wanted)
        if settings.header_row is None:
            grid = with_other_names(grid, header, wanted)
        grid = with_row_names_headed(without_metadata(grid, header), header)
        layout = without_counters(lay_out(grid, header, settings, wanted), wanted)
        if settings.layout is None and not layout.date_columns:
            refuse_dates_as_names(layout)
    layout = with_one_date_column(layout, settings, wanted)
    return with_one_frequency(layout, settings, wanted)

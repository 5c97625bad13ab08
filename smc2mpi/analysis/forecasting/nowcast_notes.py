"""What a forecast says of the ragged edge, and of series that are published less often."""

import numpy as np

from smc2mpi.analysis.published import is_unpublished, nowcast_dates
from smc2mpi.data.table import Table


def describe_nowcasts(table: Table) -> list[str]:
    """Return a sentence on which values at the horizons up to 0 are estimates, if there are any."""
    dates = nowcast_dates(table)
    if dates == 0:
        return []

    last_row = len(table.values) - 1
    first_row = last_row + 1 - dates
    is_nowcast = is_unpublished(table)[first_row:]
    series = []
    for k in np.flatnonzero(is_nowcast.any(axis=0)).tolist():
        words = f"'{table.names[k]}'"
        if dates > 1 or table.schedule.is_slow[k]:
            rows = first_row + np.flatnonzero(is_nowcast[:, k])
            words += f" ({', '.join(table.period_label(row, k) for row in rows.tolist())})"
        series.append(words)

    names = ", ".join(series)
    last = table.calendar.label(last_row)
    if dates == 1:
        return [
            f"Horizon 0 ({last}) is a nowcast for {names}. Any other series there is as observed."
        ]
    first = table.calendar.label(first_row)
    return [
        f"Horizons {1 - dates} to 0 ({first} to {last}) are nowcasts for {names}. Any other value"
        " there is as observed."
    ]


def describe_slow_series(table: Table, horizon: int) -> list[str]:
    """Return a sentence for each slow series, on how its rows are to be read."""
    rows = len(table.values)
    notes = []
    for k in np.flatnonzero(table.schedule.is_slow).tolist():
        name = table.names[k]
        note = (
            f"'{name}' is {table.aggregations[name].frequency}, and is forecast as it is published."
            " Its horizon counts the model's dates to the end of its period."
        )
        is_due = table.schedule.is_due(rows, rows + table.schedule.spans[k])[:, k]
        next_horizon = int(is_due.argmax()) + 1
        if next_horizon > horizon:
            note += f" For {table.period_label(rows, k)}, raise the horizon to {next_horizon}."
        notes.append(note)
    return notes

"""The latent path of a slow series at every date, such as monthly GDP, and its level.

The latent values of a differenced series give the level's changes, and the published levels say
where it stands. Both agree in every draw: a period's level is the mean of its dates' levels, or the
last of them. For a series in logarithms that mean is geometric, as it is in the model.
"""

import numpy as np

from smc2mpi.analysis.collecting import Collector, Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.units import scales_by_date
from smc2mpi.arrays import Array
from smc2mpi.data.aggregation import LEVEL_TRANSFORMS
from smc2mpi.data.series.transforms import LOGARITHMIC
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError

_ALL_DATES = slice(None)


def interpolated(
    draws: Draws, table: Table, *, units: str = "levels", as_draws: bool = False
) -> Output:
    """Return the slow series at each date after the initial rows, by `date` and `series`."""
    if units not in ("model", "levels"):
        raise InputError(f"units must be model or levels for an interpolation, not {units!r}.")
    slow = np.flatnonzero(table.schedule.is_slow).tolist()
    if not slow:
        raise InputError(
            "No series is published less often than the model's dates, so there is none to"
            " interpolate. The estimates of empty cells are in `missing`."
        )

    labels = {"date": table.calendar.labels[draws.lags :], "series": [table.names[k] for k in slow]}
    result = Collector(labels, draws.size, as_draws, mean=False)
    for position, k in enumerate(slow):
        path = draws.completed_series(table, k)
        if units == "levels":
            path = _levels(path, table, k)
        result.put((_ALL_DATES, position), path[:, draws.lags :])

    notes = [_describe_level(table, k) for k in slow] if units == "levels" else []
    return result.output({"notes": notes})


def notes_on_latent_values(table: Table) -> list[str]:
    """Return what an analysis at the model's frequency must say of each slow series."""
    return [
        f"'{name}' is {aggregation.frequency}. These results are for its latent"
        f" {table.calendar.frequency} values, and not for the values that are published."
        for name, aggregation in table.aggregations.items()
    ]


def _levels(latent: Array, table: Table, k: int) -> Array:
    """Return the levels (S, rows) of slow series k, given its values (S, rows) in model units."""
    transform = table.transforms[k]
    path = latent / scales_by_date(table)[k]
    if transform not in LEVEL_TRANSFORMS:
        path = _through_published_levels(np.cumsum(path, axis=1), table, k)
    with np.errstate(over="ignore"):
        return np.exp(path) if transform in LOGARITHMIC else path


def _through_published_levels(path: Array, table: Table, k: int) -> Array:
    """Shift a `path` (S, rows) of levels or their logarithms, so that it meets the published ones.

    Each date takes the shift of the next published period, or else of the last. The shifts differ
    only by rounding, and across a gap whose levels were not data.
    """
    rows = len(table.values)
    weights = table.aggregations[table.names[k]].weights(table.calendar, "none")
    published = table.levels[-rows:, k]
    if table.transforms[k] in LOGARITHMIC:
        published = np.log(published)

    period_ends = np.flatnonzero(~np.isnan(published))
    period_ends = period_ends[period_ends >= len(weights) - 1]  # Only whole periods will do.
    implied = sum(weight * path[:, period_ends - delay] for delay, weight in enumerate(weights))
    shifts = published[period_ends] - implied

    period_of_row = np.minimum(np.searchsorted(period_ends, np.arange(rows)), len(period_ends) - 1)
    return path + shifts[:, period_of_row]


def _describe_level(table: Table, k: int) -> str:
    name = table.names[k]
    if table.aggregations[name].method == "last":
        relation = "the last"
    elif table.transforms[k] in LOGARITHMIC:
        relation = "the geometric mean"
    else:
        relation = "the mean"
    return f"In every draw, a published level of '{name}' is {relation} of its period's levels."

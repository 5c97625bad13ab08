"""From the model's values at every date to the values that are, or will be, published.

The two differ for a slow series, such as quarterly GDP in a monthly model. Its published value is a
weighted mean of latent ones, and stands at the last date of its period. See `data.aggregation`.
They differ too where a shadow rate is below its bound, which is then what is published.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.draws import Draws
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.model.observation.known import first_ragged_row


def is_unpublished(table: Table) -> Array:
    """Return (rows, K): where a period of the series ends, and the table has no value for it."""
    return np.isnan(table.values) & table.schedule.is_due(0, len(table.values))


def nowcast_dates(table: Table) -> int:
    """Return the number of the table's last dates with which a forecast begins.

    They reach back to the first value that is not yet out. A discontinued series awaits none, and
    has a nowcast only at the dates that the others need, or else at the last.
    """
    ragged_dates = len(table.values) - first_ragged_row(table.values, table.schedule)
    return max(ragged_dates, int(is_unpublished(table)[-1].any()))


def unpublished_values(draws: Draws, table: Table) -> Array:
    """Return draws (S, cells) of the cells that are `is_unpublished`, row by row."""
    rows, series = np.nonzero(is_unpublished(table))
    values = np.zeros((draws.size, len(rows)))
    for k in np.unique(series):
        own = series == k
        path = draws.completed_series(table, k)
        for delay, weight in enumerate(_weights(table, k)):
            # Row 0 stands in for any before it, as it does in the likelihood.
            values[:, own] += weight * path[:, np.maximum(rows[own] - delay, 0)]
    return np.maximum(values, table.bounds[series])


def published_paths(draws: Draws, table: Table, future: Array) -> Array:
    """Return the `nowcast_dates` and then the `future` (S, H, K), as published: (S, n + H, K).

    A slow series is NaN between the ends of its periods.
    """
    rows = len(table.values)
    nowcasts = nowcast_dates(table)
    first_shown = rows - nowcasts
    longest_delay = table.schedule.weights.shape[1] - 1
    first_needed = max(first_shown - longest_delay, 0)

    past = draws.completed(table, slice(first_needed, rows))
    paths = table.schedule.published(np.concatenate([past, future], axis=1), first_needed)
    paths = np.maximum(paths[:, first_shown - first_needed :], table.bounds)

    # The latent values meet a published one only up to rounding. Give it back exactly.
    known = table.values[first_shown:]
    np.copyto(paths[:, :nowcasts], known, where=~np.isnan(known))
    return paths


class Paths(NamedTuple):
    """S paths in model units, with all that it takes to give them in other units or periods."""

    values: Array  # (S, n + H, K), as `published_paths` gives them
    unpublished: Array  # (S, cells), each path's `unpublished_values`
    table: Table

    @property
    def horizon(self) -> int:
        """The number of dates after the table's last."""
        return self.values.shape[1] - nowcast_dates(self.table)


def _weights(table: Table, k: int) -> Array:
    """Return the weights of a value of series k on its latent ones, from its own date back."""
    return np.trim_zeros(table.schedule.weights[k], "b")

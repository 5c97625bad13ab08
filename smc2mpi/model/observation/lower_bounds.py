"""Values at a lower bound, which say only that a latent shadow value is at or below it.

The lags are those of the shadow values (Carriero, Clark, Marcellino and Mertens). So such a cell
is an empty one with a ceiling. Sweeps draw all of them together, in `kernels/observation/ceilings`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.series.transforms import ROWS_LOST
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.job.settings import Job


class Truncated(NamedTuple):
    """Draws from Gaussians that are cut off at a ceiling."""

    values: Array
    log_masses: Array  # of what is left of each Gaussian


def with_lower_bounds(table: Table, job: Job) -> Table:
    """Return the table with the bounds that the job states, unless one of them has no meaning."""
    bounds = {
        entry.name: entry.lower_bound
        for entry in job.data.series or ()
        if entry.lower_bound is not None and entry.name in table.names
    }
    for name, bound in bounds.items():
        for objection in _objections(table, name, bound):
            raise InputError(f"data.series: '{name}' cannot have a lower_bound: {objection}.")
    return replace(table, lower_bounds=bounds)


def _objections(table: Table, name: str, bound: float) -> Iterator[str]:
    k = table.names.index(name)
    if ROWS_LOST[table.transforms[k]] > 0:
        yield (
            f'the bound is on its level, and its transform is "{table.transforms[k]}". Give it '
            'transform = "none"'
        )
    if name in table.aggregations:
        yield (
            f"it is {table.aggregations[name].frequency} in a {table.calendar.frequency} model, so "
            "its values are not those of single dates"
        )
    if table.scales[k] < 0:
        yield "its negative scale would make that an upper bound"
    if not (table.values[:, k] > bound).any():
        yield f"none of its values is above {bound:g}. The bound is in model units"


def draw_truncated(
    means: Array | float, deviations: Array | float, ceiling: float, normals: Array
) -> Truncated:
    """Turn standard `normals` into draws below the ceiling, by inverting the distribution."""
    from scipy.special import log_ndtr, ndtri_exp

    log_masses = log_ndtr((ceiling - means) / deviations)
    values = means + deviations * ndtri_exp(log_masses + log_ndtr(normals.astype(float)))
    return Truncated(np.minimum(values, ceiling), log_masses)

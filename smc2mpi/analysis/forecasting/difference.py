"""The difference that a scenario makes, path by path.

Every path under a scenario has a twin: the same draw of the parameters and volatilities, and the
same random numbers, without the conditions. If the scenario teaches the model nothing, the twins
are the baseline. Otherwise they have the parameters and volatilities that the scenario favours, so
each of their values gives way to the baseline's value of the same rank. Either way the mean
difference is the difference of the means, and shocks that the scenario does not concern cancel.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.analysis.bands import COLUMNS, quantiles
from smc2mpi.analysis.published import Paths
from smc2mpi.arrays import Array


class Baseline(NamedTuple):
    """The forecast without the scenario, in model units."""

    paths: Paths
    twins: Paths | None = None  # None if they are `paths`


def difference_table(
    bands: pd.DataFrame, scenario: Array, baseline: Array, twins: Array | None
) -> pd.DataFrame:
    """Return the bands of `scenario` less `baseline`, with the rows of the scenario's `bands`.

    The arrays are (S, n, K), and are NaN in the cells that have no row.
    """
    has_row = ~np.isnan(scenario[0])
    values = scenario[:, has_row]
    compared = baseline[:, has_row]
    if twins is not None:
        ranks = twins[:, has_row].argsort(axis=0, kind="stable").argsort(axis=0)
        compared = np.take_along_axis(np.sort(compared, axis=0), ranks, axis=0)

    # Levels may overflow on both sides, and the difference of two infinities would be NaN.
    differences = np.subtract(
        values, compared, out=np.zeros(values.shape), where=values != compared
    )
    table = bands.copy()
    table[list(COLUMNS)] = quantiles(differences)
    return table

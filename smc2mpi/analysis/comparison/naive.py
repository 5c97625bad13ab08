"""The naive benchmark: no change, with Gaussian errors as large as the changes seen so far."""

import numpy as np
import pandas as pd

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table

NAIVE = "(naive)"
CELL = ["origin", "horizon", "date", "series"]
_FEWEST_CHANGES = 5


def naive_scores(forecasts: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A table like a run's `scores`, for the cells and outcomes of `forecasts`.

    It leaves out those for which the history is too short, or has never changed.
    """
    from scipy.special import ndtr

    rows = pd.Index(table.calendar.labels).get_indexer(forecasts["origin"])
    horizons, centres = forecasts["horizon"].to_numpy(), np.full(len(forecasts), np.nan)
    spreads = centres.copy()
    for name, values in zip(table.names, table.values.T, strict=True):
        own = np.flatnonzero(forecasts["series"] == name)
        seen = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
        centres[own] = values[seen[rows[own]]]
        reach = horizons[own] + rows[own] - seen[rows[own]]
        for steps in np.unique(reach):
            cells = own[reach == steps]
            spreads[cells] = _usual_change(values, steps)[rows[cells]]
    usable = spreads > 0
    scores = forecasts.loc[usable, [*CELL, "outcome"]]
    errors, spreads = scores["outcome"].to_numpy() - centres[usable], spreads[usable]
    z = errors / spreads
    log_density, pit = -0.5 * (z * z + np.log(2 * np.pi)), ndtr(z)
    return scores.assign(
        log_score=log_density - np.log(spreads),
        crps=spreads * (z * (2 * pit - 1) + 2 * np.exp(log_density) - np.pi**-0.5),
        pit=pit,
        median_error=errors,
        **{f"in_{band}": (np.abs(pit - 0.5) <= band / 200).astype(int) for band in (50, 68, 90)},
    )


def _usual_change(values: Array, steps: int) -> Array:
    """By row: the root mean square of the changes over `steps` dates until then, or 0 if few."""
    squares = pd.Series(values).diff(steps) ** 2
    return np.sqrt(squares.expanding(_FEWEST_CHANGES).mean().fillna(0).to_numpy())

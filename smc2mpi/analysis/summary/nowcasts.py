"""What summaries show of a slow series in place of its latent values: its current periods."""

import pandas as pd

from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import forecasts
from smc2mpi.data.table import Table


def without_slow_series(cells: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Return the rows of `cells` whose `series` has the model's own frequency."""
    return cells[~cells["series"].isin(table.aggregations)]


def nowcast_table(draws: Draws, table: Table) -> pd.DataFrame:
    """Tabulate each slow series' past periods that are not yet out, and the next one to end.

    The columns are those of a forecast's quantiles.
    """
    longest_span = int(table.schedule.spans.max())
    quantiles = forecasts.forecast(draws, table, horizon=longest_span).quantiles
    spans = quantiles["series"].map(dict(zip(table.names, table.schedule.spans, strict=True)))
    is_current = (spans > 1) & (quantiles["horizon"] <= spans)
    return quantiles[is_current]

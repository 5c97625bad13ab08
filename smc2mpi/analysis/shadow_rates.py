"""The shadow rate of a series with a lower bound: its table, and what must be said of it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smc2mpi.analysis import bands
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.units import is_growth_rate
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError


def shadow_rate_table(draws: Draws, table: Table) -> pd.DataFrame:
    """Tabulate the series with bounds at the dates after the initial rows."""
    if not table.lower_bounds:
        raise InputError("No series has a shadow rate. That needs a lower_bound in data.series.")

    rows = slice(draws.lags, None)
    tables = []
    for k in np.flatnonzero(np.isfinite(table.bounds)).tolist():
        statistics = bands.mean_and_quantiles(draws.completed_series(table, k)[:, rows])
        labels = {"date": table.calendar.labels[rows], "series": [table.names[k]]}
        own = bands.tidy(statistics, labels, ("mean", *bands.COLUMNS))
        own.insert(2, "published", table.values[rows, k])
        own.insert(3, "at_bound", table.is_at_bound[rows, k])
        tables.append(own)
    return pd.concat(tables, ignore_index=True)


def bound_in(units: str, table: Table, k: int) -> float:
    """Return the lower bound of series k in some units, or −∞. A growth rate has none."""
    if units == "model":
        return float(table.bounds[k])
    return -np.inf if is_growth_rate(units, table.transforms[k]) else float(table.level_bounds[k])


def notes_on_forecasts_at_bounds(table: Table) -> Iterator[str]:
    """Yield a sentence for each series whose last value is below what a forecast can be."""
    for name, bound in table.lower_bounds.items():
        own = table.values[:, table.names.index(name)]
        last_value = own[~np.isnan(own)][-1]
        if last_value < bound:
            yield (
                f"'{name}' was last {last_value:g}. A forecast of {bound:g} is no rise from that: "
                "it stands for any value at or below the lower bound."
            )


def notes_on_shadow_rates(table: Table) -> Iterator[str]:
    """Yield a sentence for each series of which a structural analysis shows the shadow rate."""
    for name, bound in table.lower_bounds.items():
        yield f"'{name}' is here its shadow rate, which can fall below the bound of {bound:g}."

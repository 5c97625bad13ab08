"""The `Forecast` that the user gets: paths with their labels and bands."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from smc2mpi.analysis.bands import COLUMNS, quantiles
from smc2mpi.analysis.published import Paths, nowcast_dates
from smc2mpi.analysis.units import convert
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Forecast:
    """A predictive distribution, as ``Results.forecast`` returns it.

    Each posterior draw gives one path, with its own future volatilities and shocks, so the bands
    hold the uncertainty about all three. Read medians and bands rather than means: stochastic
    volatility gives very heavy tails.

    If some values up to the data's last date are not yet out, their dates come first, as the
    horizons 0, −1 and so on. Those hold their nowcasts, and the other series' observed values.

    A slow series, such as quarterly GDP in a monthly model, is forecast as it is published. In
    ``quantiles`` its ``date`` is its period, like ``2026Q1``, and its ``horizon`` is that of the
    period's last date. In ``draws`` it stands at that date, and is NaN at the others.

    Attributes:
        quantiles: A table with a row for each ``date``, ``horizon`` and ``series``. Its columns
            ``q05``, ``q16``, ``q25``, ``q50``, ``q75``, ``q84`` and ``q95`` are percentiles:
            ``q50`` is the median, and ``q16`` to ``q84`` is the 68% band.
        draws: The equally weighted paths, as an xarray DataArray by ``draw``, ``date`` and
            ``series``. For example, ``(forecast.draws < 0).mean("draw")`` is the probability of a
            negative value. For a slow series, first ``dropna("date")``.
        units: The units of both: ``"model"``, ``"levels"`` or ``"yoy"``.
        ess: The effective sample size under a scenario: how many equally weighted draws the paths
            are worth. Below 200 the bands are unreliable. It is None if no series is fixed or
            bounded.
        notes: Sentences on what is conditioned on, which series are nowcast or left in levels, and
            any warning.
    """

    quantiles: pd.DataFrame
    draws: "xr.DataArray"
    units: str
    ess: float | None
    notes: list[str]
    _paths: Paths = field(repr=False)  # in model units, from which other views are made


def forecast_of(paths: Paths, units: str, *, ess: float | None, notes: list[str]) -> Forecast:
    """Convert `paths` to `units`, and label them."""
    table = paths.table
    values = convert(paths.values, paths.unpublished, table, units, nowcast_dates(table))
    bands, draws = _labelled(values, table, paths.horizon)
    return Forecast(bands, draws, units, ess, notes, paths)


def _labelled(paths: Array, table: Table, horizon: int) -> tuple[pd.DataFrame, "xr.DataArray"]:
    """Return the quantiles and the draws of `paths` (S, n, K), whose last date is at `horizon`."""
    import xarray as xr

    count, date_count, _ = paths.shape
    horizons = np.arange(horizon + 1 - date_count, horizon + 1)
    rows = len(table.values) - 1 + horizons
    dates = [table.calendar.label(row) for row in rows]

    positions, series = np.nonzero(table.schedule.is_due(rows[0], rows[-1] + 1))
    labels = {
        "date": [
            table.period_label(rows[position], k) if table.schedule.is_slow[k] else dates[position]
            for position, k in zip(positions.tolist(), series.tolist(), strict=True)
        ],
        "horizon": horizons[positions],
        "series": [table.names[k] for k in series],
    }
    bands = pd.DataFrame(labels)
    bands[list(COLUMNS)] = quantiles(paths[:, positions, series])

    coordinates = {
        "draw": np.arange(count),
        "date": dates,
        "series": list(table.names),
        "horizon": ("date", horizons),
    }
    draws = xr.DataArray(
        paths, coords=coordinates, dims=("draw", "date", "series"), name="forecast"
    )
    return bands, draws

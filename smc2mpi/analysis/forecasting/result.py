"""The `Forecast` that the user gets: paths with their labels and bands."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from smc2mpi.analysis.bands import COLUMNS, quantiles
from smc2mpi.analysis.forecasting.calendar_notes import describe_periods
from smc2mpi.analysis.forecasting.calendar_tables import PeriodValues, in_periods
from smc2mpi.analysis.forecasting.nowcast_notes import describe_nowcasts, describe_slow_series
from smc2mpi.analysis.published import Paths
from smc2mpi.analysis.units import notes_on_units
from smc2mpi.reliability import issues_warnings, warn, warnings_among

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

    A forecast ``by`` calendar period begins with some recent history, and ``quantiles`` has the
    further column ``status``. That is ``history`` for a value that rests on published data alone,
    ``estimate`` for a past period in which some value is missing, and else ``forecast``.

    Attributes:
        quantiles: A table with a row for each ``date``, ``horizon`` and ``series``. Its columns
            ``q05``, ``q16``, ``q25``, ``q50``, ``q75``, ``q84`` and ``q95`` are percentiles:
            ``q50`` is the median, and ``q16`` to ``q84`` is the 68% band.
        draws: The equally weighted paths, as an xarray DataArray by ``draw``, ``date`` and
            ``series``. For example, ``(forecast.draws < 0).mean("draw")`` is the probability of a
            negative value. For a slow series, first ``dropna("date")``.
        units: The units of both: ``"model"``, ``"levels"``, ``"yoy"`` or ``"annualised"``.
        ess: The effective sample size under a scenario: how many equally weighted draws the paths
            are worth. Below 200 the bands are unreliable. It is None if no series is fixed or
            bounded.
        notes: Sentences on what is conditioned on, which series are nowcast or left in levels, and
            any warning.
        by: The periods of both: ``"month"``, ``"quarter"``, ``"year"``, or None for the model's
            dates.
    """

    quantiles: pd.DataFrame
    draws: "xr.DataArray"
    units: str
    ess: float | None
    notes: list[str]
    by: str | None
    # What other units and periods are made from: the paths, and the notes that hold for them all.
    _paths: Paths = field(repr=False)
    _common_notes: list[str] = field(repr=False)

    @issues_warnings
    def converted(self, units: str, by: str | None = None) -> "Forecast":
        """Give the same paths in other units or periods, without simulating again.

        Args:
            units: As for ``Results.forecast``.
            by: ``"month"``, ``"quarter"`` or ``"year"``, or None for the model's dates. Only
                periods that end within this forecast's horizon are given.

        Returns:
            A new ``Forecast``.
        """
        return forecast_of(self._paths, units, by, ess=self.ess, notes=self._common_notes)


def forecast_of(
    paths: Paths, units: str, by: str | None = None, *, ess: float | None, notes: list[str]
) -> Forecast:
    """Give `paths` in `units` and `by` period, label them, and issue the warnings.

    The `notes` are those that hold in any units. The others are added here.
    """
    table = paths.table
    shown = in_periods(paths, units, by)
    bands = _bands(shown, table.names)
    if by is None:
        bands = bands.drop(columns="status")
        on_periods = describe_nowcasts(table) + describe_slow_series(table, paths.horizon)
    else:
        on_periods = describe_periods(paths, shown, units, by)

    all_notes = notes + on_periods + notes_on_units(units, table)
    warn(*warnings_among(all_notes))
    return Forecast(bands, _labelled(shown, table.names), units, ess, all_notes, by, paths, notes)


def _bands(shown: PeriodValues, names: Sequence[str]) -> pd.DataFrame:
    """Return the quantiles of each value that is `shown`, by date and then by series."""
    positions, series = np.nonzero(shown.status != "")
    labels = {
        "date": shown.own_dates[positions, series].tolist(),
        "horizon": shown.horizons[positions],
        "series": [names[k] for k in series.tolist()],
        "status": shown.status[positions, series].tolist(),
    }
    bands = pd.DataFrame(labels)
    bands[list(COLUMNS)] = quantiles(shown.values[:, positions, series])
    return bands


def _labelled(shown: PeriodValues, names: Sequence[str]) -> "xr.DataArray":
    """Return the paths by draw, date and series."""
    import xarray as xr

    coordinates = {
        "draw": np.arange(len(shown.values)),
        "date": shown.dates,
        "series": list(names),
        "horizon": ("date", shown.horizons),
    }
    return xr.DataArray(
        shown.values, coords=coordinates, dims=("draw", "date", "series"), name="forecast"
    )

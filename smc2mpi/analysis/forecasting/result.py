"""A forecast's paths with their labels and bands, in any units and periods."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd

from smc2mpi.analysis.bands import COLUMNS, quantiles
from smc2mpi.analysis.forecasting.calendar_notes import describe_periods
from smc2mpi.analysis.forecasting.calendar_tables import PeriodValues, in_periods
from smc2mpi.analysis.forecasting.difference import Baseline, difference_table
from smc2mpi.analysis.forecasting.nowcast_notes import describe_nowcasts, describe_slow_series
from smc2mpi.analysis.periods import Periods
from smc2mpi.analysis.published import Paths, nowcast_dates
from smc2mpi.analysis.units import notes_on_units
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.reliability import gathering, issues_warnings, warn, warnings_among

if TYPE_CHECKING:
    import xarray as xr


class Simulated(NamedTuple):
    """A forecast before it is given in any units or periods."""

    paths: Paths
    notes: list[str]  # those that hold in all units and periods
    ess: float | None = None
    baseline: Baseline | None = None


@dataclass(frozen=True, eq=False)
class ForecastTables:
    """The bands and the paths of a forecast. `smc2mpi.Forecast` describes them."""

    quantiles: pd.DataFrame
    draws: "xr.DataArray"
    units: str
    ess: float | None
    notes: list[str]
    by: str | None = None
    _simulated: Simulated | None = field(default=None, repr=False)

    @classmethod
    def _of(cls, simulated: Simulated, units: str, by: str | None = None) -> Self:
        """Give the paths in `units` and `by` period, label them, and issue the warnings."""
        paths = simulated.paths
        table = paths.table
        shown = in_periods(paths, units, by)
        bands = _bands(shown, table.names)
        if by is None:
            bands = bands.drop(columns="status")
            on_periods = describe_nowcasts(table) + describe_slow_series(table, paths.horizon)
        else:
            on_periods = describe_periods(paths, shown, units, by)

        notes = simulated.notes + on_periods + notes_on_units(units, table)
        warn(*warnings_among(notes))
        draws = _labelled(shown, table.names)
        return cls(bands, draws, units, simulated.ess, notes, by, simulated)

    @cached_property
    def baseline(self) -> Self | None:
        """The forecast without the scenario, in the same units and periods, or None without one.

        Its exogenous regressors are the data file's, and the scenario's where the file has none.
        """
        baseline = self._source.baseline
        if baseline is None:
            return None
        with gathering():  # This forecast has issued the same warnings.
            return self._of(Simulated(baseline.paths, notes=[]), self.units, self.by)

    @cached_property
    def difference(self) -> pd.DataFrame | None:
        """The bands of the scenario less the baseline, laid out as ``quantiles``, or None.

        The difference is taken path by path, so shocks that the scenario does not concern cancel.
        """
        baseline = self._source.baseline
        if baseline is None:
            return None

        def values(paths: Paths) -> Array:
            return in_periods(paths, self.units, self.by).values

        twins = None if baseline.twins is None else values(baseline.twins)
        return difference_table(self.quantiles, self.draws.values, values(baseline.paths), twins)

    @issues_warnings
    def converted(self, units: str, by: str | None = None) -> Self:
        """Give the same paths in other units or periods, without simulating again.

        Args:
            units: As for ``Results.forecast``.
            by: ``"month"``, ``"quarter"`` or ``"year"``, or None for the model's dates. Only
                periods that end within this forecast's horizon are given.

        Returns:
            A new ``Forecast``.
        """
        return self._of(self._source, units, by)

    @property
    def _source(self) -> Simulated:
        if self._simulated is None:
            raise InputError("This Forecast was put together by hand, and has only its fields.")
        return self._simulated

    @property
    def _paths(self) -> Paths:
        return self._source.paths

    @property
    def _table(self) -> Table:
        return self._paths.table

    def _ends_a_period(self, by: str) -> bool:
        """Tell whether a period `by` ends within the horizon."""
        periods = Periods(self._table.calendar, by)
        rows = len(self._table.values)
        return periods.holding(rows + self._paths.horizon) > periods.holding(rows)

    def _bands_from(self, first_period: int | None) -> pd.DataFrame:
        """Return the bands with their `status`, from a period or else from the last of the data."""
        if first_period is None:
            first_unknown_row = len(self._table.values) - nowcast_dates(self._table)
            longest_span = int(self._table.schedule.spans.max())
            periods = Periods(self._table.calendar, self.by)
            first_period = periods.holding(first_unknown_row - longest_span) - 1
        shown = in_periods(self._paths, self.units, self.by, first_period)
        return _bands(shown, self._table.names)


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

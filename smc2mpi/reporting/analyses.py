"""The analyses of one run or fit that its figures and its sections of the report draw on."""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.analysis import titles
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import forecasts
from smc2mpi.analysis.forecasting.result import ForecastTables
from smc2mpi.analysis.news.table import news_table
from smc2mpi.analysis.periods import dates_ahead
from smc2mpi.analysis.shadow_rates import shadow_rate_table
from smc2mpi.analysis.structural import shock_series
from smc2mpi.analysis.structural.connectedness import connectedness
from smc2mpi.analysis.structural.historical import historical_decomposition, typical_effects
from smc2mpi.analysis.structural.identification.identify import Identified, identify
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.analysis.structural.responses import impulse_responses, variance_decomposition
from smc2mpi.analysis.summary.marginals import missing_table
from smc2mpi.analysis.summary.nowcasts import nowcast_table
from smc2mpi.analysis.units import check_units, notes_on_units
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.record import rounds
from smc2mpi.record.stored import Stored
from smc2mpi.reliability import warnings_among


class _Horizons(NamedTuple):
    forecast: int
    response: int


_DEFAULT_HORIZONS = _Horizons(forecast=12, response=24)
_HORIZONS_BY_FREQUENCY = {
    "quarterly": _Horizons(forecast=8, response=20),
    "annual": _Horizons(forecast=5, response=10),
}
_BY_YEAR = ("monthly", "quarterly", "annual")  # the frequencies whose forecasts reach a year on

_MOST_DRAWS = 2000  # A very large model gets fewer: see `Draws.at_most`.
_EVERY_FOURTH = slice(None, None, 4)  # of the draws, for the slow analyses


class Analyses:
    """The analyses of one run or fit. Each is made when first used, and all on the same draws.

    Attributes:
        modelled_rows: (T,), the rows of the data after the initial ones that only serve as lags.
        identified: The shocks of the user's identification, or None for the model's own.
        shock_names: The names of those shocks. The model's own are named after the series.
    """

    def __init__(
        self, results: Stored, identification: SchemeSource | None = None, units: str | None = None
    ) -> None:
        self.results = results
        self.problem = results.problem
        self.table = results.table
        if units is not None:
            check_units(units, self.table)
        self._units = units
        self.last_date = self.table.calendar.label(len(self.table.values) - 1)
        self.modelled_rows = np.arange(results.job.model.lags, len(self.table.values))

        horizons = _HORIZONS_BY_FREQUENCY.get(self.table.calendar.frequency, _DEFAULT_HORIZONS)
        self.forecast_horizon = horizons.forecast
        self.response_horizon = horizons.response

        self.identified: Identified | None = None
        self.shock_names = self.table.names
        if identification is not None:
            self.identified = identify(identification, self.draws, self.table)
            self.shock_names = self.identified.names

    @cached_property
    def draws(self) -> Draws:
        """Equally weighted draws from the posterior."""
        return Draws.at_most(self.results, _MOST_DRAWS)

    @cached_property
    def missing(self) -> pd.DataFrame:
        """The quantiles of the empty cells, by date and series."""
        return missing_table(self.results)

    @cached_property
    def shadow_rates(self) -> pd.DataFrame:
        """The quantiles of the series with lower bounds, by date and series."""
        return shadow_rate_table(self.draws, self.table)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """The quantiles of the forecasts from the last date, by horizon and series."""
        return self._forecast(self.forecast_horizon, "model").quantiles

    @cached_property
    def outlook(self) -> ForecastTables:
        """The forecast that a report opens with.

        By default it gives growth on the year, up to a year's end. It settles for less where
        regressors end sooner, or where the levels are lacking or unreliable.
        """
        table = self.table
        has_years = table.calendar.frequency in _BY_YEAR
        units = [self._units or "model"]
        if self._units is None and has_years and not warnings_among(notes_on_units("yoy", table)):
            units.insert(0, "yoy")
        horizons = [self.forecast_horizon]
        if has_years:
            horizons.insert(0, dates_ahead(self.forecast_horizon, table, by="year"))

        *preferred, plainest = [(horizon, unit) for unit in units for horizon in horizons]
        for choice in preferred:
            with suppress(InputError):
                return self._forecast(*choice)
        return self._forecast(*plainest)

    def _forecast(self, horizon: int, units: str) -> ForecastTables:
        return forecasts.forecast(self.draws, self.table, horizon=horizon, units=units)

    @cached_property
    def earlier_round(self) -> rounds.Round | None:
        """The round that the last update replaced, or None if there is none that can be read."""
        with suppress(InputError):
            return rounds.earlier_round(self.results)
        return None

    @cached_property
    def nowcasts(self) -> pd.DataFrame:
        """The quantiles of the slow series' current periods, by date and series."""
        return nowcast_table(self.draws, self.table)

    @cached_property
    def volatility(self) -> pd.DataFrame:
        """The quantiles of each structural shock's standard deviation, by date and series."""
        return shock_series.volatility(self.draws, self.table)

    @cached_property
    def outliers(self) -> pd.DataFrame | None:
        """The probabilities of outliers (dates by series), or None if the model has none."""
        return shock_series.outlier_probabilities(self.draws, self.table)

    @cached_property
    def responses(self) -> pd.DataFrame:
        """The quantiles of the impulse responses at the last date, by shock, series and horizon."""
        return impulse_responses(
            self.draws,
            self.table,
            horizon=self.response_horizon,
            date=self.last_date,
            identified=self.identified,
        )

    @cached_property
    def variance_decomposition(self) -> pd.DataFrame:
        """The quantiles of the shares of forecast error variance, by shock, series and horizon."""
        return variance_decomposition(
            self.draws, self.table, horizon=self.response_horizon, identified=self.identified
        )

    @cached_property
    def historical_decomposition(self) -> pd.DataFrame:
        """The quantiles of each shock's effect and of the baseline, by date and series."""
        draws = self.draws.take(_EVERY_FOURTH)
        identified = self.identified.take(_EVERY_FOURTH) if self.identified else None
        return historical_decomposition(draws, self.table, identified=identified)

    @cached_property
    def shock_effects(self) -> tuple[list[str], Array]:
        """The names of the shocks and any "other", and their effects (C, p + T, K) for bars."""
        draws = self.draws.take(_EVERY_FOURTH)
        identified = self.identified.take(_EVERY_FOURTH) if self.identified else None
        return typical_effects(draws, self.table, identified)

    @cached_property
    def connectedness(self) -> pd.DataFrame:
        """The quantiles of the measures of connectedness, by date."""
        return connectedness(self.draws.take(_EVERY_FOURTH), self.table)

    def news(self, horizon: int, units: str, by: str | None) -> pd.DataFrame:
        """Return what the last update changed. See `Results.news`."""
        earlier = rounds.earlier_round(self.results)
        present = rounds.present_round(self.results)
        return news_table(earlier, present, horizon=horizon, units=units, by=by)

    def title(self, name: str) -> str:
        """Return a series' label with its model units, as in 'INDPRO (1200 × Δlog)'."""
        return titles.title(self.table, name)

    def label(self, name: str) -> str:
        """Return the label of a series or of its own shock, and any other name as it is."""
        return titles.label(self.table, name)

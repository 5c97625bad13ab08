"""One run or fit as the figures see it: each analysis is made once, on one set of draws."""

from functools import cached_property

import pandas as pd

from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import forecasts
from smc2mpi.analysis.structural import responses as structural
from smc2mpi.analysis.structural import shock_series
from smc2mpi.analysis.structural.connectedness import connectedness
from smc2mpi.analysis.structural.historical import historical_decomposition
from smc2mpi.analysis.structural.identification.identify import identify
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.analysis.summary.marginals import missing_table
from smc2mpi.record.stored import Stored

_HORIZONS = {"quarterly": (8, 20), "annual": (5, 10)}  # of forecasts, and of responses
_FEWER = slice(None, None, 4)  # of the draws, for the slow analyses


class Subject:
    def __init__(self, results: Stored, identification: SchemeSource | None = None) -> None:
        self.results, self.problem, self.table = results, results.problem, results.table
        self.horizon, self.response_horizon = _HORIZONS.get(self.table.calendar.frequency, (12, 24))
        self.last_date = self.table.calendar.label(len(self.table.values) - 1)
        self.identified = (
            None if identification is None else identify(identification, self.draws, self.table)
        )
        self.shock_names = self.identified.names if self.identified else self.table.names

    @cached_property
    def draws(self) -> Draws:
        return Draws.some_of(self.results, 2000)

    @cached_property
    def missing(self) -> pd.DataFrame:
        return missing_table(self.results)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        return forecasts.forecast(self.draws, self.table, horizon=self.horizon).quantiles

    @cached_property
    def volatility(self) -> pd.DataFrame:
        return shock_series.volatility(self.draws, self.table)

    @cached_property
    def outliers(self) -> pd.DataFrame | None:
        return shock_series.outlier_probabilities(self.draws, self.table)

    @cached_property
    def responses(self) -> pd.DataFrame:
        return structural.impulse_responses(
            self.draws,
            self.table,
            horizon=self.response_horizon,
            date=self.last_date,
            identified=self.identified,
        )

    @cached_property
    def shares(self) -> pd.DataFrame:
        return structural.variance_decomposition(
            self.draws, self.table, horizon=self.response_horizon, identified=self.identified
        )

    @cached_property
    def history(self) -> pd.DataFrame:
        identified = self.identified.take(_FEWER) if self.identified else None
        return historical_decomposition(self.draws.take(_FEWER), self.table, identified=identified)

    @cached_property
    def connectedness(self) -> pd.DataFrame:
        return connectedness(self.draws.take(_FEWER), self.table)

    def title(self, name: str) -> str:
        """A series with its transformation, as in 'INDPRO (1200 × Δlog)'."""
        units = self.units(name)
        return name if units == "level" else f"{name} ({units})"

    def units(self, name: str) -> str:
        k = self.table.names.index(name)
        words, scale = _TRANSFORMS[self.table.transforms[k]], self.table.scales[k]
        return words if scale == 1 else f"{scale:g} × {words}"


_TRANSFORMS = {
    "none": "level",
    "diff": "Δ",
    "diff2": "Δ²",
    "log": "log",
    "dlog": "Δlog",
    "dlog2": "Δ²log",
    "dpct": "Δ growth",
}

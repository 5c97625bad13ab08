"""The members of `Results` that look beyond the sample."""

import os

import pandas as pd

from smc2mpi.analysis.arguments import DEFAULT_DRAWS, Choice
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import forecasts
from smc2mpi.analysis.forecasting.result import Forecast
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.reliability import methods_issue_warnings
from smc2mpi.results.contents import Contents


@methods_issue_warnings
class Forecasting(Contents):
    """Forecasts and scenarios."""

    def forecast(
        self,
        *,
        horizon: int | str = 12,
        units: str = "model",
        by: str | None = None,
        scenario: str | os.PathLike[str] | pd.DataFrame | None = None,
        scenario_units: str = "model",
        shocks: Choice = None,
        identification: SchemeSource | None = None,
        draws: int = DEFAULT_DRAWS,
        seed: int = 0,
    ) -> Forecast:
        """Forecast from the end of the sample, freely or conditional on a scenario.

        A scenario alone answers "what else should we expect if this happens?", and every shock may
        help to meet it. With ``shocks`` or an ``identification`` it answers "what would this policy
        cause?", and only those shocks do.

        Args:
            horizon: How many dates ahead, or the last date as text, such as ``"2027-06"``,
                ``"2027Q4"`` or ``"2027"``. With ``by`` it grows to the end of a period.
            units: ``"model"`` for the series as modelled, ``"levels"`` for the series as in the
                data file, ``"yoy"`` for percentage changes on a year earlier, or ``"annualised"``
                for those on the period before, compounded to an annual rate as GDP is quoted. Only
                series modelled in logarithms or growth rates have those; the others stay in levels.
            by: ``"month"``, ``"quarter"`` or ``"year"``, for a calendar table. The history is
                joined to each path and averaged over each period. Growth is that of the average
                level, so ``"yoy"`` gives Q4/Q4 growth by quarter and annual-average growth by year.
            scenario: A file or DataFrame with future dates in rows and series in columns. A number
                fixes that series at that date, and a blank leaves it free. Columns such as
                ``UNRATE_min`` and ``UNRATE_max`` give a range. A column may also give the values of
                an exogenous regressor. A slow series' number is its published value, dated by its
                period or by that period's last date.
            scenario_units: The units of the scenario's numbers, whatever ``units`` the result is
                in. They hold for its exogenous regressors too.
            shocks: The name or names of the shocks that alone bring the scenario about. With an
                ``identification`` the default is all that it names.
            identification: A TOML file, or a dictionary with the same keys, that identifies those
                shocks by restrictions or instruments. Without it they are the model's own.
            draws: The number of posterior draws, each of which gives one path.
            seed: The seed of the random numbers. The same seed gives the same paths.

        Returns:
            A ``Forecast``, with the bands in ``quantiles`` and the paths in ``draws``. Values
            that are not yet out for the data's last dates come first, at the horizons up to 0.

        Example:
            Condition on an unemployment rate of 5.5 in June 2021::

                scenario = pd.DataFrame({"UNRATE": [5.5]}, index=["2021-06"])
                results.forecast(scenario=scenario, units="yoy").quantiles
        """
        return forecasts.forecast(
            Draws.of(self._stored, draws, seed),
            self._table,
            horizon=horizon,
            units=units,
            by=by,
            scenario=scenario,
            scenario_units=scenario_units,
            shocks=shocks,
            identification=identification,
            seed=seed,
        )

"""The members of `Results` that look beyond the sample."""

import os
from pathlib import Path

import pandas as pd

from smc2mpi.analysis.arguments import DEFAULT_DRAWS, Choice
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import forecasts
from smc2mpi.analysis.news.earlier import earlier_forecast
from smc2mpi.analysis.news.table import news_table
from smc2mpi.analysis.periods import warn_if_year
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.job.settings import KernelSettings
from smc2mpi.record import rounds
from smc2mpi.reliability import methods_issue_warnings
from smc2mpi.results.contents import Contents
from smc2mpi.results.forecast import Forecast


@methods_issue_warnings
class Forecasting(Contents):
    """Forecasts, scenarios, and what has changed since the last round."""

    def forecast(
        self,
        *,
        horizon: int | str = 12,
        units: str = "model",
        by: str | None = None,
        scenario: str | os.PathLike[str] | pd.DataFrame | None = None,
        scenario_units: str = "model",
        learning: bool = True,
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
                ``"2027Q4"`` or ``"2027"``. It grows to hold the scenario, and with ``by`` to the
                end of a period.
            units: ``"model"`` for the series as modelled, ``"levels"`` for the series as in the
                data file, ``"yoy"`` for percentage changes on a year earlier, or ``"annualised"``
                for those on the period before, compounded to an annual rate as GDP is quoted. Only
                series modelled in logarithms or growth rates have those; the others stay in levels.
            by: ``"month"``, ``"quarter"`` or ``"year"``, for a calendar table. The history is
                joined to each path and averaged over each period. Growth is that of the average
                level, so ``"yoy"`` gives Q4/Q4 growth by quarter and annual-average growth by year.
            scenario: A file or DataFrame with dates in rows and series in columns. A number fixes
                that series at that date, and a blank leaves it free. A date such as ``2027Q1`` or
                ``2027`` means that period's average. A date that is being nowcast will do too.
                Columns such as ``UNRATE_min`` and ``UNRATE_max`` give a range. A column may also
                give the values of an exogenous regressor. A slow series' number is its published
                value, dated by its period or by that period's last date.
            scenario_units: The units of the scenario's numbers, whatever ``units`` the result is
                in. They hold for its exogenous regressors too.
            learning: Whether the scenario is news about the parameters and the volatilities, as
                data would be. With False it teaches the model nothing, as in most toolboxes.
            shocks: The name or names of the shocks that alone bring the scenario about. With an
                ``identification`` the default is all that it names.
            identification: A TOML file, or a dictionary with the same keys, that identifies those
                shocks by restrictions or instruments. Without it they are the model's own.
            draws: The number of posterior draws, each of which gives one path.
            seed: The seed of the random numbers. The same seed gives the same paths.

        Returns:
            A ``Forecast``, with the bands in ``quantiles`` and the paths in ``draws``. Values
            that are not yet out for the data's last dates come first, at the horizons up to 0.
            Under a scenario it also has the ``baseline``, and the ``difference`` from it.

        Example:
            Condition on an unemployment rate of 5.5 in June 2021::

                scenario = pd.DataFrame({"UNRATE": [5.5]}, index=["2021-06"])
                results.forecast(scenario=scenario, units="yoy").quantiles
        """
        warn_if_year(horizon, self._table)
        tables = forecasts.forecast(
            Draws.of(self._stored, draws, seed),
            self._table,
            horizon=horizon,
            units=units,
            by=by,
            scenario=scenario,
            scenario_units=scenario_units,
            learning=learning,
            shocks=shocks,
            identification=identification,
            seed=seed,
            kernel=KernelSettings(solver=self._stored.job.kernel.solver),
        )
        return Forecast(**vars(tables))

    def last_round(
        self,
        *,
        horizon: int | str = 12,
        units: str = "model",
        by: str | None = None,
        back: int = 1,
    ) -> Forecast:
        """Forecast as the run would have before its last ``update``, to compare with.

        Args:
            horizon: As for ``forecast``, and counted from the end of the present data.
            units: As for ``forecast``.
            by: As for ``forecast``.
            back: How many updates to go back. A folder keeps six rounds.

        Returns:
            A ``Forecast`` from that round's data and draws.

        Raises:
            InputError: If the folder has no such round.
        """
        warn_if_year(horizon, self._table)
        earlier = rounds.earlier_round(self._stored, back)
        tables = earlier_forecast(earlier, self._table, horizon, units, by)
        return Forecast(**vars(tables))

    def news(
        self,
        *,
        horizon: int | str = 12,
        units: str = "model",
        by: str | None = None,
        back: int = 1,
    ) -> pd.DataFrame:
        """Say how the last ``update`` changed each forecast, and why.

        The forecasts here are expected paths, which are near the medians of ``forecast`` and have
        no noise from simulated shocks. The contributions add up to their change.

        Args:
            horizon: As for ``forecast``.
            units: As for ``forecast``.
            by: As for ``forecast``.
            back: How many updates to look back over. A folder keeps six rounds.

        Returns:
            A table with rows for each ``series`` and ``date`` that either round had to forecast or
            nowcast. They give its ``horizon`` and ``status`` now, the forecast ``before`` and
            ``after``, and each ``contribution`` with its Monte Carlo ``std_error``. A contribution
            has a ``source`` series and a ``kind``:

            * ``release``: a new value, for ``source_date``. What was ``expected`` and the
              ``actual`` value are in model units.
            * ``revision``: all changes to that series' earlier values.
            * ``re-estimation``: what the model has learned. Its source is ``(model)``.

        Raises:
            InputError: If the folder has no such round.
        """
        warn_if_year(horizon, self._table)
        earlier = rounds.earlier_round(self._stored, back)
        present = rounds.present_round(self._stored)
        return news_table(earlier, present, horizon=horizon, units=units, by=by)

    def to_excel(self, path: str | os.PathLike[str], forecast: Forecast | None = None) -> None:
        """Write the tables of a forecast round to one Excel workbook.

        Its sheets hold the forecast, the same by quarter and by year, any scenario's baseline and
        difference, the news if there was an update, the coefficients, the data and the notes.

        Args:
            path: The file, which ends in ``.xlsx``. One that has been edited is not replaced.
            forecast: A forecast from these results. By default, ``forecast()``.
        """
        from smc2mpi.reporting.round_tables import round_tables
        from smc2mpi.reporting.workbook import check_replaceable, write_workbook

        check_replaceable(Path(path))
        draws = Draws.of(self._stored, DEFAULT_DRAWS, paths=False)
        sheets = round_tables(self._stored, forecast or self.forecast(), draws, self.warnings)
        write_workbook(Path(path), sheets)

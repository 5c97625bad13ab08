"""The forecast that an earlier round made, to lay beside the present one."""

from dataclasses import replace

from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import forecasts
from smc2mpi.analysis.forecasting.result import ForecastTables
from smc2mpi.analysis.periods import dates_ahead
from smc2mpi.data.table import Table
from smc2mpi.record.rounds import Round


def earlier_forecast(
    earlier: Round, present: Table, horizon: int | str, units: str, by: str | None = None
) -> ForecastTables:
    """Forecast from the `earlier` round, up to `horizon` dates after the `present` data."""
    table = earlier.problem.table
    new_dates = len(present.values) - len(table.values)
    return forecasts.forecast(
        Draws(earlier.problem.model, earlier.particles),
        replace(table, exogenous=table.exogenous.continued_by(present.exogenous)),
        horizon=new_dates + dates_ahead(horizon, present, by),
        units=units,
        by=by,
    )

"""The predictive distribution from the end of the sample, free or under a scenario.

1. Each posterior draw gets future volatilities and shock scales. Given these, the future is
   jointly Gaussian.
2. It gets standard normal shocks, which a scenario changes so that its conditions hold.
3. The VAR turns those into a path, which is given as it would be published, in the units asked for.
"""

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.arguments import Choice, chosen
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import steering
from smc2mpi.analysis.forecasting.future_regressors import future_regressors, warning_if_from_prior
from smc2mpi.analysis.forecasting.result import Forecast, forecast_of
from smc2mpi.analysis.forecasting.scenario_file import Scenario, read_scenario
from smc2mpi.analysis.forecasting.scenario_notes import describe_conditions
from smc2mpi.analysis.forecasting.simulate import Outlook, simulate
from smc2mpi.analysis.periods import dates_ahead
from smc2mpi.analysis.published import Paths, nowcast_dates, published_paths, unpublished_values
from smc2mpi.analysis.sizes import check_forecast
from smc2mpi.analysis.structural.identification.identify import identify
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.analysis.units import check_units
from smc2mpi.arrays import Array
from smc2mpi.data.series.levels import Source
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, check_whole_number
from smc2mpi.kernels.base.random import derive_key


def forecast(
    draws: Draws,
    table: Table,
    *,
    horizon: int | str = 12,
    units: str = "model",
    by: str | None = None,
    scenario: "Source | None" = None,
    scenario_units: str = "model",
    shocks: Choice = None,
    identification: SchemeSource | None = None,
    seed: int = 0,
) -> Forecast:
    """Simulate one future path for each draw. `Results.forecast` describes the arguments."""
    horizon = dates_ahead(horizon, table, by)
    check_whole_number("seed", seed, 0)
    check_units(units, table)
    check_units(scenario_units, table, "scenario_units")
    stated = None if scenario is None else read_scenario(scenario, table, horizon)
    conditions = 0 if stated is None else len(stated.fixed.steps) + len(stated.ranges.steps)
    check_forecast(draws.size, horizon, len(table.names), conditions)
    exogenous = future_regressors(table, horizon, stated, scenario_units)

    driving = None
    if shocks is not None or identification is not None:
        if stated is None or not stated.has_conditions:
            raise InputError(
                "`shocks` and `identification` choose what brings a scenario about. Give a "
                "scenario that fixes or bounds some series."
            )
        draws, driving = _driving_shocks(draws, table, shocks, identification, seed)

    rng_for_volatility, rng_for_shocks, rng_for_scenario = np.random.default_rng(seed).spawn(3)
    volatility_shocks = _standard_normals(rng_for_volatility, draws, horizon)
    free_shocks = _standard_normals(rng_for_shocks, draws, horizon)

    # Overflow is refused where the paths are made.
    with np.errstate(over="ignore", invalid="ignore"):
        outlook = _outlook(draws, table, exogenous.values, volatility_shocks, seed)
        if stated is None or not stated.has_conditions:
            future = steering.FutureShocks(np.arange(draws.size), free_shocks, ess=None, notes=[])
        else:
            targets = steering.targets_of(stated, scenario_units, draws, table)
            if driving is None:
                future = steering.observe(outlook, targets, free_shocks, rng_for_scenario)
            else:
                future = steering.intervene(
                    outlook, targets, driving, free_shocks, rng_for_scenario
                )
            outlook = outlook.take(future.chosen)
            draws = draws.take(future.chosen)
        paths = simulate(outlook, future.shocks)

    nowcasts = nowcast_dates(table)
    paths = published_paths(draws, table, paths)
    if stated is not None and scenario_units == "model":
        # The paths meet the fixed values up to rounding. Give them back exactly.
        paths[:, nowcasts + stated.fixed.steps, stated.fixed.series] = stated.fixed.values
    published = Paths(paths, unpublished_values(draws, table), table)

    notes = _notes(stated, future, table, scenario_units)
    notes += exogenous.notes
    notes += warning_if_from_prior(exogenous.values, table, draws.lags, draws.has_intercept)
    return forecast_of(published, units, by, ess=future.ess, notes=notes)


def _driving_shocks(
    draws: Draws, table: Table, shocks: Choice, identification: SchemeSource | None, seed: int
) -> tuple[Draws, steering.DrivingShocks]:
    """Return the draws to forecast with, and the shocks that are to bring the scenario about.

    Those are the `shocks` named, by default all that are identified. Restrictions resample the
    draws.
    """
    ess = float(draws.size)
    notes = []
    if identification is None:
        available = table.names
        on_impact = dynamics.impact(draws.with_common_labels().A)
    else:
        identified = identify(identification, draws, table, seed=seed)
        identified.check_uncorrelated("scenario")
        draws = identified.draws
        available = identified.names
        on_impact = identified.on_impact

        findings = identified.findings
        ess = findings.get("ess", ess)
        notes = findings["notes"] + [f"Warning: {text}" for text in findings["warnings"]]

    names = list(dict.fromkeys(chosen("shocks", shocks, available)))  # each once, in order
    columns = [available.index(name) for name in names]
    return draws, steering.DrivingShocks(names, on_impact[..., columns], ess, notes)


def _standard_normals(rng: np.random.Generator, draws: Draws, horizon: int) -> Array:
    """Draw (S, H, K) date by date, so that a longer horizon leaves the earlier dates alone."""
    count, K, _ = draws.A.shape
    return rng.standard_normal((horizon, count, K)).swapaxes(0, 1)


def _outlook(
    draws: Draws, table: Table, exogenous: Array, volatility_shocks: Array, seed: int
) -> Outlook:
    """Carry the volatilities on by `volatility_shocks` (S, H, K), and gather what paths need."""
    last_log_lambda = draws.log_lambda[:, -1]
    draw_numbers = np.arange(draws.size)
    key = derive_key(seed, "scales")
    variances = draws.model.variances_ahead(
        draws.particles, last_log_lambda, volatility_shocks, draw_numbers, key
    )
    return Outlook(
        slopes=draws.slopes,
        drifts=draws.drifts(exogenous),
        A_inverse=dynamics.impact(draws.A),
        recent=draws.completed(table, slice(-draws.lags, None)),
        deviations=np.sqrt(variances),
    )


def _notes(
    scenario: Scenario | None,
    future: steering.FutureShocks,
    table: Table,
    scenario_units: str,
) -> list[str]:
    """Return what a reader must know of the scenario."""
    notes = []
    if scenario is not None:
        notes += describe_conditions(scenario, table, scenario_units)
        notes += future.notes
    return notes

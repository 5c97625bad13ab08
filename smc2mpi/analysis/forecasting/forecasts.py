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
from smc2mpi.analysis.forecasting.at_bounds import on_shadow_rates
from smc2mpi.analysis.forecasting.difference import Baseline
from smc2mpi.analysis.forecasting.future_regressors import future_regressors, warning_if_from_prior
from smc2mpi.analysis.forecasting.futures import Futures, free_futures
from smc2mpi.analysis.forecasting.recent_cells import RecentWindow
from smc2mpi.analysis.forecasting.result import ForecastTables, Simulated
from smc2mpi.analysis.forecasting.scenario_file import Scenario, read_scenario
from smc2mpi.analysis.forecasting.scenario_notes import describe_conditions
from smc2mpi.analysis.forecasting.targets import targets_of
from smc2mpi.analysis.periods import dates_ahead
from smc2mpi.analysis.published import Paths, nowcast_dates, published_paths, unpublished_values
from smc2mpi.analysis.shadow_rates import notes_on_forecasts_at_bounds
from smc2mpi.analysis.sizes import check_forecast
from smc2mpi.analysis.structural.identification.identify import identify
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.analysis.units import check_units, warn_of_second_differences
from smc2mpi.arrays import Array
from smc2mpi.data.series.levels import Source
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, check_whole_number
from smc2mpi.job.settings import KernelSettings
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
    learning: bool = True,
    shocks: Choice = None,
    identification: SchemeSource | None = None,
    seed: int = 0,
    kernel: KernelSettings | None = None,
) -> ForecastTables:
    """Simulate one future path for each draw. `Results.forecast` describes the arguments.

    Draws from the posterior come with the `kernel` that moves them. Others can only be weighted.
    """
    horizon = dates_ahead(horizon, table, by)
    check_whole_number("seed", seed, 0)
    check_units(units, table)
    check_units(scenario_units, table, "scenario_units")
    stated = None
    if scenario is not None:
        stated = on_shadow_rates(read_scenario(scenario, table, scenario_units), table)
        horizon = dates_ahead(max(horizon, stated.horizon), table, by)
        stated = stated.lengthened(horizon)
    conditions = [] if stated is None else stated.conditions
    check_forecast(draws.size, horizon, len(table.names), len(conditions))

    exogenous, notes = future_regressors(table, horizon, stated, scenario_units)
    notes += warning_if_from_prior(exogenous, table, draws.lags, draws.has_intercept)
    notes += notes_on_forecasts_at_bounds(table)

    driving = None
    if shocks is not None or identification is not None:
        if not conditions:
            raise InputError(
                "`shocks` and `identification` choose what brings a scenario about. Give a "
                "scenario that fixes or bounds some series."
            )
        draws, driving = _driving_shocks(draws, table, shocks, identification, seed)

    # Overflow is refused where the paths are made.
    with np.errstate(over="ignore", invalid="ignore"):
        free = free_futures(draws, table, exogenous, seed)
        if stated is None:
            return ForecastTables._of(Simulated(_published(draws, table, free), notes), units, by)
        if not conditions:
            baseline = Baseline(_without_scenario(draws, table, free, exogenous))
            simulated = Simulated(_published(draws, table, free), notes, baseline=baseline)
            return ForecastTables._of(simulated, units, by)

        recent = RecentWindow(table, draws.lags).cells_of(draws, derive_key(seed, "recent"))
        free = free._replace(recent=recent)
        targets = targets_of(stated, draws, table)
        question = steering.Question(stated, targets, table, exogenous, draws, free)
        rng = np.random.default_rng([seed, 1])
        if driving is not None:
            steered = steering.intervene(question, driving, rng)
        elif learning:
            steered = steering.observe(question, kernel, seed, rng)
        else:
            steered = steering.assume(question, rng)
        return ForecastTables._of(_answer(question, steered, notes), units, by)


def _answer(question: steering.Question, steered: steering.Steered, notes: list[str]) -> Simulated:
    """Return the paths under a scenario as they would be published, beside those without it."""
    table = question.table
    scenario = question.scenario
    paths = _published(steered.draws, table, steered.futures)
    if scenario.units == "model":
        _give_back_fixed_values(scenario, paths)
    else:
        warn_of_second_differences(table, {one.place.series for one in scenario.conditions})

    baseline = Baseline(_without_scenario(question.draws, table, question.free, question.exogenous))
    if steered.twins is not None:
        twins = _without_scenario(steered.draws, table, steered.twins, question.exogenous)
        baseline = baseline._replace(twins=twins)
    notes = describe_conditions(scenario, table) + steered.notes + notes
    return Simulated(paths, notes, steered.ess, baseline)


def _published(draws: Draws, table: Table, futures: Futures) -> Paths:
    draws = draws._replace(particles=draws.particles.but(latent=futures.latent))
    values = published_paths(draws, table, futures.paths())
    return Paths(values, unpublished_values(draws, table), table)


def _without_scenario(draws: Draws, table: Table, free: Futures, exogenous: Array) -> Paths:
    """Return free paths with the file's regressors, or `exogenous` (H, E) where it has none."""
    rows = len(table.values)
    in_file = table.exogenous.rows(rows, rows + len(exogenous))
    drifts = draws.drifts(np.where(np.isnan(in_file), exogenous, in_file))
    return _published(draws, table, free._replace(outlook=free.outlook._replace(drifts=drifts)))


def _give_back_fixed_values(scenario: Scenario, paths: Paths) -> None:
    """Put in the values that are fixed in model units, which the paths meet up to rounding."""
    table = paths.table
    first_row = len(table.values) - nowcast_dates(table)
    for condition in scenario.conditions:
        place = condition.place
        if condition.is_fixed and not place.is_average(table):
            paths.values[:, place.last_row - first_row, place.series] = condition.lower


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

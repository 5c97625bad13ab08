"""The backcasts, nowcasts and forecasts from the ragged edge of one vintage."""

import numpy as np

from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.published import Paths, published_paths, unpublished_values
from smc2mpi.analysis.realtime.quantiles import summarise_paths
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.particles import Particles, concatenate
from smc2mpi.parallel import Team
from smc2mpi.record.problem import Problem
from smc2mpi.record.realtime import VintageForecasts
from smc2mpi.samplers.population import Population


def forecast_vintage(
    problem: Problem, population: Population, team: Team
) -> VintageForecasts | None:
    """Return the forecasts on the root, and None elsewhere. Collective."""
    job = problem.job
    table = problem.table
    dates = problem.sample.dates
    rows = len(table.values)
    key = derive_key(job.seed, "real time", dates)

    deterministic = problem.deterministic(rows, rows + _dates_ahead(problem))
    own_futures, _means, _deviations = population.simulate(
        dates, deterministic, job.forecast.draws, key
    )
    _, own_particles = population.draw_equally(job.forecast.draws, key)
    futures = team.gather(own_futures)
    particles = team.gather(Particles(A=own_particles["A"], latent=own_particles["latent"]))
    if not team.is_root:
        return None

    draws = Draws(problem.model, concatenate(particles))
    future = np.concatenate(futures)
    ragged_edge = published_paths(draws, table, future[:, :0])

    # The past is raised to any bound too, as the outcomes are, so that their averages agree.
    values = np.maximum(np.concatenate([ragged_edge, future], axis=1), table.bounds)
    unpublished = unpublished_values(draws, table)
    return summarise_paths(Paths(values, unpublished, table.raised_to_bounds()))


def _dates_ahead(problem: Problem) -> int:
    """Return `forecast.horizon`, at least 1, and lengthened to end a period of every series."""
    schedule = problem.table.schedule
    rows = len(problem.table.values)
    horizon = max(problem.job.forecast.horizon, 1)
    while not schedule.is_due(rows + horizon - 1, rows + horizon).all():
        horizon += 1
    return horizon

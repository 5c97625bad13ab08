"""Fills in the group `diagnostics` of a draft of results.h5.

The group holds the effective sample size (ESS) and split R-hat of every element of every unknown,
and the spectral radius of the VAR for some equally weighted draws. A run's draws are in
memory; `diagnosing_fit` reads those of a fit back. Functions are collective unless they say
otherwise.
"""

from functools import partial
from math import prod

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.parts import Unknown
from smc2mpi.model.synthetic import spectral_radius
from smc2mpi.parallel import Team
from smc2mpi.record.posterior import diagnosed_unknowns
from smc2mpi.record.problem import Problem
from smc2mpi.samplers.autocorrelation import spread_ess_and_rhat
from smc2mpi.samplers.population import Population
from smc2mpi.storage.draws import Draft

RADII = "diagnostics/spectral_radius"
SHORTEST_CHAIN = 4  # Shorter ones cannot be split in half, and their ESS and R-hat are NaN.
_VALUES_AT_ONCE = 2**14  # of one chain of a run


def all_ranks_see(draft: Draft, team: Team) -> bool:
    """Return whether all ranks see this very file, and not a stale one on a disk of their own.

    The root writes a mark where the radii go, which are filled in last. The others look for it.
    """
    if team.size == 1:
        return False
    mark = team.on_root(lambda: draft.mark(RADII))
    is_blind = not draft.has_mark(RADII, mark)
    return not team.any(is_blind)


def diagnose_population(draft: Draft, problem: Problem, population: Population, team: Team) -> None:
    """Write the diagnostics of a run. Each rank looks at its own chains, which are in memory."""
    own_chains, chain_length = population.weights.logs.shape
    for unknown in diagnosed_unknowns(problem):
        values = population.particles[unknown.name]
        by_chain = values.reshape(own_chains, chain_length, prod(values.shape[1:]))
        figures = _figures_from_memory(by_chain, problem.chains, team)
        team.on_root(partial(write_figures, draft, unknown, figures))

    count = draft.shape(RADII)[0]
    evenly_spaced = (np.arange(count) + 0.5) / count
    _, own_draws = population.weights.locate(evenly_spaced)
    radii = team.join(spectral_radii(problem, population.particles["Pi"][own_draws]))
    team.on_root(lambda: draft.write(RADII, radii))


def _figures_from_memory(values: Array, all_chains: int, team: Team) -> Array:
    """Return ESS and R-hat, (2, elements), from each rank's (own chains, draws, elements)."""
    _, chain_length, elements = values.shape
    figures = np.full((2, elements), np.nan)
    if chain_length < SHORTEST_CHAIN:
        return figures

    at_once = max(_VALUES_AT_ONCE // chain_length, 1)
    for first in range(0, elements, at_once):
        block = slice(first, first + at_once)
        draws_last = values[:, :, block].swapaxes(1, 2)
        figures[:, block] = spread_ess_and_rhat(draws_last, all_chains, team)
    return figures


def write_figures(draft: Draft, unknown: Unknown, figures: Array, first: int = 0) -> None:
    """Write ESS and R-hat, (2, elements), from element `first` on. For the root alone.

    Elements that the model fixes get NaN. An R-hat on the disk vouches for its ESS, which therefore
    goes there first.
    """
    elements = np.arange(first, first + figures.shape[1])
    pattern = np.ravel(unknown.free)  # One value may stand for all elements.
    is_free = pattern[elements % len(pattern)]
    ess, rhat = np.where(is_free, figures, np.nan)
    draft.write_elements(f"diagnostics/ess_{unknown.name}", ess, first)
    draft.sync()
    draft.write_elements(f"diagnostics/rhat_{unknown.name}", rhat, first)


def spectral_radii(problem: Problem, Pi: Array) -> Array:
    """Return the spectral radii, (draws,), of `Pi`, (draws, K, regressors). Not collective."""
    first_lag = problem.specification.terms  # The deterministic terms come first.
    return np.array([spectral_radius(draw[:, first_lag:]) for draw in Pi], float)

"""Fills in the group `diagnostics` of a draft of results.h5. All functions are collective.

The group holds the effective sample size (ESS) and split R-hat of every element of every unknown,
and the spectral radius of the VAR for some equally weighted draws.
"""

from collections.abc import Callable
from math import ceil, prod

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.parts import Unknown
from smc2mpi.model.synthetic import spectral_radius
from smc2mpi.parallel import Team
from smc2mpi.record.posterior import BLOCK_BYTES, diagnosed_unknowns, equally_weighted_rows
from smc2mpi.record.problem import Problem
from smc2mpi.samplers.autocorrelation import ess_and_rhat, spread_ess_and_rhat
from smc2mpi.samplers.population import Population
from smc2mpi.storage.draws import Draft, read_draws

_RADII = "diagnostics/spectral_radius"
_SHORTEST_CHAIN = 4  # Shorter ones cannot be split in half, and their ESS and R-hat are NaN.
# A fit's elements are taken in groups that fit the processor's cache. The groups are the same on
# any number of ranks, and so are the last bits of the results.
_GROUP_SIZE = 16
_VALUES_AT_ONCE = 2**14  # of one chain of a run


def all_ranks_see(draft: Draft, team: Team) -> bool:
    """Return whether all ranks see this very file, and not a stale one on a disk of their own.

    The root writes a mark where the radii go, which are filled in last. The others look for it.
    """
    if team.size == 1:
        return False
    mark = team.on_root(lambda: draft.mark(_RADII))
    is_blind = not draft.has_mark(_RADII, mark)
    return not team.any(is_blind)


def diagnose_population(draft: Draft, problem: Problem, population: Population, team: Team) -> None:
    """Write the diagnostics of a run. Each rank looks at its own chains, which are in memory."""
    own_chains, chain_length = population.weights.logs.shape
    for unknown in diagnosed_unknowns(problem):
        values = population.particles[unknown.name]
        by_chain = values.reshape(own_chains, chain_length, prod(values.shape[1:]))
        figures = _figures_from_memory(by_chain, problem.chains, team)
        _write_figures(draft, unknown, figures, team)

    count = draft.shape(_RADII)[0]
    evenly_spaced = (np.arange(count) + 0.5) / count
    _, own_draws = population.weights.locate(evenly_spaced)
    _write_radii(draft, problem, population.particles["Pi"][own_draws], team)


def diagnose_fit(
    draft: Draft, problem: Problem, team: Team, report_progress: Callable[[], None]
) -> None:
    """Write the diagnostics of a fit, whose draws are read back from the draft.

    If all ranks see the draft, each reads some of its elements. Otherwise the root reads all.
    """
    readers = team.size if all_ranks_see(draft, team) else 1
    for unknown in diagnosed_unknowns(problem):
        name = f"posterior/{unknown.name}"
        elements = prod(draft.shape(name)[2:])
        own_elements = _share(elements, team.rank, readers, multiple_of=_GROUP_SIZE)
        own_figures = _figures_from_draft(draft, name, own_elements, report_progress)
        _write_figures(draft, unknown, team.join(own_figures).T, team)

    chains, chain_length = draft.shape("posterior/A")[:2]
    count = draft.shape(_RADII)[0]
    rows = equally_weighted_rows(np.zeros(chains * chain_length), count)
    own_rows = rows[_share(count, team.rank, readers)]

    def read_coefficients() -> Array:
        if len(own_rows) == 0:  # This rank may not even see the file.
            return np.empty(0)
        return read_draws(draft.path, "Pi", own_rows)

    _write_radii(draft, problem, team.on_each(read_coefficients), team)


def _figures_from_memory(values: Array, all_chains: int, team: Team) -> Array:
    """Return ESS and R-hat, (2, elements), from each rank's (own chains, draws, elements)."""
    _, chain_length, elements = values.shape
    figures = np.full((2, elements), np.nan)
    if chain_length < _SHORTEST_CHAIN:
        return figures

    at_once = max(_VALUES_AT_ONCE // chain_length, 1)
    for first in range(0, elements, at_once):
        block = slice(first, first + at_once)
        draws_last = values[:, :, block].swapaxes(1, 2)
        figures[:, block] = spread_ess_and_rhat(draws_last, all_chains, team)
    return figures


def _figures_from_draft(
    draft: Draft, name: str, elements: range, report_progress: Callable[[], None]
) -> Array:
    """Return ESS and R-hat, (elements, 2), of some elements of a stored array. Not collective."""
    chains, chain_length = draft.shape(name)[:2]
    figures = np.full((len(elements), 2), np.nan)
    if chain_length < _SHORTEST_CHAIN:
        return figures

    bytes_per_element = 8 * chains * chain_length
    groups_at_once = max(int(BLOCK_BYTES / bytes_per_element) // _GROUP_SIZE, 1)
    at_once = groups_at_once * _GROUP_SIZE
    for first in range(0, len(elements), at_once):
        block = draft.read_columns(name, elements[first : first + at_once])  # elements last
        for offset in range(0, block.shape[2], _GROUP_SIZE):
            group = np.moveaxis(block[:, :, offset : offset + _GROUP_SIZE], 2, 0).copy()
            start = first + offset
            figures[start : start + len(group)] = np.transpose(ess_and_rhat(group))
        report_progress()
    return figures


def _share(count: int, rank: int, readers: int, multiple_of: int = 1) -> range:
    """Return the items out of `count` that a rank reads; none unless it is among the `readers`."""

    def first_item(reader: int) -> int:
        rounded_up = ceil(count * reader / (readers * multiple_of)) * multiple_of
        return min(rounded_up, count)

    return range(first_item(rank), first_item(rank + 1))


def _write_figures(draft: Draft, unknown: Unknown, figures: Array, team: Team) -> None:
    """Write ESS and R-hat, (2, elements). Elements that the model fixes get NaN."""

    def write() -> None:
        is_free = np.resize(unknown.free, figures.shape[1])
        figures[:, ~is_free] = np.nan
        ess, rhat = figures
        draft.write(f"diagnostics/ess_{unknown.name}", ess)
        draft.write(f"diagnostics/rhat_{unknown.name}", rhat)

    team.on_root(write)


def _write_radii(draft: Draft, problem: Problem, Pi: Array, team: Team) -> None:
    """Write the spectral radii of all ranks' `Pi`, each (own draws, K, regressors)."""
    first_lag = problem.specification.terms  # The deterministic terms come first.
    own_radii = np.array([spectral_radius(draw[:, first_lag:]) for draw in Pi], float)
    radii = team.join(own_radii)
    team.on_root(lambda: draft.write(_RADII, radii))

"""The group `diagnostics` of a draft, which the ranks work out together. All is collective."""

from collections.abc import Callable
from math import prod

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.parts import Unknown
from smc2mpi.model.synthetic import spectral_radius
from smc2mpi.parallel import Team
from smc2mpi.record.posterior import BLOCK_BYTES, diagnosed, equally_weighted_rows
from smc2mpi.record.problem import Problem
from smc2mpi.samplers.autocorrelation import ess_and_rhat, spread_ess_and_rhat
from smc2mpi.samplers.population import Population
from smc2mpi.storage.draws import Draft, read_draws

_RADII = "diagnostics/spectral_radius"
_SHORTEST = 4  # chains that have figures
_IN_CACHE = 16  # elements of a fit that are taken together, on any number of ranks
_VALUES_AT_ONCE = 2**14  # of one chain of a run


def is_shared(draft: Draft, team: Team) -> bool:
    """Whether all ranks see this very file. The root marks a place that it fills in last."""
    if team.size == 1:
        return False
    mark = team.on_root(lambda: draft.mark(_RADII))
    return not team.any(not draft.has_mark(_RADII, mark))


def diagnose_population(draft: Draft, problem: Problem, population: Population, team: Team) -> None:
    """Each rank looks at its own chains, in memory."""
    own, length = population.weights.logs.shape
    at_once = max(_VALUES_AT_ONCE // length, 1)
    for unknown in diagnosed(problem):
        values = population.particles[unknown.name]
        size = prod(values.shape[1:])
        values, figures = values.reshape(own, length, size), np.full((2, size), np.nan)
        for first in range(0, size if length >= _SHORTEST else 0, at_once):
            block = values[:, :, first : first + at_once].swapaxes(1, 2)
            figures[:, first : first + at_once] = spread_ess_and_rhat(block, problem.chains, team)
        _write_figures(draft, unknown, figures, team)
    count = draft.shape(_RADII)[0]
    chosen = population.weights.locate((np.arange(count) + 0.5) / count)[1]
    _write_radii(draft, problem, population.particles["Pi"][chosen], team)


def diagnose_fit(draft: Draft, problem: Problem, team: Team, beat: Callable[[], None]) -> None:
    """The ranks that see the draft each read some of its elements."""
    chains, length = draft.shape("posterior/A")[:2]
    readers = team.size if is_shared(draft, team) else 1
    at_once = max(int(BLOCK_BYTES / (8 * chains * length)) // _IN_CACHE, 1) * _IN_CACHE

    def share(count: int, unit: int = 1) -> range:
        ends = (-(-count * rank // (readers * unit)) * unit for rank in (team.rank, team.rank + 1))
        return range(*(min(end, count) for end in ends))

    def read_figures(name: str) -> Array:
        own = share(prod(draft.shape(name)[2:]), _IN_CACHE)
        figures = np.full((len(own), 2), np.nan)
        for first in range(0, len(own) if length >= _SHORTEST else 0, at_once):
            block = draft.read_columns(name, own[first : first + at_once])
            for i in range(0, block.shape[2], _IN_CACHE):
                part = np.moveaxis(block[:, :, i : i + _IN_CACHE], 2, 0).copy()
                figures[first + i : first + i + len(part)] = np.transpose(ess_and_rhat(part))
            beat()
        return figures

    for unknown in diagnosed(problem):
        figures = team.join(read_figures(f"posterior/{unknown.name}"))
        _write_figures(draft, unknown, figures.T, team)
    rows = equally_weighted_rows(np.zeros(chains * length), draft.shape(_RADII)[0])
    rows = rows[share(len(rows))]
    Pi = team.on_each(lambda: read_draws(draft.path, "Pi", rows) if len(rows) else rows)
    _write_radii(draft, problem, Pi, team)


def _write_figures(draft: Draft, unknown: Unknown, figures: Array, team: Team) -> None:
    def write() -> None:
        figures[:, ~np.resize(unknown.free, figures.shape[1])] = np.nan
        draft.write(f"diagnostics/ess_{unknown.name}", figures[0])
        draft.write(f"diagnostics/rhat_{unknown.name}", figures[1])

    team.on_root(write)


def _write_radii(draft: Draft, problem: Problem, Pi: Array, team: Team) -> None:
    terms = problem.specification.terms
    radii = team.join(np.array([spectral_radius(one[:, terms:]) for one in Pi], float))
    team.on_root(lambda: draft.write(_RADII, radii))

"""A fit's last step: its diagnostics, from the draws that it reads back from the draft.

This can take long, so the figures are written a block of elements at a time, with a pause after
each. The draft itself tells where to resume: unwritten space holds zeros, and no R-hat is zero.

If all ranks see the draft, each reads some of its elements. Otherwise the root reads all.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from math import ceil, prod
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.parts import Unknown
from smc2mpi.parallel import Team
from smc2mpi.record.posterior import BLOCK_BYTES, diagnosed_unknowns, equally_weighted_rows
from smc2mpi.record.problem import Problem
from smc2mpi.runner.diagnosing import (
    RADII,
    SHORTEST_CHAIN,
    all_ranks_see,
    spectral_radii,
    write_figures,
)
from smc2mpi.samplers.autocorrelation import ess_and_rhat
from smc2mpi.storage.columns import column_blocks, pieces, slab_bytes
from smc2mpi.storage.draws import Draft, read_array, read_draws

# Elements are taken in groups that fit the processor's cache. The groups are the same on any number
# of ranks and after any stop, and so are the last bits of the results.
_GROUP_SIZE = 16
_PAUSES_AMONG_RADII = 20


class _Figures(NamedTuple):
    """The diagnostics of some consecutive elements."""

    first: int
    values: Array  # (2, elements): ESS and R-hat


def diagnose_fit(draft: Draft, problem: Problem, team: Team, pause: Callable[[], None]) -> None:
    """Write the diagnostics that the draft still lacks. Collective, and so is `pause`."""
    readers = team.size if all_ranks_see(draft, team) else 1
    for unknown in diagnosed_unknowns(problem):
        _diagnose_unknown(draft, unknown, team, readers, pause)
    _write_radii(draft, problem, team, readers, pause)


def _diagnose_unknown(
    draft: Draft, unknown: Unknown, team: Team, readers: int, pause: Callable[[], None]
) -> None:
    """Write an unknown's ESS and R-hat in rounds, in which each reader does one block."""
    name = f"posterior/{unknown.name}"
    slabs = team.on_root(lambda: _slabs_left(draft, unknown, readers))
    own_slabs = slabs[team.rank :: readers] if team.rank < readers else []

    def write(finished: list[_Figures | None]) -> None:
        for figures in filter(None, finished):
            write_figures(draft, unknown, figures.values, figures.first)

    with closing(_figures_by_block(draft, name, own_slabs)) as own_blocks:
        while True:
            own_figures = team.on_each(lambda: next(own_blocks, None))
            if not team.any(own_figures is not None):
                return
            team.on_root(partial(write, team.gather(own_figures)))
            pause()


def _slabs_left(draft: Draft, unknown: Unknown, readers: int) -> list[range]:
    """Return the elements from the first group without figures on, cut up for the readers."""
    name = f"posterior/{unknown.name}"
    elements = prod(draft.shape(name)[2:])
    rhat = read_array(draft.path, f"diagnostics/rhat_{unknown.name}")
    unwritten = np.flatnonzero(rhat == 0)
    if len(unwritten) == 0:
        return []
    left = range(unwritten[0] // _GROUP_SIZE * _GROUP_SIZE, elements)

    # As few slabs as the disk allows, but equally many for each reader, and of equal width.
    largest_bytes = max(slab_bytes(draft.path.parent, readers), BLOCK_BYTES)
    slabs_each = ceil(len(left) * draft.column_bytes(name) / (largest_bytes * readers))
    groups_in_slab = ceil(len(left) / (slabs_each * readers * _GROUP_SIZE))
    return pieces(left, groups_in_slab * _GROUP_SIZE)


def _figures_by_block(
    draft: Draft, name: str, slabs: list[range]
) -> Generator[_Figures, None, None]:
    """Yield the figures of the elements in `slabs`, for as many at a time as memory holds."""
    chains, chain_length = draft.shape(name)[:2]
    groups_in_block = max(int(BLOCK_BYTES / draft.column_bytes(name)) // _GROUP_SIZE, 1)
    for slab in slabs:
        for block in column_blocks(draft, name, slab, width=groups_in_block * _GROUP_SIZE):
            draws = block.values.reshape(chains, chain_length, -1)
            yield _Figures(block.columns.start, _figures(draws))


def _figures(draws: Array) -> Array:
    """Return ESS and R-hat, (2, elements), of `draws` (chains, chain length, elements)."""
    _, chain_length, elements = draws.shape
    figures = np.full((2, elements), np.nan)
    if chain_length < SHORTEST_CHAIN:
        return figures

    for first in range(0, elements, _GROUP_SIZE):
        group = slice(first, first + _GROUP_SIZE)
        elements_first = np.moveaxis(draws[:, :, group], 2, 0).copy()
        figures[:, group] = ess_and_rhat(elements_first)
    return figures


def _write_radii(
    draft: Draft, problem: Problem, team: Team, readers: int, pause: Callable[[], None]
) -> None:
    """Write the spectral radii of evenly spaced draws. They are few, so a stop discards them."""
    count = draft.shape(RADII)[0]
    rows = equally_weighted_rows(np.zeros(len(draft.rows("posterior/Pi"))), count)

    def own_radii(some_rows: Array) -> Array:
        if team.rank >= readers:  # This rank may not even see the file.
            return np.empty(0)
        own_rows = np.array_split(some_rows, readers)[team.rank]
        return spectral_radii(problem, read_draws(draft.path, "Pi", own_rows))

    radii = np.empty(count)
    at_once = readers * ceil(count / (readers * _PAUSES_AMONG_RADII))
    for first in range(0, count, at_once):
        batch = slice(first, first + at_once)
        radii[batch] = team.join(team.on_each(partial(own_radii, rows[batch])))
        pause()
    team.on_root(lambda: draft.write(RADII, radii))

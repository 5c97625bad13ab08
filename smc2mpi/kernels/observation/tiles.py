"""Sums over the residuals that latent cells enter, for neighbouring dates at once.

Each element of the cells' precision, and of their linear term, is a sum of the form

    Σ_l Σ_j factors[l · K + j] · source[j, t + l],

where t is a cell's date. The factors depend only on the series of the cells and on the dates
between them. So the sums of one kind at up to WIDTH consecutive dates, a *tile*, share a loop.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import inline
from smc2mpi.kernels.base.simd import RUN, run_of, store_run
from smc2mpi.kernels.mean.design import add_products, load_block, zero_block

WIDTH = 4 * RUN


class Tiles(NamedTuple):
    """Sums that are sorted into tiles. Tile i has those from `starts[i]` to the next start."""

    kinds: Array  # (tiles, columns): whatever tells their factors apart
    first_dates: Array  # (tiles,)
    starts: Array  # (tiles + 1,)
    lanes: Array  # (sums,): each one's date, from its tile's first
    scales: Array  # (sums,): by which it is multiplied
    places: Array  # (sums,): where it goes


def make_tiles(kinds: Array, dates: Array, scales: Array, places: Array) -> Tiles:
    """Sort sums into tiles by their `kinds` (sums, columns). The other arguments are (sums,)."""
    order = np.lexsort([dates, *kinds.T])
    dates = dates[order]
    labels = np.column_stack([kinds[order], dates // WIDTH])
    opens_tile = np.diff(labels, axis=0, prepend=-1).any(axis=1)
    starts = np.flatnonzero(opens_tile)
    first_dates = dates[starts]
    return Tiles(
        kinds=kinds[order[starts]],
        first_dates=first_dates,
        starts=np.append(starts, len(dates)),
        lanes=(dates - first_dates[np.cumsum(opens_tile) - 1]).astype(np.uint64),
        scales=scales[order],
        places=places[order].astype(np.uint64),
    )


@inline
def fill_tile(
    tiles: Tiles, i: int, factors: Array, lags: int, source: Array, sums: Array, out: Array
) -> None:
    """Put the sums of tile i, over l < `lags`, in their places in `out`.

    `source` is (K, dates), with WIDTH dates to spare. `sums` (WIDTH,) is scratch.
    """
    K, dates = source.shape
    block = zero_block()
    for lag in range(lags):
        date = tiles.first_dates[i] + lag
        for j in range(K):
            factor = run_of(factors[np.uint64(lag * K + j)])
            block = add_products(block, load_block(source, j * dates + date), factor)
    for n in range(4):
        store_run(sums, n * RUN, block[n])

    for position in range(tiles.starts[i], tiles.starts[i + 1]):
        s = np.uint64(position)
        out[tiles.places[s]] = tiles.scales[s] * sums[tiles.lanes[s]]

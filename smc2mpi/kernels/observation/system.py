"""The Gaussian law of the latent cells, given the parameters and the shocks' variances.

A cell of date t enters the residuals of dates t to t + p linearly: as a response through A, then
as a lag through −AΠ. So a change δ of the cells has the log density b · δ − δ′ Q δ / 2, where Q is
banded when the cells are in date order.

Some linear combinations of the cells may be known exactly, such as a quarter's average. Each ties
its last cell to the earlier ones, as `skyline.py` describes.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper
from smc2mpi.kernels.base.simd import aligned_zeros
from smc2mpi.kernels.mean.design import Coefficients
from smc2mpi.kernels.observation.skyline import FREE, Skyline, make_skyline
from smc2mpi.kernels.observation.tiles import WIDTH, Tiles, fill_tile, make_tiles

_ROUNDING = 1e-10  # what is left of a weight that has cancelled, relative to its terms


class LatentCells(NamedTuple):
    """m cells in date order. Each holds base + loading · u, and u may have a Gaussian anchor."""

    dates: Array
    series: Array
    loadings: Array
    anchor_means: Array
    anchor_precisions: Array

    def take(self, which: Array) -> "LatentCells":
        """Return the cells at these positions."""
        return LatentCells._make(field[which] for field in self)


class Combinations(NamedTuple):
    """q known linear combinations of the latent values u, in the order of their last cells.

    Combination i has the terms from `starts[i]` to before `starts[i + 1]`, in the cells' order.
    They are linearly independent.
    """

    starts: Array  # (q + 1,)
    cells: Array  # (terms,): indexes of u
    weights: Array  # (terms,)
    values: Array  # (q,)

    @classmethod
    def of_matrix(cls, weights: Array, values: Array) -> "Combinations":
        """Return the combinations with these `weights` (q, cells) and `values`, put in order."""
        cells_after_last = (weights[:, ::-1] != 0).argmax(axis=1)
        order = np.argsort(-cells_after_last, kind="stable")
        combinations, cells = np.nonzero(weights[order])
        starts = np.searchsorted(combinations, np.arange(len(values) + 1))
        return cls(starts, cells.copy(), weights[order[combinations], cells], values[order])

    def matrix(self, cell_count: int) -> Array:
        """Return the weights as a matrix (q, cells)."""
        matrix = np.zeros((len(self.values), cell_count))
        for i, row in enumerate(matrix):
            cells, weights = self.terms(i)
            row[cells] = weights
        return matrix

    @property
    def first_cells(self) -> Array:
        return self.cells[self.starts[:-1]]

    @property
    def last_cells(self) -> Array:
        return self.cells[self.starts[1:] - 1]

    @property
    def last_weights(self) -> Array:
        return self.weights[self.starts[1:] - 1]

    def between(self, first: int, stop: int) -> "Combinations":
        """Return the combinations from number `first` to before `stop`."""
        return self._replace(starts=self.starts[first : stop + 1], values=self.values[first:stop])

    def terms(self, i: int) -> tuple[Array, Array]:
        """Return the cells and the weights of combination i."""
        own = slice(self.starts[i], self.starts[i + 1])
        return self.cells[own], self.weights[own]

    def with_distinct_last_cells(self) -> "Combinations":
        """Return combinations that say the same, of which no two end with one cell.

        It is Gaussian elimination, from the last cell back.
        """
        last_cells = self.last_cells
        if (np.diff(last_cells) > 0).all():
            return self

        weights = self.matrix(last_cells[-1] + 1)
        values = self.values.copy()
        for cell in range(last_cells[-1], -1, -1):
            ending = np.flatnonzero(last_cells == cell)
            if len(ending) < 2:
                continue
            shares = np.abs(weights[ending, cell]) / np.abs(weights[ending]).max(axis=1)
            pivot = ending[shares.argmax()]
            for i in ending[ending != pivot]:
                multiple = weights[i, cell] / weights[pivot, cell]
                reduced = weights[i] - multiple * weights[pivot]
                weights[i] = np.where(np.abs(reduced) > _ROUNDING * np.abs(weights[i]), reduced, 0)
                values[i] -= multiple * values[pivot]
                last_cells[i] = np.flatnonzero(weights[i])[-1]
        return Combinations.of_matrix(weights, values)


NO_COMBINATIONS = Combinations(
    np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
)


class System(NamedTuple):
    """The law of the cells' change for one chain at a time, and the arrays that it is made from."""

    cells: LatentCells
    combinations: Combinations
    columns: Array  # (m,): each cell's place among the latent values. The others stay as they are.
    lags: int
    dates: int
    latent_series: Array  # those that have a cell
    tied_cells: Array  # (q,): each combination's last, among the m
    free_cells: Array  # the others, series by series
    free_starts: Array  # (K + 1,): where each series' begin among those
    gaussian: Skyline
    pair_tiles: Tiles  # of Q, by the later cell's series, the earlier's, and the dates between
    cell_tiles: Tiles  # of b, by the cell's series
    effects: Array  # (K, (p + 1) K): of a cell of each series on the residuals from its date
    weights: Array  # (K, padded dates): each residual's precision w
    weighted_residuals: Array  # (K, padded dates): w r
    factors: Array  # scratch for a tile
    sums: Array  # likewise


def make_system(
    cells: LatentCells,
    combinations: Combinations,
    K: int,
    lags: int,
    dates: int,
    columns: Array | None = None,
) -> System:
    """Lay out the law of these cells, which are among `dates` dates of K series.

    By default they are the first latent values. They must include each combination's last cell.
    """
    indexes = np.arange(len(cells.dates))
    columns = indexes if columns is None else columns
    combinations = combinations.with_distinct_last_cells()
    tied_cells = np.searchsorted(columns, combinations.last_cells)
    first_neighbours = np.searchsorted(cells.dates, cells.dates - lags)
    gaussian = _make_gaussian(first_neighbours, combinations, columns)

    # A pair is a cell and one of those, up to itself, with which it shares a residual.
    pair_counts = indexes + 1 - first_neighbours
    later = indexes.repeat(pair_counts)
    earlier = later + 1 + np.arange(len(later)) - np.cumsum(pair_counts)[later]
    distances = cells.dates[later] - cells.dates[earlier]
    pair_tiles = make_tiles(
        kinds=np.column_stack([cells.series[later], cells.series[earlier], distances]),
        dates=cells.dates[later],
        scales=cells.loadings[later] * cells.loadings[earlier],
        places=gaussian.offsets[later] + earlier,
    )

    by_series = np.argsort(cells.series, kind="stable")
    free_cells = by_series[gaussian.ties[by_series] == FREE]
    return System(
        cells=cells,
        combinations=combinations,
        columns=columns,
        lags=lags,
        dates=dates,
        latent_series=np.unique(cells.series),
        tied_cells=tied_cells,
        free_cells=free_cells.astype(np.uint64),
        free_starts=np.searchsorted(cells.series[free_cells], np.arange(K + 1)),
        gaussian=gaussian,
        pair_tiles=pair_tiles,
        cell_tiles=make_tiles(cells.series[:, None], cells.dates, -cells.loadings, indexes),
        effects=np.zeros((K, (lags + 1) * K)),
        weights=aligned_zeros((K, dates + WIDTH)),
        weighted_residuals=aligned_zeros((K, dates + WIDTH)),
        factors=np.zeros((lags + 1) * K),
        sums=aligned_zeros((WIDTH,)),
    )


def _make_gaussian(first_neighbours: Array, combinations: Combinations, columns: Array) -> Skyline:
    """Allocate the Gaussian of the cells in these `columns`, and set the slopes of its ties."""
    numbers = np.arange(len(combinations.values))
    tied_cells = np.searchsorted(columns, combinations.last_cells)
    ties = np.full(len(columns), FREE)
    ties[tied_cells] = numbers
    firsts = first_neighbours.copy()
    first_terms = np.searchsorted(columns, combinations.first_cells)
    firsts[tied_cells] = np.minimum(firsts[tied_cells], first_terms)
    gaussian = make_skyline(firsts, ties)

    terms = slice(combinations.starts[0], combinations.starts[-1])
    owners = numbers.repeat(np.diff(combinations.starts))
    term_cells = combinations.cells[terms]
    slopes = -combinations.weights[terms] / combinations.last_weights[owners]
    places = gaussian.offsets[tied_cells[owners]] + np.searchsorted(columns, term_cells)
    has_slope = np.isin(term_cells, columns) & (term_cells != combinations.last_cells[owners])
    gaussian.tied_slopes[places[has_slope]] = slopes[has_slope]
    return gaussian


@helper
def fill_effects(system: System, A: Array, Pi: Array) -> None:
    """Set effects[k, lag · K + j] to the derivative of r_{t + lag, j} with respect to y_{t, k}."""
    K = len(A)
    first_lag = Pi.shape[1] - K * system.lags
    for k in system.latent_series:
        effects = system.effects[k]
        for j in range(K):
            effects[j] = A[j, k]
        for lag in range(1, system.lags + 1):
            column = first_lag + (lag - 1) * K + k
            for j in range(K):
                effect = 0.0
                for i in range(K):
                    effect -= A[j, i] * Pi[i, column]
                effects[lag * K + j] = effect


@helper
def assemble(system: System, latent: Array) -> None:
    """Fill the Gaussian, for a change from the values `latent`.

    The effects, weights and weighted residuals must be in place.
    """
    gaussian = system.gaussian
    _assemble_precision(system)

    tiles = system.cell_tiles
    for i in range(len(tiles.kinds)):
        effects = system.effects[tiles.kinds[i, 0]]
        lags = min(system.lags + 1, system.dates - tiles.first_dates[i])
        fill_tile(tiles, i, effects, lags, system.weighted_residuals, system.sums, gaussian.vector)

    for a, precision in enumerate(system.cells.anchor_precisions):
        if precision > 0:
            anchor_gap = system.cells.anchor_means[a] - latent[system.columns[a]]
            gaussian.elements[gaussian.offsets[a] + a] += precision
            gaussian.vector[a] += precision * anchor_gap

    _assemble_ties(system, latent)


@helper
def _assemble_precision(system: System) -> None:
    """Fill Q. Two cells share the residuals from the later one's date to the earlier's last lag."""
    K = len(system.effects)
    elements = system.gaussian.elements
    tiles = system.pair_tiles
    for i in range(len(elements)):
        elements[i] = 0.0

    for i in range(len(tiles.kinds)):
        distance = tiles.kinds[i, 2]
        later_effects = system.effects[tiles.kinds[i, 0]]
        earlier_effects = system.effects[tiles.kinds[i, 1], distance * K :]
        lags = min(system.lags + 1 - distance, system.dates - tiles.first_dates[i])
        for n in range(lags * K):
            system.factors[n] = later_effects[n] * earlier_effects[n]
        fill_tile(tiles, i, system.factors, lags, system.weights, system.sums, elements)


@helper
def _assemble_ties(system: System, latent: Array) -> None:
    """Let each tied cell make up what its combination lacks. That is 0 unless it is new."""
    combinations = system.combinations
    for i, a in enumerate(system.tied_cells):
        lacking = combinations.values[i]
        stop = combinations.starts[i + 1]
        for position in range(combinations.starts[i], stop):
            term = np.uint64(position)
            lacking -= combinations.weights[term] * latent[np.uint64(combinations.cells[term])]
        system.gaussian.tied_intercepts[a] = lacking / combinations.weights[stop - 1]


@helper
def assemble_chain(
    system: System, state: Coefficients, c: int, residuals: Array, weights: Array
) -> None:
    """Assemble the system of chain c from its `residuals` and their `weights`, both (K, dates)."""
    K, dates = residuals.shape
    for j in range(K):
        for t in range(dates):
            system.weights[j, t] = weights[j, t]
        for t in range(dates):
            system.weighted_residuals[j, t] = weights[j, t] * residuals[j, t]
    fill_effects(system, state.A[c], state.Pi[c])
    assemble(system, state.latent[c])


@helper
def add_changes(system: System, changes: Array, latent: Array) -> None:
    """Add the cells' `changes` (m,) to one chain's `latent` values."""
    for a, column in enumerate(system.columns):
        latent[np.uint64(column)] += changes[a]

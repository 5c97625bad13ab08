"""The Gaussian law of the latent cells, given the parameters and the shocks' variances.

A cell of date t enters the residuals of dates t to t + p linearly: as a response through A, then
as a lag through −AΠ. So a change δ of the cells has the log density b · δ − δ′ Q δ / 2, where Q is
banded when the cells are in date order.

Some linear combinations of the cells may be known exactly, such as a quarter's average: W δ = c.
The mean of δ then solves, with Lagrange multipliers m,

    Q δ + W′ m = b
    W δ        = c

and its covariance is the cells' block of the inverse of that matrix. Each combination takes the row
after its last cell. The matrix then stays banded, and its pivots are positive for the cells and
negative for the combinations, so it can be factored without pivoting.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline
from smc2mpi.kernels.base.simd import (
    MAX_RUN,
    RUN,
    fma,
    load_run,
    round_up,
    run_of,
    store_run,
    total,
)
from smc2mpi.kernels.mean.design import Coefficients
from smc2mpi.kernels.observation.skyline import Skyline, make_skyline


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


NO_COMBINATIONS = Combinations(
    np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
)


class System(NamedTuple):
    """The equations above for one chain at a time, and the arrays from which they are assembled.

    Arrays by residual are flat, date after date: r_{t,j} is at t · K + j.
    """

    cells: LatentCells
    combinations: Combinations
    columns: Array  # (m,): each cell's place among the latent values. The others stay as they are.
    lags: int
    latent_series: Array  # those that have a cell
    cell_rows: Array  # (m,): each cell's row of the matrix
    combination_rows: Array  # (q,)
    term_rows: Array  # (terms,): the row of each combination's cells, or −1 for one that stays
    matrix: Skyline
    vector: Array  # (m + q,): the right-hand side, and then the solution
    effects: Array  # (K, padded (p + 1) K): of a cell of each series on the residuals from its date
    weights: Array  # by residual: its precision w
    weighted_residuals: Array  # by residual: w r
    weighted_effects: Array  # scratch for one cell


def make_system(
    cells: LatentCells,
    combinations: Combinations,
    K: int,
    lags: int,
    dates: int,
    columns: Array | None = None,
) -> System:
    """Lay out the equations of these cells, which are among `dates` dates of K series.

    By default they are the first latent values. They must include each combination's last cell.
    """
    indexes = np.arange(len(cells.dates))
    columns = indexes if columns is None else columns
    last_cells = np.searchsorted(columns, combinations.last_cells)
    first_cells = np.searchsorted(columns, combinations.first_cells)
    cell_rows = indexes + np.searchsorted(last_cells, indexes)
    combination_rows = last_cells + 1 + np.arange(len(last_cells))
    is_moved = np.isin(combinations.cells, columns)
    term_rows = np.full(len(is_moved), -1)
    term_rows[is_moved] = cell_rows[np.searchsorted(columns, combinations.cells[is_moved])]

    firsts = np.empty(len(cell_rows) + len(combination_rows), np.int64)
    firsts[cell_rows] = cell_rows[np.searchsorted(cells.dates, cells.dates - lags)]
    firsts[combination_rows] = cell_rows[first_cells]

    # Whole registers are read, so every array goes on in zeros for a cell's reach.
    reach = round_up((lags + 1) * K, MAX_RUN)
    return System(
        cells=cells,
        combinations=combinations,
        columns=columns,
        lags=lags,
        latent_series=np.unique(cells.series),
        cell_rows=cell_rows,
        combination_rows=combination_rows,
        term_rows=term_rows,
        matrix=make_skyline(firsts),
        vector=np.zeros(len(firsts)),
        effects=np.zeros((K, reach)),
        weights=np.zeros(dates * K + reach),
        weighted_residuals=np.zeros(dates * K + reach),
        weighted_effects=np.zeros(reach + MAX_RUN),
    )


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


@inline
def _dot(first: Array, start: int, second: Array, length: int) -> float:
    """Return first[start:] · second, over `length` elements rounded up to whole registers."""
    sums = run_of(0.0)
    for i in range(0, length, RUN):
        sums = fma(load_run(first, start + i), load_run(second, i), sums)
    return total(sums)


@helper
def assemble(system: System, latent: Array) -> None:
    """Fill the matrix and the right-hand side, for a change from the values `latent`.

    The effects, weights and weighted residuals must be in place.
    """
    cells = system.cells
    matrix = system.matrix
    K, reach = system.effects.shape
    matrix.elements[:] = 0.0

    for a in range(len(cells.dates)):
        row = system.cell_rows[a]
        effects = system.effects[cells.series[a]]
        start = cells.dates[a] * K
        loading = cells.loadings[a]
        system.vector[row] = -loading * _dot(system.weighted_residuals, start, effects, reach)

        for i in range(0, reach, RUN):
            weighted = load_run(system.weights, start + i) * load_run(effects, i)
            store_run(system.weighted_effects, i, weighted * loading)

        # A later cell b shares the residuals from its own date on.
        b = a
        while b < len(cells.dates) and cells.dates[b] <= cells.dates[a] + system.lags:
            shift = (cells.dates[b] - cells.dates[a]) * K
            later_effects = system.effects[cells.series[b]]
            shared = _dot(system.weighted_effects, shift, later_effects, reach - shift)
            matrix.elements[matrix.offsets[system.cell_rows[b]] + row] = cells.loadings[b] * shared
            b += 1

        anchor_gap = cells.anchor_means[a] - latent[system.columns[a]]
        matrix.elements[matrix.offsets[row] + row] += cells.anchor_precisions[a]
        system.vector[row] += cells.anchor_precisions[a] * anchor_gap

    _assemble_combinations(system, latent)


@helper
def assemble_chain(
    system: System, state: Coefficients, c: int, residuals: Array, weights: Array
) -> None:
    """Assemble the system of chain c from its `residuals` and their `weights`, both (K, dates)."""
    K, dates = residuals.shape
    for t in range(dates):
        for j in range(K):
            system.weights[t * K + j] = weights[j, t]
            system.weighted_residuals[t * K + j] = weights[j, t] * residuals[j, t]
    fill_effects(system, state.A[c], state.Pi[c])
    assemble(system, state.latent[c])


@helper
def _assemble_combinations(system: System, latent: Array) -> None:
    """Fill W, and c: what each combination lacks of its value. That is 0 but at the start."""
    combinations = system.combinations
    matrix = system.matrix
    for i, row in enumerate(system.combination_rows):
        lacking = combinations.values[i]
        for term in range(combinations.starts[i], combinations.starts[i + 1]):
            cell = combinations.cells[term]
            lacking -= combinations.weights[term] * latent[cell]
            column = system.term_rows[term]
            if column >= 0:
                matrix.elements[matrix.offsets[row] + column] = combinations.weights[term]
        system.vector[row] = lacking

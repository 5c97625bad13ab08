"""Posterior draws as the analyses take them: equally weighted, and with their model."""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics, sizes
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.model.model import Model
from smc2mpi.model.observation.initial_rows import with_initial_rows
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Sample
from smc2mpi.record.stored import Stored

# `Draws.at_most` keeps within this many numbers, unless that would leave too few draws.
_MOST_NUMBERS = 2e7
_FEWEST_DRAWS = 200


class Draws(NamedTuple):
    """S equally weighted draws of everything unknown, for a table of p + T rows."""

    model: Model
    particles: Particles

    @classmethod
    def of(cls, stored: Stored, count: int, seed: int = 0, paths: bool = True) -> "Draws":
        """Read `count` draws: a run's are resampled by their weights, and a fit's are thinned.

        The same `count` and `seed` give the same draws in the same order. Without `paths`, the
        volatility paths are not read.
        """
        sizes.check_draws(stored.problem, count, paths)
        return cls(stored.problem.model, stored.particles(count, seed, paths))

    @classmethod
    def at_most(cls, stored: Stored, most: int, paths: bool = True) -> "Draws":
        """Read `most` draws, or fewer where that many would take much memory."""
        rows, K = stored.table.values.shape
        numbers_per_draw = K * (rows + K * stored.job.model.lags)  # volatility paths and slopes
        affordable = _MOST_NUMBERS / numbers_per_draw
        fewest = min(_FEWEST_DRAWS, most)
        count = int(np.clip(affordable, fewest, most))
        return cls.of(stored, count, paths=paths)

    def take(self, which: Array | slice) -> "Draws":
        """Return the draws at the positions `which`."""
        return Draws(self.model, self.particles.take(which))

    def with_common_labels(self) -> "Draws":
        """Return the same draws in the form that analyses of single shocks need.

        Shock j is then the same shock in every draw, which under a full A it need not be as
        sampled. And λ includes the least variance that a series' resolution sets, so the model
        that comes with these draws must not add it again. See `Model.labelled`.
        """
        no_floors = np.zeros_like(self.model.volatility.floors)
        return Draws(
            self.model.with_floors(no_floors), self.model.with_common_labels(self.particles)
        )

    @property
    def size(self) -> int:
        """The number of draws, S."""
        return len(self.A)

    @property
    def lags(self) -> int:
        """The number of lags, p."""
        return self.model.mean.lags

    @property
    def has_intercept(self) -> bool:
        """Whether the first of the deterministic terms is an intercept."""
        return self.model.mean.has_intercept

    @property
    def A(self) -> Array:
        """The matrix (S, K, K) that turns the VAR's errors into its structural shocks."""
        return self.particles["A"]

    @property
    def slopes(self) -> Array:
        """The coefficients (S, K, Kp) on lag 1 of each series, then on lag 2, and so on."""
        return self.particles["Pi"][:, :, self.model.mean.terms :]

    def drifts(self, exogenous: Array) -> Array:
        """Return what the intercept and the `exogenous` regressors (n, E) add: (S, K, n)."""
        terms = self.model.mean.terms
        dates, exogenous_count = exogenous.shape
        intercept = np.ones((dates, terms - exogenous_count))  # no column if the model has none
        regressors = np.hstack([intercept, exogenous])
        return self.particles["Pi"][:, :, :terms] @ regressors.T

    @property
    def log_lambda(self) -> Array:
        """The log volatilities (S, T, K), for the rows after the p initial ones."""
        return self.particles["log_lambda"].swapaxes(1, 2)

    @property
    def missing(self) -> Array:
        """The values (S, cells) of the empty cells of `given_values`, row by row."""
        return self.particles["latent"]

    def given_values(self, table: Table) -> Array:
        """Return the table's values (p + T, K) as the model takes them, NaN where latent.

        The initial rows are complete. After them, every cell of a slow series is latent, and so
        is every value at a lower bound.
        """
        published = with_initial_rows(table, self.lags)
        return Sample(published, self.lags, schedule=table.schedule, bounds=table.bounds).values

    def completed(self, table: Table, rows: slice) -> Array:
        """Return some rows (S, rows, K) of the model's values, with each draw's latent ones."""
        return dynamics.completed_rows(self.given_values(table), self.missing, rows)

    def completed_series(self, table: Table, k: int) -> Array:
        """Return the model's values (S, p + T) of series k, with each draw's latent ones."""
        values = self.given_values(table)
        _, series_of_cell = np.nonzero(np.isnan(values))
        own_cells = self.missing[:, series_of_cell == k]
        return dynamics.completed_rows(values[:, [k]], own_cells, slice(None))[..., 0]

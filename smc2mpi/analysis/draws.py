"""Posterior draws as the analyses take them."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.model import Model
from smc2mpi.model.particles import Particles
from smc2mpi.record.stored import Stored

_FEWEST, _MOST_NUMBERS = 200, 2e7


class Draws(NamedTuple):
    """S equally weighted draws of everything unknown, for a table of p + T rows."""

    model: Model
    particles: Particles

    @classmethod
    def of(cls, stored: Stored, count: int, seed: int = 0, paths: bool = True) -> "Draws":
        return cls(stored.problem.model, stored.particles(count, seed, paths))

    @classmethod
    def some_of(cls, stored: Stored, most: int, paths: bool = True) -> "Draws":
        """Fewer than `most` where that many would take much memory."""
        rows, K = stored.table.values.shape
        each = K * (rows + K * stored.job.model.lags)
        count = int(np.clip(_MOST_NUMBERS / each, min(_FEWEST, most), most))
        return cls.of(stored, count, paths=paths)

    def take(self, which: Array | slice) -> "Draws":
        return Draws(self.model, self.particles.take(which))

    def labelled(self) -> "Draws":
        """For analyses of single shocks. See `Model.labelled`."""
        floors = np.zeros_like(self.model.volatility.floors)
        return Draws(self.model.with_floors(floors), self.model.labelled(self.particles))

    @property
    def A(self) -> Array:
        """(S, K, K)."""
        return self.particles["A"]

    @property
    def lags(self) -> int:
        return self.model.mean.lags

    @property
    def slopes(self) -> Array:
        """(S, K, Kp): on lag 1 of each series, then on lag 2, ..."""
        return self.particles["Pi"][:, :, self.model.mean.terms :]

    def drifts(self, exogenous: Array) -> Array:
        """(S, K, n): what the intercept and the `exogenous` regressors (n, E) add at n dates."""
        terms = self.model.mean.terms
        ones = np.ones((len(exogenous), terms - exogenous.shape[1]))
        return self.particles["Pi"][:, :, :terms] @ np.hstack([ones, exogenous]).T

    @property
    def log_lambda(self) -> Array:
        """(S, T, K), for the rows after the p initial ones."""
        return self.particles["log_lambda"].swapaxes(1, 2)

    @property
    def missing(self) -> Array:
        """(S, cells): the table's empty cells, in the order of np.argwhere."""
        return self.particles["latent"]

"""Posterior draws as the analyses take them."""

from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.model.model import Model
from smc2mpi.model.particles import Particles
from smc2mpi.record.stored import Stored


class Draws(NamedTuple):
    """S equally weighted draws of everything unknown, for a table of p + T rows."""

    model: Model
    particles: Particles

    @classmethod
    def of(cls, stored: Stored, count: int, seed: int = 0) -> "Draws":
        return cls(stored.problem.model, stored.particles(count, seed))

    @property
    def A(self) -> Array:
        """(S, K, K)."""
        return self.particles["A"]

    @property
    def Pi(self) -> Array:
        """(S, K, Kp + 1): intercept, then lag 1 of each series, then lag 2, ..."""
        return self.particles["Pi"]

    @property
    def log_lambda(self) -> Array:
        """(S, T, K), for the rows after the p initial ones."""
        return self.particles["log_lambda"].swapaxes(1, 2)

    @property
    def missing(self) -> Array:
        """(S, cells): the table's empty cells, in the order of np.argwhere."""
        return self.particles["latent"]

"""States of the Markov chains, which are also the outer particles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.mean.design import Coefficients


class Particles(dict[str, Array]):
    """N values of everything unknown, by name.

    Every model has A (N, K, K), Pi (N, K, regressors), log_lambda (N, K, T) and latent (N, gaps).
    Its parts add their own.
    """

    @property
    def count(self) -> int:
        """N, the number of particles."""
        return len(self["A"])

    @property
    def coefficients(self) -> Coefficients:
        """The arrays on which the residuals depend. They are not copied."""
        return Coefficients(self["A"], self["Pi"], self["latent"])

    def but(self, **arrays: Array) -> "Particles":
        """Return the same particles with some arrays replaced."""
        return Particles(self, **arrays)

    def copied(self) -> "Particles":
        """Return particles that share no memory with these."""
        return Particles({name: values.copy() for name, values in self.items()})

    def take(self, index: Any) -> "Particles":
        """Return the particles at a numpy index. A slice gives views."""
        return Particles({name: values[index] for name, values in self.items()})

    def put(self, index: Any, others: "Particles") -> None:
        """Overwrite the particles at a numpy index."""
        for name, values in self.items():
            values[index] = others[name]

    def allocate(self, copies: int, memory: Array | None = None) -> "Particles":
        """Allocate unset particles, `copies` for each of these, with paths in single precision.

        The paths take the start of the flat array `memory`, if there is one.
        """
        allocated = Particles()
        for name, values in self.items():
            shape = (len(values) * copies, *values.shape[1:])
            buffer = memory if name == "log_lambda" else None
            allocated[name] = np.ndarray(shape, stored_type(name), buffer)
        return allocated


def stored_type(name: str) -> str:
    """Return the type in which an unknown is kept. The paths are most of a population's size."""
    return "<f4" if name == "log_lambda" else "<f8"


def concatenate(parts: Sequence[Particles]) -> Particles:
    """Join sets of particles, one after another."""
    return Particles({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def numbers_of(chains: Array, length: int) -> Array:
    """Return the numbers that the particles of these chains have in the whole population."""
    return (chains[:, None] * length + np.arange(length)).ravel()

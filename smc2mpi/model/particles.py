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
        return len(self["A"])

    @property
    def coefficients(self) -> Coefficients:
        return Coefficients(self["A"], self["Pi"], self["latent"])

    def but(self, **arrays: Array) -> "Particles":
        return Particles(self, **arrays)

    def copied(self) -> "Particles":
        return Particles({name: values.copy() for name, values in self.items()})

    def take(self, index: Any) -> "Particles":
        return Particles({name: values[index] for name, values in self.items()})

    def put(self, index: Any, others: "Particles") -> None:
        for name, values in self.items():
            values[index] = others[name]

    def room_for(self, copies: int, memory: Array | None = None) -> "Particles":
        """Unset particles, `copies` for each of these, with paths in single precision.

        The paths take the start of the flat array `memory`, if there is one.
        """
        shapes = {name: (len(values) * copies, *values.shape[1:]) for name, values in self.items()}
        return Particles(
            (name, np.ndarray(shape, stored_type(name), memory if name == "log_lambda" else None))
            for name, shape in shapes.items()
        )


def stored_type(name: str) -> str:
    return "<f4" if name == "log_lambda" else "<f8"


def concatenate(parts: Sequence[Particles]) -> Particles:
    return Particles({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def numbers_of(chains: Array, length: int) -> Array:
    """The numbers that the particles of these chains have in the whole population."""
    return (chains[:, None] * length + np.arange(length)).ravel()

"""What the samplers, the record and the analyses may ask of any part of the model.

    y_t = Π z_t + A⁻¹ r_t        r_{t,k} = √(λ_{t,k} + c_k) · ε_{t,k}

The mean owns Π, the impact matrix A, the volatility law λ and the shock law ε. The observation
part owns the cells of y that are not published. Each variant is made from a `Specification`. The
`base.py` in a part's folder adds what may be asked of that part alone.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.model.sweep import Sweep

Arrays = dict[str, Array]


class Unknown(NamedTuple):
    """An array of `Particles`, and of the group `posterior`."""

    name: str
    dimensions: tuple[str, ...]  # as stored, after chain and draw
    symbol: str
    title: str = ""  # With one, summaries show its quantiles.
    free: Array | bool = True  # The elements that the model fixes have no diagnostics.
    is_log_variance: bool = False  # so that it shifts when its shock is rescaled


LOG_LAMBDA = Unknown("log_lambda", ("date", "series"), "log λ", is_log_variance=True)
STEADY_STATE = Unknown("steady_state", ("series",), "steady state")


class Part(ABC):
    """One variant of one part: its unknowns, their prior, and their step of the sweep."""

    unknowns: tuple[Unknown, ...] = ()
    words = ""  # its name in "a VAR with ...", if it needs saying
    sentence = ""  # what it assumes, for the report
    prior_words = ""  # its prior's constants, for `check`
    # Under a vague prior the first dates leave thin ridges, which no sweep can follow. A run from
    # the prior then takes this many dates under a `narrowed` one.
    startup_dates = 0

    @abstractmethod
    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Return first values of its unknowns for the chains with these numbers."""

    @abstractmethod
    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        """Make `count` independent draws of its unknowns, before any date."""

    @abstractmethod
    def step(self, sweep: Sweep) -> None:
        """Update its unknowns in `sweep.state`, leaving their conditional posterior invariant."""

    def narrowed(self, share: float) -> Self:
        """Return the part under a narrower prior: a moderate one at 1, the stated one at 0."""
        return self

    def log_narrowing(self, particles: Arrays, share: float) -> Array:
        """Return the (N,) log prior densities under `narrowed(share)`, up to terms free of it."""
        return np.zeros(len(particles["A"]))

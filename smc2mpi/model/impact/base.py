"""The interface of an impact matrix A, which turns forecast errors into independent shocks."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.particles import Particles
from smc2mpi.model.parts import Arrays, Part, Unknown
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.base import Volatility


class Impact(Part):
    """The part of a model that owns A. Its `step` also brings the sweep's residuals up to date.

    `relabel`, `rotate` and `labelled` do nothing unless A is full. Their argument `of_shocks` lists
    the unknowns that belong to a shock, such as its log λ, and so must move with its row of A.
    """

    ordered = True  # whether the order of the series matters, and equations can come in one by one
    identification = "by the order of the series"

    def __init__(self, specification: Specification, free: Array) -> None:
        """`free` (K, K) marks the elements of A that are unknown."""
        self.free = free
        self.unknowns = (Unknown("A", ("series", "residual"), "A", free=free),)

        # σ_j² / σ_i² at [i, j]: a prior precision for A[i, j] that suits the series' units.
        scales = specification.calibration.scales
        self._relative_precision = scales / scales[:, None]

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Start every chain at A = I."""
        identity = np.eye(len(self.free))
        return {"A": np.tile(identity, (len(chains), 1, 1))}

    @abstractmethod
    def precision_given(self, state: Arrays) -> Array:
        """Return the prior precisions of A's elements: (C, K, K), or (1, K, K) for all chains."""

    def relabel(self, sweep: Sweep, volatility: Volatility, of_shocks: Sequence[Unknown]) -> None:
        """Make an MCMC move that changes which shock is named after which series."""

    def rotate(
        self, sweep: Sweep, volatility: Volatility, shocks: Shocks, of_shocks: Sequence[Unknown]
    ) -> None:
        """Make an MCMC move that rotates pairs of shocks.

        It integrates their mixing variables ω out and leaves them stale, so it must end a sweep.
        """

    def with_common_labels(self, draws: Particles, of_shocks: Sequence[Unknown]) -> Particles:
        """Return the draws with their shocks named by one rule, so that they can be averaged.

        It rescales the variances, so any floors under them must already be part of log λ.
        """
        return draws

"""What may be asked of an impact matrix."""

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
    """Its `step` also brings the sweep's residuals up to date."""

    ordered = True  # whether the order of the series matters, and equations can come in one by one
    identification = "by the order of the series"

    def __init__(self, specification: Specification, free: Array) -> None:
        scales = specification.calibration.scales
        self.free, self._relative_precision = free, scales / scales[:, None]
        self.unknowns = (Unknown("A", ("series", "residual"), "A", free=free),)

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        return {"A": np.tile(np.eye(len(self.free)), (len(chains), 1, 1))}

    def relabel(self, sweep: Sweep, volatility: Volatility, of_shocks: Sequence[Unknown]) -> None:
        """A move between the ways to name the shocks, which carry the unknowns `of_shocks`."""

    def turn(
        self, sweep: Sweep, volatility: Volatility, shocks: Shocks, of_shocks: Sequence[Unknown]
    ) -> None:
        """A move that mixes the shocks. It integrates their scales out, so it ends a sweep."""

    def labelled(self, draws: Particles, of_shocks: Sequence[Unknown]) -> Particles:
        """The draws with their shocks named alike. The variances may have no floors."""
        return draws

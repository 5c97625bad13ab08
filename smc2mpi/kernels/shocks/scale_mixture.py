"""What the kernels of the shock laws share. Each law is a scale mixture, ε = √ω · N(0, 1).

An exponent γ applies to the Gaussian and not to the prior of ω. So given ω every block of the sweep
stays conjugate, and a filter, which integrates ω out, needs for s = r² / (λ + c) the function

    log E[ω^(−γ/2) exp(−γ s / 2ω)].

A law gives it as the method `log_density(group, s)` of a named tuple with a field `exponent`.
"""

from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper
from smc2mpi.kernels.base.random import seed_lanes, seed_stream
from smc2mpi.kernels.base.simd import LANES, Vector


class GaussianDensity(NamedTuple):
    exponent: float

    def log_density(self, group: int, s: Vector) -> Vector:
        return s * (-0.5 * self.exponent)


class Cells(NamedTuple):
    """The observations of C chains, for draws of ω. Only the last date's γ can be below 1."""

    residuals: Array  # (C, K, padded T)
    precisions: Array  # (C, K, padded T): 1 / (λ + c)
    trust: Array  # (C, K, padded T): where γ / ω goes
    last_exponents: Array  # (K,)
    dates: int
    numbers: Array  # (C,)


@helper
def seed_row(streams: Array, stream: Array, lanes: Array, number: int, key: int) -> None:
    """The vector and scalar streams of one (chain, series) pair. `lanes` is room for integers."""
    for lane in range(LANES):
        lanes[lane] = number * (LANES + 1) + lane
    seed_lanes(streams, key, lanes)
    seed_stream(stream, key, number * (LANES + 1) + LANES)

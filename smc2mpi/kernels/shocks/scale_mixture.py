"""What the kernels of the shock laws share.

Each law is a scale mixture of Gaussians, ε = √ω · N(0, 1), and differs only in the prior of the
mixing variable ω. A residual is r = √(λ + c) · ε, where c is its series' floor under the variance.

A tempering exponent γ applies to the Gaussian and not to the prior of ω. So given ω every block of
the Gibbs sweep stays conjugate, with an observation's weight multiplied by γ / ω. A particle filter
integrates ω out instead. For the standardised square s = r² / (λ + c) it needs the function

    log E[ω^(−γ/2) exp(−γ s / 2ω)].

A law gives it as the method `log_density(group, s)` of a named tuple with a field `exponent`.
The method computes LANES values at once, and `group` says which LANES sets of parameters apply.
"""

from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper
from smc2mpi.kernels.base.random import seed_lanes, seed_stream
from smc2mpi.kernels.base.simd import LANES, Vector


class GaussianDensity(NamedTuple):
    """The density of Gaussian shocks, for which ω = 1."""

    exponent: float

    def log_density(self, group: int, s: Vector) -> Vector:
        """Return −γ s / 2."""
        return s * (-0.5 * self.exponent)


class Cells(NamedTuple):
    """The observations of C chains, for draws of ω. Only the last date's γ can be below 1."""

    residuals: Array  # (C, K, padded T)
    precisions: Array  # (C, K, padded T): 1 / (λ + c)
    scaled_exponents: Array  # (C, K, padded T): the output, each observation's weight factor γ / ω
    last_exponents: Array  # (K,): γ at the last date
    dates: int  # T
    numbers: Array  # (C,) integers that name the chains' random streams


@helper
def seed_pair(streams: Array, stream: Array, lanes: Array, number: int, key: int) -> None:
    """Seed the LANES vector `streams` and the scalar `stream` of one (chain, series) pair.

    The pair with this `number` owns LANES + 1 consecutive stream numbers. `lanes` (LANES,) is
    scratch for integers.
    """
    first_stream = number * (LANES + 1)
    for lane in range(LANES):
        lanes[lane] = first_stream + lane
    seed_lanes(streams, key, lanes)
    seed_stream(stream, key, first_stream + LANES)

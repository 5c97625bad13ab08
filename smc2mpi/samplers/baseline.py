"""The sampler that the paper compares itself with (section 6.1).

It is the Particle Gibbs sweep with one or both of two blocks replaced, as `kernel.coefficients`
and `kernel.paths` say. All else is shared, so a comparison measures those blocks alone.
"""

from functools import cached_property

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.simd import aligned_zeros
from smc2mpi.kernels.mean.baseline_rows import draw_reduced_rows
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.kernels.volatility.baseline_mixture import Kalman, draw_mixture_paths, make_kalman
from smc2mpi.kernels.volatility.paths import Paths
from smc2mpi.samplers.gibbs import Gibbs


class Baseline(Gibbs):
    def draw_Pi(self, prior: CoefficientPrior) -> None:
        if self.settings.coefficients == "triangular":
            state, work, key = self.coefficients, self.regressions, self.key("Pi")
            draw_reduced_rows(self.design, prior, state, self.residuals, work, self._grams, key)
        else:
            super().draw_Pi(prior)

    def draw_paths(self, paths: Paths) -> None:
        if self.settings.paths == "mixture" and not paths.floored:  # It cannot take a floor.
            draw_mixture_paths(paths, self._kalman, self.key("paths"))
        else:
            super().draw_paths(paths)

    @cached_property
    def _grams(self) -> Array:
        return aligned_zeros((self.state["A"].shape[1], *self.regressions.gram.shape))

    @cached_property
    def _kalman(self) -> Kalman:
        return make_kalman(self.dates)

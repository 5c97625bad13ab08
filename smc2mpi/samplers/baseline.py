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
    """Particle Gibbs chains with the baseline's draw of Π, of log λ, or of both."""

    def draw_Pi(self, prior: CoefficientPrior) -> None:
        """Draw Π by the corrected triangular algorithm, if the job asks for it."""
        if self.settings.coefficients == "triangular":
            draw_reduced_rows(
                self.design,
                prior,
                self.coefficients,
                self.residuals,
                self.regressions,
                self._grams,
                self.key("Pi"),
            )
        else:
            super().draw_Pi(prior)

    def draw_paths(self, paths: Paths) -> None:
        """Draw log λ by the mixture sampler, if the job asks for it and no variance has a floor."""
        if self.settings.paths == "mixture" and not paths.floored:
            draw_mixture_paths(paths, self._kalman, self.key("paths"))
        else:
            super().draw_paths(paths)

    @cached_property
    def _grams(self) -> Array:
        """Space for a weighted Gram matrix of each equation."""
        K = len(self.floors)
        return aligned_zeros((K, *self.regressions.gram.shape))

    @cached_property
    def _kalman(self) -> Kalman:
        return make_kalman(self.dates)

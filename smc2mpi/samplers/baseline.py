"""The sampler that the paper compares itself with (section 6.1).

It is the Particle Gibbs sweep with one or both of two blocks replaced, as `kernel.coefficients`
and `kernel.paths` say. All else is shared, so a comparison measures those blocks alone.
"""

from functools import cached_property

from smc2mpi.arrays import Array
from smc2mpi.kernels.lanes import Paths
from smc2mpi.kernels.mixture import Kalman, draw_mixture_paths, make_kalman
from smc2mpi.kernels.simd import aligned_zeros
from smc2mpi.kernels.triangular import draw_reduced_rows
from smc2mpi.samplers.gibbs import Gibbs


class Baseline(Gibbs):
    def _draw_Pi(self, key: int) -> None:
        if self._settings.coefficients == "triangular":
            state, prior = self.state.coefficients, self._prior.coefficients
            draw_reduced_rows(self._design, prior, state, self._regressions, self._grams, key)
        else:
            super()._draw_Pi(key)

    def _draw_paths(self, paths: Paths, key: int) -> None:
        if self._settings.paths == "mixture":
            draw_mixture_paths(paths, self._prior.paths.initial_variance, self._kalman, key)
        else:
            super()._draw_paths(paths, key)

    @cached_property
    def _grams(self) -> Array:
        return aligned_zeros((self.state.A.shape[1], *self._regressions.gram.shape))

    @cached_property
    def _kalman(self) -> Kalman:
        return make_kalman(self.state.log_lambda.shape[2])

"""The Minnesota prior with the tightness that the job states (paper, section 2.3)."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.model.parts import Arrays, Part, Unknown
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep


class Minnesota(Part):
    unknowns: tuple[Unknown, ...] = (Unknown("Pi", ("series", "regressor"), "Π"),)

    def __init__(self, specification: Specification) -> None:
        job, calibration, K = specification.job, specification.calibration, specification.K
        settings, scales, self.lags = job.prior, calibration.scales, job.model.lags
        self.terms = specification.terms
        # Precisions (K, regressors) of three groups, each 0 outside its own; the lags' at κ = 1.
        self._fixed, self._own, self._cross = np.zeros((3, K, self.terms + K * self.lags))
        self._fixed[:, : self.terms] = (
            1 / settings.intercept_variance / specification.units[:, None]
        )
        decay = np.arange(1, self.lags + 1.0) ** settings.rho3
        self._own[:, self.terms :] = np.kron(decay, np.eye(K))
        self._cross[:, self.terms :] = np.kron(decay, (1 - np.eye(K)) * scales / scales[:, None])
        mean, sums = np.zeros_like(self._own), np.empty((0, 0))
        mean[:, self.terms : self.terms + K] = np.diag(calibration.persistence)
        if tau := settings.sum_of_coefficients:
            sums = calibration.initial_means**2 / (tau**2 * scales[:, None])
        tightness = np.array([[settings.rho1], [settings.rho1 * settings.rho2]])
        self.prior = CoefficientPrior(mean, self._precision(*tightness), sums)

        given = ["an intercept"] * job.model.intercept + [f"'{e.name}'" for e in job.data.exogenous]
        self.sentence = (
            f"Each series is regressed on {', '.join(given)}{' and on ' if given else ''}the lags "
            f"of all series, under a Minnesota prior{' with sums of coefficients' if tau else ''}."
        )
        self._other_words = (
            f"; intercepts N(0, {settings.intercept_variance:g})" * bool(self.terms)
            + (f"; sums of coefficients with tau = {tau:g}" if tau else "")
            + "; all for the series divided by their scales" * settings.scale_free
        )
        self.tightness = f"{settings.rho1:g}, {settings.rho2:g}, {settings.rho3:g}"
        self.prior_words = f"Minnesota with rho = ({self.tightness}){self._other_words}"

    def _precision(self, own: Array, cross: Array) -> Array:
        """(N, K, regressors), given N variances of the first lags."""
        return self._fixed + self._own / own[:, None, None] + self._cross / cross[:, None, None]

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        return {"Pi": np.tile(self.prior.Pi_mean, (len(chains), 1, 1))}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        return {"Pi": self._draw_given(self.prior.Pi_precision, count, rng)}

    def _draw_given(self, precision: Array, count: int, rng: Generator) -> Array:
        mean, _, sums = self.prior
        gaps = rng.standard_normal((count, *mean.shape)) / np.sqrt(precision)
        if sums.size:  # Condition on each sum being 0 but for noise, by perturbing that equation.
            variances, K = self._by_lag(1 / precision), len(mean)
            noise = np.sqrt(sums) * rng.standard_normal((count, K, K))
            pull = sums * self._by_lag(gaps).sum(axis=-2) + noise
            steps = variances * (pull / (1 + sums * variances.sum(axis=-2)))[:, :, None]
            gaps[:, :, self.terms :] -= steps.reshape(count, K, K * self.lags)
        return mean + gaps

    def _by_lag(self, values: Array) -> Array:
        """(..., K, regressors) as (..., K, p, K)."""
        return values[..., self.terms :].reshape(*values.shape[:-1], self.lags, values.shape[-2])

    def prior_given(self, state: Arrays) -> CoefficientPrior:
        return self.prior

    def step(self, sweep: Sweep) -> None:
        sweep.draw_Pi(self.prior)

"""The Minnesota prior with the tightness that the job states (paper, section 2.3)."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.job.settings import Job
from smc2mpi.kernels.coefficients import CoefficientPrior
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.parts import Arrays, Part, Unknown
from smc2mpi.model.sweep import Sweep


class Minnesota(Part):
    unknowns = (Unknown("Pi", ("series", "regressor"), "Π"),)
    sentence = (
        "Each series is regressed on an intercept and on the lags of all series, under a Minnesota "
        "prior."
    )

    def __init__(self, job: Job, calibration: Calibration) -> None:
        settings, (scales, persistence) = job.prior, calibration
        K = len(scales)
        first_lag = settings.rho1 * settings.rho2 * scales[:, None] / scales
        np.fill_diagonal(first_lag, settings.rho1)
        variance = np.hstack(
            [np.full((K, 1), settings.intercept_variance)]
            + [first_lag / lag**settings.rho3 for lag in range(1, job.model.lags + 1)]
        )
        mean = np.zeros_like(variance)
        mean[:, 1 : K + 1] = np.diag(persistence)
        self.prior = CoefficientPrior(mean, 1 / variance)
        self.prior_words = (
            f"Minnesota with rho = ({settings.rho1:g}, {settings.rho2:g}, {settings.rho3:g}); "
            f"intercepts N(0, {settings.intercept_variance:g})"
        )

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        return {"Pi": np.tile(self.prior.Pi_mean, (len(chains), 1, 1))}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        mean, precision = self.prior
        return {"Pi": rng.normal(mean, precision**-0.5, (count, *mean.shape))}

    def step(self, sweep: Sweep) -> None:
        sweep.draw_Pi(self.prior)

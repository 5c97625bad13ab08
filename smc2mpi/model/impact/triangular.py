"""A unit lower triangular A with Gaussian elements: the paper's Cholesky form."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.job.settings import Job
from smc2mpi.kernels.coefficients import draw_A
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.parts import Arrays, Part, Unknown
from smc2mpi.model.sweep import Sweep


class Triangular(Part):
    sentence = "The errors are combinations of independent structural shocks, in Cholesky order."

    def __init__(self, job: Job, calibration: Calibration) -> None:
        self._K, self.precision = len(calibration.scales), 1 / job.prior.a_variance
        free = np.tri(self._K, k=-1, dtype=bool)
        self.unknowns = (Unknown("A", ("series", "residual"), "A", free=free),)
        self.prior_words = f"A N(0, {job.prior.a_variance:g})"

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        return {"A": np.tile(np.eye(self._K), (len(chains), 1, 1))}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        K = self._K
        return {"A": np.eye(K) + np.tril(rng.normal(0, self.precision**-0.5, (count, K, K)), -1)}

    def step(self, sweep: Sweep) -> None:
        state = sweep.state.coefficients
        draw_A(sweep.design, self.precision, state, sweep.regressions, sweep.keys.A)

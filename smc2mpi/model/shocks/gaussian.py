"""Standard normal shocks, as in the paper."""

from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.job.settings import Job
from smc2mpi.kernels.regression import observation_weights
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.parts import Arrays, Part
from smc2mpi.model.sweep import Sweep


class Gaussian(Part):
    def __init__(self, job: Job, calibration: Calibration) -> None:
        """It has no constants."""

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        return {}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        return {}

    def step(self, sweep: Sweep) -> None:
        """Give each observation its weight in the Gaussian blocks."""
        observation_weights(sweep.design.exponents, sweep.log_lambda, sweep.regressions.weights)

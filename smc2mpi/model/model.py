"""A model: one variant of each of the four parts, as the job chooses them."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import Job
from smc2mpi.kernels.random import derive_key, keyed_normals
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.impact.triangular import Triangular
from smc2mpi.model.mean.minnesota import Minnesota
from smc2mpi.model.particles import Particles
from smc2mpi.model.parts import Part, Unknown, Volatility
from smc2mpi.model.sample import Sample
from smc2mpi.model.shocks.gaussian import Gaussian
from smc2mpi.model.volatility.constant import Constant
from smc2mpi.model.volatility.random_walk import RandomWalk

_VOLATILITIES = {"stochastic": RandomWalk, "constant": Constant}


class Model(NamedTuple):
    impact: Triangular
    mean: Minnesota
    volatility: Volatility
    shocks: Part

    @property
    def unknowns(self) -> list[Unknown]:
        return [unknown for part in self for unknown in part.unknowns]

    @property
    def words(self) -> str:
        """What follows 'a VAR with'."""
        *others, last = (part.words for part in self if part.words)
        return f"{', '.join(others)} and {last}" if others else last

    def start(self, sample: Sample, dates: int, chains: Array, key: int) -> Particles:
        """Where the chains with these numbers begin, on the first `dates` dates."""
        # Carrying the last value into a gap uses no later data.
        rows = np.where(np.isnan(sample.values), 0, np.arange(len(sample.values))[:, None])
        carried = np.take_along_axis(sample.values, np.maximum.accumulate(rows), axis=0)
        latent = carried[sample.lags :].ravel()[sample.gaps] * (sample.gaps < dates * sample.K)
        start = Particles(latent=np.tile(latent + 0.0, (len(chains), 1)))
        for part in self:
            start |= part.start(chains, dates, key)
        return start

    def draw_prior(self, sample: Sample, chain: int, length: int, key: int) -> Particles:
        """One chain's worth of independent draws, before any date."""
        rng = np.random.default_rng(derive_key(key, chain))
        draws = Particles(latent=np.zeros((length, len(sample.gaps))))
        for part in self:
            draws |= part.draw_prior(length, rng)
        return draws

    def add_nowcast(self, sample: Sample, draws: Particles, numbers: Array, key: int) -> None:
        """Draw the cells of a ragged edge, which no sampler reaches, from their predictive."""
        edge = sample.gaps[sample.gaps >= sample.steps]
        normals = keyed_normals(key, numbers, len(edge))
        for step, shocks in zip(edge, normals.T, strict=True):
            x = draws["log_lambda"][:, step % sample.K, -1].astype(np.float64)
            sample.fill_gap(draws.coefficients, step, np.exp(x / 2) * shocks)


def make_model(job: Job, calibration: Calibration) -> Model:
    variants = Triangular, Minnesota, _VOLATILITIES[job.model.volatility], Gaussian
    return Model._make(variant(job, calibration) for variant in variants)

"""A model: one variant of each of the four parts, as the job chooses them."""

import re
from copy import copy
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.model.impact.base import Impact
from smc2mpi.model.impact.full import Full
from smc2mpi.model.impact.learned import LearnedImpact
from smc2mpi.model.impact.triangular import Triangular
from smc2mpi.model.mean.learned import LearnedMinnesota
from smc2mpi.model.mean.minnesota import Minnesota
from smc2mpi.model.particles import Particles
from smc2mpi.model.parts import Unknown
from smc2mpi.model.sample import Sample
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.shocks.gaussian import Gaussian
from smc2mpi.model.shocks.outliers import Outliers
from smc2mpi.model.shocks.student import Student
from smc2mpi.model.specification import Specification
from smc2mpi.model.volatility.base import Volatility
from smc2mpi.model.volatility.constant import Constant
from smc2mpi.model.volatility.mean_reverting import MeanReverting
from smc2mpi.model.volatility.random_walk import RandomWalk

_MEANS = {"fixed": Minnesota, "learned": LearnedMinnesota}
_TRIANGULAR = {"fixed": Triangular, "learned": LearnedImpact}
_VOLATILITIES = {"stochastic": RandomWalk, "mean-reverting": MeanReverting, "constant": Constant}
_SHOCKS = {"gaussian": Gaussian, "student": Student, "outliers": Outliers}


class Model(NamedTuple):
    impact: Impact
    mean: Minnesota
    volatility: Volatility
    shocks: Shocks

    @property
    def unknowns(self) -> list[Unknown]:
        return [unknown for part in self for unknown in part.unknowns]

    @property
    def of_shocks(self) -> list[Unknown]:
        """The unknowns that have a value, or a path, for each structural shock."""
        return [*self.volatility.unknowns, *self.shocks.unknowns]

    @property
    def words(self) -> str:
        """What follows 'a VAR with'."""
        *others, last = (
            p.words for p in (self.volatility, self.shocks, self.mean, self.impact) if p.words
        )
        return f"{', '.join(others)} and {last}" if others else last

    @property
    def sentences(self) -> list[str]:
        parts = self.mean, self.impact, self.volatility, self.shocks
        return [text for part in parts for text in re.split(r"(?<=\.) ", part.sentence) if text]

    def start(self, sample: Sample, dates: int, chains: Array, key: int) -> Particles:
        """Where the chains with these numbers begin, on the first `dates` dates."""
        latent = sample.carried[sample.lags :].ravel()[sample.gaps] * (
            sample.gaps < dates * sample.K
        )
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

    def variances_ahead(
        self, draws: Particles, latest: Array, normals: Array, numbers: Array, key: int
    ) -> Array:
        """(S, H, K) of the shocks ahead, given which they are Gaussian. See `Volatility.ahead`."""
        scales = self.shocks.scales(draws, normals.shape[1], numbers, key)
        return self.volatility.ahead(draws, latest, normals) * scales

    def draw_shocks(self, draws: Particles, k: int, x: Array, numbers: Array, key: int) -> Array:
        """(S,) residuals of equation k, given its log λ."""
        scales = self.shocks.scales(draws, 1, numbers, derive_key(key, "scales"))
        scale = np.broadcast_to(scales, (len(x), 1, len(self.volatility.floors)))[:, 0, k]
        variances = (np.exp(x) + self.volatility.floors[k]) * scale
        return np.sqrt(variances) * keyed_normals(key, numbers, 1)[:, 0]

    def add_nowcast(self, sample: Sample, draws: Particles, numbers: Array, key: int) -> None:
        """Draw the cells of a ragged edge, which no sampler reaches, from their predictive."""
        for step in sample.gaps[sample.gaps >= sample.steps]:
            date, k = divmod(int(step), sample.K)
            x = draws["log_lambda"][:, k, date].astype(np.float64)
            shocks = self.draw_shocks(draws, k, x, numbers, derive_key(key, int(step)))
            sample.fill_gap(draws.coefficients, step, shocks)

    def narrowed(self, share: float) -> "Model":
        """See `Part.narrowed`."""
        return Model._make(p.narrowed(share) if share and p.startup_dates else p for p in self)

    def log_narrowing(self, particles: Particles, share: float) -> Array:
        logs = [part.log_narrowing(particles, share) for part in self if part.startup_dates]
        return np.sum(logs, axis=0)

    def with_floors(self, floors: Array) -> "Model":
        volatility = copy(self.volatility)
        volatility.floors = floors
        return self._replace(volatility=volatility)

    def labelled(self, draws: Particles) -> Particles:
        """With the floors taken into log λ, and each shock named alike in all draws."""
        x, floors = draws["log_lambda"], self.volatility.floors
        if floors.any():
            x = x.copy()
            x[:, floors > 0] = np.logaddexp(x[:, floors > 0], np.log(floors[floors > 0, None]))
        return self.impact.labelled(draws.but(log_lambda=x), self.of_shocks)


def make_model(specification: Specification) -> Model:
    model, shrinkage = specification.job.model, specification.job.prior.shrinkage
    if (model.impact, model.volatility, model.shocks) == ("full", "constant", "gaussian"):
        raise InputError(
            'model.impact = "full" has no meaning with model.volatility = "constant" and Gaussian '
            "shocks: nothing then identifies A. Let the volatility vary, or set model.shocks."
        )
    impact = Full if model.impact == "full" else _TRIANGULAR[shrinkage]
    variants = impact, _MEANS[shrinkage], _VOLATILITIES[model.volatility], _SHOCKS[model.shocks]
    return Model._make(variant(specification) for variant in variants)

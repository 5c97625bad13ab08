"""A model: one variant of each of the five parts, as the job chooses them."""

import re
from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.impact.base import Impact
from smc2mpi.model.impact.full import Full
from smc2mpi.model.impact.learned import LearnedImpact
from smc2mpi.model.impact.triangular import Triangular
from smc2mpi.model.mean.learned import LearnedMinnesota
from smc2mpi.model.mean.minnesota import Minnesota
from smc2mpi.model.mean.steady_state import LearnedSteadyState, SteadyState
from smc2mpi.model.observation.latent import LatentData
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
_MEANS_WITH_STEADY_STATE = {"fixed": SteadyState, "learned": LearnedSteadyState}
_TRIANGULAR = {"fixed": Triangular, "learned": LearnedImpact}
_VOLATILITIES: dict[str, Callable[[Specification], Volatility]] = {
    "stochastic": RandomWalk,
    "mean-reverting": MeanReverting,
    "constant": Constant,
}
_SHOCKS: dict[str, Callable[[Specification], Shocks]] = {
    "gaussian": Gaussian,
    "student": Student,
    "outliers": Outliers,
}


class Model(NamedTuple):
    """The parts of a model. Iterating over it gives each in turn."""

    impact: Impact
    mean: Minnesota
    volatility: Volatility
    shocks: Shocks
    observation: LatentData

    @property
    def unknowns(self) -> list[Unknown]:
        """The unknowns of all the parts."""
        return [unknown for part in self for unknown in part.unknowns]

    @property
    def of_shocks(self) -> list[Unknown]:
        """The unknowns that have a value, or a path, for each structural shock."""
        return [*self.volatility.unknowns, *self.shocks.unknowns]

    @property
    def words(self) -> str:
        """The model's name: what follows 'a VAR with'."""
        parts = (self.volatility, self.shocks, self.mean, self.impact)
        names = [name for part in parts if part.words for name in part.words.split(", ")]
        if len(names) == 1:
            return names[0]
        return f"{', '.join(names[:-1])} and {names[-1]}"

    @property
    def sentences(self) -> list[str]:
        """What the model assumes, a sentence at a time."""
        sentences = []
        for part in (self.mean, self.impact, self.volatility, self.shocks):
            if part.sentence:
                sentences += re.split(r"(?<=\.) ", part.sentence)
        return sentences

    def start(self, sample: Sample, dates: int, chains: Array, key: int) -> Particles:
        """Return the first states of the chains with these numbers, on the first `dates` dates."""
        latent = self.observation.first_values(sample, dates)
        start = Particles(latent=np.tile(latent, (len(chains), 1)))
        for part in self:
            start |= part.start(chains, dates, key)
        return start

    def draw_prior(self, sample: Sample, chain: int, length: int, key: int) -> Particles:
        """Make `length` independent draws from the prior, to stand in for one chain."""
        rng = np.random.default_rng(derive_key(key, chain))
        draws = Particles(latent=np.zeros((length, len(sample.gaps))))
        for part in self:
            draws |= part.draw_prior(length, rng)
        return draws

    def variances_ahead(
        self, draws: Particles, latest: Array, normals: Array, numbers: Array, key: int
    ) -> Array:
        """Draw the (S, H, K) variances of the next shocks, given which those are Gaussian.

        `latest` (S, K) is the last log λ, and the standard `normals` (S, H, K) drive its steps.
        """
        horizon = normals.shape[1]
        scales = self.shocks.draw_scales(draws, horizon, numbers, key)
        return self.volatility.simulate_variances(draws, latest, normals) * scales

    def narrowed(self, share: float) -> "Model":
        """Return the model with its vague priors narrowed. See `Part.narrowed`."""
        if share == 0:
            return self
        return Model._make(part.narrowed(share) if part.startup_dates else part for part in self)

    def log_narrowing(self, particles: Particles, share: float) -> Array:
        """Return the (N,) log prior densities under `narrowed(share)`, up to terms free of it."""
        logs = [part.log_narrowing(particles, share) for part in self if part.startup_dates]
        return np.sum(logs, axis=0)

    def with_floors(self, floors: Array) -> "Model":
        """Return the model with other (K,) floors under the shocks' variances."""
        volatility = copy(self.volatility)
        volatility.floors = floors
        return self._replace(volatility=volatility)

    def with_common_labels(self, draws: Particles) -> Particles:
        """Return the draws as they are published.

        log λ becomes the log of λ plus its floor, and each shock has one name in all the draws.
        """
        log_lambda = draws["log_lambda"]
        has_floor = self.volatility.floors > 0
        if has_floor.any():
            log_floors = np.log(self.volatility.floors[has_floor, None])
            log_lambda = log_lambda.copy()
            log_lambda[:, has_floor] = np.logaddexp(log_lambda[:, has_floor], log_floors)
        return self.impact.with_common_labels(draws.but(log_lambda=log_lambda), self.of_shocks)


def make_model(specification: Specification) -> Model:
    """Put together the variants that the job chooses."""
    chosen = specification.job.model
    shrinkage = specification.job.prior.shrinkage
    if chosen.impact == "full" and chosen.volatility == "constant" and chosen.shocks == "gaussian":
        raise InputError(
            'model.impact = "full" has no meaning with model.volatility = "constant" and Gaussian '
            "shocks: nothing then identifies A. Let the volatility vary, or set model.shocks."
        )
    impact = Full if chosen.impact == "full" else _TRIANGULAR[shrinkage]
    means = _MEANS_WITH_STEADY_STATE if specification.job.prior.steady_state else _MEANS
    return Model(
        impact=impact(specification),
        mean=means[shrinkage](specification),
        volatility=_VOLATILITIES[chosen.volatility](specification),
        shocks=_SHOCKS[chosen.shocks](specification),
        observation=LatentData(specification),
    )

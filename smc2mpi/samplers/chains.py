"""Running a rank's Particle Gibbs chains in short stretches, so that a driver can step in."""

import math
from collections.abc import Iterator
from functools import partial

from smc2mpi.job.settings import KernelSettings
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.mean.conjugate_gradient import Guide
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations
from smc2mpi.model.sweep import PLAIN, Tuning
from smc2mpi.parallel import Team
from smc2mpi.samplers.failures import Singular
from smc2mpi.samplers.gibbs import Gibbs, sweeps_between_pauses
from smc2mpi.samplers.guides import uses_iterative_draw
from smc2mpi.samplers.target import Target


class Chains:
    """This rank's share of `count` chains, from `start`."""

    def __init__(
        self,
        target: Target,
        observations: Observations,
        start: Particles,
        count: int,
        team: Team,
        guide: Guide | None = None,
        tuning: Tuning = PLAIN,
    ) -> None:
        self.numbers = team.share(count)
        self._team = team
        kernel = target.job.kernel
        self._make_sampler = partial(
            _sampler_class(kernel),
            observations,
            target.model,
            kernel,
            guide=guide if uses_iterative_draw(target.model, target.job.kernel) else None,
            tuning=tuning,
        )
        self._gibbs = self._make_sampler(start, self.numbers)
        most_chains_on_a_rank = math.ceil(count / team.size)
        self.stretch = sweeps_between_pauses(observations, kernel, most_chains_on_a_rank)

    def state(self) -> Particles:
        """Return a copy of the chains' current state."""
        return self._gibbs.state.copied()

    def stretches(self, first: int, stop: int) -> Iterator[range]:
        """Yield the sweep numbers from `first` to `stop` in stretches, the same on every rank."""
        for start in range(first, stop, self.stretch):
            yield range(start, min(start + self.stretch, stop))

    def advance(
        self, key: int, sweeps: range, out: Particles | None = None, kept: range = range(0)
    ) -> None:
        """Make these sweeps, on all ranks at once.

        The states after the sweeps in `kept` go to `out`: all of the first chain's, then all of
        the second's, and so on.
        """
        start = self.state()
        for sweep in sweeps:
            self._gibbs.sweep(derive_key(key, sweep))
            if out is not None and sweep in kept:
                in_each_chain = slice(kept.index(sweep), None, len(kept))
                out.put(in_each_chain, self._gibbs.state)
        failure = None if self._gibbs.is_finite() else self._explain_failure(start, key, sweeps)
        self._team.raise_any(failure)

    def _explain_failure(self, start: Particles, key: int, sweeps: range) -> Singular:
        """Make the same sweeps again, to see where the volatilities were before the failure."""
        gibbs = self._make_sampler(start, self.numbers)
        for sweep in sweeps:
            lowest = gibbs.state["log_lambda"].min(axis=0)  # (K, T)
            gibbs.sweep(derive_key(key, sweep))
            if not gibbs.is_finite():
                break
        return Singular(lowest.min(axis=1), lowest.argmin(axis=1))


def _sampler_class(settings: KernelSettings) -> type[Gibbs]:
    if settings.coefficients == "structural" and settings.paths == "csmc":
        return Gibbs
    from smc2mpi.samplers.baseline import Baseline  # Few jobs need its kernels.

    return Baseline

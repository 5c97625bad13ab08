"""When a system is large enough to use a guide, and the states from which one is made.

Both depend on the job, the data and what a checkpoint holds, and never on the ranks or the clock.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.mean.conjugate_gradient import Guide
from smc2mpi.model.guide import make_guide
from smc2mpi.model.particles import Particles, concatenate
from smc2mpi.model.sample import Observations
from smc2mpi.parallel import Team
from smc2mpi.samplers.gibbs import Gibbs
from smc2mpi.samplers.target import Target

_ITERATIVE_FROM = 40  # regressors
_ANTICIPATE_FROM, _DATES_PER_COEFFICIENT = 20, 25
_MOST_STATES = 16
_PILOT_STAGES = (6, 16, 48)  # sweeps; the later two thirds of each give the next guide


def iterates(target: Target) -> bool:
    kernel, regressors = target.job.kernel, target.model.mean.prior.Pi_mean.shape[1]
    wanted = regressors >= _ITERATIVE_FROM if kernel.solver == "auto" else kernel.solver != "direct"
    return wanted and kernel.coefficients == "structural"


def anticipates(target: Target, dates: int) -> bool:
    """Its cost rises with the dates so far, and its gain with the coefficients."""
    choice, coefficients = target.job.smc.anticipate, target.model.mean.prior.Pi_mean.size
    pays = coefficients >= max(_ANTICIPATE_FROM, dates / _DATES_PER_COEFFICIENT)
    return pays if choice == "auto" else choice == "always"


def survivors_guide(
    target: Target, observations: Observations, survivors: Particles, team: Team, key: int
) -> Guide | None:
    """Collective. From some of a move's survivors."""
    chains = target.job.smc.chains
    chosen = team.share(chains) % -(-chains // _MOST_STATES) == 0
    counts = team.counts(chosen.sum())
    states = Particles({name: team.join(own[chosen], counts) for name, own in survivors.items()})
    return _guide(target, observations, states, key)


def pilot_guide(target: Target, observations: Observations) -> Guide | None:
    """From a short chain, which every rank runs alike."""
    if not iterates(target):
        return None
    job, sample, model, *_ = target
    key, chain = derive_key(job.seed, "pilot"), np.arange(1)
    states = model.start(sample, len(observations.exponents), chain, key)
    guide = _guide(target, observations, states, key)
    for sweeps in _PILOT_STAGES:
        gibbs, kept = Gibbs(observations, model, job.kernel, states.take([-1]), chain, guide), []
        for sweep in range(sweeps):
            gibbs.sweep(derive_key(key, sweeps, sweep))
            if sweep >= sweeps // 3 and sweep % 2:
                kept.append(gibbs.state.copied())
        if not gibbs.is_finite():
            return None
        del gibbs, guide  # Two guides at once would double the memory.
        guide = _guide(target, observations, states := concatenate(kept), key)
    return guide


def _guide(target: Target, observations: Observations, states: Particles, key: int) -> Guide | None:
    model = target.model
    gibbs = Gibbs(observations, model, target.job.kernel, states, np.arange(states.count))
    gibbs.draw_weights(derive_key(key, "guide"))
    weights: Array = gibbs.regressions.weights[:, :, : gibbs.dates]
    return make_guide(observations, model.mean.prior_given(states), states, weights)

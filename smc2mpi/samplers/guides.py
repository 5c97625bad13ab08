"""When a system is large enough to use a guide, and the states from which one is made.

Two methods for large systems need a guide (`model/guide.py`): the iterative draw of AΠ, and
anticipation. In a move of SMC² the guide is made from some of the survivors. In `fit` and in
training it comes from a short pilot chain, which a resumed run repeats.

All of this depends on the job, the data and what a checkpoint holds, and never on the ranks or the
clock.
"""

import math

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import KernelSettings
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.mean.conjugate_gradient import Guide
from smc2mpi.model.guide import make_guide
from smc2mpi.model.model import Model
from smc2mpi.model.particles import Particles, concatenate
from smc2mpi.model.sample import Observations
from smc2mpi.parallel import Team
from smc2mpi.samplers.gibbs import Gibbs
from smc2mpi.samplers.target import Target

_MIN_REGRESSORS_TO_ITERATE = 40
_MIN_COEFFICIENTS_TO_ANTICIPATE = 20
_MAX_DATES_PER_COEFFICIENT = 25  # beyond which anticipation costs more than it gains
_MAX_SURVIVORS_IN_GUIDE = 16
_PILOT_STAGES = (6, 16, 48)  # sweeps; each stage runs under the guide made from the one before


def uses_iterative_draw(model: Model, kernel: KernelSettings) -> bool:
    """Return whether the rows of AΠ are drawn by conjugate gradients rather than directly."""
    if kernel.coefficients != "structural":
        return False
    if kernel.solver != "auto":
        return kernel.solver != "direct"

    regressors = model.mean.prior.Pi_mean.shape[1]
    return regressors >= _MIN_REGRESSORS_TO_ITERATE


def uses_anticipation(target: Target, dates: int) -> bool:
    """Return whether observations are anticipated, after so many dates.

    The cost of anticipation rises with the dates so far, and its gain with the coefficients.
    """
    choice = target.job.smc.anticipate
    if choice != "auto":
        return choice == "always"

    coefficients = target.model.mean.prior.Pi_mean.size
    return (
        coefficients >= _MIN_COEFFICIENTS_TO_ANTICIPATE
        and dates <= _MAX_DATES_PER_COEFFICIENT * coefficients
    )


def survivors_guide(
    target: Target, observations: Observations, survivors: Particles, team: Team, key: int
) -> Guide | None:
    """Make a guide from evenly spaced survivors of a move, or return None if a row is singular.

    All ranks must call it, each with its own survivors. They all get the same guide.
    """
    chains = target.job.smc.chains
    spacing = math.ceil(chains / _MAX_SURVIVORS_IN_GUIDE)
    is_chosen = team.share(chains) % spacing == 0

    counts = team.counts(is_chosen.sum())
    states = Particles({name: team.join(own[is_chosen], counts) for name, own in survivors.items()})
    return guide_from(target.model, target.job.kernel, observations, states, key)


def pilot_guide(target: Target, observations: Observations) -> Guide | None:
    """Make a guide from a short chain, which every rank runs alike.

    Returns None if the job draws AΠ directly, or if the chain breaks down.
    """
    if not uses_iterative_draw(target.model, target.job.kernel):
        return None

    key = derive_key(target.job.seed, "pilot")
    dates = len(observations.exponents)
    states = target.model.start(target.sample, dates, np.arange(1), key)
    guide = guide_from(target.model, target.job.kernel, observations, states, key)

    for sweeps in _PILOT_STAGES:
        kept = _run_pilot_stage(target, observations, states.take([-1]), guide, sweeps, key)
        if kept is None:
            return None
        states = kept
        del guide  # Two guides at once would double the memory.
        guide = guide_from(target.model, target.job.kernel, observations, states, key)
    return guide


def _run_pilot_stage(
    target: Target,
    observations: Observations,
    start: Particles,
    guide: Guide | None,
    sweeps: int,
    key: int,
) -> Particles | None:
    """Return every second state of the stage's later two thirds, or None if one is not finite."""
    gibbs = Gibbs(observations, target.model, target.job.kernel, start, np.arange(1), guide)
    burn_in = sweeps // 3
    kept = []
    for sweep in range(sweeps):
        gibbs.sweep(derive_key(key, sweeps, sweep))
        if sweep >= burn_in and sweep % 2 == 1:
            kept.append(gibbs.state.copied())
    return concatenate(kept) if gibbs.is_finite() else None


def guide_from(
    model: Model, kernel: KernelSettings, observations: Observations, states: Particles, key: int
) -> Guide | None:
    """Draw the observations' weights under each state, as a sweep would, and make the guide."""
    gibbs = Gibbs(observations, model, kernel, states, np.arange(states.count))
    gibbs.draw_weights(derive_key(key, "guide"))
    weights: Array = gibbs.regressions.weights[:, :, : gibbs.dates]
    return make_guide(observations, model.mean.prior_given(states), states, weights)

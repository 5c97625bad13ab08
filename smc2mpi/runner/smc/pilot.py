"""A small run over the whole sample, from which a job's time and error are scaled up.

Time grows in proportion to the number of outer particles, and the variance of the log evidence
falls in proportion to it. The pilot has 256 of them, about 4% of the work of the default sizes.
It takes in every date, since a few hard ones can hold most of the time and most of the error.
"""

import math
import time
from dataclasses import replace
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from smc2mpi.errors import InputError
from smc2mpi.parallel import Team
from smc2mpi.record.problem import Problem, RunProblem
from smc2mpi.runner.failures import named_failures
from smc2mpi.runner.progress import duration_in_words
from smc2mpi.runner.resources import memory_refusal
from smc2mpi.samplers.smc2 import Smc2, first_restart

_CHAINS = 4
_CHAIN_LENGTH = 64
_BURN_IN = 100
_WIDEST_RATIO = 1e100  # of a std_error to 1, so that its square is in range


class Pilot(NamedTuple):
    """What a small trial run predicts for a job, as ``Checked.pilot`` returns it.

    Print it for a summary in words. Each figure may be off by a factor of two.

    Attributes:
        cpu_seconds: The CPU time of the job as it stands. MPI processes share it.
        std_error: The Monte Carlo standard error of its log evidence (log marginal likelihood).
        wanted: The standard error that was asked for.
        chains: The value of ``smc.chains`` that reaches ``wanted``.
        cpu_seconds_then: The CPU time with that many chains.
    """

    cpu_seconds: float
    std_error: float
    wanted: float
    chains: int
    cpu_seconds_then: float

    def __str__(self) -> str:
        return (
            f"By a pilot run, this job takes about {duration_in_words(self.cpu_seconds)} of CPU "
            f"time, which the ranks share, for a std_error of about {self.std_error:.2g}.\n"
            f"For {self.wanted:g}, set smc.chains={self.chains}: about "
            f"{duration_in_words(self.cpu_seconds_then)}. Each may be off by a factor of two."
        )


def run_pilot(problem: Problem, wanted: float) -> Pilot:
    """Predict a run's time and standard error, and the chains that give the `wanted` error."""
    if not isinstance(problem, RunProblem):
        raise InputError("A pilot is for a run. Set smc.train_end.")
    if not 0 < wanted < math.inf:
        raise InputError(f"The wanted std_error must be a positive number, not {wanted}.")
    if not 1 / _WIDEST_RATIO < wanted < _WIDEST_RATIO:
        raise InputError(f"The wanted std_error is out of all proportion: {wanted}. Try 0.5.")

    small = _with_few_particles(problem)
    refusal = memory_refusal(small, ranks=1, ranks_here=1)
    if refusal is not None:
        raise refusal
    small_seconds, small_variance = _time_and_variance(small)

    particle_ratio = (
        small.chains * small.draws_per_chain / (problem.chains * problem.draws_per_chain)
    )
    seconds = small_seconds / particle_ratio
    variance = small_variance * particle_ratio
    needed_chains = max(math.ceil(problem.chains * variance / wanted**2), 1)
    return Pilot(
        cpu_seconds=seconds,
        std_error=math.sqrt(variance),
        wanted=wanted,
        chains=needed_chains,
        cpu_seconds_then=seconds * needed_chains / problem.chains,
    )


def _with_few_particles(problem: Problem) -> Problem:
    smc = problem.job.smc
    sizes = {
        "chains": _CHAINS,
        "chain_length": min(_CHAIN_LENGTH, smc.chain_length),
        "burn_in": min(_BURN_IN, smc.burn_in),
    }
    job = problem.job.model_copy(update={"smc": smc.model_copy(update=sizes)})
    return replace(problem, job=job)


def _time_and_variance(problem: Problem) -> tuple[float, float]:
    """Run SMC² in this process, and return its CPU seconds and its log evidence's variance."""
    target = problem.target()
    alone = Team()
    started = time.process_time()
    is_compiled = False
    with threadpool_limits(1), named_failures(problem):
        sampler = Smc2(target, alone, first_restart(target, alone))
        for _ in sampler.run():
            # The clock starts afresh at the first reweighting, to leave out compiling the kernels.
            if sampler.trace and not is_compiled:
                started = time.process_time()
                is_compiled = True
    return time.process_time() - started, sampler.trace[-1].variance

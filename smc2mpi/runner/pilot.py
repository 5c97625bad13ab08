"""A small run over the whole sample, from which a job's time and error are scaled up."""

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
from smc2mpi.samplers.smc2 import Smc2, first_restart

_CHAINS, _LENGTH, _BURN_IN = 4, 64, 100


class Pilot(NamedTuple):
    """What to expect of the job, and how many of its chains reach the `wanted` error."""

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
    """It takes in every date, since a few hard ones can hold most of the time and the error."""
    if not isinstance(problem, RunProblem):
        raise InputError("A pilot is for a run. Set smc.train_end.")
    if not 0 < wanted < math.inf:
        raise InputError(f"The wanted std_error must be a positive number, not {wanted}.")
    smc = problem.job.smc
    sizes = {
        "chains": _CHAINS,
        "chain_length": min(_LENGTH, smc.chain_length),
        "burn_in": min(_BURN_IN, smc.burn_in),
    }
    small = replace(
        problem, job=problem.job.model_copy(update={"smc": smc.model_copy(update=sizes)})
    )
    target, started = small.target(), time.process_time()
    with threadpool_limits(1), named_failures(small):
        sampler, is_warm = Smc2(target, Team(), first_restart(target, Team())), False
        for _ in sampler.run():
            if sampler.trace and not is_warm:  # The kernels have been compiled by now.
                started, is_warm = time.process_time(), True
    share = _CHAINS * sizes["chain_length"] / (smc.chains * smc.chain_length)
    seconds, variance = (time.process_time() - started) / share, sampler.trace[-1].variance * share
    chains = max(math.ceil(smc.chains * variance / wanted**2), 1)
    return Pilot(seconds, math.sqrt(variance), wanted, chains, seconds * chains / smc.chains)

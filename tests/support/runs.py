"""Replicated runs without files, and posterior means of stored results."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smc2mpi.job.load import load_jobs
from smc2mpi.parallel import Team
from smc2mpi.record.history import History
from smc2mpi.record.tables import evidence_table
from smc2mpi.runner.prepare import prepare_run
from smc2mpi.samplers.smc2 import Smc2, first_restart
from tests.support.monte_carlo import Estimate, average, weighted_average
from tests.support.small_models import features


class Replicates(NamedTuple):
    """Each is (seeds, dates) unless noted."""

    log_evidence: np.ndarray
    std_error: np.ndarray
    moves: np.ndarray
    tempered: np.ndarray  # (seeds,): stages that ended at a fractional exponent

    def pooled(self):
        """The log of the mean evidence. It is the evidence, not its log, that is unbiased."""
        top = self.log_evidence.max(axis=0)
        mean, error, freedom = average(np.exp(self.log_evidence - top))
        return Estimate(top + np.log(mean), error / mean, freedom)


def replicate(job, data, seeds):
    """What evidence.csv would hold under each of that many seeds."""
    return replicate_problem(prepare_run(load_jobs(job)[""], data), seeds)


def replicate_problem(problem, seeds):
    rows = []
    for seed in range(seeds):
        target = replace(problem, job=problem.job.model_copy(update={"seed": seed})).target()
        sampler = Smc2(target, Team(), first_restart(target, Team()))
        for _ in sampler.run():
            pass
        table = evidence_table(problem, History.empty(problem), sampler.trace)
        tempered = sum(stage.exponent < 1 for stage in sampler.trace)
        rows.append((table["log_evidence"], table["std_error"], table["moves"], tempered))
    return Replicates._make(np.array(column) for column in zip(*rows, strict=True))


def stored_features(results):
    """The posterior means of `features`, with errors from the spread between chains."""
    with results.posterior as posterior:
        stored = {name: array.to_numpy() for name, array in posterior.items()}
    shape = stored["A"].shape[:2]
    log_weights = stored.pop("log_weight", np.zeros(shape))
    stored |= {
        "log_lambda": stored["log_lambda"].mT,
        "latent": stored.pop("missing", np.empty((*shape, 0))),
    }
    flat = {
        name: values.reshape(log_weights.size, *values.shape[2:]) for name, values in stored.items()
    }
    return weighted_average(features(flat).reshape(*shape, -1), log_weights)

"""Raising `mcmc.draws` carries a fit's chains on."""

import itertools

import numpy as np
import pytest

import smc2mpi
from smc2mpi.runner.stopping import Stopper
from smc2mpi.samplers import chains
from tests.support import small_models, tiny_job

JOB = small_models.job(2, small_models.STUDENT | {"mcmc.burn_in": 10, "mcmc.thin": 2})
VALUES = np.random.default_rng(1).normal(size=(20, 2))
VALUES[7, 0] = VALUES[-1, 1] = np.nan


def fit(out, draws):
    return smc2mpi.fit(
        JOB | {"mcmc.draws": draws}, out, data=small_models.frame(VALUES), quiet=True
    )


def stopped(out, draws, pauses):
    reasons = itertools.chain([None] * pauses, itertools.repeat("a test"))
    with pytest.MonkeyPatch.context() as patch, pytest.raises(smc2mpi.Stopped):
        patch.setattr(chains, "sweeps_between_pauses", lambda *_: 7)
        patch.setattr(Stopper, "reason", lambda _: next(reasons))
        fit(out, draws)


def test_finished_chains_go_on_to_the_bits_of_one_longer_fit(tmp_path):
    for draws in (21, 40, 90):
        longer = fit(tmp_path / "steps", draws)
    tiny_job.assert_identical(longer.path, fit(tmp_path / "once", 90).path)
    assert longer.job["mcmc"]["draws"] == 90


@pytest.mark.parametrize("pauses", [0, 2])
def test_a_stop_on_the_way_leaves_the_shorter_results_and_resumes(tmp_path, pauses):
    out = tmp_path / "steps"
    stopped(out, 20, pauses=3)
    shorter = tiny_job.outcome(fit(out, 30).path)
    stopped(out, 60, pauses)
    assert tiny_job.outcome(out) == shorter
    assert smc2mpi.status(out)[0].state == "stopped"
    tiny_job.assert_identical(fit(out, 90).path, fit(tmp_path / "once", 90).path)


def test_fewer_draws_and_a_lost_checkpoint_are_refused(tmp_path):
    fit(tmp_path, 30)
    with pytest.raises(smc2mpi.InputError, match=r"mcmc\.draws is 20 against 30"):
        fit(tmp_path, 20)
    for path in tmp_path.glob("checkpoint*"):
        path.unlink()
    with pytest.raises(smc2mpi.InputError, match=r"lost its checkpoint\.h5"):
        fit(tmp_path, 40)

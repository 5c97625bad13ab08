"""`check --pilot`."""

import pytest
from click.testing import CliRunner

import smc2mpi
from smc2mpi.cli import cli
from tests.support import tiny_job

SIZES = {"smc.chains": 16, "smc.chain_length": 200, "data.end": "1973-03"}


def test_a_pilot_foretells_the_error_and_the_chains_that_reach_another(tmp_path):
    job = tiny_job.file("job.toml")
    pilot = smc2mpi.check(job, overrides=SIZES).pilot(0.03)
    keys = SIZES | {"smc.chains": pilot.chains}
    reached = smc2mpi.run(job, tmp_path, overrides=keys, quiet=True).evidence["std_error"].iloc[-1]
    assert 0.015 < reached < 0.06  # the factor of two that it admits to
    assert pilot.chains == pytest.approx(16 * (pilot.std_error / 0.03) ** 2, abs=1)


def test_the_command_prints_it():
    result = CliRunner().invoke(cli, ["check", str(tiny_job.file("job.toml")), "--pilot", "0.2"])
    assert "For 0.2, set smc.chains=" in result.output


def test_a_fit_has_no_pilot():
    checked = smc2mpi.check({"model.lags": 1}, data=smc2mpi.simulate(series=2, dates=60))
    with pytest.raises(smc2mpi.InputError, match=r"Set smc\.train_end"):
        checked.pilot()

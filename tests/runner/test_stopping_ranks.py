"""The command under a launcher: who speaks, who ends, and with what exit code."""

import os
import signal
import sys

import pytest

from tests.support import tiny_job
from tests.support.launch import call, ended, is_open_mpi, started, wait_until

pytestmark = pytest.mark.long

NO_LIBRARY = {"MPI4PY_LIBMPI": "/no/such/libmpi.so"}

FAIL_ON_RANK_1 = """
from smc2mpi.launcher import launcher_rank
from smc2mpi.samplers.chains import Chains
if launcher_rank() == 1:
    Chains.advance = lambda *_: 1 / 0
"""


def test_a_failure_on_one_rank_ends_all(tmp_path):
    done = call(tiny_job.arguments("run", tmp_path), 2, prelude=FAIL_ON_RANK_1)
    assert done.returncode not in (0, 2, 75)
    assert "rank 1 failed" in done.stderr and "ZeroDivisionError" in done.stderr


@pytest.mark.parametrize(
    ("option", "cause"), [("--set=smc.chanes=3", "Did you mean"), ("--sett", "No such option")]
)
def test_bad_input_is_told_once_with_exit_code_2(option, cause, tmp_path):
    done = call([*tiny_job.arguments("run", tmp_path / "out"), option], 2)
    assert (done.returncode, done.stderr.count(cause), done.stdout) == (2, 1, "")
    assert "Traceback" not in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["SIGUSR1", "SIGTERM", "SIGINT"])
def test_a_signal_to_the_launcher_leaves_a_run_that_resumes(name, tmp_path):
    with started(tiny_job.arguments("run", tmp_path), 2) as process:
        wait_until((tmp_path / "checkpoint.h5").exists, process)
        process.send_signal(getattr(signal, name))
        done = ended(process)
    if name == "SIGUSR1" or not is_open_mpi():  # That one kills its ranks after a TERM or INT.
        assert (done.returncode, done.stderr.count(f"Stopped by {name}")) == (75, 1)
    tiny_job.work("run", tmp_path)
    tiny_job.assert_identical(tmp_path, tiny_job.finished("run"))


@pytest.mark.parametrize("size", ["SLURM_STEP_NUM_TASKS", "foreign"])
def test_separate_rank_0s_are_caught_before_anything_is_written(size, tmp_path):
    foreign = "PMI_SIZE" if is_open_mpi() else "OMPI_COMM_WORLD_SIZE"
    env = {foreign if size == "foreign" else size: "2"}
    done = call(tiny_job.arguments("run", tmp_path / "out"), env=env)
    assert done.returncode == 2 and not (tmp_path / "out").exists()
    assert ("srun --mpi=pmix" if is_open_mpi() else "srun --mpi=pmi2") in done.stderr


def test_one_process_needs_no_mpi_library_even_in_a_larger_allocation(tmp_path):
    env = NO_LIBRARY | {"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}
    assert call(tiny_job.arguments("fit", tmp_path), env=env).returncode == 0
    tiny_job.assert_identical(tmp_path, tiny_job.finished("fit"))


def test_several_ranks_without_an_mpi_library_are_told_how_to_get_one(tmp_path):
    done = call(tiny_job.arguments("fit", tmp_path / "out"), 2, NO_LIBRARY)
    assert (done.returncode, done.stderr.count("pip install mpich")) == (2, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_the_launchers_terminal_gets_the_bar(tmp_path):
    screen, terminal = os.openpty()
    with started(tiny_job.arguments("fit", tmp_path), 2, stderr=terminal) as process:
        assert ended(process).returncode == 0
    os.close(terminal)
    with open(screen, "rb", buffering=0) as shown:
        assert b"\r  0%|" in shown.read(1000)

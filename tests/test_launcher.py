"""Telling a launch of several ranks from one process, by what SLURM and launchers leave about."""

import os

import psutil
import pytest

from smc2mpi import launcher

PTY = {"SLURM_PTY_PORT": "1", "SLURM_TASK_PID": str(os.getpid())}


@pytest.mark.parametrize(
    ("variables", "terminal", "expected"),
    [
        pytest.param({"SLURM_NTASKS": "8"}, None, 1, id="batch script"),
        pytest.param({"SLURM_STEP_NUM_TASKS": "4"}, None, 4, id="srun"),
        pytest.param({"PMIX_RANK": "0"}, None, None, id="a launcher that tells no size"),
        pytest.param(
            PTY | {"SLURM_STEP_NUM_TASKS": "1", "PMIX_RANK": "0"}, "/dev/pts/0", 1, id="pty, PMIx"
        ),
        pytest.param(PTY | {"SLURM_STEP_NUM_TASKS": "4"}, "/dev/pts/0", 1, id="pty of four"),
        pytest.param(
            PTY | {"SLURM_STEP_NUM_TASKS": "1", "PMI_SIZE": "3"},
            "/dev/pts/0",
            3,
            id="mpiexec in it",
        ),
        pytest.param(PTY | {"SLURM_STEP_NUM_TASKS": "2"}, None, 2, id="srun inside salloc"),
    ],
)
def test_the_number_of_ranks_that_were_started(variables, terminal, expected, monkeypatch):
    monkeypatch.setattr(os, "environ", variables)
    monkeypatch.setattr(psutil.Process, "terminal", lambda _: terminal)
    assert launcher.started_ranks() == expected

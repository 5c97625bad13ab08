"""The `smc2mpi` command in other processes, alone or under `mpiexec`, and mishaps for it."""

import os
import resource
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

PATIENCE = 180  # seconds before a wait counts as a hang; enough to compile on a busy machine

ENVIRONMENT = {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    # Three ranks must start on any machine: as root, and on fewer than three cores.
    "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def mpiexec():
    return shutil.which("mpiexec", path=ENVIRONMENT["PATH"]) or pytest.skip("needs mpiexec")


def is_open_mpi():
    return b"Open MPI" in subprocess.check_output([mpiexec(), "--version"])


@contextmanager
def started(arguments, ranks=1, env=None, prelude="", stderr=subprocess.PIPE):
    """The live process, killed on leaving if need be. Each rank first runs the code `prelude`."""
    launcher = [mpiexec(), "-n", ranks] if ranks > 1 else []
    program = ["-c", f"{prelude}\nimport smc2mpi.__main__"] if prelude else ["-m", "smc2mpi"]
    with subprocess.Popen(
        [str(word) for word in (*launcher, sys.executable, *program, *arguments)],
        env=os.environ | ENVIRONMENT | (env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill(rank_processes(process))
                process.kill()


def ended(process):
    stdout, stderr = process.communicate(timeout=PATIENCE)
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def call(arguments, ranks=1, env=None, prelude=""):
    with started(arguments, ranks, env, prelude) as process:
        return ended(process)


def rank_processes(process):
    """The Python processes of a launch: the leaves of its tree."""
    with suppress(psutil.NoSuchProcess):
        top = psutil.Process(process.pid)
        return [one for one in (top, *top.children(recursive=True)) if not one.children()]
    return []


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def wait_until(condition, process=None, pause=0.005):
    """Poll until `condition` holds. It is a failure if `process` ends first."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if process is not None and process.poll() is not None:
            pytest.fail(f"It ended first: {ended(process)}")
        assert time.monotonic() < deadline, "Waited too long."
        time.sleep(pause)


@contextmanager
def no_file_beyond(size):
    """A write fails part of the way, in the system call, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)

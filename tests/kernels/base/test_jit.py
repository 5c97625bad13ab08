"""Compiled kernels beside other threads, and with a cache that cannot be written."""

import shutil
import sys
import threading
from pathlib import Path

import numpy as np

import smc2mpi.kernels
from smc2mpi.kernels.base.jit import kernel, source_digest
from smc2mpi.kernels.base.random import keyed_normals
from tests.support.launch import no_file_beyond


def test_other_threads_run_while_a_kernel_does():
    keyed_normals(1, np.arange(1), 1)
    go, ran, interval = threading.Event(), [], sys.getswitchinterval()
    thread = threading.Thread(target=lambda: ran.append(go.wait()))
    thread.start()
    numbers = np.arange(10)
    sys.setswitchinterval(1000)  # So that only a call which lets go of the lock lets it in.
    try:
        go.set()
        for _ in range(200):
            if not ran:
                keyed_normals(1, numbers, 100_000)
        assert ran
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_a_cache_that_fills_up_is_no_obstacle(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))
    doubled = kernel(lambda x: 2 * x)
    with no_file_beyond(100):
        assert doubled(4) == 8
    assert list(tmp_path.iterdir()) and not list(tmp_path.rglob("*.nbc"))


def test_an_edit_in_any_folder_of_kernels_renames_the_cache_files(tmp_path):
    kernels = Path(smc2mpi.kernels.__file__).parent
    copy = shutil.copytree(kernels, tmp_path / "kernels", ignore=shutil.ignore_patterns("__py*"))
    digests = [source_digest(copy)]
    assert keyed_normals.__qualname__.endswith(digests[0])
    for path in copy.rglob("*.py"):
        path.write_bytes(path.read_bytes() + b"# edited\n")
        digests.append(source_digest(copy))
    assert len(set(digests)) == len(digests) > 38

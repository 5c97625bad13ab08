"""Compiled kernels beside other threads, and with a cache that cannot be written."""

import sys
import threading

import numpy as np

from smc2mpi.kernels.jit import kernel
from smc2mpi.kernels.random import keyed_normals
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

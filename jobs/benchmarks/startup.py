"""Seconds from the command's start to the end of its first sweep."""

import os
import subprocess
import sys
import time

import numpy as np

from jobs.benchmarks.bench import Bench, show

# The command as it is, but ending the process after one sweep.
_FIRST_SWEEP = """
import os
from smc2mpi.cli import main
from smc2mpi.samplers.gibbs import Gibbs
sweep = Gibbs.sweep
Gibbs.sweep = lambda *arguments: (sweep(*arguments), os._exit(0))
main()
"""


def measure(bench: Bench) -> None:
    task, seconds = bench.task("k6"), []
    command = [sys.executable, "-c", _FIRST_SWEEP, "run", *task.arguments(), "--quiet"]
    cache = {"NUMBA_CACHE_DIR": str(bench.scratch / "cache")}
    for attempt in range(2 if bench.quick else 6):
        started, out = time.perf_counter(), bench.scratch / str(attempt)
        subprocess.run([*command, "--out", str(out)], env=os.environ | cache, check=True)
        seconds.append(time.perf_counter() - started)
    rows = {
        "cold cache": {"seconds": seconds[0]},
        "warm cache": {"seconds": np.median(seconds[1:])},
    }
    show("Start-up to the first sweep of jobs/k6.toml", rows)

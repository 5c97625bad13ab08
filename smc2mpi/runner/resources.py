"""How much memory and disk a job needs, and whether the machine has it."""

import os
import shutil
from contextlib import suppress
from math import ceil
from pathlib import Path

import psutil

from smc2mpi.errors import InputError
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.record.posterior import BLOCK_BYTES, bytes_per_draw
from smc2mpi.record.problem import FitProblem, Problem
from smc2mpi.record.scores import FORECAST_LEVELS, SCORES

_INTERPRETER_BYTES = 250e6  # Python with numba, SciPy and pandas loaded
_GENERATIONS = 12  # of unpruned ancestors, which a pruned genealogy seldom exceeds
_DOUBLE = 8  # bytes
_SLURM_MEGABYTE = 2**20
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def size_in_words(size: float) -> str:
    """Return a number of bytes like '2.6 GB' or '300 MB'."""
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    return f"{max(size / 1e6, 1):,.0f} MB"


def memory_per_rank(problem: Problem, ranks: int) -> float:
    """Return an estimate of the bytes that the busiest of that many ranks needs."""
    own_chains = ceil(problem.chains / ranks)
    for_sweeps = _INTERPRETER_BYTES + _sweep_bytes(problem, own_chains)
    if isinstance(problem, FitProblem):
        return for_sweeps + 8 * BLOCK_BYTES  # copies of a block of draws on its way to the file

    own_particles = own_chains * problem.draws_per_chain
    return for_sweeps + _forecast_bytes(problem) + own_particles * _particle_bytes(problem)


def _sweep_bytes(problem: Problem, own_chains: int) -> int:
    """Return the working memory of the Gibbs sweeps."""
    kernel = problem.job.kernel
    rows, K = problem.table.values.shape
    regressors = K * problem.job.model.lags + 1

    by_date = 5 * own_chains * K  # volatility paths, residuals and the like
    by_date += LANES * (2 * kernel.particles + 8)  # the particles of conditional SMC
    precision_matrices = K if kernel.coefficients == "triangular" else 1
    preconditioner_bytes = 2 * K * regressors**2
    return _DOUBLE * (rows * by_date + precision_matrices * regressors**2) + preconditioner_bytes


def _particle_bytes(problem: Problem) -> int:
    """Return the size of one outer particle of a run, with its volatility filters."""
    K = len(problem.table.names)
    inner_particles = problem.model.volatility.inner_particles(problem.job.smc)
    per_series = 4 + 2 * _GENERATIONS  # a value in single precision, and ancestors in 16 bits
    return bytes_per_draw(problem) + inner_particles * (4 + K * per_series)


def _forecast_bytes(problem: Problem) -> int:
    """Return the memory of a run's on-line forecasts."""
    forecast = problem.job.forecast
    rows, K = problem.table.values.shape
    origins = rows - problem.training_dates

    summaries = _DOUBLE * origins * (len(FORECAST_LEVELS) + len(SCORES)) * 3  # with two copies
    # Working space, and three singles for each of the H origins whose outcomes are still to come.
    simulations = forecast.draws * (64 + 12 * forecast.horizon)
    return forecast.horizon * K * (summaries + simulations)


def results_size(problem: Problem) -> float:
    """Return the bytes that the draws take in results.h5."""
    return problem.chains * problem.draws_per_chain * bytes_per_draw(problem)


def memory_limit() -> float:
    """Return the bytes that the ranks on this machine may use: the least of all known limits."""
    limits = [float(psutil.virtual_memory().total)]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    with suppress(KeyError, ValueError):
        limits.append(_SLURM_MEGABYTE * float(os.environ["SLURM_MEM_PER_NODE"]))
    with suppress(KeyError, ValueError):
        per_cpu = float(os.environ["SLURM_MEM_PER_CPU"])
        cpus = float(os.environ["SLURM_CPUS_ON_NODE"])
        limits.append(_SLURM_MEGABYTE * per_cpu * cpus)
    return min(limit for limit in limits if limit > 0)


def memory_refusal(problem: Problem, ranks: int, ranks_here: int) -> InputError | None:
    """Return the error to raise if this machine's `ranks_here` of the `ranks` need too much."""
    needed = memory_per_rank(problem, ranks)
    limit = memory_limit()
    if needed * ranks_here <= limit:
        return None
    return InputError(
        f"This job needs about {size_in_words(needed * ranks_here)} of memory on this machine "
        f"({ranks_here} × {size_in_words(needed)} per rank), which allows {size_in_words(limit)}. "
        "Spread the ranks over more nodes, ask for more memory, or lower "
        f"{problem.memory_keys}."
    )


def check_disk(problem: Problem, folder: Path) -> None:
    """Refuse a problem whose draws exceed the free space of the folder's disk."""
    needed = results_size(problem)
    free = shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"The draws need about {size_in_words(needed)} in {folder}, which has "
            f"{size_in_words(free)} free. Use another disk, or {problem.fewer_draws_advice}."
        )

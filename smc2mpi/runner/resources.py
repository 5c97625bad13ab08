"""How much memory and disk a job needs, and whether the machine has it."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import psutil

from smc2mpi.errors import InputError
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.record.posterior import BLOCK_BYTES, bytes_per_draw
from smc2mpi.record.problem import FitProblem, Problem
from smc2mpi.record.scores import FORECAST_LEVELS, SCORES

_INTERPRETER = 250e6  # Python with numba, SciPy and pandas loaded
_GENERATIONS = 12  # of unpruned ancestors, which a pruned genealogy seldom exceeds


def size_in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):,.0f} MB"


def memory_per_rank(problem: Problem, ranks: int) -> float:
    """An estimate in bytes for the busiest rank."""
    job, (rows, K) = problem.job, problem.table.values.shape
    chains = -(-problem.chains // ranks)
    sweep = 8 * rows * (5 * chains * K + LANES * (2 * job.kernel.particles + 8))
    sweep += (
        8 * (K * job.model.lags + 1) ** 2 * (K if job.kernel.coefficients == "triangular" else 1)
    )
    sweep += 2 * K * (K * job.model.lags + 1) ** 2  # a guide
    if isinstance(problem, FitProblem):
        return _INTERPRETER + sweep + 8 * BLOCK_BYTES
    filters = problem.model.volatility.inner_particles(job.smc)
    particle = bytes_per_draw(problem) + filters * (4 + K * (4 + 2 * _GENERATIONS))
    cells, origins = job.forecast.horizon * K, rows - problem.training_dates
    forecasts = cells * (8 * origins * (len(FORECAST_LEVELS) + len(SCORES)) * 3)
    forecasts += cells * job.forecast.draws * (64 + 12 * job.forecast.horizon)
    return _INTERPRETER + sweep + forecasts + chains * job.smc.chain_length * particle


def results_size(problem: Problem) -> float:
    return problem.chains * problem.draws_per_chain * bytes_per_draw(problem)


def memory_limit() -> float:
    """What the ranks on this machine may use: the least of its memory and any job limit."""
    limits = [float(psutil.virtual_memory().total)]
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    with suppress(KeyError, ValueError):
        limits.append(2**20 * float(os.environ["SLURM_MEM_PER_NODE"]))
    with suppress(KeyError, ValueError):
        per_cpu, cpus = os.environ["SLURM_MEM_PER_CPU"], os.environ["SLURM_CPUS_ON_NODE"]
        limits.append(2**20 * float(per_cpu) * float(cpus))
    return min(limit for limit in limits if limit > 0)


def memory_refusal(problem: Problem, ranks: int, ranks_here: int) -> InputError | None:
    needed, limit = memory_per_rank(problem, ranks), memory_limit()
    if needed * ranks_here <= limit:
        return None
    return InputError(
        f"This job needs about {size_in_words(needed * ranks_here)} of memory on this machine "
        f"({ranks_here} × {size_in_words(needed)} per rank), which allows {size_in_words(limit)}. "
        "Spread the ranks over more nodes, ask for more memory, or lower "
        f"{problem.memory_keys}."
    )


def check_disk(problem: Problem, folder: Path) -> None:
    needed, free = results_size(problem), shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"The draws need about {size_in_words(needed)} in {folder}, which has "
            f"{size_in_words(free)} free. Use another disk, or {problem.fewer_draws}."
        )

"""How much memory and disk a job needs, and whether the machine has it."""

import shutil
from math import ceil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.memory import DOUBLE, check_memory, memory_limit, process_limit, size_in_words
from smc2mpi.record.posterior import BLOCK_BYTES, bytes_per_draw
from smc2mpi.record.problem import FitProblem, Problem
from smc2mpi.record.scores import FORECAST_LEVELS, SCORES
from smc2mpi.record.unfinished import horizons_waiting

_INTERPRETER_BYTES = 250e6  # Python with numba, SciPy and pandas loaded
_GENERATIONS = 12  # of unpruned ancestors, which a pruned genealogy seldom exceeds
_COPIES_OF_REGRESSORS = 3
# The arrays that making a prior takes at its peak, as measured.
_ARRAYS_LIKE_PI = 7
_ARRAYS_LIKE_A = 5
_COPIES_OF_UNFINISHED = 2  # One is made on the way to a file.
_DIAGNOSED_AT_ONCE = 100  # numbers for each draw of a fit: a group of elements and their spectra


class _Need(NamedTuple):
    """One use of memory, and the job's keys on which it depends."""

    size: float  # in bytes
    keys: str


def memory_per_rank(problem: Problem, ranks: int) -> float:
    """Return an estimate of the bytes that the busiest of that many ranks needs."""
    return _INTERPRETER_BYTES + sum(need.size for need in _needs(problem, ranks))


def _needs(problem: Problem, ranks: int) -> list[_Need]:
    """Return what the busiest rank needs memory for, besides the interpreter."""
    own_chains = ceil(problem.chains / ranks)
    needs = [
        _Need(_sweep_bytes(problem, own_chains), problem.memory_keys),
        _Need(_precision_bytes(problem), "model.lags or the number of data.series"),
    ]
    if isinstance(problem, FitProblem):
        return [*needs, _Need(_storing_bytes(problem), "mcmc.draws or mcmc.chains")]

    own_particles = own_chains * problem.draws_per_chain
    return [
        *needs,
        _Need(_forecast_bytes(problem), "forecast.draws or forecast.horizon"),
        _Need(own_particles * _particle_bytes(problem), problem.memory_keys),
    ]


def _sweep_bytes(problem: Problem, own_chains: int) -> int:
    """Return the working memory of the Gibbs sweeps that grows with the dates."""
    rows, K = problem.table.values.shape
    by_date = 5 * own_chains * K  # volatility paths, residuals and the like
    by_date += LANES * (2 * problem.job.kernel.particles + 8)  # the particles of conditional SMC
    return DOUBLE * rows * by_date


def _precision_bytes(problem: Problem) -> int:
    """Return the size of the coefficients' precision matrices and their preconditioner."""
    K = len(problem.table.names)
    regressors = K * problem.job.model.lags + 1
    precision_matrices = K if problem.job.kernel.coefficients == "triangular" else 1
    preconditioner_bytes = 2 * K * regressors**2
    return DOUBLE * precision_matrices * regressors**2 + preconditioner_bytes


def _storing_bytes(problem: Problem) -> float:
    """Return the memory in which a fit's draws are first written, and later diagnosed."""
    # A block has a draw of every chain at least, and is copied on its way to the file.
    block = max(min(BLOCK_BYTES, results_size(problem)), problem.chains * bytes_per_draw(problem))
    diagnosing = _DIAGNOSED_AT_ONCE * DOUBLE * problem.chains * problem.draws_per_chain
    return max(8 * block, diagnosing)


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

    summaries = DOUBLE * origins * (len(FORECAST_LEVELS) + len(SCORES)) * 3  # with two copies
    # Working space, and three singles for each of the H origins whose outcomes are still to come.
    simulations = forecast.draws * (64 + 12 * forecast.horizon)
    return forecast.horizon * K * (summaries + simulations) + _unfinished_bytes(problem)


def _unfinished_bytes(problem: Problem) -> int:
    """Return the memory of the forecasts that wait for values of the exogenous regressors."""
    forecast = problem.job.forecast
    rows, K = problem.table.values.shape
    ahead = problem.table.exogenous.rows(rows, rows + forecast.horizon)
    lacking_columns = int(np.isnan(ahead).any(axis=0).sum())

    # Each earlier origin has one waiting horizon fewer.
    at_last_origin = horizons_waiting(ahead)
    origins = rows - problem.job.model.lags - problem.training_dates + 1
    horizons = sum(range(at_last_origin, 0, -1)[:origins])

    arrays = 3 + lacking_columns  # the parts of a simulation, and the responses to each column
    return _COPIES_OF_UNFINISHED * DOUBLE * arrays * forecast.draws * horizons * K


def results_size(problem: Problem) -> float:
    """Return the bytes that the draws take in results.h5."""
    return problem.chains * problem.draws_per_chain * bytes_per_draw(problem)


def memory_refusal(problem: Problem, ranks: int, ranks_here: int) -> InputError | None:
    """Return the error to raise if this machine's `ranks_here` of the `ranks` need too much."""
    needed = memory_per_rank(problem, ranks)
    largest_need = max(_needs(problem, ranks), key=lambda need: need.size)

    limit = memory_limit()
    if needed * ranks_here > limit:
        return InputError(
            f"This job needs about {size_in_words(needed * ranks_here)} of memory on this machine "
            f"({ranks_here} × {size_in_words(needed)} per rank), which allows "
            f"{size_in_words(limit)}. Spread the ranks over more nodes, ask for more memory, or "
            f"lower {largest_need.keys}."
        )

    limit = process_limit()
    if needed > limit:
        return InputError(
            f"This job needs about {size_in_words(needed)} of memory per rank, and `ulimit -v` "
            f"leaves {size_in_words(limit)}. Raise that limit, or lower {largest_need.keys}."
        )
    return None


def check_lags(table: Table, lags: int) -> None:
    """Refuse lags whose regressors, which even the checks of the data lay out, do not fit."""
    if lags >= len(table.values):  # That has its own message.
        return
    per_lag = _COPIES_OF_REGRESSORS * DOUBLE * table.values.size
    try:
        check_memory(lambda lags: lags * per_lag, lags=lags)
    except InputError as error:
        raise InputError(f"model.lags: {error}") from None


def check_prior_size(table: Table, lags: int) -> None:
    """Refuse a model whose prior does not fit, as when a job takes every column of a huge file.

    `memory_refusal` would come too late, since it needs that prior.
    """
    if lags >= len(table.values):  # That has its own message.
        return

    def prior_bytes(series: int, lags: int) -> int:
        return DOUBLE * series**2 * (_ARRAYS_LIKE_PI * lags + _ARRAYS_LIKE_A)

    try:
        check_memory(prior_bytes, series=len(table.names), lags=lags)
    except InputError as error:
        raise InputError(f"data.series and model.lags: {error}") from None


def check_disk(problem: Problem, folder: Path) -> None:
    """Refuse a problem whose draws exceed the free space of the folder's disk."""
    needed = results_size(problem)
    free = shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"The draws need about {size_in_words(needed)} in {folder}, which has "
            f"{size_in_words(free)} free. Use another disk, or {problem.fewer_draws_advice}."
        )

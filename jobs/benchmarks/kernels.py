"""The vector kernels against their plain numba specifications, per particle and date."""

import time
from collections.abc import Callable

import numpy as np

from jobs.benchmarks.bench import Bench, show
from smc2mpi.kernels.base.simd import LANES, aligned_zeros, in_lanes
from smc2mpi.kernels.filters.bootstrap import log_mean_weights, make_bank, weigh
from smc2mpi.kernels.shocks.scale_mixture import GaussianDensity
from smc2mpi.kernels.volatility.csmc import csmc, make_cloud
from smc2mpi.model.volatility.likelihood import Transition
from smc2mpi.model.volatility.series_filters import SeriesFilters
from tests.support import plain
from tests.support.blocks import random_walks

DATES, PHI, INITIAL_VARIANCE, INNER = 605, 0.05, 2.31, 300
Timed = tuple[Callable[[], object], int]  # a call, and the particle-steps that it makes


def race(tuned: Timed, reference: Timed, rounds: int) -> dict[str, float]:
    """The two take turns, so that a busy spell of the machine slows both. Medians."""
    nanoseconds = np.empty((rounds + 1, 2))
    for row in nanoseconds:
        for i, (call, steps) in enumerate((tuned, reference)):
            started = time.perf_counter()
            call()
            row[i] = (time.perf_counter() - started) / steps * 1e9
    ours, theirs = np.median(nanoseconds[1:], axis=0)  # The first round compiles.
    return {"ns": ours, "plain ns": theirs, "ratio": theirs / ours}


def csmc_pair(x: np.ndarray, series: plain.Series, particles: int) -> tuple[Timed, Timed]:
    log_lambda, squares, exponents = aligned_zeros((3, DATES, LANES))
    log_lambda[:], squares[:], exponents[:] = x[:, None], series.residuals[:, None] ** 2, 1.0
    paths = random_walks(log_lambda, squares, exponents, PHI, INITIAL_VARIANCE)
    cloud, rng = make_cloud(DATES, particles, backward_sampling=True), np.random.default_rng(0)
    steps = LANES * DATES * particles
    return (
        (lambda: csmc(paths, cloud, int(rng.integers(2**62))), steps),
        (lambda: [plain.csmc(series, x, particles, rng) for _ in range(LANES)], steps),
    )


def filter_pair(series: plain.Series, dates: int, count: int) -> tuple[Timed, Timed]:
    """`count` filters over `dates` dates, as between two moves."""
    bank = make_bank(in_lanes(np.arange(count)), INNER, multinomial=False)
    filters, rng = SeriesFilters(bank), np.random.default_rng(0)
    short = plain.Series(series.residuals[:dates], series.exponents[:dates], PHI, INITIAL_VARIANCE)

    walk = Transition(*np.tile([[0], [1], [PHI], [INITIAL_VARIANCE]], count))
    laws = GaussianDensity(0.0), GaussianDensity(1.0)

    def tuned() -> None:
        filters.start(np.empty((count, 0), np.float32), walk, 0)
        for residual in short.residuals:
            filters.propagate(int(rng.integers(2**62)))
            weigh(filters.cloud, in_lanes(np.full(count, residual**2)), 0.0, laws, bank)
            log_mean_weights(bank)
            filters.resample(int(rng.integers(2**62)))

    few = count // 10
    return (
        (tuned, count * dates * INNER),
        (
            lambda: [plain.bootstrap_filter(short, INNER, rng) for _ in range(few)],
            few * dates * INNER,
        ),
    )


def measure(bench: Bench) -> None:
    rng, rounds, count = np.random.default_rng(1), *((2, 40) if bench.quick else (25, 4000))
    x = rng.normal(0, PHI**0.5, DATES).cumsum()
    series = plain.Series(rng.normal(0, np.exp(x / 2)), np.ones(DATES), PHI, INITIAL_VARIANCE)
    rows = {f"CSMC, N={N}": race(*csmc_pair(x, series, N), rounds) for N in (4, 16, 100)}
    for dates in (4, 16):  # Most stretches between moves are too short to be pruned.
        rows[f"filter, N={INNER}, {dates} dates"] = race(*filter_pair(series, dates, count), rounds)
    show("Time per particle-step", rows)

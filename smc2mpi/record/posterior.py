"""The draws in results.h5: their layout, and their way there and back."""

from math import prod
from pathlib import Path

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.particles import Particles, stored_type
from smc2mpi.model.parts import LOG_LAMBDA, Unknown
from smc2mpi.record.problem import FitProblem, Problem
from smc2mpi.storage.draws import Draft, read_array, read_draws
from smc2mpi.storage.tree import Labelled, Reserved, Tree

BLOCK_BYTES = 32e6  # of draws that are in memory, or travel to the root, at once


def diagnosed(problem: Problem) -> list[Unknown]:
    """A run's paths come from its filters and not from chains, so they have no ESS."""
    from_chains = isinstance(problem, FitProblem)
    return [u for u in problem.model.unknowns if from_chains or u is not LOG_LAMBDA]


def bytes_per_draw(problem: Problem) -> int:
    lengths = {dimension: len(labels) for dimension, labels in _labels(problem).items()}
    return sum(
        np.dtype(stored_type(name)).itemsize * prod(lengths[d] for d in dimensions)
        for name, dimensions in _dimensions(problem).items()
    )


def _dimensions(problem: Problem) -> dict[str, tuple[str, ...]]:
    stored = {unknown.name: unknown.dimensions for unknown in problem.model.unknowns}
    stored |= {"missing": ("cell",)} if len(problem.sample.gaps) else {}
    return stored | ({} if isinstance(problem, FitProblem) else {"log_weight": ()})


def _labels(problem: Problem) -> dict[str, Array | list[str]]:
    names, lags = list(problem.table.names), problem.job.model.lags
    return {
        "chain": np.arange(problem.chains),
        "draw": np.arange(problem.draws_per_chain),
        "single": np.arange(1),  # HDF5 reserves no room for an array without dimensions.
        "series": names,
        "residual": names,
        "regressor": ["intercept"] * problem.job.model.intercept
        + list(problem.table.exogenous.names)
        + [f"{name}[-{lag + 1}]" for lag in range(lags) for name in names],
        "date": problem.table.calendar.labels[lags:],
        "cell": [" ".join(problem.cell(step)) for step in problem.sample.gaps],
    }


def posterior_layout(problem: Problem) -> Tree:
    """The groups `posterior` and `diagnostics`, with room reserved."""
    labels = _labels(problem)

    def group(arrays: dict[str, tuple[tuple[str, ...], str]]) -> Tree:
        tree = {
            d: Labelled((d,), labels[d]) for dimensions, _ in arrays.values() for d in dimensions
        }
        for name, (dimensions, dtype) in arrays.items():
            tree[name] = Labelled(
                dimensions, Reserved(tuple(len(labels[d]) for d in dimensions), dtype)
            )
        return tree

    draws = {n: (("chain", "draw", *d), stored_type(n)) for n, d in _dimensions(problem).items()}
    figures = {
        f"{f}_{u.name}": (u.dimensions or ("single",), "<f8")
        for u in diagnosed(problem)
        for f in ("ess", "rhat")
    }
    # Finding the roots of a large VAR is slow, so fewer of its draws are looked at.
    roots = int(np.clip(4e8 / len(labels["regressor"]) ** 3, 20, 1000))
    radii = Labelled(("sampled",), Reserved((roots,), "<f8"))
    return {"posterior": group(draws), "diagnostics": group(figures) | {"spectral_radius": radii}}


def write_draws(draft: Draft, draws: Particles, first_row: int) -> None:
    for name, values in draws.items():
        values = values.swapaxes(1, 2) if name == LOG_LAMBDA.name else values
        draft.write(f"posterior/{'missing' if name == 'latent' else name}", values, first_row)


def read_particles(path: Path, problem: Problem, rows: Array, paths: bool = True) -> Particles:
    """What `write_draws` wrote, at sorted `rows`. Without `paths`, log λ has no dates."""
    names = [u.name for u in problem.model.unknowns if paths or u.name != "log_lambda"]
    draws = Particles({name: read_draws(path, name, rows) for name in names})
    stored = draws.get("log_lambda", np.empty((len(rows), 0, problem.sample.K)))
    log_lambda = stored.astype(np.float64).swapaxes(1, 2)
    return draws.but(log_lambda=log_lambda, latent=read_latent(path, problem, rows))


def read_latent(path: Path, problem: Problem, rows: Array) -> Array:
    has_gaps = len(problem.sample.gaps) > 0
    return read_draws(path, "missing", rows) if has_gaps else np.empty((len(rows), 0))


def read_log_weights(path: Path, problem: Problem) -> Array:
    if isinstance(problem, FitProblem):
        return np.zeros(problem.chains * problem.draws_per_chain)
    return read_array(path, "posterior/log_weight")


def equally_weighted_rows(log_weights: Array, count: int, offset: float = 0.5) -> Array:
    """Systematic resampling of all chains' draws. With equal weights it thins evenly."""
    running = np.cumsum(np.exp(log_weights - log_weights.max()))
    return np.searchsorted(running[:-1], (np.arange(count) + offset) / count * running[-1], "right")

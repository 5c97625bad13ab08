"""The draws in results.h5: their layout, and their way there and back.

Each unknown is stored as an array (chain, draw, ...). A row numbers the draws of all chains in one
sequence: row = chain · draws per chain + draw.
"""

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

# The roots of a VAR cost about regressors³ operations, so a large one has fewer draws looked at.
_OPERATIONS_FOR_RADII = 4e8
_FEWEST_RADII = 20
_MOST_RADII = 1000

Labels = dict[str, Array | list[str]]


def diagnosed_unknowns(problem: Problem) -> list[Unknown]:
    """Return the unknowns that get an ESS and an R-hat.

    A run's volatility paths come from its filters and not from chains, so they get none.
    """
    if isinstance(problem, FitProblem):
        return list(problem.model.unknowns)
    return [unknown for unknown in problem.model.unknowns if unknown is not LOG_LAMBDA]


def bytes_per_draw(problem: Problem) -> int:
    """Return the size in results.h5 of one draw of all unknowns."""
    labels = _labels(problem)
    total = 0
    for name, dimensions in _stored_dimensions(problem).items():
        elements = prod(len(labels[dimension]) for dimension in dimensions)
        total += elements * np.dtype(stored_type(name)).itemsize
    return total


def posterior_layout(problem: Problem) -> Tree:
    """Return the groups `posterior` and `diagnostics`, with labels and with space reserved."""
    labels = _labels(problem)
    labels["chain"] = np.arange(problem.chains)
    labels["draw"] = np.arange(problem.draws_per_chain)

    draws = {}
    for name, dimensions in _stored_dimensions(problem).items():
        draws[name] = (("chain", "draw", *dimensions), stored_type(name))

    figures = {}
    for unknown in diagnosed_unknowns(problem):
        # HDF5 reserves no space for an array without dimensions.
        dimensions = unknown.dimensions or ("single",)
        figures[f"ess_{unknown.name}"] = (dimensions, "<f8")
        figures[f"rhat_{unknown.name}"] = (dimensions, "<f8")

    affordable = _OPERATIONS_FOR_RADII / len(labels["regressor"]) ** 3
    radius_count = int(np.clip(affordable, _FEWEST_RADII, _MOST_RADII))
    radii = Labelled(("sampled",), Reserved((radius_count,), "<f8"))
    return {
        "posterior": _reserved_group(draws, labels),
        "diagnostics": _reserved_group(figures, labels) | {"spectral_radius": radii},
    }


def write_draws(draft: Draft, draws: Particles, first_row: int) -> None:
    """Write consecutive draws. The file has log λ by date and series, and `latent` as `missing`."""
    for name, values in draws.items():
        if name == LOG_LAMBDA.name:
            values = values.swapaxes(1, 2)
        stored_name = "missing" if name == "latent" else name
        draft.write(f"posterior/{stored_name}", values, first_row)


def read_particles(path: Path, problem: Problem, rows: Array, paths: bool = True) -> Particles:
    """Return what `write_draws` wrote, at sorted `rows`. Without `paths`, log λ has no dates."""
    draws = Particles({})
    for unknown in problem.model.unknowns:
        if paths or unknown.name != LOG_LAMBDA.name:
            draws[unknown.name] = read_draws(path, unknown.name, rows)

    no_dates = np.empty((len(rows), 0, problem.sample.K))
    by_date = draws.get(LOG_LAMBDA.name, no_dates)
    log_lambda = by_date.astype(np.float64).swapaxes(1, 2)  # (rows, K, dates)
    return draws.but(log_lambda=log_lambda, latent=read_latent(path, problem, rows))


def read_latent(path: Path, problem: Problem, rows: Array) -> Array:
    """Return the draws of the missing values at sorted `rows`: (rows, empty cells)."""
    if len(problem.sample.gaps) == 0:
        return np.empty((len(rows), 0))
    return read_draws(path, "missing", rows)


def read_log_weights(path: Path, problem: Problem) -> Array:
    """Return the log weight of every draw. Those of a fit are all 0."""
    if isinstance(problem, FitProblem):
        return np.zeros(problem.chains * problem.draws_per_chain)
    return read_array(path, "posterior/log_weight")


def equally_weighted_rows(log_weights: Array, count: int, offset: float = 0.5) -> Array:
    """Return `count` sorted rows by systematic resampling, with an `offset` in [0, 1).

    With equal weights this thins the draws evenly.
    """
    cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
    levels = (np.arange(count) + offset) / count * cumulative[-1]
    # Leaving out the last sum keeps a level that rounding took up to the total in the last row.
    return np.searchsorted(cumulative[:-1], levels, side="right")


def _stored_dimensions(problem: Problem) -> dict[str, tuple[str, ...]]:
    """Return each stored array's name, and its dimensions after chain and draw."""
    dimensions = {unknown.name: unknown.dimensions for unknown in problem.model.unknowns}
    if len(problem.sample.gaps) > 0:
        dimensions["missing"] = ("cell",)
    if not isinstance(problem, FitProblem):
        dimensions["log_weight"] = ()
    return dimensions


def regressor_names(problem: Problem) -> list[str]:
    """Return the names of the columns of Π."""
    table = problem.table
    regressors = ["intercept"] if problem.job.model.intercept else []
    regressors += table.exogenous.names
    for lag in range(1, problem.job.model.lags + 1):
        regressors += [f"{name}[-{lag}]" for name in table.names]
    return regressors


def _labels(problem: Problem) -> Labels:
    """Return the labels along each dimension of one draw."""
    table = problem.table
    names = list(table.names)
    lags = problem.job.model.lags
    return {
        "single": np.arange(1),
        "series": names,
        "residual": names,
        "regressor": regressor_names(problem),
        "date": table.calendar.labels[lags:],
        "cell": [" ".join(problem.cell(step)) for step in problem.sample.gaps],
    }


def _reserved_group(arrays: dict[str, tuple[tuple[str, ...], str]], labels: Labels) -> Tree:
    """Return a group with space for `arrays`, each given by its dimensions and its type."""
    coordinates = Tree()
    reserved = Tree()
    for name, (dimensions, dtype) in arrays.items():
        for dimension in dimensions:
            coordinates[dimension] = Labelled((dimension,), labels[dimension])
        shape = tuple(len(labels[dimension]) for dimension in dimensions)
        reserved[name] = Labelled(dimensions, Reserved(shape, dtype))
    return coordinates | reserved

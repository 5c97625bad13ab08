"""The draws in results.h5: their layout, their way there in blocks, and their diagnostics."""

from collections.abc import Callable
from math import prod

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.synthetic import spectral_radius
from smc2mpi.runner.problem import Problem
from smc2mpi.runner.resources import BLOCK_BYTES, chain_count, draws_per_chain
from smc2mpi.samplers.autocorrelation import ess_and_rhat
from smc2mpi.samplers.particles import Particles
from smc2mpi.storage.results import Draft, read_array, read_draws
from smc2mpi.storage.tree import Labelled, Reserved, Tree

_DIMENSIONS = {
    "A": ("series", "residual"),
    "Pi": ("series", "regressor"),
    "Phi": ("series",),
    "log_lambda": ("date", "series"),
    "missing": ("cell",),
}


def diagnosed(problem: Problem) -> tuple[str, ...]:
    """A run's paths come from its filters and not from chains, so they have no ESS."""
    return ("A", "Pi", "Phi") + (("log_lambda",) if problem.kind == "fit" else ())


def posterior_layout(problem: Problem) -> Tree:
    """The groups `posterior` and `diagnostics`, with room reserved."""
    names, lags = list(problem.table.names), problem.job.model.lags
    gaps = problem.target().sample.gaps
    labels: dict[str, Array | list[str]] = {
        "chain": np.arange(chain_count(problem)),
        "draw": np.arange(draws_per_chain(problem)),
        "series": names,
        "residual": names,
        "regressor": ["intercept"]
        + [f"{name}[-{lag + 1}]" for lag in range(lags) for name in names],
        "date": problem.table.calendar.labels[lags:],
        "cell": [" ".join(problem.cell(step)) for step in gaps],
    }

    def group(arrays: dict[str, tuple[tuple[str, ...], str]]) -> Tree:
        tree = {
            d: Labelled((d,), labels[d]) for dimensions, _ in arrays.values() for d in dimensions
        }
        for name, (dimensions, dtype) in arrays.items():
            tree[name] = Labelled(
                dimensions, Reserved(tuple(len(labels[d]) for d in dimensions), dtype)
            )
        return tree

    stored = {name: dims for name, dims in _DIMENSIONS.items() if name != "missing" or len(gaps)}
    stored |= {"log_weight": ()} if problem.kind == "run" else {}
    draws = {
        n: (("chain", "draw", *d), "<f4" if n == "log_lambda" else "<f8") for n, d in stored.items()
    }
    figures = {
        f"{f}_{n}": (_DIMENSIONS[n], "<f8") for n in diagnosed(problem) for f in ("ess", "rhat")
    }
    # Finding the roots of a large VAR is slow, so fewer of its draws are looked at.
    roots = int(np.clip(4e8 / len(labels["regressor"]) ** 3, 20, 1000))
    radii = Labelled(("sampled",), Reserved((roots,), "<f8"))
    return {"posterior": group(draws), "diagnostics": group(figures) | {"spectral_radius": radii}}


def write_draws(draft: Draft, draws: Particles, first_row: int) -> None:
    for name, values in zip(("A", "Pi", "Phi"), draws, strict=False):
        draft.write(f"posterior/{name}", values, first_row)
    draft.write("posterior/log_lambda", draws.log_lambda.swapaxes(1, 2), first_row)
    draft.write("posterior/missing", draws.latent, first_row)


def equally_weighted_rows(log_weights: Array, count: int, offset: float = 0.5) -> Array:
    """Systematic resampling of all chains' draws. With equal weights it thins evenly."""
    running = np.cumsum(np.exp(log_weights - log_weights.max()))
    return np.searchsorted(running[:-1], (np.arange(count) + offset) / count * running[-1], "right")


def write_diagnostics(draft: Draft, problem: Problem, heartbeat: Callable[[], None]) -> None:
    chains, length = draft.shape("posterior/A")[:2]
    at_once = max(int(BLOCK_BYTES / (8 * chains * length)), 1)
    for name in diagnosed(problem):
        size = prod(draft.shape(f"posterior/{name}")[2:])
        figures = np.full((2, size), np.nan)
        for first in range(0, size if length >= 4 else 0, at_once):
            block = draft.read_columns(
                f"posterior/{name}", range(first, min(first + at_once, size))
            )
            block = np.ascontiguousarray(np.moveaxis(block, 2, 0))
            for i in range(0, len(block), 16):  # A few at a time stay in the cache.
                part = block[i : i + 16]
                figures[:, first + i : first + i + len(part)] = ess_and_rhat(part)
            heartbeat()
        figures[:, _fixed(name, problem)] = np.nan
        draft.write(f"diagnostics/ess_{name}", figures[0])
        draft.write(f"diagnostics/rhat_{name}", figures[1])

    weighted = problem.kind == "run"
    logs = read_array(draft.path, "posterior/log_weight") if weighted else np.zeros(chains * length)
    rows = equally_weighted_rows(logs, draft.shape("diagnostics/spectral_radius")[0])
    radii = [spectral_radius(Pi) for Pi in read_draws(draft.path, "Pi", rows)]
    draft.write("diagnostics/spectral_radius", np.array(radii))


def _fixed(name: str, problem: Problem) -> Array | bool:
    """Which elements the model fixes, so that they have no diagnostics."""
    if name == "A":
        return ~np.tri(len(problem.table.names), k=-1, dtype=bool).ravel()
    return name == "Phi" and problem.job.model.volatility == "constant"

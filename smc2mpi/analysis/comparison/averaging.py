"""On-line forecasts averaged over models, by the probabilities that they had at each origin.

The average is a mixture of distributions, and not an average of quantiles.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from smc2mpi.analysis.comparison.evidence import shares
from smc2mpi.analysis.comparison.find_runs import Runs
from smc2mpi.arrays import Array
from smc2mpi.record import tables
from smc2mpi.record.scores import FORECAST_LEVELS, ForecastBook
from smc2mpi.record.stored import StoredRun

_LEVELS = np.array(FORECAST_LEVELS)


def horizon_of(runs: Runs) -> int:
    return next(iter(runs.values())).job.forecast.horizon


def average_forecasts(models: Mapping[str, Runs]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `predictive` and `scores` of the mixture, as a run has them.

    It holds the models that made forecasts, at the horizons and origins that they share.
    """
    members = [runs for runs in models.values() if horizon_of(runs)] or list(models.values())
    runs = [run for replicates in members for run in replicates.values()]
    lead = min(runs, key=lambda run: run.job.forecast.horizon)
    problem, ledger = lead.problem, lead.ledger
    names, horizon = problem.table.names, problem.job.forecast.horizon
    # Whether a ragged last date is an origin depends on the ordering.
    origins = min(len(run.ledger.book.quantiles) for run in runs)
    # The first origin comes before all evidence. Replicates share their model's prior probability.
    logs = np.array([[0, *run.evidence["log_evidence"]][:origins] for run in runs])
    log_priors = [-np.log(len(replicates)) for replicates in members for _ in replicates]
    logs = logs + np.array(log_priors)[:, None]

    book = ForecastBook(ledger.book.first_row, horizon, len(names))
    for origin in range(origins):
        grids, scores = zip(*(_entry(run, origin, horizon, names) for run in runs), strict=True)
        quantiles, disagreement = mix_quantiles(np.array(grids, float), shares(logs[:, origin]))
        book.quantiles.append(quantiles)
        book.scores.append(mix_scores(np.array(scores), logs[:, origin], disagreement))
    mixed = replace(ledger, book=book)
    return tables.forecast_table(problem, mixed), tables.score_table(problem, mixed)


def _entry(
    run: StoredRun, origin: int, horizon: int, names: tuple[str, ...]
) -> tuple[Array, Array]:
    book, order = run.ledger.book, [run.table.names.index(name) for name in names]
    return book.quantiles[origin][:horizon, order], book.scores[origin][:horizon, order]


def mix_quantiles(grids: Array, weights: Array) -> tuple[Array, Array]:
    """From R components' quantiles (R, ..., levels): the mixture's, and Σ w_r ∫ (F_r − F)² (...).

    Each distribution function F_r is taken to be linear between its quantiles, so the mixture's F
    is linear between those of all components.
    """
    cells = np.moveaxis(grids, 0, -2).reshape(-1, len(grids), len(_LEVELS))
    quantiles, disagreement = np.empty((len(cells), len(_LEVELS))), np.empty(len(cells))
    for i, cell in enumerate(cells):
        knots = np.sort(cell, axis=None)
        components = np.array([np.interp(knots, grid, _LEVELS) for grid in cell])
        mixture = weights @ components
        quantiles[i] = np.interp(_LEVELS, mixture, knots)
        disagreement[i] = np.trapezoid(weights @ (components - mixture) ** 2, knots)
    return quantiles.reshape(grids.shape[1:]), disagreement.reshape(grids.shape[1:-1])


def mix_scores(scores: Array, log_weights: Array, disagreement: Array) -> Array:
    """(R, H, K, SCORES) -> (H, K, SCORES). Densities and distribution functions mix exactly."""
    log_weights = (log_weights - np.logaddexp.reduce(log_weights))[:, None, None]
    weights, known = np.exp(log_weights), ~np.isnan(scores[..., :1]).any(axis=0)
    outcome, log_score, crps, pit = np.moveaxis(np.where(known, scores, 0), -1, 0)
    mixed = [
        outcome[0],
        np.logaddexp.reduce(log_weights + log_score),
        # A mixture's CRPS is its components' mean CRPS less their disagreement. The latter is
        # approximate, and the floor guards against its error in the tail of an explosive model.
        np.maximum((weights * crps).sum(axis=0) - disagreement, 0),
        (weights * pit).sum(axis=0),
    ]
    return np.where(known, np.stack(mixed, axis=-1), np.nan)

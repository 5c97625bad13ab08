"""Bayesian model averaging of the forecasts that were made during the runs.

At each origin the average is the mixture F = Σ_r w_r F_r of the R runs' predictive distributions,
where w_r is the posterior probability of run r given the data up to that origin. It is a mixture
of distributions, and not an average of quantiles.

The runs' simulations are not kept, so the mixture is built from what each run stores for every
horizon and series: its quantiles at `FORECAST_LEVELS`, and its scores.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.analysis.comparison.evidence import normalised_weights
from smc2mpi.analysis.comparison.find_runs import Runs
from smc2mpi.analysis.comparison.replicates import first_run, forecast_horizon
from smc2mpi.arrays import Array
from smc2mpi.record import tables
from smc2mpi.record.scores import FORECAST_LEVELS, OnlineForecasts

_LEVELS = np.array(FORECAST_LEVELS)


class AverageForecasts(NamedTuple):
    """The mixture's tables, with the same columns as a single run's."""

    predictive: pd.DataFrame
    scores: pd.DataFrame


def average_forecasts(models: Mapping[str, Runs]) -> AverageForecasts:
    """Mix the models that made forecasts, at the horizons and origins that they share."""
    members = [replicates for replicates in models.values() if forecast_horizon(replicates) > 0]
    if not members:  # The tables then have their columns and no rows.
        members = list(models.values())
    runs = [run for replicates in members for run in replicates.values()]

    # The run with the shortest horizon lends the mixture its dates and its order of the series.
    template = first_run(min(members, key=forecast_horizon))
    horizon = template.problem.online_horizon
    names = template.table.names

    # Runs of formats 1 and 2 may lack the forecast from an incomplete last date.
    origins = min(len(run.history.forecasts.quantiles) for run in runs)
    log_weights = _log_weights(members, origins)

    mixture = OnlineForecasts(template.history.forecasts.first_row, horizon, len(names))
    for origin in range(origins):
        run_quantiles = []
        run_scores = []
        for run in runs:
            forecasts = run.history.forecasts
            order = [run.table.names.index(name) for name in names]
            run_quantiles.append(forecasts.quantiles[origin][:horizon, order])
            run_scores.append(forecasts.scores[origin][:horizon, order])

        weights = normalised_weights(log_weights[:, origin])
        quantiles, disagreement = mix_quantiles(np.array(run_quantiles, float), weights)
        scores = mix_scores(np.array(run_scores), log_weights[:, origin, None, None], disagreement)
        mixture.quantiles.append(quantiles)
        mixture.scores.append(scores)

    record = replace(template.history, forecasts=mixture)
    return AverageForecasts(
        predictive=tables.forecast_table(template.problem, record),
        scores=tables.score_table(template.problem, record),
    )


def _log_weights(models: Sequence[Runs], origins: int) -> Array:
    """Return each run's unnormalised log posterior probability at each origin, (R, origins)."""
    rows = []
    for replicates in models:
        # The models are equally probable beforehand, and a model's seeds share its probability.
        log_prior = -np.log(len(replicates))
        for run in replicates.values():
            # The first origin comes before all evidence.
            log_evidence = np.array([0.0, *run.evidence["log_evidence"]])
            rows.append(log_evidence[:origins] + log_prior)
    return np.array(rows)


def mix_quantiles(run_quantiles: Array, weights: Array) -> tuple[Array, Array]:
    """Return the quantiles of a mixture, and how much its components disagree.

    Each distribution function F_r is taken to be linear between its quantiles, so the mixture's F
    is linear between those of all components.

    Args:
        run_quantiles: (R, ..., levels), at `FORECAST_LEVELS`.
        weights: (R,), which sum to one.

    Returns:
        The quantiles (..., levels), and the disagreement Σ_r w_r ∫ (F_r − F)² dx (...).
    """
    by_cell = np.moveaxis(run_quantiles, 0, -2).reshape(-1, len(run_quantiles), len(_LEVELS))
    quantiles = np.empty((len(by_cell), len(_LEVELS)))
    disagreement = np.empty(len(by_cell))

    for i, components in enumerate(by_cell):
        knots = np.sort(components, axis=None)
        component_cdfs = np.array([np.interp(knots, own, _LEVELS) for own in components])
        mixture_cdf = weights @ component_cdfs
        quantiles[i] = np.interp(_LEVELS, mixture_cdf, knots)
        disagreement[i] = np.trapezoid(weights @ (component_cdfs - mixture_cdf) ** 2, knots)

    cell_shape = run_quantiles.shape[1:-1]
    return quantiles.reshape(*cell_shape, len(_LEVELS)), disagreement.reshape(cell_shape)


def mix_scores(scores: Array, log_weights: Array, disagreement: Array) -> Array:
    """Return the scores of a mixture (..., SCORES), NaN where a component has no outcome.

    Args:
        scores: (R, ..., SCORES), of the components.
        log_weights: (R, ...), or broadcast to that. They need not be normalised.
        disagreement: (...), from `mix_quantiles`.
    """
    log_weights = log_weights - np.logaddexp.reduce(log_weights)
    weights = np.exp(log_weights)

    has_outcome = ~np.isnan(scores[..., :1]).any(axis=0)
    by_score = np.moveaxis(np.where(has_outcome, scores, 0), -1, 0)
    outcome, log_score, crps, pit, effective_draws = by_score

    # Densities and distribution functions mix exactly.
    mixed_log_score = np.logaddexp.reduce(log_weights + log_score)
    mixed_pit = (weights * pit).sum(axis=0)

    # A mixture's CRPS is its components' mean CRPS less their disagreement. The latter is
    # approximate, and its error in the tail of an explosive model could make the result negative.
    mean_crps = (weights * crps).sum(axis=0)
    mixed_crps = np.maximum(mean_crps - disagreement, 0)

    # A noisy density is mostly far too low, so a small share of the mixture's does not excuse it.
    fewest_draws = effective_draws.min(axis=0)

    mixed = np.stack([outcome[0], mixed_log_score, mixed_crps, mixed_pit, fewest_draws], axis=-1)
    return np.where(has_outcome, mixed, np.nan)

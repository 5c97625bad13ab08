"""Mixtures of forecasts: of a model's seeds, and of the models by their past scores.

A model's weight in the pool is in proportion to the exponential of its summed log scores on the
target at the same horizon. Only first releases count, and only those that were out when the
forecast was made. So the models start with equal weights.
"""

import numpy as np
import pandas as pd

from smc2mpi.analysis.comparison.averaging import mix_quantiles, mix_scores
from smc2mpi.analysis.realtime.accuracy import QUANTILES
from smc2mpi.arrays import Array
from smc2mpi.record.scores import SCORES
from smc2mpi.record.tables import is_noisy

POOL = "(pool)"


def mixture(members: list[pd.DataFrame], log_weights: Array | None = None) -> pd.DataFrame:
    """Mix R tables of the same n forecasts, by `log_weights` (R, n), or else equally."""
    mixed = members[0].copy()
    if len(members) == 1:
        return mixed
    if log_weights is None:
        log_weights = np.zeros((len(members), len(mixed)))

    own_quantiles = np.array([member[QUANTILES].to_numpy() for member in members])
    weights = normalised(log_weights)
    quantiles = np.empty(own_quantiles.shape[1:])
    disagreement = np.empty(len(mixed))
    for i in range(len(mixed)):
        quantiles[i], disagreement[i] = mix_quantiles(own_quantiles[:, i], weights[:, i])

    own_scores = np.array([member[list(SCORES)].to_numpy() for member in members])
    mixed[QUANTILES] = quantiles
    mixed[list(SCORES)] = mix_scores(own_scores, log_weights, disagreement)
    return mixed


def normalised(log_weights: Array) -> Array:
    """Return the weights (R, n) that sum to one for each forecast."""
    return np.exp(log_weights - np.logaddexp.reduce(log_weights))


def past_log_scores(first_releases: list[pd.DataFrame], forecasts: pd.DataFrame) -> Array:
    """Return (R, n): each model's sum of the log scores that were known at each of n `forecasts`.

    `first_releases` has each model's forecasts, all of the same dates, scored on first releases.
    A log score that is noisy in any model counts for none.
    """
    is_sound = ~np.any([noisy(own) for own in first_releases], axis=0)
    log_scores = np.array([own["log_score"].to_numpy() for own in first_releases])
    past = first_releases[0]

    sums = np.zeros((len(first_releases), len(forecasts)))
    for horizon, rows in forecasts.groupby("horizon").indices.items():
        counted = np.flatnonzero(is_sound & (past["horizon"] == horizon))
        was_known = past["known"].to_numpy()[counted, None] <= forecasts["made"].to_numpy()[rows]
        sums[:, rows] = log_scores[:, counted] @ was_known
    return sums


def noisy(forecasts: pd.DataFrame) -> Array:
    """Return (n,): whether each log score rests on a few draws."""
    return is_noisy(forecasts["effective_draws"], forecasts["pit"], draws=np.inf).to_numpy(bool)

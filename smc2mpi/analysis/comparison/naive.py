"""The naive benchmark: no change, with Gaussian errors as large as the changes seen so far.

The forecast is the last value seen at the origin, in model units. If that value lies s dates before
the date forecast, the standard deviation is the root mean square of the series' changes over s
dates, up to the origin. Both come from the vintage of the origin, so the benchmark sees the history
that the models saw, and no later revision changes its scores.

A slow series has values only at the ends of its periods. So its forecast is the last published
value, and its changes are those between published values. A series with a lower bound is forecast
as the larger of such a Gaussian and the bound.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.record.scores import as_stored, spread_pits
from smc2mpi.record.stored import StoredRun

NAIVE = "(naive)"
FORECAST_KEYS = ["origin", "horizon", "date", "series"]  # the columns that identify a forecast

_FEWEST_CHANGES = 5  # that a standard deviation is estimated from
_BAND_PERCENTS = (50, 68, 90)
_FAR = 100  # standard deviations, beyond which a Gaussian has no mass at all


def real_time_naive_scores(forecasts: pd.DataFrame, run: StoredRun) -> pd.DataFrame:
    """Return `naive_scores`, with each forecast made from the run's data in its `vintage`."""
    if forecasts.empty:
        return naive_scores(forecasts, run.table)

    parts = []
    for vintage in forecasts["vintage"].unique():
        values = run.history.values_in(int(vintage), run.table)
        table = replace(run.table.head(len(values)), values=values)
        parts.append(naive_scores(forecasts[forecasts["vintage"] == vintage], table))
    return pd.concat(parts).sort_index()


def naive_scores(forecasts: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Score the naive forecast on the cells and outcomes of `forecasts`, as in a run's `scores`.

    It leaves out those for which the history is too short, or has never changed.
    """
    from scipy.special import log_ndtr

    stored_bounds = as_stored(table.bounds)
    table = replace(table, values=np.maximum(table.values, stored_bounds))
    means, deviations = _naive_forecasts(forecasts, table)
    usable = deviations > 0
    means = means[usable]
    deviations = deviations[usable]
    scores = forecasts.loc[usable, [*FORECAST_KEYS, "outcome"]]

    outcomes = scores["outcome"].to_numpy()
    bounds = stored_bounds[pd.Index(table.names).get_indexer(scores["series"])]
    _, log_score, crps, pit, _ = score_gaussians(means, deviations, outcomes).T
    scores = scores.assign(
        log_score=log_score,
        crps=crps - crps_below(bounds, means, deviations),
        pit=pit,
        median_error=outcomes - means,
        noisy=0,
    )

    # An outcome at the bound is inside every band that reaches down to it, and none lies below.
    is_at_bound = outcomes <= bounds
    for percent in _BAND_PERCENTS:
        is_high = (pit > 0.5 + percent / 200) & ~is_at_bound
        is_low = pit < 0.5 - percent / 200
        scores[f"in_{percent}"] = (~is_high & ~is_low).astype(int)

    at_bound = np.flatnonzero(is_at_bound)
    scores.loc[is_at_bound, "log_score"] = log_ndtr(((bounds - means) / deviations)[at_bound])
    scores.loc[is_at_bound, "pit"] = spread_pits(pit[at_bound], at_bound)
    return scores


def crps_below(bounds: Array | float, means: Array, deviations: Array) -> Array:
    """Return ∫ F² up to each bound: the part of a Gaussian's CRPS that the bound takes away."""
    from scipy.special import ndtr

    z = np.maximum((bounds - means) / deviations, -_FAR)
    density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return deviations * (z * ndtr(z) ** 2 + 2 * density * ndtr(z) - ndtr(z * 2**0.5) / np.pi**0.5)


def score_gaussians(means: Array, deviations: Array, outcomes: Array) -> Array:
    """Return (n, SCORES) for n Gaussian forecasts: exact ones, as from infinitely many draws."""
    from scipy.special import ndtr

    z = (outcomes - means) / deviations
    standard_log_density = -0.5 * (z * z + np.log(2 * np.pi))
    pit = ndtr(z)
    # A Gaussian's CRPS is σ (z (2 F(z) − 1) + 2 f(z) − 1 / √π), for the standard normal F and f.
    crps = deviations * (z * (2 * pit - 1) + 2 * np.exp(standard_log_density) - np.pi**-0.5)
    log_scores = standard_log_density - np.log(deviations)
    return np.column_stack([outcomes, log_scores, crps, pit, np.full(len(z), np.inf)])


def _naive_forecasts(forecasts: pd.DataFrame, table: Table) -> tuple[Array, Array]:
    """Return the mean and the standard deviation for each row of `forecasts`, both (rows,)."""
    origin_rows = pd.Index(table.calendar.labels).get_indexer(forecasts["origin"])
    horizons = forecasts["horizon"].to_numpy()
    means = np.full(len(forecasts), np.nan)
    deviations = np.full(len(forecasts), np.nan)

    for name, values in zip(table.names, table.values.T, strict=True):
        of_series = np.flatnonzero(forecasts["series"] == name)
        last_seen_rows = _last_seen_rows(values)[origin_rows[of_series]]
        means[of_series] = values[last_seen_rows]

        # If the origin's own value is missing, the forecast spans more dates than its horizon.
        spans = horizons[of_series] + origin_rows[of_series] - last_seen_rows
        for span in np.unique(spans):
            of_span = of_series[spans == span]
            deviations[of_span] = root_mean_square_change(values, span)[origin_rows[of_span]]
    return means, deviations


def _last_seen_rows(values: Array) -> Array:
    """Return for each row (rows,) the latest row up to it that has a value, or 0 if none has."""
    seen_rows = np.where(np.isnan(values), 0, np.arange(len(values)))
    return np.maximum.accumulate(seen_rows)


def root_mean_square_change(values: Array, span: int) -> Array:
    """Return for each row (rows,) the size of the changes over `span` dates so far; 0 if few."""
    squares = pd.Series(values).diff(span) ** 2
    mean_squares = squares.expanding(min_periods=_FEWEST_CHANGES).mean()
    return np.sqrt(mean_squares.fillna(0).to_numpy())

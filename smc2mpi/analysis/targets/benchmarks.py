"""Two forecasts from the target's own past, as it was known at the time: no change, and an AR.

Both have Gaussian errors. They see the target in the units and periods in which it is scored, and
so know nothing of a period that is only partly out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from smc2mpi.analysis.comparison.naive import (
    NAIVE,
    root_mean_square_change,
    score_gaussians,
)
from smc2mpi.analysis.realtime.accuracy import QUANTILES, scored_at_bound
from smc2mpi.analysis.targets.entrants import Entrant
from smc2mpi.arrays import Array
from smc2mpi.record.scores import SCORES, as_stored

AUTOREGRESSION = "(AR)"

_MOST_LAGS = 13  # enough for monthly growth over a year, whose errors overlap
_ROWS_PER_LAG = 8  # that the longest autoregression must have


class _Gaussians(NamedTuple):
    """Forecasts of the H periods after the last one seen; NaN if the past is too short."""

    means: Array  # (H,)
    deviations: Array  # (H,)


def benchmark_forecasts(
    entrant: Entrant, forecasts: pd.DataFrame, bound: float
) -> dict[str, pd.DataFrame]:
    """Return each benchmark's forecasts of the same dates at the same times, by its name.

    They have a further column, `steps`: the periods from the last one seen to the one forecast.
    Neither sees or forecasts a value below the lower `bound`.
    """
    methods = {AUTOREGRESSION: _autoregression, NAIVE: _no_change}
    return {name: _scored(method, entrant, forecasts, bound) for name, method in methods.items()}


def _scored(
    method: Callable[[Array, int], _Gaussians],
    entrant: Entrant,
    forecasts: pd.DataFrame,
    bound: float,
) -> pd.DataFrame:
    from scipy.special import ndtri

    means = np.full(len(forecasts), np.nan)
    deviations = np.full(len(forecasts), np.nan)
    steps = np.zeros(len(forecasts), int)
    periods = forecasts["period"].to_numpy()
    for made, rows in forecasts.groupby("made").indices.items():
        history = np.maximum(entrant.history(made), as_stored(bound))
        seen = np.flatnonzero(~np.isnan(history))
        if len(seen) == 0:
            continue
        steps[rows] = periods[rows] - seen[-1]
        rows = rows[steps[rows] > 0]  # Not a gap before the last value.
        ahead = method(history[seen[0] : seen[-1] + 1], steps[rows].max(initial=1))
        means[rows] = ahead.means[steps[rows] - 1]
        deviations[rows] = ahead.deviations[steps[rows] - 1]

    usable = deviations > 0
    means = means[usable]
    deviations = deviations[usable]
    table = forecasts.loc[usable, ["horizon", "period", "outcome"]].assign(steps=steps[usable])
    table[QUANTILES] = means[:, None] + deviations[:, None] * ndtri(QUANTILES)
    table[list(SCORES)] = score_gaussians(means, deviations, table["outcome"].to_numpy())
    return scored_at_bound(table, bound)


def _no_change(values: Array, horizon: int) -> _Gaussians:
    """Forecast the last value, with errors as large as the past changes over as many periods."""
    deviations = [root_mean_square_change(values, span)[-1] for span in range(1, horizon + 1)]
    return _Gaussians(np.full(horizon, values[-1]), np.array(deviations))


def _autoregression(values: Array, horizon: int) -> _Gaussians:
    """Forecast by least squares on an intercept and as many lags as Schwarz's criterion picks."""
    from scipy.signal import lfilter

    most_lags = min(_MOST_LAGS, len(values) // _ROWS_PER_LAG)
    rows = sliding_window_view(values, most_lags + 1)[:, ::-1]  # the value, then its lags
    rows = rows[~np.isnan(rows).any(axis=1)]
    if most_lags == 0 or len(rows) < most_lags + 3:
        return _Gaussians(np.full(horizon, np.nan), np.full(horizon, np.nan))

    regressors = np.column_stack([np.ones(len(rows)), rows[:, 1:]])
    fits = []
    for lags in range(1, most_lags + 1):
        coefficients, *_ = np.linalg.lstsq(regressors[:, : lags + 1], rows[:, 0])
        squares = np.sum((rows[:, 0] - regressors[:, : lags + 1] @ coefficients) ** 2)
        criterion = len(rows) * np.log(max(squares, 1e-300)) + lags * np.log(len(rows))
        fits.append((criterion, squares / (len(rows) - lags - 1), coefficients))
    _, variance, coefficients = min(fits, key=lambda fit: fit[0])
    intercept = coefficients[0]
    slopes = coefficients[1:]

    # A gap among the last values, and then each period ahead, takes its fitted value.
    path = np.concatenate([values, np.full(horizon, np.nan)])
    for t in np.flatnonzero(np.isnan(path)):
        lagged = path[t - len(slopes) : t][::-1]
        path[t] = intercept + slopes @ lagged if t >= len(slopes) else path[t - 1]

    impulse = np.arange(horizon) == 0
    responses = lfilter([1.0], np.append(1.0, -slopes), impulse.astype(float))
    return _Gaussians(path[-horizon:], np.sqrt(variance * np.cumsum(responses**2)))

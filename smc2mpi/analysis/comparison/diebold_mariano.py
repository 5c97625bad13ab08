"""Diebold–Mariano tests of whether two models forecast equally well.

The test asks whether the difference d_t of two models' scores has mean zero. Forecasts h dates
ahead overlap, so d_t is correlated up to lag h − 1. Every two models are tested for each series,
horizon and score, at the dates that both have scored, and then over all series together.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.analysis.arguments import distinct_label
from smc2mpi.arrays import Array

_SCORES = ["log_score", "crps"]


class AccuracyTest(NamedTuple):
    """The result of one test. The fields are also columns of the table of all tests."""

    forecasts: int
    difference: float  # the mean
    statistic: float
    p_value: float  # two-sided


def diebold_mariano(differences: Array, horizon: int) -> AccuracyTest:
    """Test whether the differences of scores (dates,), NaN where unscored, have mean zero.

    The variance has horizon − 1 autocovariances, with Bartlett's weights only if it would else not
    be positive. The statistic has Harvey, Leybourne and Newbold's small-sample correction, and is
    referred to Student's t with n − 1 degrees of freedom. The statistic and the p-value are NaN if
    the n differences are all equal, or if n is no more than twice the horizon.
    """
    from scipy.special import stdtr

    is_scored = ~np.isnan(differences)
    scored = differences[is_scored]
    n = len(scored)
    mean = float(scored.mean())
    if n <= 2 * horizon or np.ptp(scored) == 0:
        return AccuracyTest(n, mean, statistic=np.nan, p_value=np.nan)

    # An unscored date stays in place as a zero, so that a lag is a distance in dates.
    centred = np.where(is_scored, differences - mean, 0)
    lags = np.arange(1, horizon)
    lagged_products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
    variance_of_sum = centred @ centred + 2 * lagged_products.sum()
    if variance_of_sum <= 0:
        bartlett_weights = 1 - lags / horizon
        variance_of_sum = centred @ centred + 2 * lagged_products @ bartlett_weights

    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    statistic = float(n * mean * np.sqrt(correction / variance_of_sum))
    p_value = float(2 * stdtr(n - 1, -abs(statistic)))
    return AccuracyTest(n, mean, statistic, p_value)


def all_series_label(series: tuple[str, ...]) -> str:
    """Return the name of the test over all series, which is unlike the name of any of them."""
    return distinct_label("(all)", series)


def pairwise_tests(
    scores_by_model: Mapping[str, list[pd.DataFrame]], series: tuple[str, ...], dates: list[str]
) -> pd.DataFrame:
    """Test each model against each later one. A model has a table of scores for each seed."""
    arrays = {name: _score_array(seeds, series, dates) for name, seeds in scores_by_model.items()}

    rows = []
    for model, against in combinations(arrays, 2):
        for row in _test_pair(arrays[model], arrays[against], series):
            rows.append((model, against, *row))

    columns = ["model", "against", "series", "horizon", "score", *AccuracyTest._fields]
    return pd.DataFrame(rows, columns=columns)


def _score_array(seeds: list[pd.DataFrame], series: tuple[str, ...], dates: list[str]) -> Array:
    """Return the mean over seeds as (horizons, scores, series, dates), NaN where unscored."""
    means = pd.concat(seeds).groupby(["horizon", "series", "date"])[_SCORES].mean()
    last_horizon = int(means.index.get_level_values("horizon").to_numpy().max(initial=0))
    every_cell = pd.MultiIndex.from_product([range(1, last_horizon + 1), series, dates])

    values = means.reindex(every_cell).to_numpy(float)
    values = values.reshape(last_horizon, len(series), len(dates), len(_SCORES))
    return np.moveaxis(values, 3, 1)


def _test_pair(first: Array, second: Array, series: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
    """Yield the series, horizon, score and result of each test between two `_score_array`s."""
    shared_horizons = min(len(first), len(second))
    for horizon in range(1, shared_horizons + 1):
        for i, score in enumerate(_SCORES):
            first_scores = first[horizon - 1, i]
            second_scores = second[horizon - 1, i]
            differences = first_scores - second_scores
            if np.isnan(differences).all():
                continue

            # A CRPS has its series' units, so only relative differences can be averaged.
            overall = _mean_over_series(first_scores, second_scores, relative=score == "crps")
            tested = [(all_series_label(series), overall), *zip(series, differences, strict=True)]
            for name, by_date in tested:
                if not np.isnan(by_date).all():
                    yield name, horizon, score, *diebold_mariano(by_date, horizon)


def _mean_over_series(first: Array, second: Array, relative: bool) -> Array:
    """Average the differences of two models' scores (series, dates) over the series: (dates,).

    A series that has no score at all is left out, and a date at which another lacks one is NaN.
    With `relative`, each series' differences are divided by the two models' mean score for it.
    """
    differences = first - second
    is_scored = ~np.isnan(differences)
    has_scores = is_scored.any(axis=1)

    differences = differences[has_scores]
    if relative:
        midpoints = (first + second)[has_scores] / 2
        differences /= np.mean(midpoints, axis=1, where=is_scored[has_scores], keepdims=True)
    return differences.mean(axis=0)

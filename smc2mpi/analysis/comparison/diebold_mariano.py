"""Diebold–Mariano tests of whether two models forecast equally well.

The test asks whether the difference d_t of two models' scores has mean zero. Every two models
are tested for each series, horizon and score, at the dates that both have scored, and then over all
series together.

The d_t are correlated: forecasts h dates ahead overlap, and volatility persists at any horizon. So
the variance of their mean is itself uncertain, and a fixed-smoothing test allows for that. This one
is the equal-weighted cosine test (Lazarus, Lewis, Stock and Watson, 2018; for forecasts, see
Coroneo and Iacone, 2020).

A slow series has one score for each of its periods, and its forecasts overlap only if they look
more than a period ahead. In the test over all series, that score stands at each date of its period.

A run's forecasts share their particles for many dates on end. Part of its simulation error is
therefore common to the whole sample, where no spread of the d_t can show it. It is added apart.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.analysis.arguments import distinct_label
from smc2mpi.arrays import Array

_SCORES = ["log_score", "crps"]
_ROUNDING = 1e-9  # keeps the cube root of a cube from being rounded up


class AccuracyTest(NamedTuple):
    """The result of one test. The fields are also columns of the table of all tests."""

    forecasts: int
    difference: float  # the mean
    statistic: float
    p_value: float  # two-sided


class _Subject(NamedTuple):
    """What a test is about. The fields are also columns of the table of all tests."""

    series: str
    horizon: int
    score: str


class SimulationNoise(NamedTuple):
    """What keeps two forecasters from being found different by their random numbers alone."""

    errors: Mapping[str, float]  # the Monte Carlo error of each one's mean one-step log score
    twins: Collection[frozenset[str]]  # the pairs that are one model


def diebold_mariano(differences: Array, horizon: int, noise: float = 0.0) -> AccuracyTest:
    """Test whether the differences of scores (dates,), NaN where unscored, have mean zero.

    The long-run variance is the mean square of the differences' ν slowest cosine components, and
    the statistic is referred to Student's t with ν degrees of freedom. `noise` is the Monte Carlo
    standard error of the mean difference, whose square is added to that mean's variance.

    The statistic and the p-value are NaN if the n differences are all equal, or if n is no more
    than twice the horizon.
    """
    from scipy.fft import dct
    from scipy.special import stdtr

    # Closing up the unscored dates makes neighbours less alike, which does the test no harm.
    scored = differences[~np.isnan(differences)]
    n = len(scored)
    mean = float(scored.mean())
    if n <= 2 * horizon or np.ptp(scored) == 0:
        return AccuracyTest(n, mean, statistic=np.nan, p_value=np.nan)

    cosines = _number_of_cosines(n, horizon)
    components = dct(scored, norm="ortho")[1 : cosines + 1]  # Component 0 is √n times the mean.
    long_run_variance = np.mean(components**2)
    statistic = float(mean / np.sqrt(long_run_variance / n + noise**2))
    p_value = float(2 * stdtr(cosines, -abs(statistic)))
    return AccuracyTest(n, mean, statistic, p_value)


def _number_of_cosines(n: int, horizon: int) -> int:
    """Return ν for n forecasts: the cube root of n, rounded up, but at most n / horizon.

    Cosine j has a period of 2n / j dates, and must be slow beside the differences' memory. The
    usual 0.4 n^(2/3) is too many for a volatility that persists for years, and n overlapping
    forecasts are worth only about n / horizon separate ones.
    """
    return min(math.ceil(math.cbrt(n) - _ROUNDING), n // horizon)


def all_series_label(series: tuple[str, ...]) -> str:
    """Return the name of the test over all series, which is unlike the name of any of them."""
    return distinct_label("(all)", series)


def pairwise_tests(
    scores_by_model: Mapping[str, list[pd.DataFrame]],
    series: tuple[str, ...],
    spans: Array,
    dates: list[str],
    noise: SimulationNoise,
) -> pd.DataFrame:
    """Test each model against each later one.

    A model has a table from `Window.scores` for each seed. `spans` (K,) counts the dates in a
    period of each series.
    """
    arrays = {name: _score_array(seeds, series, dates) for name, seeds in scores_by_model.items()}

    rows = []
    for model, against in combinations(arrays, 2):
        error = math.hypot(noise.errors[model], noise.errors[against])
        are_twins = frozenset([model, against]) in noise.twins
        for subject, test in _test_pair(arrays[model], arrays[against], series, spans, error):
            shown = test._replace(statistic=np.nan, p_value=np.nan) if are_twins else test
            rows.append((model, against, *subject, *shown))

    columns = ["model", "against", *_Subject._fields, *AccuracyTest._fields]
    return pd.DataFrame(rows, columns=columns)


def _score_array(seeds: list[pd.DataFrame], series: tuple[str, ...], dates: list[str]) -> Array:
    """Return the mean over seeds as (horizons, scores, series, dates), NaN where unscored."""
    means = pd.concat(seeds).groupby(["horizon", "series", "last_date"])[_SCORES].mean()
    last_horizon = int(means.index.get_level_values("horizon").to_numpy().max(initial=0))
    every_cell = pd.MultiIndex.from_product([range(1, last_horizon + 1), series, dates])

    values = means.reindex(every_cell).to_numpy(float)
    values = values.reshape(last_horizon, len(series), len(dates), len(_SCORES))
    return np.moveaxis(values, 3, 1)


def _test_pair(
    first: Array, second: Array, series: tuple[str, ...], spans: Array, one_step_error: float
) -> Iterator[tuple[_Subject, AccuracyTest]]:
    """Yield each test between two `_score_array`s.

    `one_step_error` is the Monte Carlo error of the difference of their mean one-step log scores.
    It stands for the relative error of a CRPS too, and is taken to grow as the horizon's root.
    """
    shared_horizons = min(len(first), len(second))
    for horizon in range(1, shared_horizons + 1):
        periods_ahead = np.ceil(horizon / spans).astype(int)
        # A slow series has fewer scores to share the error of the log evidence.
        errors = one_step_error * spans * np.sqrt(periods_ahead)
        for i, score in enumerate(_SCORES):
            first_scores = first[horizon - 1, i]
            second_scores = second[horizon - 1, i]
            differences = first_scores - second_scores
            if np.isnan(differences).all():
                continue

            # A CRPS has its series' units, so only relative differences can be averaged.
            has_units = score == "crps"
            overall = _mean_over_series(
                _at_every_date(first_scores, spans),
                _at_every_date(second_scores, spans),
                relative=has_units,
            )
            if not np.isnan(overall).all():
                has_scores = ~np.isnan(differences).all(axis=1)
                overlap = int((periods_ahead * spans)[has_scores].max())  # in dates
                subject = _Subject(all_series_label(series), horizon, score)
                yield subject, diebold_mariano(overall, overlap, errors[has_scores].mean())

            for k, name in enumerate(series):
                if np.isnan(differences[k]).all():
                    continue
                unit = np.nanmean(first_scores[k] + second_scores[k]) / 2 if has_units else 1.0
                subject = _Subject(name, horizon, score)
                yield subject, diebold_mariano(differences[k], periods_ahead[k], errors[k] * unit)


def _at_every_date(scores: Array, spans: Array) -> Array:
    """Return `scores` (series, dates) with each slow series' repeated throughout its period."""
    repeated = scores.copy()
    for k in np.flatnonzero(spans > 1):
        for last in np.flatnonzero(~np.isnan(scores[k])):
            first = max(last + 1 - spans[k], 0)
            repeated[k, first:last] = scores[k, last]
    return repeated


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

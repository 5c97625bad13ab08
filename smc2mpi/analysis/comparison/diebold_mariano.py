"""Diebold–Mariano tests of whether two models forecast equally well."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from smc2mpi.analysis.arguments import apart
from smc2mpi.arrays import Array

SCORES = ["log_score", "crps"]
_COLUMNS = ["model", "against", "series", "horizon", "score"]
_COLUMNS += ["forecasts", "difference", "statistic", "p_value"]


def diebold_mariano(differences: Array, horizon: int) -> tuple[int, float, float, float]:
    """The count, mean, statistic and two-sided p-value of differences by date, NaN if unscored.

    The variance has horizon − 1 autocovariances, with Bartlett's weights only if it would else be
    negative. The statistic has Harvey, Leybourne and Newbold's correction, and a t law. It is NaN
    if the differences are all equal, or no more than twice the horizon.
    """
    from scipy.special import stdtr

    known = ~np.isnan(differences)
    n, mean = int(known.sum()), float(differences[known].mean())
    if n <= 2 * horizon or not np.ptp(differences[known]):
        return n, mean, np.nan, np.nan
    centred, lags = np.where(known, differences - mean, 0), np.arange(1, horizon)
    products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
    total = centred @ centred + 2 * products.sum()
    if total <= 0:
        total = centred @ centred + 2 * products @ (1 - lags / horizon)
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    statistic = float(n * mean * np.sqrt(correction / total))
    return n, mean, statistic, float(2 * stdtr(n - 1, -abs(statistic)))


def all_series(series: tuple[str, ...]) -> str:
    return apart("(all)", series)


def pairwise_tests(
    scored: Mapping[str, list[pd.DataFrame]], series: tuple[str, ...], dates: list[str]
) -> pd.DataFrame:
    """Each model against each later one, from the tables of scores of its seeds."""
    arrays = {name: _by_horizon(seeds, series, dates) for name, seeds in scored.items()}
    rows = [
        (one, other, *row)
        for one, other in combinations(arrays, 2)
        for row in _tests(arrays[one], arrays[other], series)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _by_horizon(seeds: list[pd.DataFrame], series: tuple[str, ...], dates: list[str]) -> Array:
    """(horizons, scores, series, dates), averaged over seeds, and NaN where there is no score."""
    means = pd.concat(seeds).groupby(["horizon", "series", "date"])[SCORES].mean()
    horizons = range(1, int(means.index.get_level_values(0).to_numpy().max(initial=0)) + 1)
    whole = means.reindex(pd.MultiIndex.from_product([horizons, series, dates])).to_numpy(float)
    return np.moveaxis(whole.reshape(len(horizons), len(series), len(dates), len(SCORES)), 3, 1)


def _tests(ours: Array, theirs: Array, series: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
    for horizon, pair in enumerate(zip(ours, theirs, strict=False), start=1):
        for score, mine, other in zip(SCORES, *pair, strict=True):
            differences = mine - other
            known = ~np.isnan(differences)
            some = known.any(axis=1)
            if not some.any():
                continue
            shares = differences[some]
            if score == "crps":  # It has its series' units.
                shares /= np.mean((mine + other)[some] / 2, 1, where=known[some], keepdims=True)
            named = [(all_series(series), shares.mean(axis=0))]
            for name, values in [*named, *zip(series, differences, strict=True)]:
                if not np.isnan(values).all():
                    yield name, horizon, score, *diebold_mariano(values, horizon)

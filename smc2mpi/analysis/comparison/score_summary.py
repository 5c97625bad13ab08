"""Summaries of on-line forecast scores."""

import numpy as np
import pandas as pd

COVERAGES = {"coverage_50": 0.5, "coverage_68": 0.68, "coverage_90": 0.9}


def summarise_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """A run's `scores`, over all origins, indexed by series and horizon."""
    errors = scores["median_error"]
    groups = scores.assign(absolute=errors.abs(), squared=errors**2).groupby(
        ["series", "horizon"], sort=False
    )
    table = groups.agg(
        forecasts=("outcome", "size"),
        log_score=("log_score", "mean"),
        crps=("crps", "mean"),
        **{name: (name.replace("coverage", "in"), "mean") for name in COVERAGES},
        median_mae=("absolute", "mean"),
        median_rmse=("squared", "mean"),
        pit_mean=("pit", "mean"),
        pit_distance=("pit", _distance_from_uniform),
    )
    return table.assign(median_rmse=np.sqrt(table["median_rmse"]))


def _distance_from_uniform(pits: pd.Series) -> float:
    """Kolmogorov's."""
    count = len(pits)
    return float(np.abs(np.sort(pits) - (np.arange(count) + 0.5) / count).max() + 0.5 / count)


def over_series(summary: pd.DataFrame) -> pd.DataFrame:
    """`Comparison.scores` averaged over series, indexed by horizon and model.

    CRPS and errors have their series' units, so they are first divided by those of the first model
    that forecasts so far, and their mean is geometric.
    """
    relative = ["crps", "median_mae"]
    table = summary.copy()
    table[relative] = np.log(
        summary[relative] / summary.groupby(["series", "horizon"])[relative].transform("first")
    )
    table = table.groupby(["horizon", "model"], sort=False)[["log_score", *relative, *COVERAGES]]
    means = table.mean()
    means[relative] = np.exp(means[relative])
    return means

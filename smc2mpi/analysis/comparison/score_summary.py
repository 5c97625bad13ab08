"""Summaries of the scores of on-line forecasts: over origins, and then over series."""

import numpy as np
import pandas as pd

_COVERAGES = ["coverage_50", "coverage_68", "coverage_90"]


def summarise_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """Summarise a run's `scores` over all origins, in a table indexed by series and horizon.

    The mean log score leaves out the noisy ones, which `noisy` counts.
    """
    errors = scores["median_error"]
    scores = scores.assign(
        log_score=scores["log_score"].where(scores["noisy"] == 0),
        absolute_error=errors.abs(),
        squared_error=errors**2,
    )

    table = scores.groupby(["series", "horizon"], sort=False).agg(
        forecasts=("outcome", "size"),
        log_score=("log_score", "mean"),
        crps=("crps", "mean"),
        coverage_50=("in_50", "mean"),
        coverage_68=("in_68", "mean"),
        coverage_90=("in_90", "mean"),
        median_mae=("absolute_error", "mean"),
        median_rmse=("squared_error", "mean"),  # The root is taken below.
        pit_mean=("pit", "mean"),
        pit_distance=("pit", _distance_from_uniform),
        noisy=("noisy", "sum"),
    )
    return table.assign(median_rmse=np.sqrt(table["median_rmse"]))


def _distance_from_uniform(pits: pd.Series) -> float:
    """Return Kolmogorov's distance of the PITs' distribution function from the uniform one."""
    # At each PIT the function rises by 1 / count, and the farther end of that step counts.
    count = len(pits)
    step_middles = (np.arange(count) + 0.5) / count
    half_step = 0.5 / count
    return float(np.abs(np.sort(pits) - step_middles).max() + half_step)


def average_over_series(summary: pd.DataFrame) -> pd.DataFrame:
    """Average `Comparison.scores` over series, in a table indexed by horizon and model.

    CRPS and errors have their series' units, so they are first divided by those of the first model
    that forecasts so far ahead, and their mean is geometric.
    """
    with_units = ["crps", "median_mae"]
    of_first_model = summary.groupby(["series", "horizon"])[with_units].transform("first")
    table = summary.copy()
    table[with_units] = np.log(summary[with_units] / of_first_model)

    columns = ["log_score", *with_units, *_COVERAGES]
    means = table.groupby(["horizon", "model"], sort=False)[columns].mean()
    means[with_units] = np.exp(means[with_units])
    return means

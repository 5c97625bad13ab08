"""Pooling replicates, and weighing models against each other, date by date."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.analysis.comparison.find_runs import Runs
from smc2mpi.analysis.comparison.window import Window
from smc2mpi.arrays import Array

_RARE = 0.01  # the chance of a false alarm about the spread over seeds


class Pooled(NamedTuple):
    """One model's evidence from its n runs, over T dates."""

    log_evidence: Array  # (T,)
    std_error: Array  # (T,)
    run_error: Array  # (T,) the root mean square of the runs' own std_error
    spread: Array  # (T,) the standard deviation of their log evidence; NaN for one run


def pool(runs: Runs, window: Window) -> Pooled:
    """The mean of the evidences and not of their logs, since it is the former that are unbiased."""
    logs, errors = (
        np.array([window.evidence(run)[column] for run in runs.values()])
        for column in ("log_evidence", "std_error")
    )
    run_error = np.sqrt((errors**2).mean(axis=0))
    spread = logs.std(axis=0, ddof=1) if len(logs) > 1 else np.full(logs.shape[1], np.nan)
    if seeds_disagree(len(logs), spread[-1], run_error[-1]):
        errors = np.maximum(errors, spread)
    return Pooled(
        log_evidence=np.logaddexp.reduce(logs) - np.log(len(logs)),
        std_error=np.linalg.norm(shares(logs) * errors, axis=0),  # by the delta method
        run_error=run_error,
        spread=spread,
    )


def seeds_disagree(runs: int, spread: float, run_error: float) -> bool:
    """Whether a χ² test finds the spread over seeds larger than the error that they report."""
    from scipy.special import chdtri

    return runs > 1 and bool((runs - 1) * spread**2 > chdtri(runs - 1, _RARE) * run_error**2)


def shares(logs: Array) -> Array:
    """exp(logs), scaled to sum to one over the first axis."""
    return np.exp(logs - np.logaddexp.reduce(logs))


def evidence_by_date(models: Mapping[str, Runs], window: Window) -> pd.DataFrame:
    """A row for each date and model, best first. Bayes factors are against the best at the end."""
    pooled = {name: pool(runs, window) for name, runs in models.items()}
    names = sorted(pooled, key=lambda name: -pooled[name].log_evidence[-1])
    logs, errors, run_errors, spreads = np.array([pooled[name] for name in names]).swapaxes(0, 1)
    factor_errors = np.hypot(errors, errors[0])
    factor_errors[0] = 0
    columns = {
        "log_predictive": np.diff(logs, prepend=0),
        "log_evidence": logs,
        "std_error": errors,
        "log_bayes_factor": logs - logs[0],
        "bayes_factor_error": factor_errors,
        "probability": shares(logs),
        "run_error": run_errors,
        "spread": spreads,
    }
    evidence = window.evidence(next(iter(models[names[0]].values())))
    index = pd.MultiIndex.from_product([evidence.index, names], names=["date", "model"])
    table = pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index)
    return table.assign(vintage=evidence["vintage"].to_numpy().repeat(len(names))).reset_index()

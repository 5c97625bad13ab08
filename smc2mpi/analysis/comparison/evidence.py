"""The evidence of each model pooled over its seeds, and Bayes factors between models, by date."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.analysis.comparison.find_runs import Runs
from smc2mpi.analysis.comparison.replicates import first_run
from smc2mpi.analysis.comparison.window import Window
from smc2mpi.arrays import Array

# A log Bayes factor within this many Monte Carlo standard errors of zero is "within the noise".
NOISE_STANDARD_ERRORS = 2.0

_SPREAD_TEST_LEVEL = 0.01  # the chance of a false alarm about the spread over seeds


class PooledEvidence(NamedTuple):
    """One model's evidence from all its runs, over T dates."""

    log_evidence: Array  # (T,)
    std_error: Array  # (T,)
    run_error: Array  # (T,) the root mean square of the runs' own std_error
    spread: Array  # (T,) the standard deviation of their log evidence; NaN for one run


def pool(replicates: Runs, window: Window) -> PooledEvidence:
    """Pool the evidence of runs that differ only by seed.

    It takes the mean of the evidences Z_r and not of their logs, since it is the former that are
    unbiased. By the delta method, the log of that mean has the variance Σ_r (w_r s_r)², where s_r
    is the standard error of log Z_r and w_r = Z_r / Σ Z.
    """
    tables = [window.evidence(run) for run in replicates.values()]
    log_evidences = np.array([table["log_evidence"] for table in tables])
    errors = np.array([table["std_error"] for table in tables])
    runs, T = log_evidences.shape

    run_error = np.sqrt((errors**2).mean(axis=0))
    spread = log_evidences.std(axis=0, ddof=1) if runs > 1 else np.full(T, np.nan)
    if seeds_disagree(runs, spread[-1], run_error[-1]):
        # The runs understate their errors, so the spread takes the place of any smaller one.
        errors = np.maximum(errors, spread)

    return PooledEvidence(
        log_evidence=np.logaddexp.reduce(log_evidences) - np.log(runs),
        std_error=np.linalg.norm(normalised_weights(log_evidences) * errors, axis=0),
        run_error=run_error,
        spread=spread,
    )


def seeds_disagree(runs: int, spread: float, run_error: float) -> bool:
    """Say whether a χ² test finds the spread over seeds larger than the error that they report."""
    from scipy.special import chdtri

    if runs <= 1:
        return False
    degrees_of_freedom = runs - 1
    critical_value = chdtri(degrees_of_freedom, _SPREAD_TEST_LEVEL)
    return bool(degrees_of_freedom * spread**2 > critical_value * run_error**2)


def normalised_weights(log_weights: Array) -> Array:
    """Return exp(log_weights), scaled to sum to one over the first axis."""
    return np.exp(log_weights - np.logaddexp.reduce(log_weights))


def evidence_by_date(models: Mapping[str, Runs], window: Window) -> pd.DataFrame:
    """Tabulate the evidence, with a row for each date and model.

    Within a date the models are in the order of their evidence at the last date, best first, and
    the Bayes factors are against that best one.
    """
    pooled = {name: pool(replicates, window) for name, replicates in models.items()}
    names = sorted(pooled, key=lambda name: -pooled[name].log_evidence[-1])
    ranked = [pooled[name] for name in names]

    # These arrays are (models, T), and row 0 is the best model.
    log_evidence = np.array([model.log_evidence for model in ranked])
    std_error = np.array([model.std_error for model in ranked])
    bayes_factor_error = np.hypot(std_error, std_error[0])  # for independent runs
    bayes_factor_error[0] = 0
    columns = {
        "log_predictive": np.diff(log_evidence, prepend=0),
        "log_evidence": log_evidence,
        "std_error": std_error,
        "log_bayes_factor": log_evidence - log_evidence[0],
        "bayes_factor_error": bayes_factor_error,
        "probability": normalised_weights(log_evidence),
        "run_error": np.array([model.run_error for model in ranked]),
        "spread": np.array([model.spread for model in ranked]),
    }

    # All runs have the same dates and vintages.
    one_run = window.evidence(first_run(models[names[0]]))
    index = pd.MultiIndex.from_product([one_run.index, names], names=["date", "model"])
    table = pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index)
    table["vintage"] = one_run["vintage"].to_numpy().repeat(len(names))
    return table.reset_index()

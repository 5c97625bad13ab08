"""The constants that the priors take from the data (paper, section 2.3 and appendix C.1)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.series.cut import ON_SPARSE, too_sparse
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.settings import Job
from smc2mpi.model.held import find_held


class Calibration(NamedTuple):
    """One value per series."""

    scales: Array  # σ²: the residual variance of an AR(p)
    persistence: Array  # δ: the prior mean of the own first lag
    resolution: Array  # h: a shock's variance is at least h² / 12
    initial_means: Array  # of the initial rows, for the sum-of-coefficients prior


def calibrate(job: Job, table: Table, rows: int) -> Calibration:
    """The constants that the job states, and the others from the first `rows` rows of `table`."""
    settings, lags = job.prior, job.model.lags
    _check_names("prior.scales", settings.scales, table.names)
    _check_names("prior.persistence", settings.persistence, table.names)
    scales, persistence = [], []
    for name, y in zip(table.names, table.values[:rows].T, strict=True):
        if name not in settings.scales or name not in settings.persistence:
            _check_usable(name, y, lags, table.calendar.label(rows - 1))
        scales.append(settings.scales.get(name) or residual_variance(y, lags))
        if name in settings.persistence:
            persistence.append(settings.persistence[name])
        else:
            persistence.append(float(autocorrelation(y) > settings.persistence_threshold))
    constants = np.array(scales), np.array(persistence), resolutions(job, table)
    return Calibration(*constants, table.values[:lags].mean(axis=0))


def stated_resolutions(job: Job) -> dict[str, float]:
    return {e.name: e.resolution for e in job.data.series or () if e.resolution is not None}


def resolutions(job: Job, table: Table) -> Array:
    """Those that the job states, and the others from the whole of `table`."""
    stated = stated_resolutions(job)
    found = (find_held(table, k) for k in range(len(table.names)))
    pairs = zip(table.names, found, strict=True)
    return np.array([stated.get(name, held.resolution if held else 0.0) for name, held in pairs])


def residual_variance(y: Array, lags: int) -> float:
    """Of an AR(p) with intercept by least squares: divisor n − p − 1 for n complete rows."""
    rows = _complete_rows(y, lags)
    rows = rows - rows.mean(axis=0)
    residuals = rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    return float(residuals @ residuals / (len(rows) - lags - 1))


def autocorrelation(y: Array) -> float:
    """At lag 1, by the formula of the paper's appendix C.1, over the pairs that are observed."""
    centred = y - np.nanmean(y)
    products, squares = centred[1:] * centred[:-1], centred**2
    return float(np.nanmean(products) / np.nanmean(squares) * (len(y) - 1) / len(y))


def _complete_rows(y: Array, lags: int) -> Array:
    if len(y) <= lags:
        return np.empty((0, lags + 1))
    rows = np.lib.stride_tricks.sliding_window_view(y, lags + 1)
    return rows[~np.isnan(rows).any(axis=1)]


def _check_names(key: str, given: Mapping[str, float], names: tuple[str, ...]) -> None:
    for name in given:
        if name not in names:
            raise InputError(f"{key}: '{name}' is not in the model.{suggestion(name, names)}")


def _check_usable(name: str, y: Array, lags: int, last_date: str) -> None:
    mend = "or state its prior.scales and prior.persistence."
    usable = len(_complete_rows(y, lags))
    if usable < lags + 2 and (cause := too_sparse(name, y, lags + 1)):
        raise InputError(f"{cause}, as its Minnesota scale needs. {ON_SPARSE}")
    if usable < lags + 2:
        raise InputError(
            f"Too few rows for model.lags = {lags}: the Minnesota scale of '{name}' needs "
            f"{lags + 2} dates with all their lags, and up to {last_date} there are {usable}. "
            f"Use fewer lags or more rows, {mend}"
        )
    if residual_variance(y, lags) <= 1e-24 * np.nanmean(y**2):
        raise InputError(
            f"'{name}' is constant or follows its own lags exactly up to {last_date}, so it has "
            f"no Minnesota scale. Leave it out, use other dates, {mend}"
        )

"""The constants that the priors take from the data (paper, section 2.3 and appendix C.1)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from smc2mpi.arrays import Array
from smc2mpi.data.aggregation import CHANGE_TRANSFORMS
from smc2mpi.data.series.cut import SPARSE_ADVICE, describe_sparseness
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.settings import Job
from smc2mpi.model.exogenous.scales import exogenous_scales, has_scaled_exogenous
from smc2mpi.model.held import find_held
from smc2mpi.model.observation.initial_rows import with_initial_rows

_LAGS_OF_SLOW_SERIES = 1  # of the autoregression at its own frequency, which gives its scale
_FEWEST_PERIODS = 8  # pairs of consecutive values of a slow series
_STATIONARY_PERSISTENCE = 0.9  # in place of a unit root, which has no steady state
_EXACT_FIT = 1e-24  # a residual variance, over the series' mean square, that is only rounding


class Calibration(NamedTuple):
    """The priors' constants. Each but the last is (K,)."""

    scales: Array  # σ²: the residual variance of an AR(p)
    persistence: Array  # δ: the prior mean of the own first lag
    resolution: Array  # h: a shock's variance is at least h² / 12
    initial_means: Array  # of the initial rows, for the sum-of-coefficients prior
    exogenous_scales: Array = np.empty(0)  # s² (E,); empty if the prior is not scaled to them


def calibrate(job: Job, table: Table, rows: int) -> Calibration:
    """Take the constants that the job states, and estimate the rest from the first `rows` rows."""
    prior = job.prior
    lags = job.model.lags
    with_scales = table.names
    if has_scaled_exogenous(prior):
        with_scales += table.exogenous.regressor_names
    _check_names("prior.scales", prior.scales, with_scales)
    _check_names("prior.persistence", prior.persistence, table.names)
    _check_names("prior.steady_state", prior.steady_state, table.names)

    scales = []
    persistence = []
    head = table.head(rows).above_bounds()
    for k, name in enumerate(table.names):
        y = head.own_values(k)
        is_slow = table.schedule.is_slow[k]
        own_lags = _LAGS_OF_SLOW_SERIES if is_slow else lags
        if name not in prior.scales or name not in prior.persistence:
            last_date = table.calendar.label(rows - 1)
            if is_slow:
                _check_enough_periods(name, y, last_date)
            if name in table.lower_bounds:
                _check_enough_above_bound(name, y, lags, last_date)
            _check_usable(name, y, own_lags, last_date)

        if name in prior.scales:
            scales.append(prior.scales[name])
        else:
            # Averaging independent shocks multiplies their variance by the sum of squared weights.
            scales.append(residual_variance(y, own_lags) / (table.schedule.weights[k] ** 2).sum())

        if name in prior.persistence:
            persistence.append(prior.persistence[name])
        elif is_slow and table.transforms[k] in CHANGE_TRANSFORMS:
            persistence.append(0.0)  # Averaging alone makes its growth rate autocorrelated.
        else:
            is_persistent = autocorrelation(y) > prior.persistence_threshold
            of_persistent = _STATIONARY_PERSISTENCE if prior.steady_state else 1.0
            persistence.append(of_persistent if is_persistent else 0.0)

    return Calibration(
        scales=np.array(scales),
        persistence=np.array(persistence),
        resolution=resolutions(job, table),
        initial_means=with_initial_rows(table, lags)[:lags].mean(axis=0),
        exogenous_scales=exogenous_scales(prior, table, rows),
    )


def stated_resolutions(job: Job) -> dict[str, float]:
    """Return the resolutions that the job states, by series."""
    entries = job.data.series or ()
    return {entry.name: entry.resolution for entry in entries if entry.resolution is not None}


def resolutions(job: Job, table: Table) -> Array:
    """Return the (K,) resolutions: as the job states them, or else from the whole of `table`."""
    stated = stated_resolutions(job)
    found = np.zeros(len(table.names))
    for k, name in enumerate(table.names):
        if name in stated:
            found[k] = stated[name]
        elif held := find_held(table, k):
            found[k] = held.resolution
    return found


def residual_variance(y: Array, lags: int) -> float:
    """Return the residual variance of a least-squares AR(p) with intercept.

    The divisor is n − p − 1, for the n dates that have all their lags.
    """
    rows = _complete_rows(y, lags)
    centred = rows - rows.mean(axis=0)
    lagged = centred[:, :-1]
    response = centred[:, -1]
    slopes, *_ = np.linalg.lstsq(lagged, response)
    residuals = response - lagged @ slopes
    return float(residuals @ residuals / (len(rows) - lags - 1))


def autocorrelation(y: Array) -> float:
    """Return the lag-1 autocorrelation of the paper's appendix C.1, over the observed pairs."""
    centred = y - np.nanmean(y)
    autocovariance = np.nanmean(centred[1:] * centred[:-1])
    variance = np.nanmean(centred**2)
    return float(autocovariance / variance * (len(y) - 1) / len(y))


def _complete_rows(y: Array, lags: int) -> Array:
    """Return (n, p + 1): each run of p + 1 values that has no gap, oldest first."""
    if len(y) <= lags:
        return np.empty((0, lags + 1))
    rows = sliding_window_view(y, lags + 1)
    return rows[~np.isnan(rows).any(axis=1)]


def _check_names(key: str, given: Iterable[str], names: tuple[str, ...]) -> None:
    for name in given:
        if name not in names:
            raise InputError(f"{key}: '{name}' is not in the model.{suggestion(name, names)}")


def _check_enough_periods(name: str, y: Array, last_date: str) -> None:
    """Refuse a slow series, given at its own frequency, that is too short for a Minnesota scale."""
    pairs = len(_complete_rows(y, _LAGS_OF_SLOW_SERIES))
    if pairs < _FEWEST_PERIODS:
        raise InputError(
            f"'{name}' has too few values: its Minnesota scale needs {_FEWEST_PERIODS} that follow "
            f"another, and up to {last_date} there are {pairs}. Use a longer sample, or state its "
            "prior.scales and prior.persistence."
        )


def _check_enough_above_bound(name: str, y: Array, lags: int, last_date: str) -> None:
    """Refuse a series, given with gaps where it is at its bound, that has too little else."""
    usable = len(_complete_rows(y, lags))
    if usable < lags + 2:
        raise InputError(
            f"'{name}' is at its lower bound too often: its Minnesota scale needs {lags + 2} dates "
            f"that are above it with all their lags, and up to {last_date} there are {usable}. "
            "Start earlier, or state its prior.scales and prior.persistence."
        )


def _check_usable(name: str, y: Array, lags: int, last_date: str) -> None:
    """Refuse a series from which no Minnesota scale can be estimated."""
    remedy = "or state its prior.scales and prior.persistence."
    usable = len(_complete_rows(y, lags))
    if usable < lags + 2:
        if cause := describe_sparseness(name, y, lags + 1):
            raise InputError(f"{cause}, as its Minnesota scale needs. {SPARSE_ADVICE}")
        raise InputError(
            f"Too few rows for model.lags = {lags}: the Minnesota scale of '{name}' needs "
            f"{lags + 2} dates with all their lags, and up to {last_date} there are {usable}. "
            f"Use fewer lags or more rows, {remedy}"
        )
    if residual_variance(y, lags) <= _EXACT_FIT * np.nanmean(y**2):
        raise InputError(
            f"'{name}' is constant or follows its own lags exactly up to {last_date}, so it has "
            f"no Minnesota scale. Leave it out, use other dates, {remedy}"
        )

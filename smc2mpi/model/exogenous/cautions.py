"""Warnings of exogenous coefficients that owe more to their prior than the user may think."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.model.exogenous.scales import UNKNOWN
from smc2mpi.model.exogenous.uninformed import (
    deterministic_terms,
    listed_columns,
    uninformed_columns,
)
from smc2mpi.model.specification import Specification

# The prior visibly shrinks a coefficient if it moves it by so many of its standard errors,
_VISIBLE_SHIFT = 0.5
# or leaves less than this share of its standard error.
_VISIBLE_NARROWING = 0.7
# A large shock can take the place of a regressor that acts at only a few dates. So its effect is
# also at risk if it lies so many prior standard deviations out.
_FEW_DATES = 12
_FAR = 3

_SPARE_DATES = 5  # beyond the number of coefficients, for a usable residual variance
_RIDGE = 1e-12  # keeps least squares solvable where columns of unit length are collinear


class _Shrinkage(NamedTuple):
    """The exogenous coefficients of one equation, against their prior. Each field is (E,)."""

    estimates: Array  # by least squares
    std_errors: Array
    prior_sds: Array
    is_visible: Array


def exogenous_warnings(
    table: Table, specification: Specification, training_dates: int
) -> list[str]:
    """Return the warnings of effects that the data leave open, then of those the prior shrinks."""
    if not table.exogenous.names:
        return []

    model = specification.job.model
    sample = range(model.lags, len(table.values))
    is_open = uninformed_columns(table, sample, model.intercept)
    return [
        *_open_in_the_sample(table, sample, is_open),
        *_open_in_training(table, specification, training_dates, is_open),
        *_without_a_scale(table, specification),
        *_shrunk(table, specification, is_open),
    ]


def _open_in_the_sample(table: Table, sample: range, is_open: Array) -> Iterator[str]:
    is_zero = ~table.exogenous.rows(sample.start, sample.stop).any(axis=0)
    span = f"{table.calendar.label(sample[0])} to {table.calendar.label(sample[-1])}"
    if is_zero.any():
        yield (
            f"The data say nothing of the effect of the exogenous {listed_columns(table, is_zero)}"
            f": 0 at every date from {span}. Any forecast for a date with another value comes "
            "from the prior, and its bands mean nothing."
        )

    is_collinear = is_open & ~is_zero
    if is_collinear.any():
        yield (
            f"From {span} the effect of the exogenous {listed_columns(table, is_collinear)} "
            "cannot be told from that of the intercept or of other regressors, so the prior "
            "decides how it is shared. Check the dates, or leave one out."
        )


def _open_in_training(
    table: Table, specification: Specification, training_dates: int, is_open_in_sample: Array
) -> Iterator[str]:
    """Warn of the columns whose effect a run first meets at a date that it scores."""
    if training_dates == 0:  # Then every effect starts from its prior, as the job asks.
        return
    model = specification.job.model
    training = range(model.lags, model.lags + training_dates)
    is_met_later = uninformed_columns(table, training, model.intercept) & ~is_open_in_sample
    if is_met_later.any():
        yield (
            "The training sample says nothing of the effect of the exogenous "
            f"{listed_columns(table, is_met_later)}. Until the run has seen that effect, its "
            "forecasts take it from the prior, so the scores and the log evidence of those dates "
            "depend on how wide the prior is."
        )


def _without_a_scale(table: Table, specification: Specification) -> Iterator[str]:
    """Warn of a regressor that got a dummy's prior for want of a scale, but is no dummy."""
    scales = specification.calibration.exogenous_scales
    if not scales.size:
        return
    exogenous = table.exogenous
    for regressor in exogenous.regressors:
        column = exogenous.columns_of(regressor)[0]
        values = exogenous.values[:, column]
        is_dummy = np.isin(values[~np.isnan(values)], (0, 1)).all()
        if scales[column] == UNKNOWN and not is_dummy:
            yield (
                f"The exogenous '{regressor.name}' has no value but 0 in the rows that calibrate "
                "the prior, so its prior is that of a dummy, and depends on its units. State the "
                "square of its usual size in prior.scales."
            )


def _shrunk(table: Table, specification: Specification, is_open: Array) -> Iterator[str]:
    """Warn of all columns that the prior visibly shrinks, with the figures of the clearest case."""
    is_shrunk = np.zeros_like(is_open)
    cases = []
    for k, series in enumerate(table.names):
        found = _shrinkage(table, k, specification)
        if found is None:
            continue
        for e in np.flatnonzero(found.is_visible & ~is_open):
            is_shrunk[e] = True
            distance = abs(found.estimates[e]) / found.prior_sds[e]
            figures = (
                f"For '{table.exogenous.names[e]}' on '{series}', least squares gives "
                f"{found.estimates[e]:.3g} with a standard error of {found.std_errors[e]:.2g}, "
                f"and the prior has a standard deviation of {found.prior_sds[e]:.2g}."
            )
            cases.append((distance, figures))
    if not cases:
        return

    _, clearest = max(cases)
    remedy = 'Set prior.exogenous = "scaled", or raise prior.intercept_variance.'
    if specification.job.prior.exogenous == "scaled":
        remedy = "Raise prior.intercept_variance, which also frees the intercept."
    yield (
        f"The prior shrinks the effect of the exogenous {listed_columns(table, is_shrunk)}. "
        f"{clearest} {remedy}"
    )


def _shrinkage(table: Table, k: int, specification: Specification) -> _Shrinkage | None:
    """Regress series k on the terms and its own lags, without and with the terms' prior.

    That stands in for the VAR, at next to no cost. Returns None if the dates are too few.
    """
    job = specification.job
    regressors, y = _regression(table, k, specification)
    dates, size = regressors.shape
    if dates < size + _SPARE_DATES:
        return None

    lengths = np.linalg.norm(regressors, axis=0)
    lengths[lengths == 0] = 1
    standardised = regressors / lengths
    gram = standardised.T @ standardised + _RIDGE * np.eye(size)
    moments = standardised.T @ y

    estimates = np.linalg.solve(gram, moments)
    residuals = y - standardised @ estimates
    variance = residuals @ residuals / (dates - size)
    std_errors = np.sqrt(variance * np.abs(np.diag(np.linalg.inv(gram))))

    prior_sds = np.full(size, np.inf)
    term_variances = job.prior.intercept_variance * specification.term_units[k]
    prior_sds[: specification.terms] = np.sqrt(term_variances)
    gram_with_prior = gram + np.diag(variance / (prior_sds * lengths) ** 2)
    shrunk = np.linalg.solve(gram_with_prior, moments)
    shrunk_sds = np.sqrt(variance * np.abs(np.diag(np.linalg.inv(gram_with_prior))))

    is_shifted = np.abs(shrunk - estimates) > _VISIBLE_SHIFT * std_errors
    is_narrowed = shrunk_sds < _VISIBLE_NARROWING * std_errors
    is_rare = np.count_nonzero(regressors, axis=0) <= _FEW_DATES
    is_far = np.abs(estimates / lengths) > _FAR * prior_sds
    is_visible = is_shifted | is_narrowed | (is_rare & is_far)

    exogenous = slice(int(job.model.intercept), specification.terms)
    return _Shrinkage(
        estimates=(estimates / lengths)[exogenous],
        std_errors=(std_errors / lengths)[exogenous],
        prior_sds=prior_sds[exogenous],
        is_visible=is_visible[exogenous],
    )


def _regression(table: Table, k: int, specification: Specification) -> tuple[Array, Array]:
    """Return the terms and own lags (n, terms + p) of series k, and its values (n,).

    The n dates are those at which none of these is missing.
    """
    model = specification.job.model
    windows = sliding_window_view(table.values[:, k], model.lags + 1)
    exogenous = table.exogenous.rows(model.lags, len(table.values))
    columns = np.hstack([deterministic_terms(exogenous, model.intercept), windows])
    complete = columns[~np.isnan(columns).any(axis=1)]
    return complete[:, :-1], complete[:, -1]

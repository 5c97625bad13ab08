"""The scales that free the prior of the exogenous coefficients from the regressors' units.

Under `prior.scale_free` or `prior.exogenous = "scaled"`, the coefficient of a regressor with the
scale s² has the prior variance `intercept_variance` · σ_i² / s² in equation i. That scale is

    the regressor's variance    in general
    the square of its step      for a dummy: a regressor with one value other than 0

over the rows that calibrate the prior. All lags of a regressor share its scale.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.job.settings import PriorSettings

UNKNOWN = 0.0  # stands for the scale of a regressor that is 0 in all those rows

# A dummy marks a date that is out of the ordinary: payrolls fell by well over 100 σ in April 2020.
# So "scaled" multiplies its prior standard deviation by this, which gives 300 σ by default.
_WIDENING_FOR_DUMMIES = 30
_SAME_WITHIN = 1e-11  # Values that are this close, relative to their size, differ by rounding.


def has_scaled_exogenous(prior: PriorSettings) -> bool:
    """Tell whether the job asks for a prior that does not depend on the regressors' units."""
    return prior.scale_free or prior.exogenous == "scaled"


def exogenous_scales(prior: PriorSettings, table: Table, rows: int) -> Array:
    """Return each column's scale (E,): as stated, or from the first `rows` rows, or `UNKNOWN`.

    The result is empty if the prior takes no scales.
    """
    if not has_scaled_exogenous(prior):
        return np.empty(0)

    exogenous = table.exogenous
    scales = np.empty(len(exogenous.names))
    for regressor in exogenous.regressors:
        columns = exogenous.columns_of(regressor)
        if regressor.name in prior.scales:
            scales[columns] = prior.scales[regressor.name]
        else:
            scales[columns] = _estimated_scale(exogenous.rows(0, rows)[:, columns[0]], prior)
    return scales


def dummy_scale(prior: PriorSettings, step: float = 1.0) -> float:
    """Return the scale of a regressor that is either 0 or `step`."""
    if prior.exogenous == "scaled":
        return (step / _WIDENING_FOR_DUMMIES) ** 2
    return step**2


def _estimated_scale(values: Array, prior: PriorSettings) -> float:
    values = values[np.isfinite(values)]
    nonzero = values[values != 0]
    if len(nonzero) == 0:
        return UNKNOWN

    step = float(np.abs(nonzero).max())
    if np.ptp(nonzero) <= _SAME_WITHIN * step:
        return dummy_scale(prior, step)
    return float(values.var())

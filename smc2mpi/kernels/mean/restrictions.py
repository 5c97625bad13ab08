"""Changes of a row of coefficients, some of which are no unknowns of their own.

An external series has zeros on the lags of all other series, and those stay 0. Under a steady state
μ the intercept is (I − Σ Π_l) μ, so it follows the lags: it loses μ_j for each unit that a lag of
series j gains. That is the same as regressing on the lags less μ, with no intercept.

Either way the change is u = T v, and v is 0 in the restricted columns. A Gaussian in u with the
precision Q and the linear term b is one in v with T′ Q T and T′ b.
"""

from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper


class Restrictions(NamedTuple):
    """The restrictions on the change of one row. Column 0 is restricted by a steady state alone."""

    is_restricted: Array  # (regressors,)
    centres: Array  # (regressors,): μ_j at each lag of series j, and 0 at the other regressors


@helper
def complete_change(restrictions: Restrictions, change: Array) -> None:
    """Turn v into the change T v, whatever its restricted columns hold."""
    for i, is_restricted in enumerate(restrictions.is_restricted):
        if is_restricted:
            change[i] = 0.0
    if restrictions.is_restricted[0]:
        for i in range(1, len(restrictions.centres)):
            change[0] -= restrictions.centres[i] * change[i]


@helper
def restrict_linear_term(restrictions: Restrictions, linear: Array) -> None:
    """Turn b into T′ b."""
    if restrictions.is_restricted[0]:
        for i in range(1, len(restrictions.centres)):
            linear[i] -= restrictions.centres[i] * linear[0]
    for i, is_restricted in enumerate(restrictions.is_restricted):
        if is_restricted:
            linear[i] = 0.0


@helper
def restrict_precision(restrictions: Restrictions, Q: Array) -> None:
    """Turn the upper triangle of Q into that of T′ Q T, but with 1 for each 0 on its diagonal."""
    centres = restrictions.centres
    size = len(centres)
    if restrictions.is_restricted[0]:
        for i in range(1, size):
            centred_with_intercept = Q[0, i] - centres[i] * Q[0, 0]
            for j in range(i, size):
                Q[i, j] -= centres[i] * Q[0, j] + centres[j] * centred_with_intercept

    for i in range(size):
        if restrictions.is_restricted[i]:
            for j in range(size):
                Q[min(i, j), max(i, j)] = 0.0
            Q[i, i] = 1.0

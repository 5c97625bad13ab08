"""Effects of exogenous regressors of which the data say nothing, so that they keep their prior.

The plain case is a dummy that is 0 at every date. Others are a dummy that is 1 at every date, like
the intercept, and two dummies for the same dates. In each case some combination of the
deterministic terms is 0 throughout, and the likelihood is flat along it.
"""

import numpy as np
from numpy.typing import ArrayLike

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table

_NEGLIGIBLE = 1e-8  # for columns of unit length


def deterministic_terms(exogenous: Array, has_intercept: bool) -> Array:
    """Put a column of ones before `exogenous` (n, E), if the model has an intercept."""
    ones = np.ones((len(exogenous), int(has_intercept)))
    return np.hstack([ones, exogenous])


def rests_on_prior(seen: Array, wanted: Array) -> Array:
    """Tell which terms of the rows `wanted` (m, d) have an effect that `seen` (n, d) cannot show.

    The result is (m, d). A row that is a combination of the rows seen has no such term, even if
    their effects cannot be told apart.
    """
    lengths = np.linalg.norm(seen, axis=0)
    is_never_seen = lengths == 0
    lengths[is_never_seen] = 1

    _, singular_values, directions = np.linalg.svd(seen / lengths, full_matrices=False)
    informed = directions[singular_values > _NEGLIGIBLE]
    rows = np.where(is_never_seen, 0, wanted / lengths)
    unexplained = rows - rows @ informed.T @ informed

    tolerances = _NEGLIGIBLE * np.linalg.norm(rows, axis=1, keepdims=True)
    return (np.abs(unexplained) > tolerances) | (is_never_seen & (wanted != 0))


def uninformed_columns(table: Table, rows: range, has_intercept: bool) -> Array:
    """Tell for each exogenous column whether the table's `rows` leave its effect open: (E,)."""
    exogenous = table.exogenous.rows(rows.start, rows.stop)
    seen = deterministic_terms(exogenous, has_intercept)
    one_term_each = np.eye(seen.shape[1])
    exogenous_terms = one_term_each[int(has_intercept) :]
    return np.asarray(rests_on_prior(seen, exogenous_terms).any(axis=1))


def listed_columns(table: Table, chosen: ArrayLike) -> str:
    """Name the exogenous columns that are `chosen` (E,), for a message."""
    return ", ".join(f"'{table.exogenous.names[e]}'" for e in np.flatnonzero(chosen))

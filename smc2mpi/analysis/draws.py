"""Posterior draws as the analyses take them."""

from typing import NamedTuple

from smc2mpi.arrays import Array


class Draws(NamedTuple):
    """S equally weighted draws of everything unknown, for a table of p + T rows."""

    A: Array  # (S, K, K), unit lower triangular
    Pi: Array  # (S, K, Kp + 1): intercept, then lag 1 of each series, then lag 2, ...
    Phi: Array  # (S, K); zero under constant variance
    log_lambda: Array  # (S, T, K), for the rows after the p initial ones
    missing: Array  # (S, cells): the table's empty cells, in the order of np.argwhere

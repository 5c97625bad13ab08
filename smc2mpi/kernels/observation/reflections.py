"""Over-relaxation of the second moments of a series of independent standard normal shocks.

Sums of their squares, and of their lagged products, go to the other side of their expected values.
Each shock changes only a little on the way, and the shocks' law stays exactly as it is.
"""

import math

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper
from smc2mpi.kernels.base.random import uniform

_FEWEST_SHOCKS = 16  # With fewer, each would change so much as to undo its own over-relaxation.
_GROUP_SIZE = 8  # of the sums of squares: a year's shocks, for a quarterly series
_LONGEST_LAG = 2  # of the products


@helper
def reflect_second_moments(shocks: Array, series: Array, stream: Array) -> None:
    """Update the `shocks` at the positions `series`, which are in date order."""
    if len(series) < _FEWEST_SHOCKS:
        return
    for first in range(len(series) % _GROUP_SIZE, len(series), _GROUP_SIZE):
        _reflect_squares(shocks, series[first : first + _GROUP_SIZE], stream)
    for lag in range(1, _LONGEST_LAG + 1):
        _reflect_products(shocks, series, lag, lag)
        _reflect_products(shocks, series, lag, 2 * lag)


@helper
def _reflect_squares(shocks: Array, group: Array, stream: Array) -> None:
    """Stretch the n `shocks` of a `group` if they are small, and shrink them if they are large.

    The cube root y of their mean square has the density y^(3n/2 − 1) exp(−n y³ / 2), which is
    nearly symmetric. So a Metropolis step that reflects y about its centre is seldom rejected.
    """
    n = len(group)
    squares = 0.0
    for a in group:
        squares += shocks[a] * shocks[a]
    root = (squares / n) ** (1 / 3)
    reflected = 2 * (1 - 2 / (9 * n)) - root
    if reflected <= 0 or root == 0:
        return

    ratio = reflected / root
    log_acceptance = (1.5 * n - 1) * math.log(ratio) - (n * reflected**3 - squares) / 2
    if log_acceptance > 0 or math.log(uniform(stream)) < log_acceptance:
        stretch = ratio * math.sqrt(ratio)
        for a in group:
            shocks[a] *= stretch


@helper
def _reflect_products(shocks: Array, series: Array, lag: int, first: int) -> None:
    """Change the sign of Σ z_i z_{i − lag}, over every other block of `lag` shocks from `first`.

    The z_i are reflected in the plane at right angles to the z_{i − lag}. Those lie in the blocks
    between, and stay as they are, so it keeps both length and volume.
    """
    products = 0.0
    squares = 0.0
    for start in range(first, first + lag):
        for i in range(start, len(series), 2 * lag):
            earlier = shocks[series[i - lag]]
            products += shocks[series[i]] * earlier
            squares += earlier * earlier
    if squares == 0:
        return

    twice_the_slope = 2 * products / squares
    for start in range(first, first + lag):
        for i in range(start, len(series), 2 * lag):
            shocks[series[i]] -= twice_the_slope * shocks[series[i - lag]]

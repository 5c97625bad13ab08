"""Neal's slice sampler, with stepping out and shrinkage, for any density of one number.

It draws a level below the density at the current point, and then a new point uniformly from the
slice: the points where the density is above that level.
"""

import math
from typing import Any

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, method
from smc2mpi.kernels.base.random import uniform

_MAX_WIDTHS = 64  # that the interval may grow to

_log_density = method("log_density")


@helper
def slice_step(law: Any, x: float, width: float, stream: Array) -> float:
    """Return the state after x of a chain that keeps `law`, or NaN if x has no finite density.

    `law` is a named tuple with a method `log_density`. `width` is that of the first interval, and
    may not depend on x.
    """
    level = _log_density(law, x) + math.log(uniform(stream))
    if not math.isfinite(level):
        return math.nan

    low = x - width * uniform(stream)
    high = low + width

    # Step out until both ends are outside the slice. From far in a tail it is astronomically wide,
    # so the steps are limited. Sharing the limit at random between the ends keeps the move exact.
    steps_down = int(_MAX_WIDTHS * uniform(stream))
    steps_up = _MAX_WIDTHS - 1 - steps_down
    while steps_down > 0 and _log_density(law, low) > level:
        low -= width
        steps_down -= 1
    while steps_up > 0 and _log_density(law, high) > level:
        high += width
        steps_up -= 1

    # Shrink the interval towards x, until a point drawn from it is inside the slice.
    while True:
        candidate = low + (high - low) * uniform(stream)
        if _log_density(law, candidate) >= level:
            return candidate
        if candidate < x:
            low = candidate
        else:
            high = candidate

"""Neal's slice sampler, with stepping out and shrinkage, for any density of one number."""

import math
from typing import Any

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, method
from smc2mpi.kernels.base.random import uniform

_MOST_STEPS = 64  # of stepping out

_log_density = method("log_density")


@helper
def slice_step(law: Any, x: float, width: float, stream: Array) -> float:
    """`law` is a named tuple with a method `log_density`. `width` may not depend on x."""
    level = _log_density(law, x) + math.log(uniform(stream))
    if not math.isfinite(level):
        return math.nan
    low = x - width * uniform(stream)
    high = low + width
    # From far in a tail the slice is astronomically wide. A random split keeps this exact.
    left = int(_MOST_STEPS * uniform(stream))
    right = _MOST_STEPS - 1 - left
    while left > 0 and _log_density(law, low) > level:
        low, left = low - width, left - 1
    while right > 0 and _log_density(law, high) > level:
        high, right = high + width, right - 1
    while True:
        tried = low + (high - low) * uniform(stream)
        if _log_density(law, tried) >= level:
            return tried
        low, high = (tried, high) if tried < x else (low, tried)

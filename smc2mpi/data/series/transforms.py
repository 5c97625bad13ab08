"""FRED's seven transformations, forwards and backwards.

A series in model units is its scale times one of these, for levels x:

none   x          log     log x         dpct   Δ(x_t / x_{t−1} − 1)
diff   Δx         dlog    Δ log x
diff2  Δ²x        dlog2   Δ² log x
"""

import math

import numpy as np

from smc2mpi.arrays import Array

# How many earlier levels one transformed value needs.
ROWS_LOST = {"none": 0, "diff": 1, "diff2": 2, "log": 0, "dlog": 1, "dlog2": 2, "dpct": 2}
LOGARITHMIC = ("log", "dlog", "dlog2")


def apply(levels: Array, transform: str, scale: float) -> Array:
    """Return the levels (n,) of one series in model units (n,); NaN or infinite if undefined."""
    reach = ROWS_LOST[transform]
    values = np.concatenate([np.full(reach, np.nan), levels])
    if transform in LOGARITHMIC:
        # NumPy's last digit depends on the CPU, and a run must know its data on any node.
        positive = np.where(values > 0, values, np.nan)
        values = np.fromiter(map(math.log, positive.tolist()), np.float64)

    with np.errstate(all="ignore"):
        if transform == "dpct":
            growth_rates = values[1:] / values[:-1] - 1
            return scale * np.diff(growth_rates)
        return scale * np.diff(values, n=reach)


def undo(future: Array, history: Array, transform: str, scale: float) -> Array:
    """Return the levels (..., H) of a series whose next values in model units are `future`.

    `history` (..., n) holds its last levels, oldest first; the last two at most are used. Leading
    axes broadcast. The result is NaN where a needed level is, and infinite where a path overflows.
    """
    reach = ROWS_LOST[transform]
    history = np.asarray(history, dtype=np.float64)
    if history.shape[-1] < reach:
        raise ValueError(f"Undoing {transform} needs the last {reach} levels.")
    last = history[..., history.shape[-1] - reach :]
    path = np.asarray(future, dtype=np.float64) / scale

    with np.errstate(over="ignore"):
        if transform == "dpct":
            latest = last[..., 1:]
            latest_growth_factor = latest / last[..., :1]
            growth_factors = latest_growth_factor + np.cumsum(path, axis=-1)
            return latest * np.cumprod(growth_factors, axis=-1)

        if transform in LOGARITHMIC:
            last = np.log(last)
        # Each sum undoes one difference, starting from the latest difference of the order below.
        for order in reversed(range(reach)):
            latest = np.diff(last, n=order)[..., -1:]
            path = latest + np.cumsum(path, axis=-1)
        return np.exp(path) if transform in LOGARITHMIC else path

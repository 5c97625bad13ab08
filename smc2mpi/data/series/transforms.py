"""FRED's seven transformations, forwards and backwards."""

import math

import numpy as np

from smc2mpi.arrays import Array

# How many earlier levels one transformed value needs.
REACH = {"none": 0, "diff": 1, "diff2": 2, "log": 0, "dlog": 1, "dlog2": 2, "dpct": 2}
LOGARITHMIC = ("log", "dlog", "dlog2")


def apply(levels: Array, transform: str, scale: float) -> Array:
    """(n,) levels of one series -> (n,) model units; NaN or infinite where undefined."""
    reach = REACH[transform]
    values = np.concatenate([np.full(reach, np.nan), levels])
    if transform in LOGARITHMIC:
        # NumPy's last digit depends on the CPU, and a run must know its data on any node.
        positive = np.where(values > 0, values, np.nan)
        values = np.fromiter(map(math.log, positive.tolist()), np.float64)
    with np.errstate(all="ignore"):
        if transform == "dpct":
            return scale * np.diff(values[1:] / values[:-1] - 1)
        return scale * np.diff(values, n=reach)


def undo(future: Array, history: Array, transform: str, scale: float) -> Array:
    """The levels (..., H) of one series whose next values in model units are `future` (..., H).

    `history` (..., n) holds its last levels, oldest first; the last two at most are used. Leading
    axes broadcast. The result is NaN where a needed level is, and infinite where a path overflows.
    """
    reach = REACH[transform]
    history = np.asarray(history, dtype=np.float64)
    if history.shape[-1] < reach:
        raise ValueError(f"Undoing {transform} needs the last {reach} levels.")
    last = history[..., history.shape[-1] - reach :]
    path = np.asarray(future, dtype=np.float64) / scale
    with np.errstate(over="ignore"):
        if transform == "dpct":
            growth = last[..., 1:] / last[..., :1] + np.cumsum(path, axis=-1)
            return last[..., 1:] * np.cumprod(growth, axis=-1)
        if transform in LOGARITHMIC:
            last = np.log(last)
        for order in reversed(range(reach)):
            path = np.diff(last, n=order)[..., -1:] + np.cumsum(path, axis=-1)
        return np.exp(path) if transform in LOGARITHMIC else path

"""The quantiles that every analysis reports, and the tidy tables that hold them.

A band is a quantile at one of the `LEVELS`. Their `COLUMNS` are q05, q16, ..., q95.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from smc2mpi.arrays import Array
from smc2mpi.record.scores import COLUMNS, LEVELS

# An effective sample size below this brings a warning: fewer than ten effective draws then lie
# beyond the outermost quantile.
LOW_ESS = 200


def quantiles(values: Array) -> Array:
    """Return the quantiles (..., levels) of equally weighted draws (S, ...).

    They are those of `np.quantile`, except next to an infinite draw. There NumPy's interpolation
    gives NaN, and the nearer of the two neighbours is taken instead.
    """
    # A contiguous copy with the draws last is the fastest to sort.
    ordered = np.array(np.moveaxis(values, 0, -1), order="C")
    ordered.sort()
    largest = ordered[..., -1]  # NaN sorts last.
    if np.isnan(largest).any():
        raise FloatingPointError("Cannot take quantiles of draws that hold NaN.")

    position = np.array(LEVELS) * (len(values) - 1)
    below = ordered[..., np.floor(position).astype(int)]
    above = ordered[..., np.ceil(position).astype(int)]
    fraction = position % 1

    with np.errstate(invalid="ignore", over="ignore"):
        interpolated = below + fraction * (above - below)
    nearer = np.where(fraction < 0.5, below, above)
    return np.where(np.isfinite(interpolated), interpolated, nearer)


def mean_and_quantiles(values: Array) -> Array:
    """Return the mean, then the quantiles, (..., 1 + levels) of equally weighted draws (S, ...)."""
    mean = values.mean(axis=0)
    return np.concatenate([mean[..., None], quantiles(values)], axis=-1)


def tidy(
    bands: Array, labels: Mapping[str, Iterable[Any]], columns: Iterable[str] = COLUMNS
) -> pd.DataFrame:
    """Return `bands` (..., columns) as a table with a row for each combination of `labels`.

    `labels` has an entry for each leading axis of `bands`, and each becomes a column.
    """
    axes = [list(axis) for axis in labels.values()]
    index = pd.MultiIndex.from_product(axes, names=list(labels))
    rows = bands.reshape(len(index), -1)
    return pd.DataFrame(rows, index=index, columns=list(columns)).reset_index()

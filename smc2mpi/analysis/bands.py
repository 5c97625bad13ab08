"""The quantiles that every analysis reports, and the tidy tables that hold them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from smc2mpi.arrays import Array
from smc2mpi.record.scores import COLUMNS, LEVELS

# Below this, fewer than ten effective draws lie beyond the outermost quantile.
LOW_ESS = 200


def quantiles(values: Array) -> Array:
    """The quantiles (..., levels) of equally weighted draws (S, ...).

    They are `np.quantile`'s, except that this gives NaN next to an infinite draw, where the
    nearer of the two neighbours is taken instead.
    """
    ordered = np.array(np.moveaxis(values, 0, -1), order="C")
    ordered.sort()
    if np.isnan(ordered[..., -1]).any():
        raise FloatingPointError("Cannot take quantiles of draws that hold NaN.")
    position = np.array(LEVELS) * (len(values) - 1)
    below = ordered[..., np.floor(position).astype(int)]
    above = ordered[..., np.ceil(position).astype(int)]
    fraction = position % 1
    with np.errstate(invalid="ignore", over="ignore"):
        between = below + fraction * (above - below)
    return np.where(np.isfinite(between), between, np.where(fraction < 0.5, below, above))


def mean_and_quantiles(values: Array) -> Array:
    """The mean, then the quantiles (..., 1 + levels), of equally weighted draws (S, ...)."""
    return np.concatenate([values.mean(axis=0)[..., None], quantiles(values)], axis=-1)


def tidy(
    bands: Array, labels: Mapping[str, Iterable[Any]], columns: Iterable[str] = COLUMNS
) -> pd.DataFrame:
    """A row for each combination of `labels`, which name the axes of `bands` (..., columns)."""
    index = pd.MultiIndex.from_product([list(axis) for axis in labels.values()], names=list(labels))
    return pd.DataFrame(bands.reshape(len(index), -1), index, list(columns)).reset_index()

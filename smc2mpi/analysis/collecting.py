"""An analysis works piece by piece, and gives either bands or the draws behind them."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from math import prod
from typing import Any

import numpy as np

from smc2mpi.analysis.bands import COLUMNS, mean_and_quantiles, quantiles, tidy
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError

# A DataFrame of bands; or with `as_draws`, a DataArray by draw and the same labels.
Output = Any

_MOST_NUMBERS = 2**28


class Collector:
    """For `count` draws of an array whose axes have these `labels`."""

    def __init__(
        self, labels: Mapping[str, Sequence[Any]], count: int, as_draws: bool, mean: bool = True
    ) -> None:
        self._labels, self._as_draws, self._mean = labels, as_draws, mean
        shape = [len(axis) for axis in labels.values()]
        if as_draws and count * prod(shape) > _MOST_NUMBERS:
            raise InputError(
                f"{count:,} draws of this analysis would take {8e-9 * count * prod(shape):.1f} GB. "
                f"Ask for draws={max(_MOST_NUMBERS // prod(shape), 1)} or fewer."
            )
        self._values = np.empty((*shape, count if as_draws else mean + len(COLUMNS)))

    def put(self, place: Any, draws: Array) -> None:
        """The draws (S, ...) of the piece at `place`."""
        if self._as_draws:
            self._values[place] = np.moveaxis(draws, 0, -1)
        else:
            self._values[place] = mean_and_quantiles(draws) if self._mean else quantiles(draws)

    def repeat(self, row: int) -> None:
        """The piece at `row` is the same as the one before."""
        self._values[row] = self._values[row - 1]

    def means(self) -> Array:
        return self._values.mean(axis=-1) if self._as_draws else self._values[..., 0]

    def output(self, findings: Mapping[str, Any] | None = None) -> Output:
        """With `findings` as its `attrs`."""
        if self._as_draws:
            import xarray as xr

            axes = {"draw": range(self._values.shape[-1]), **self._labels}
            coordinates = {name: list(axis) for name, axis in axes.items()}
            result: Output = xr.DataArray(np.moveaxis(self._values, -1, 0), coordinates, list(axes))
        else:
            result = tidy(self._values, self._labels, ("mean",) * self._mean + COLUMNS)
        result.attrs = deepcopy(dict(findings or {}))
        return result

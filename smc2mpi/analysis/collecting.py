"""The result of an analysis, gathered piece by piece as bands or as the draws behind them.

All draws of a whole result, such as a historical decomposition, may not fit in memory. So an
analysis works out one piece at a time, and a `Collector` reduces each to its quantiles at once.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from smc2mpi.analysis.bands import COLUMNS, mean_and_quantiles, quantiles, tidy
from smc2mpi.analysis.sizes import check_by_date
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.memory import DOUBLE, check_memory

if TYPE_CHECKING:
    import xarray as xr

# A DataFrame of bands; or with `as_draws`, a DataArray by draw and the same labels.
Output = Any

_MOST_NUMBERS = 2**28  # in a result given as draws: 2 GB
_GIGABYTES_PER_NUMBER = 8e-9


class Collector:
    """Gathers `count` draws of an array whose axes have the given `labels`.

    With `as_draws` it keeps the draws. Otherwise it keeps their quantiles, and if `mean` is set
    their mean too.
    """

    def __init__(
        self, labels: Mapping[str, Sequence[Any]], count: int, as_draws: bool, mean: bool = True
    ) -> None:
        self._labels = labels
        self._as_draws = as_draws
        self._with_mean = mean
        self._columns = ("mean", *COLUMNS) if mean else COLUMNS

        shape = [len(axis) for axis in labels.values()]
        if "date" in labels:
            K = len(labels.get("series") or labels.get("shock") or ())
            check_by_date(count, len(labels["date"]), K)
        if as_draws:
            _check_memory(count, numbers_per_draw=prod(shape))
            self._values = np.empty((*shape, count))
        else:
            self._values = np.empty((*shape, len(self._columns)))

    def put(self, place: Any, draws: Array) -> None:
        """Take in the draws (S, ...) of one piece. `place` is its NumPy index in the array."""
        if self._as_draws:
            self._values[place] = np.moveaxis(draws, 0, -1)
        elif self._with_mean:
            self._values[place] = mean_and_quantiles(draws)
        else:
            self._values[place] = quantiles(draws)

    def repeat_previous(self, position: int) -> None:
        """Fill `position` on the first axis with a copy of the piece before it."""
        self._values[position] = self._values[position - 1]

    def means(self) -> Array:
        """Return the mean over the draws, in the array's shape. It needs `mean` or `as_draws`."""
        if self._as_draws:
            return self._values.mean(axis=-1)
        return self._values[..., 0]

    def output(self, findings: Mapping[str, Any] | None = None) -> Output:
        """Return the table of bands or the array of draws, with `findings` as its `attrs`."""
        result: Output
        if self._as_draws:
            result = self._labelled_draws()
        else:
            result = tidy(self._values, self._labels, self._columns)
        result.attrs = deepcopy(dict(findings or {}))
        return result

    def _labelled_draws(self) -> "xr.DataArray":
        import xarray as xr

        draws = np.moveaxis(self._values, -1, 0)
        axes = {"draw": range(len(draws)), **self._labels}
        coordinates = {name: list(axis) for name, axis in axes.items()}
        return xr.DataArray(draws, coords=coordinates, dims=list(axes))


def _check_memory(count: int, numbers_per_draw: int) -> None:
    """Refuse to keep `count` draws if they would be too large."""
    if count * numbers_per_draw > _MOST_NUMBERS:
        gigabytes = _GIGABYTES_PER_NUMBER * count * numbers_per_draw
        most_draws = max(_MOST_NUMBERS // numbers_per_draw, 1)
        raise InputError(
            f"{count:,} draws of this analysis would take {gigabytes:.1f} GB. "
            f"Ask for draws={most_draws} or fewer."
        )
    check_memory(lambda draws: DOUBLE * draws * numbers_per_draw, draws=count)

"""Series that stand still, and the resolution that keeps their posterior proper.

Equal values can be fitted exactly, and the likelihood then grows without bound as λ falls. A series
recorded in steps of h has a shock of variance λ + h² / 12, which bounds it. The choice looks at one
series at a time, so it depends on neither the lags nor the order.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from smc2mpi.arrays import Array
from smc2mpi.data.series.transforms import LOGARITHMIC
from smc2mpi.data.table import Table

# Repeats matter where they crowd out the changes, or where they come in a series that otherwise
# moves by many steps. An unemployment rate, which repeats a quarter of the time since it moves by
# a step or two, does neither.
_WINDOW, _CROWDED, _MANY = 12, 11, 7  # changes, and repeats among them
_SEVERAL, _IN_A_ROW = 5, 3  # Several count as many if some are in a row.
_MANY_STEPS = 6  # in a change that is exceeded one time in ten
_NEARBY = 24  # moves that show the step, since old data often have fewer decimals
_LARGE_SHARE = 1 / 3
_ON_GRID = 0.9  # the share of the changes that must be multiples of the step
_FINEST = 0.01  # of the median change: a finer step would leave the likelihood all but unbounded

COLLAPSED = -18.0  # log λ less `log_usual_variances`: shocks of a ten-thousandth of a usual change


class Held(NamedTuple):
    resolution: float  # in model units
    first: int  # the rows of the longest stretch of equal values
    last: int
    value: float


def find_held(table: Table, k: int) -> Held | None:
    """Whether series k has repeats enough to matter: in its levels, or else as it is modelled."""
    levels, transform = table.levels[-len(table.values) :, k], table.transforms[k]
    relative = transform in (*LOGARITHMIC, "dpct")
    if held := _held(levels, relative):
        return held._replace(resolution=_rounded(held.resolution * abs(table.scales[k])))
    if held := _held(table.values[:, k], relative=False):
        return held._replace(resolution=_rounded(held.resolution))
    return None


def _held(values: Array, relative: bool) -> Held | None:
    """With `relative`, the step is a share of the level at which the series stands."""
    changes = np.abs(np.diff(values))
    known = ~np.isnan(changes)
    repeats = changes <= 1e-12 * np.nanmax(np.abs(values), initial=0)
    moves = np.flatnonzero(known & ~repeats)
    if repeats.sum() < _IN_A_ROW or not len(moves):
        return None
    stretches = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2)
    first, last = stretches[np.diff(stretches).argmax()]
    nearest = np.abs(moves - (first + last) / 2).argsort(kind="stable")[:_NEARBY]
    step = _step(changes[moves[nearest]])
    if relative:
        with np.errstate(divide="ignore", invalid="ignore"):
            changes, step = changes / np.abs(values[:-1]), step / abs(values[first])
    most = sliding_window_view(repeats, min(_WINDOW, len(repeats))).sum(axis=1).max()
    crowded = most >= _CROWDED or repeats.sum() >= max(_LARGE_SHARE * known.sum(), _MANY)
    many = most >= (_SEVERAL if last - first >= _IN_A_ROW else _MANY)
    if crowded or (many and np.quantile(changes[known], 0.9) >= _MANY_STEPS * step):
        return Held(
            max(step, _FINEST * np.median(changes[moves])), int(first), int(last), values[first]
        )
    return None


def _step(moves: Array) -> float:
    """The coarsest usual grid that holds nearly all `moves`; failing that, the smallest move."""
    smallest, power = moves.min(), np.floor(np.log10(np.median(moves)))
    usual = [unit * 10.0 ** (power - i) for i in range(4) for unit in (5, 2.5, 2, 1.25, 1)]
    for step in sorted([smallest, *usual], reverse=True):
        multiples = moves / step
        if (np.abs(multiples - np.maximum(multiples.round(), 1)) < 1e-3).mean() >= _ON_GRID:
            return float(step)
    return float(smallest)


def _rounded(value: float) -> float:
    """So that a job can state the same value, and all processors agree on it."""
    return float(f"{value:.3g}")


def log_usual_variances(table: Table) -> Array:
    """(K,): the log of each series' squared median change, which no typo or repeat moves."""
    changes = (np.abs(np.diff(y[~np.isnan(y)])) for y in table.values.T)
    return np.array([2 * np.log(np.median(change[change > 0])) for change in changes])


def collapse_in_words(name: str, date: str) -> str:
    return (
        f"The volatility of '{name}' collapses at {date}: the model can fit it exactly there, as "
        "when a series stands still or follows others. In its entry of data.series, set "
        "`resolution` to the step in which it is recorded, in model units."
    )

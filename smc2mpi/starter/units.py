"""A transformation and a scale for a series, so that its shocks suit the default priors.

Those priors expect shocks with a standard deviation near 1. The transformation is the change in
logs for a series that grows steadily, and none for the rest. Growth is put in per cent, and other
series are scaled if their changes are far from 1.

If the file has codes, as FRED-MD and FRED-QD do, they say which series grow. But they are meant for
factor models, and difference too often for a forecaster: nothing would draw inflation or an
interest rate back to its usual range. So no series is differenced twice, and rates not at all.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import MONTHS_IN
from smc2mpi.data.series.transforms import LOGARITHMIC, apply

_TWICE_DIFFERENCED_GROWTH = ("dlog2", "dpct")
_LARGEST_PERCENTAGE = 100  # A series that is coded "diff" and stays within this may be a rate.

# Standard deviations of a series' changes.
_SMALLEST_USUAL = 0.05
_LARGEST_USUAL = 30
_LARGEST_IN_PERCENT = 5

# What it takes to be seen as growing steadily.
_FEWEST_VALUES = 8
_LARGEST_RATE = 30  # A series that stays below this is taken for a rate or a logarithm.
_LEAST_T_STATISTIC = 2.5  # of the mean growth


class Suggestion(NamedTuple):
    """An entry of `data.series`, and the comment that explains it."""

    name: str
    transform: str
    scale: float
    reason: str


def suggest(name: str, levels: Array, coded: str | None, frequency: str) -> Suggestion:
    """Return an entry for a series with these `levels`, (dates,).

    `coded` is the transformation that the file gives for it, if any.
    """
    transform, reason = _choose_transform(levels[~np.isnan(levels)], coded)
    if transform == "dlog":
        periods = 12 // MONTHS_IN.get(frequency, 12)  # Only months and quarters are annualised.
        unit = "% a year" if periods > 1 else "%"
        return Suggestion(name, transform, 100 * periods, f"{reason}; {unit}")

    values = apply(levels, transform, 1)
    changes = np.diff(values[np.isfinite(values)])
    size = float(changes.std()) if len(changes) else 0
    if size == 0 or _SMALLEST_USUAL <= size <= _LARGEST_USUAL:
        return Suggestion(name, transform, 1, reason)

    # Per cent are easier to read than the nearest power of ten, where they will do.
    suits_percent = transform == "log" or _SMALLEST_USUAL <= 100 * size < _LARGEST_IN_PERCENT
    scale = 100 if suits_percent else 10.0 ** -round(np.log10(size))
    return Suggestion(name, transform, scale, f"{reason}; scaled for shocks near 1")


def _choose_transform(observed: Array, coded: str | None) -> tuple[str, str]:
    """Return a transformation, and the reason for it."""
    if coded:
        return _in_place_of_code(observed, coded)
    if _grows_steadily(observed):
        return "dlog", "a guess, since it grows steadily"
    return "none", "as it is in the file"


def _in_place_of_code(observed: Array, coded: str) -> tuple[str, str]:
    """Return what a forecaster would make of a series that the file codes so, and the reason."""
    code = f"the file's code is {coded}"
    if coded in (*LOGARITHMIC, "dpct") and observed.min() <= 0:
        return "diff", f"{code}, but it is not always positive"
    if coded in _TWICE_DIFFERENCED_GROWTH:
        return "dlog", f"growth, though {code}"
    if coded == "diff2":
        return "diff", f"the change, though {code}"

    is_rate = np.abs(observed).max() <= _LARGEST_PERCENTAGE and not _grows_steadily(observed)
    if coded == "diff" and is_rate:
        return "none", f"the level, though {code}"
    return coded, "by the file's code"


def _grows_steadily(observed: Array) -> bool:
    """Return whether a positive series rises by more than a random walk would by chance."""
    if len(observed) < _FEWEST_VALUES or observed.min() <= 0 or observed.max() < _LARGEST_RATE:
        return False
    growth = np.diff(np.log(observed))
    return bool(growth.mean() * np.sqrt(len(growth)) > _LEAST_T_STATISTIC * growth.std())

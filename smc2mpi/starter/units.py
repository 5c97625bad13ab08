"""A transformation and a scale for a series, so that its shocks suit the default priors."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import MONTHS_IN
from smc2mpi.data.series.transforms import LOGARITHMIC, apply

_RATES_OF_GROWTH = ("dlog", "dlog2", "dpct")
_USUAL_CHANGES = (0.05, 30)
_LARGEST_RATE = 30  # a series that stays below this is taken for a rate or a logarithm


class Suggestion(NamedTuple):
    name: str
    transform: str
    scale: float
    reason: str


def suggest(name: str, levels: Array, coded: str | None, frequency: str) -> Suggestion:
    """`coded` is the transformation that the file gives for the series, if any."""
    seen = levels[~np.isnan(levels)]
    if coded in LOGARITHMIC and seen.min() <= 0:
        transform, reason = "diff", f"the file's code is {coded}, but it is not always positive"
    elif coded:
        transform, reason = coded, "by the file's code"
    elif _grows(seen):
        transform, reason = "dlog", "a guess, since it grows steadily"
    else:
        transform, reason = "none", "as it is in the file"
    if transform in _RATES_OF_GROWTH:
        periods = 12 // MONTHS_IN.get(frequency, 12)
        unit = "% a year" if periods > 1 else "%"
        return Suggestion(name, transform, 100 * periods, f"{reason}; {unit}")
    values = apply(levels, transform, 1)
    changes = np.diff(values[np.isfinite(values)])
    size = float(changes.std()) if len(changes) else 0
    if size == 0 or _USUAL_CHANGES[0] <= size <= _USUAL_CHANGES[1]:
        return Suggestion(name, transform, 1, reason)
    in_percent = transform == "log" or _USUAL_CHANGES[0] <= 100 * size < 5
    scale = 100 if in_percent else 10.0 ** -round(np.log10(size))
    return Suggestion(name, transform, scale, f"{reason}; scaled for shocks near 1")


def _grows(seen: Array) -> bool:
    """Whether a positive series rises by more than a random walk would by chance."""
    if len(seen) < 8 or seen.min() <= 0 or seen.max() < _LARGEST_RATE:
        return False
    growth = np.diff(np.log(seen))
    return bool(growth.mean() * np.sqrt(len(growth)) > 2.5 * growth.std())

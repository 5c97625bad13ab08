"""Telling a rebasing from a revision, and putting later values back on an earlier base.

When an index gets a new base year, its whole history is multiplied by a factor, and so its
logarithm is shifted. A forecast made on the old base says nothing of that, so its outcome is
spliced to the old series at the last date that both releases have. Other revisions are news, and
stay in the outcome.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array

# A series is rebased if nearly all its history is revised, and one shift or one factor explains
# most of its recent squared revisions. A new base often comes with new weights, so the older
# revisions drift. For a logarithm it is also enough that the last value moves by more than the
# series usually does from one date to the next.
_REVISED_SHARE = 0.9
_EXPLAINED_SHARE = 0.5
_RECENT_VALUES = 12
_FEWEST_VALUES = 8  # that both releases must have


class Rebasing(NamedTuple):
    """How a series moved between two releases: new = factor · old + shift, in model units."""

    factor: float = 1.0
    shift: float = 0.0

    def misfit(self, old: Array, new: Array) -> float:
        """Return the sum of the squared revisions that this rebasing leaves unexplained."""
        return float(((new - self.factor * old - self.shift) ** 2).sum())

    def in_words(self) -> str:
        """Return what happened to the values, to follow "its history is"."""
        if self.factor == 1:
            return f"shifted by {self.shift:+.3g}"
        return f"multiplied by {self.factor:.4g}"


def find_rebasing(old: Array, new: Array, transform: str = "none") -> Rebasing | None:
    """Return the rebasing of a series, if any. `old` (rows,) and the longer `new` start alike."""
    new = new[: len(old)]
    in_both = ~np.isnan(old) & ~np.isnan(new)
    is_telling = in_both & (old != 0)  # No factor moves a 0.
    old = old[is_telling]
    new = new[is_telling]
    if len(old) < _FEWEST_VALUES or (new != old).mean() < _REVISED_SHARE:
        return None

    by_shift = Rebasing(shift=float(new[-1] - old[-1]))
    if (old > 0).all() and (new > 0).all():
        by_factor = Rebasing(factor=float(new[-1] / old[-1]))
    else:  # The last value may be near 0, where a ratio means nothing.
        by_factor = Rebasing(factor=float(np.median(new / old)))

    # A series that is not transformed may be a logarithm already, so the data must tell.
    factor_fits_better = by_factor.misfit(old, new) < by_shift.misfit(old, new)
    is_multiplied = transform != "log" and by_factor.factor != 0 and factor_fits_better
    rebasing = by_factor if is_multiplied else by_shift

    recent = slice(-_RECENT_VALUES, None)
    revised = Rebasing().misfit(old[recent], new[recent])
    unexplained = rebasing.misfit(old[recent], new[recent])
    is_explained = unexplained < (1 - _EXPLAINED_SHARE) * revised
    is_far_off = transform == "log" and abs(rebasing.shift) > np.diff(old).std()
    return rebasing if is_explained or is_far_off else None


def on_base_of(old: Array, new: Array, transforms: Sequence[str] = ()) -> Array:
    """Return `new` (rows, series) with each rebased series put back on its base in `old`."""
    spliced = new.copy()
    for k in range(new.shape[1]):
        transform = transforms[k] if transforms else "none"
        rebasing = find_rebasing(old[:, k], new[:, k], transform)
        if rebasing is not None:
            spliced[:, k] = (new[:, k] - rebasing.shift) / rebasing.factor
    return spliced

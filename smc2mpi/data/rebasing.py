"""Telling a rebasing from a revision, and putting later values back on an earlier base.

When an index gets a new base year, its whole history is multiplied by a factor, and so its
logarithm is shifted. A forecast made on the old base says nothing of that, so its outcome is
spliced to the old series at the last date that both releases have. Other revisions are news, and
stay in the outcome.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array

# A series is rebased if one shift or one factor explains this share of its squared revisions.
_EXPLAINED_SHARE = 0.8
_FEWEST_VALUES = 8  # that both releases must have


class Rebasing(NamedTuple):
    """How a series moved between two releases: new = factor · old + shift, in model units."""

    factor: float = 1.0
    shift: float = 0.0

    def in_words(self) -> str:
        """Return what happened to the values, to follow "its history is"."""
        if self.factor == 1:
            return f"shifted by {self.shift:+.3g}"
        return f"multiplied by {self.factor:.4g}"


def find_rebasing(old: Array, new: Array) -> Rebasing | None:
    """Return the rebasing of a series, if any. `old` (rows,) and the longer `new` start alike."""
    new = new[: len(old)]
    in_both = ~np.isnan(old) & ~np.isnan(new)
    old = old[in_both]
    new = new[in_both]
    revisions = new - old
    if len(old) < _FEWEST_VALUES or not revisions.any() or not old.any():
        return None

    slope = (old * new).sum() / (old * old).sum()
    left_by_factor = ((new - slope * old) ** 2).sum()
    left_by_shift = ((revisions - revisions.mean()) ** 2).sum()
    if min(left_by_factor, left_by_shift) > (1 - _EXPLAINED_SHARE) * (revisions**2).sum():
        return None

    if left_by_shift <= left_by_factor:
        rebasing = Rebasing(shift=float(revisions[-1]))
    elif (old > 0).all() and (new > 0).all():
        rebasing = Rebasing(factor=float(new[-1] / old[-1]))
    else:  # The last value may be near 0, where a ratio means nothing.
        rebasing = Rebasing(factor=float(slope))

    changes_nothing = rebasing == Rebasing()
    return None if changes_nothing or rebasing.factor == 0 else rebasing


def on_base_of(old: Array, new: Array) -> Array:
    """Return `new` (rows, series) with each rebased series put back on its base in `old`."""
    spliced = new.copy()
    for k in range(new.shape[1]):
        rebasing = find_rebasing(old[:, k], new[:, k])
        if rebasing is not None:
            spliced[:, k] = (new[:, k] - rebasing.shift) / rebasing.factor
    return spliced

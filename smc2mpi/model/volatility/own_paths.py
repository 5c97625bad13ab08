"""The one log-volatility path that each outer particle holds for a series."""

import numpy as np

from smc2mpi.arrays import Array

EVERYONE = slice(None)


class OwnPaths:
    """The paths (outer particles, dates) of one series, whose last dates can be replaced.

    They are kept in two pieces. The dates before `fixed_dates` stay a view of the population's
    array, so a replacement copies only the recent dates. Neither piece is ever written to.
    """

    def __init__(self, paths: Array, fixed_dates: int) -> None:
        self._fixed = paths[:, :fixed_dates]
        self._recent = paths[:, fixed_dates:]

    def __len__(self) -> int:
        return len(self._fixed)

    @property
    def fixed_dates(self) -> int:
        return self._fixed.shape[1]

    def between(
        self, start: int, stop: int, chosen: Array | slice = EVERYONE, out: Array | None = None
    ) -> Array:
        """Return the chosen paths from date `start` to before `stop`, in `out` if it is given."""
        recent_start = max(start - self.fixed_dates, 0)
        recent_stop = max(stop - self.fixed_dates, 0)
        pieces = [self._fixed[chosen, start:stop], self._recent[chosen, recent_start:recent_stop]]
        return np.concatenate(pieces, axis=1, out=out)

    def replace_recent(self, values: Array) -> None:
        """Make `values` (outer particles, dates) the paths after the fixed dates."""
        self._recent = values

    def replace_from(self, date: int, values: Array) -> None:
        """Make `values` (outer particles, dates) the paths from `date`, which is not fixed, on."""
        kept = self._recent[:, : date - self.fixed_dates]
        self._recent = np.concatenate([kept, values], axis=1)

"""A path of posteriors from one release of the data to a revised one.

At the fraction s a revised cell holds (1 − s) · old + s · new, so the usual kernel applies. Where
one release has no value, the latent value u stands in for it. Such a u drops out of the
likelihood at one end of the path, and a Gaussian anchor fades in to keep it proper there.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.observation.latent import LatentCells
from smc2mpi.model.sample import Observations, Sample


class Bridge:
    """Between two releases of the cells that `old` has reached."""

    def __init__(self, old: Sample, new: Sample, floors: tuple[Array, Array]) -> None:
        """`floors` are those of the variances before and after."""
        self.old, self.new, self._floors = old, new, floors
        either = np.union1d(old.gaps, new.gaps)
        self.gaps = either[
            either < old.settled
        ]  # On the way a particle has a latent value for each.
        self.withdrawn = ~np.isin(self.gaps, old.gaps)
        self.filled = ~np.isin(self.gaps, new.gaps)
        self._ends = old.up_to(old.settled), new.up_to(old.settled)
        changed = self._ends[0].values != self._ends[1].values
        changed[old.lags :].reshape(-1)[self.gaps[self.withdrawn | self.filled]] = True
        before, after = (end.deterministic for end in self._ends)
        same = np.array_equal(before, after) and np.array_equal(*floors)
        self.needed = bool(changed.any()) or not same

    def at(self, fraction: float, anchors: Array) -> Observations:
        """`anchors` is (2, gaps): the anchors' means and variances."""
        start, end = self._ends
        faded = self.filled * fraction + self.withdrawn * (1 - fraction)
        dates, series = np.divmod(self.gaps, self.old.K)
        cells = LatentCells(dates, series, 1 - faded, anchors[0], faded / anchors[1])
        values = (1 - fraction) * start.values + fraction * end.values
        deterministic = start.deterministic + fraction * (end.deterministic - start.deterministic)
        return Observations(values, start.exponents, cells, deterministic)

    def floors_at(self, fraction: float) -> Array:
        return self._floors[0] + fraction * (self._floors[1] - self._floors[0])

    def anchor_slopes(self, latent: Array, anchors: Array) -> Array:
        """The derivative in s of each particle's log anchor density."""
        distances = (latent - anchors[0]) ** 2 / (2 * anchors[1])
        return (distances * (1.0 * self.withdrawn - self.filled)).sum(axis=1)


def relabel_latent(latent: Array, before: Array, after: Array) -> Array:
    """Columns that belong to the gaps `before`, set out for the gaps `after`; new ones are 0."""
    out = np.zeros((len(latent), len(after)))
    out[:, np.isin(after, before)] = latent[:, np.isin(before, after)]
    return out

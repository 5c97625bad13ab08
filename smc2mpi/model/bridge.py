"""A path of posteriors from one release of the data to a revised one.

At the fraction s a revised cell holds (1 − s) · old + s · new, so the usual kernel applies. Where
one release has no value, the latent value u stands in for it. Such a u drops out of the
likelihood at one end of the path, and a Gaussian pseudo-prior, its anchor, fades in to keep it
proper there.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.observation.latent import LatentCells
from smc2mpi.model.sample import Observations, Sample


class Bridge:
    """The path between two releases, over the cells that `old` has settled.

    Attributes:
        gaps: The steps that are empty in either release. On the way a particle has a latent value
            for each.
        withdrawn: For each gap, whether only the old release has a value.
        filled: For each gap, whether only the new release has a value.
        needed: Whether the two posteriors differ at all.
    """

    def __init__(self, old: Sample, new: Sample, floors: tuple[Array, Array]) -> None:
        """`floors` are the (K,) floors of the shocks' variances, before and after."""
        self.old = old
        self.new = new
        self._old_floors, self._new_floors = floors
        self._start = old.up_to(old.settled)
        self._end = new.up_to(old.settled)

        empty_in_either = np.union1d(old.gaps, new.gaps)
        self.gaps = empty_in_either[empty_in_either < old.settled]
        self.withdrawn = ~np.isin(self.gaps, old.gaps)
        self.filled = ~np.isin(self.gaps, new.gaps)

        same_posterior = (
            not (self.withdrawn | self.filled).any()
            and np.array_equal(self._start.values, self._end.values)
            and np.array_equal(self._start.deterministic, self._end.deterministic)
            and np.array_equal(self._old_floors, self._new_floors)
        )
        self.needed = not same_posterior

    def at(self, fraction: float, anchors: Array) -> Observations:
        """Return the data at this fraction of the way.

        `anchors` is (2, gaps): the anchors' means, then their variances.
        """
        start = self._start
        end = self._end
        anchor_means, anchor_variances = anchors

        # The share of a cell that a published value supplies. Its latent value supplies the rest.
        published = self.filled * fraction + self.withdrawn * (1 - fraction)
        dates, series = np.divmod(self.gaps, self.old.K)
        cells = LatentCells(
            dates=dates,
            series=series,
            loadings=1 - published,
            anchor_means=anchor_means,
            anchor_precisions=published / anchor_variances,
        )
        values = (1 - fraction) * start.values + fraction * end.values
        deterministic = start.deterministic + fraction * (end.deterministic - start.deterministic)
        return Observations(values, start.exponents, cells, deterministic)

    def floors_at(self, fraction: float) -> Array:
        """Return the (K,) floors of the shocks' variances at this fraction of the way."""
        return self._old_floors + fraction * (self._new_floors - self._old_floors)

    def anchor_slopes(self, latent: Array, anchors: Array) -> Array:
        """Return the (N,) derivatives in s of the log anchor densities, for `latent` (N, gaps)."""
        anchor_means, anchor_variances = anchors
        distances = (latent - anchor_means) ** 2 / (2 * anchor_variances)
        # The anchor of a withdrawn cell fades out, and that of a filled one fades in.
        signs = self.withdrawn.astype(float) - self.filled.astype(float)
        return (distances * signs).sum(axis=1)


def relabel_latent(latent: Array, before: Array, after: Array) -> Array:
    """Rearrange `latent` (N, gaps) from the gaps `before` to the gaps `after`. New ones are 0."""
    relabelled = np.zeros((len(latent), len(after)))
    relabelled[:, np.isin(after, before)] = latent[:, np.isin(before, after)]
    return relabelled

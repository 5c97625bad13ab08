"""A path of posteriors from one release of the data to a revised one.

At the fraction s a revised cell holds (1 − s) · old + s · new, so the usual kernel applies. Where
one release has no value, the latent value u stands in for it. Such a u drops out of the
likelihood at one end of the path, and a Gaussian pseudo-prior, its anchor, fades in to keep it
proper there.

If a known combination of latent cells is revised, u goes on meeting its old value, and each cell
gains a share s of the smallest change that leads to the new ones.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.observation.system import Combinations, LatentCells
from smc2mpi.model.sample import Observations, Sample

_ROUNDING = 1e-9  # A sum across a gap comes from levels, so a rebasing changes its last digits.


class Bridge:
    """The path between two releases, over the cells that `old` has settled.

    Attributes:
        gaps: The steps that are empty in either release. On the way a particle has a latent value
            for each.
        withdrawn: For each gap, whether only the old release has a value.
        filled: For each gap, whether only the new release has a value.
        is_passable: Whether the same combinations are known in both, and the same values are at a
            bound. If not, there is no such path, and chains must be trained again.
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

        old_known = self._on_own_gaps(old, self._start.combinations)
        new_known = self._on_own_gaps(new, self._end.combinations)
        self._combinations = old_known
        self._ceilings = self._on_own_gaps(old, self._start.ceilings)
        same_ceilings = _have_same_terms(self._ceilings, self._on_own_gaps(new, self._end.ceilings))
        self.is_passable = same_ceilings and _have_same_terms(old_known, new_known)
        self._changes = np.zeros(len(self.gaps))
        if self.is_passable:
            self._changes = _smallest_changes(old_known, new_known.values, len(self.gaps))
        dates, series = np.divmod(self.gaps, old.K)
        self._end.values[old.lags + dates, series] += self._changes

        same_posterior = (
            self.is_passable
            and not (self.withdrawn | self.filled).any()
            and np.array_equal(self._start.values, self._end.values)
            and np.array_equal(self._start.deterministic, self._end.deterministic)
            and np.array_equal(self._old_floors, self._new_floors)
        )
        self.needed = not same_posterior

    def _on_own_gaps(self, sample: Sample, combinations: Combinations) -> Combinations:
        """Restate one release's combinations for latent values that are laid out as `gaps`."""
        terms = slice(combinations.starts[-1])
        cells = np.searchsorted(self.gaps, sample.gaps[combinations.cells[terms]])
        return combinations._replace(cells=cells, weights=combinations.weights[terms])

    def onto(self, latent: Array) -> Array:
        """Lay out the old release's `latent` values as `gaps`. A withdrawn cell keeps its value."""
        old = self.old
        latent = relabel_latent(latent, old.gaps, self.gaps)
        latent[:, self.withdrawn] = old.values[old.lags :].ravel()[self.gaps[self.withdrawn]]
        return latent

    def off(self, latent: Array) -> Array:
        """Return the new release's latent values, from those at the end of the way."""
        latent = relabel_latent(latent + self._changes, self.gaps, self.new.gaps)
        return np.minimum(latent, self.new.ceilings)  # A value may be revised to its bound.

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
        return Observations(
            values, start.exponents, cells, deterministic, self._combinations, self._ceilings
        )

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


def _have_same_terms(first: Combinations, second: Combinations) -> bool:
    return (
        np.array_equal(first.starts, second.starts)
        and np.array_equal(first.cells, second.cells)
        and np.array_equal(first.weights, second.weights)
    )


def _smallest_changes(known: Combinations, new_values: Array, gaps: int) -> Array:
    """Return the (gaps,) changes with the least sum of squares that give these new values."""
    if np.allclose(new_values, known.values, rtol=_ROUNDING, atol=_ROUNDING):
        return np.zeros(gaps)
    from scipy.sparse import csr_matrix
    from scipy.sparse.linalg import spsolve

    W = csr_matrix((known.weights, known.cells, known.starts), shape=(len(new_values), gaps))
    multipliers = spsolve((W @ W.T).tocsc(), new_values - known.values)
    return np.asarray(W.T @ multipliers)


def relabel_latent(latent: Array, before: Array, after: Array) -> Array:
    """Rearrange `latent` (N, gaps) from the gaps `before` to the gaps `after`. New ones are 0."""
    relabelled = np.zeros((len(latent), len(after)))
    relabelled[:, np.isin(after, before)] = latent[:, np.isin(before, after)]
    return relabelled

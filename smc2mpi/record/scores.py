"""On-line forecasts: their quantiles, and their scores once the outcomes are known."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.storage.tree import Labelled, Tree

_LOWER = (0.001, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.13, 0.16, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45)
FORECAST_LEVELS = (*_LOWER, 0.5, *(round(1 - level, 3) for level in reversed(_LOWER)))
# The quantiles that every table reports, and their columns.
LEVELS = (0.05, 0.16, 0.25, 0.50, 0.75, 0.84, 0.95)
COLUMNS = tuple(f"q{round(100 * level):02d}" for level in LEVELS)
SCORES = ("outcome", "log_score", "crps", "pit")


def crps(ordered: Array, outcomes: Array) -> Array:
    """Of the empirical distribution of sorted draws (..., S).

    As a mean of quantile losses, which are all positive, so a huge draw cancels nothing.
    """
    count, errors = ordered.shape[-1], ordered - outcomes[..., None]
    return 2 * (((errors > 0) - (np.arange(count) + 0.5) / count) * errors).mean(axis=-1)


def score(simulated: Array, outcomes: Array) -> Array:
    """(cells, SCORES) from (3, cells, S): sorted draws, then conditional means and sds.

    Given its parameters and volatilities a forecast is Gaussian, so the log score and the PIT
    are those of a mixture of S Gaussians and need no density estimate.
    """
    from scipy.special import ndtr

    draws, means, deviations = simulated.astype(np.float64)
    z = (outcomes[:, None] - means) / deviations
    log_densities = -0.5 * (z * z + np.log(2 * np.pi)) - np.log(deviations)
    peaks = log_densities.max(axis=1)
    log_scores = peaks + np.log(np.exp(log_densities - peaks[:, None]).mean(axis=1))
    return np.stack([outcomes, log_scores, crps(draws, outcomes), ndtr(z).mean(axis=1)], axis=1)


class ForecastBook:
    """The forecasts made so far, one per origin in order. What is entered is never changed.

    A forecast's draws are kept only while some of its dates have no outcome yet, for `update`.
    """

    def __init__(self, first_row: int, horizon: int, K: int) -> None:
        self.first_row = first_row  # the row of the table that the first forecast's horizon 1 is
        self._shape = (horizon, K)
        self.quantiles: list[Array] = []  # each (H, K, levels)
        self.scores: list[Array] = []  # each (H, K, SCORES), NaN until the outcome is known
        self._pending: dict[int, Array] = {}  # by origin: (3, last horizons, K, S)

    def enter(self, simulated: Array, values: Array) -> None:
        """The next origin's (3, S, H, K) simulations. `values` is the table with the outcomes."""
        simulated = np.ascontiguousarray(np.moveaxis(simulated, 1, -1))
        simulated[0].sort()
        ranks = (np.array(FORECAST_LEVELS) * simulated.shape[-1] + 1e-6).astype(int)
        self._pending[len(self.quantiles)] = simulated
        self.quantiles.append(simulated[0][..., ranks])
        self.scores.append(np.full((*self._shape, len(SCORES)), np.nan))
        self.settle(values)

    def extend(self, later: "ForecastBook") -> None:
        """Add a book that begins where this one ends."""
        count = len(self.quantiles)
        self._pending |= {count + origin: draws for origin, draws in later._pending.items()}
        self.quantiles += later.quantiles
        self.scores += later.scores

    def settle(self, values: Array) -> None:
        """Score what `values` has an outcome for, and forget draws that no later file can need."""
        horizon, K = self._shape
        for origin, simulated in list(self._pending.items()):
            first = horizon - simulated.shape[1]
            row = self.first_row + origin + first
            known = values[row : row + horizon - first]
            outcomes = np.vstack([known, np.full((horizon - first - len(known), K), np.nan)])
            scores = self.scores[origin][first:]
            due = ~np.isnan(outcomes) & np.isnan(scores[..., 0]) & ~np.isnan(simulated[1, ..., 0])
            if due.any():
                scores[due] = score(simulated[:, due], outcomes[due])
            # An empty cell waits for a release as long as it is within H rows of the end.
            recent = row + np.arange(horizon - first) >= len(values) - horizon
            waiting = np.flatnonzero(np.isnan(scores[..., 0]).any(axis=1) & recent)
            if not len(waiting):
                del self._pending[origin]
            elif waiting[0]:
                self._pending[origin] = simulated[:, waiting[0] :].copy()

    def to_tree(self) -> Tree:
        cell, count = ("origin", "horizon", "series"), len(self.quantiles)
        quantiles = np.array(self.quantiles, "f4").reshape(
            count, *self._shape, len(FORECAST_LEVELS)
        )
        scores = np.array(self.scores).reshape(count, *self._shape, len(SCORES))
        return {
            "first_row": self.first_row,
            "level": Labelled(("level",), np.array(FORECAST_LEVELS)),
            "score": Labelled(("score",), list(SCORES)),
            "horizon": Labelled(("horizon",), np.arange(1, self._shape[0] + 1)),
            "quantiles": Labelled((*cell, "level"), quantiles),
            "scores": Labelled((*cell, "score"), scores),
        }

    def pending_tree(self) -> Tree:
        return {str(origin): simulated for origin, simulated in self._pending.items()}

    @classmethod
    def from_trees(cls, tree: Tree, pending: Tree) -> "ForecastBook":
        book = cls(tree["first_row"], *tree["quantiles"].shape[1:3])
        book.quantiles, book.scores = list(tree["quantiles"]), list(tree["scores"])
        book._pending = {int(origin): simulated for origin, simulated in pending.items()}
        return book

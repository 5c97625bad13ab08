"""On-line forecasts: their quantiles, and their scores once the outcomes are known.

A forecast is S simulations for each of H horizons and K series. Each simulation has three parts: a
draw of the future value, and the mean and standard deviation of the Gaussian that it has given its
parameters and volatilities. A forecast's origin is the last date that it has seen.

A series with a lower bound is simulated as its shadow rate. Its quantiles, its outcomes and its
scores are those of the larger of that and the bound.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.record.unfinished import Unfinished
from smc2mpi.storage.tree import Labelled, Tree

# The quantiles that are stored of every forecast.
_LOWER = (0.001, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.13, 0.16, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45)
_UPPER = tuple(round(1 - level, 3) for level in reversed(_LOWER))
FORECAST_LEVELS = (*_LOWER, 0.5, *_UPPER)
# The quantiles that every table reports, and their columns.
LEVELS = (0.05, 0.16, 0.25, 0.50, 0.75, 0.84, 0.95)
COLUMNS = tuple(f"q{round(100 * level):02d}" for level in LEVELS)
SCORES = ("outcome", "log_score", "crps", "pit", "effective_draws")

_OUTCOME = SCORES.index("outcome")
_DRAWS = 0  # among the three parts of the simulations
_MEANS = 1
_ROUNDING = 1e-6  # keeps level · S from falling just short of a whole number
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # The fractional parts of its multiples are evenly spread.
_LARGEST_SINGLE = np.finfo(np.float32).max
_UNFINISHED = "unfinished"  # a group among the pending simulations, which are named by origin


def in_single_precision(simulated: Array) -> Array:
    """Return simulations as they are kept, in which an explosive draw must stay finite."""
    return simulated.clip(-_LARGEST_SINGLE, _LARGEST_SINGLE).astype(np.float32)


def crps(ordered: Array, outcomes: Array) -> Array:
    """Return the continuous ranked probability score of sorted draws (..., S) at outcomes (...).

    CRPS = 2/S Σ_i (1[x_i > y] − (i − ½)/S) (x_i − y), twice the mean of the quantile losses. All
    terms of this form are positive, so a huge draw causes no cancellation.
    """
    count = ordered.shape[-1]
    levels = (np.arange(count) + 0.5) / count
    errors = ordered - outcomes[..., None]
    losses = np.where(errors > 0, 1 - levels, -levels) * errors
    return 2 * losses.mean(axis=-1)


def as_stored(bounds: Array | float) -> Array:
    """Return lower bounds in the precision of the quantiles, which can then equal them."""
    return np.asarray(bounds, np.float32).astype(np.float64)


def spread_pits(probabilities: Array, dates: Array) -> Array:
    """Return PITs of outcomes at a bound, which the forecasts gave these `probabilities`.

    Any value from 0 to that probability would do. A calibrated forecast has uniform PITs only if
    they are spread evenly over that range, which is done by the numbers of the `dates`.
    """
    return probabilities * ((dates + 1) * _GOLDEN_RATIO % 1)


def score(simulated: Array, outcomes: Array, bounds: Array | float = -np.inf) -> Array:
    """Return (cells, SCORES) from simulations (3, cells, S) with sorted draws, and the outcomes.

    The predictive distribution is a mixture of S Gaussians, so the log score and the probability
    integral transform (PIT) need no density estimate. Far in the tail a few of the Gaussians supply
    nearly all of the density. `effective_draws` counts them, as (Σ density)² / Σ density².

    An outcome at its lower bound has a probability in place of a density, which is its PIT too.
    """
    from scipy.special import log_ndtr, ndtr

    draws, means, deviations = simulated.astype(np.float64)
    is_at_bound = outcomes <= bounds
    outcomes = np.where(is_at_bound, as_stored(bounds), outcomes)
    draws = np.maximum(draws, as_stored(bounds)[..., None])
    z = (outcomes[:, None] - means) / deviations
    pit = ndtr(z).mean(axis=1)

    log_densities = -0.5 * (z * z + np.log(2 * np.pi)) - np.log(deviations)
    log_densities[is_at_bound] = log_ndtr(z[is_at_bound])
    largest = log_densities.max(axis=1)  # taken out, so that the exponentials do not underflow
    densities = np.exp(log_densities - largest[:, None])
    log_scores = largest + np.log(densities.mean(axis=1))
    effective_draws = densities.sum(axis=1) ** 2 / (densities**2).sum(axis=1)
    return np.stack([outcomes, log_scores, crps(draws, outcomes), pit, effective_draws], axis=1)


def _with_sorted_draws(simulated: Array) -> Array:
    """Rearrange simulations (3, S, H, K) as (3, H, K, S), and sort the draws of each cell."""
    simulated = np.ascontiguousarray(np.moveaxis(simulated, 1, -1))
    simulated[_DRAWS].sort()  # in place
    return simulated


def _quantiles(ordered: Array, bounds: Array) -> Array:
    """Return the quantiles (H, K, levels) of sorted draws (H, K, S), none below the (K,) bounds."""
    ranks = (np.array(FORECAST_LEVELS) * ordered.shape[-1] + _ROUNDING).astype(int)
    return np.maximum(ordered[..., ranks], bounds[:, None].astype(ordered.dtype))


class OnlineForecasts:
    """The forecasts made so far, one per origin in order. No quantile or score is ever revised.

    A forecast's simulations are kept only while some of its dates have no outcome, for `update`.
    Horizons that lack a value of an exogenous regressor are NaN until an update finishes them.
    """

    def __init__(self, first_row: int, horizon: int, K: int) -> None:
        self.first_row = first_row  # the row of the table that the first forecast's horizon 1 is
        self.quantiles: list[Array] = []  # each (H, K, levels)
        self.scores: list[Array] = []  # each (H, K, SCORES), NaN until the outcome is known
        self._horizon = horizon
        self._K = K
        self._pending: dict[int, Array] = {}  # simulations by origin: (3, last horizons, K, S)
        self._unfinished: dict[int, Unfinished] = {}  # by origin

    @property
    def pending_origins(self) -> list[int]:
        """The numbers of the forecasts that wait for an outcome."""
        return list(self._pending)

    def add_forecast(
        self, simulated: Array, values: Array, bounds: Array, unfinished: Unfinished | None = None
    ) -> None:
        """Add the next origin's simulations (3, S, H, K), and score them on the table `values`."""
        simulated = _with_sorted_draws(simulated)
        origin = len(self.quantiles)
        self._pending[origin] = simulated
        if unfinished is not None:
            self._unfinished[origin] = unfinished

        self.quantiles.append(_quantiles(simulated[_DRAWS], bounds))
        self.scores.append(np.full((self._horizon, self._K, len(SCORES)), np.nan))
        self.score_outcomes(values, bounds)

    def extend(self, later: "OnlineForecasts") -> None:
        """Add forecasts that begin where these end."""
        count = len(self.quantiles)
        for origin, simulated in later._pending.items():
            self._pending[count + origin] = simulated
        for origin, unfinished in later._unfinished.items():
            self._unfinished[count + origin] = unfinished
        self.quantiles += later.quantiles
        self.scores += later.scores

    def drop_after(self, row: int) -> None:
        """Forget the forecasts whose horizon 1 comes after this row of the table."""
        kept = max(row + 1 - self.first_row, 0)
        for origin in range(kept, len(self.quantiles)):
            self._pending.pop(origin, None)
            self._unfinished.pop(origin, None)
        del self.quantiles[kept:], self.scores[kept:]

    def finish_horizons(self, deterministic: Array, bounds: Array) -> None:
        """Fill in the horizons whose regressors are among a release's `deterministic` terms."""
        for origin, unfinished in list(self._unfinished.items()):
            waiting = unfinished.horizons
            finished = _with_sorted_draws(in_single_precision(unfinished.finish(deterministic)))
            count = waiting - unfinished.horizons

            # Both arrays end at the last horizon, so the waiting ones are counted from the end.
            self._pending[origin][:, -waiting:][:, :count] = finished
            self.quantiles[origin][-waiting:][:count] = _quantiles(finished[_DRAWS], bounds)
            if unfinished.horizons == 0:
                del self._unfinished[origin]

    def score_outcomes(self, values: Array, bounds: Array) -> None:
        """Score what the table `values` has outcomes for, and drop simulations that are spent."""
        for origin in self.pending_origins:
            self.score_origin(origin, values, bounds)

    def score_origin(self, origin: int, values: Array, bounds: Array) -> None:
        """Do what `score_outcomes` does for one of the `pending_origins`."""
        simulated = self._pending[origin]
        pending_horizons = simulated.shape[1]
        done_horizons = self._horizon - pending_horizons
        rows = self.first_row + origin + np.arange(done_horizons, self._horizon)
        scores = self.scores[origin][done_horizons:]  # a view

        outcomes = np.full((pending_horizons, self._K), np.nan)
        is_in_table = rows < len(values)
        outcomes[is_in_table] = values[rows[is_in_table]]

        is_unscored = np.isnan(scores[..., _OUTCOME])
        # Not past the exogenous values' end, nor within a slow series' period.
        was_forecast = ~np.isnan(simulated[_MEANS, ..., 0])
        is_due = ~np.isnan(outcomes) & is_unscored & was_forecast
        if is_due.any():
            _, series = np.nonzero(is_due)
            scores[is_due] = score(simulated[:, is_due], outcomes[is_due], bounds[series])
            at_bound = np.nonzero(is_due & (outcomes <= bounds))
            pits = scores[..., SCORES.index("pit")]
            pits[at_bound] = spread_pits(pits[at_bound], rows[at_bound[0]])

        # An empty cell waits for a release as long as it is within H rows of the table's end.
        lacks_outcome = np.isnan(scores[..., _OUTCOME]).any(axis=1)
        is_recent = rows >= len(values) - self._horizon
        waiting = np.flatnonzero(lacks_outcome & is_recent)
        if len(waiting) == 0:
            del self._pending[origin]
        elif waiting[0] > 0:
            self._pending[origin] = simulated[:, waiting[0] :].copy()

    def to_tree(self) -> Tree:
        """Return the group `forecasts` of results.h5."""
        dimensions = ("origin", "horizon", "series")
        shape = (len(self.quantiles), self._horizon, self._K)  # An empty list would not tell it.
        quantiles = np.array(self.quantiles, "f4").reshape(*shape, len(FORECAST_LEVELS))
        scores = np.array(self.scores).reshape(*shape, len(SCORES))
        return {
            "first_row": self.first_row,
            "level": Labelled(("level",), np.array(FORECAST_LEVELS)),
            "score": Labelled(("score",), list(SCORES)),
            "horizon": Labelled(("horizon",), np.arange(1, self._horizon + 1)),
            "quantiles": Labelled((*dimensions, "level"), quantiles),
            "scores": Labelled((*dimensions, "score"), scores),
        }

    def pending_tree(self) -> Tree:
        """Return the simulations that wait for outcomes, which resuming and updating need."""
        tree: Tree = {str(origin): simulated for origin, simulated in self._pending.items()}
        if self._unfinished:
            tree[_UNFINISHED] = {
                str(origin): unfinished.to_tree() for origin, unfinished in self._unfinished.items()
            }
        return tree

    @classmethod
    def from_trees(cls, tree: Tree, pending: Tree) -> "OnlineForecasts":
        """Rebuild the forecasts from what `to_tree` and `pending_tree` returned."""
        _origins, horizon, K, _levels = tree["quantiles"].shape
        forecasts = cls(tree["first_row"], horizon, K)
        forecasts.quantiles = list(tree["quantiles"])
        forecasts.scores = list(tree["scores"])

        for origin, simulated in pending.items():
            if origin != _UNFINISHED:
                forecasts._pending[int(origin)] = simulated
        for origin, fields in pending.get(_UNFINISHED, {}).items():
            forecasts._unfinished[int(origin)] = Unfinished(**fields)
        return forecasts

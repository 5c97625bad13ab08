"""Small tables with a quarterly series, and their posterior by a plain Kalman filter.

Given the parameters and the shocks' variances the data are Gaussian. So the filter gives their
density, and importance sampling from the prior does the rest. No Markov chain is involved.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from smc2mpi.data.aggregation import Aggregation
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.table import Table
from tests.support import joint, small_models
from tests.support.monte_carlo import Estimate, average, weighted_average

MARCH_2000 = 30 * 12 + 2  # Row 0 ends a quarter.
EARLIER_LEVELS = 12  # rows
WEIGHTS = {  # oldest first
    ("diff", "average"): np.array([1, 2, 3, 2, 1]) / 9,
    ("diff", "last"): np.array([1, 1, 1]) / 3,
    ("none", "average"): np.array([1, 1, 1]) / 3,
    ("none", "last"): np.array([0, 0, 1]),
}
_BATCH = 2000  # draws, which then fit in the cache


class Quarterly(NamedTuple):
    """Which series is quarterly, and how."""

    series: int
    transform: str = "diff"
    method: str = "average"

    def loadings(self, row, shape):
        """Of the quarter that ends at `row`, on all cells. Row 0 stands in for earlier ones."""
        loadings = np.zeros(shape)
        for age, weight in enumerate(WEIGHTS[self.transform, self.method][::-1]):
            loadings[max(row - age, 0), self.series] += weight
        return loadings

    def published(self, y):
        """The table of a complete `y` (rows, K)."""
        values = y.copy()
        values[:, self.series] = np.nan
        for row in range(0, len(y), 3):
            values[row, self.series] = (self.loadings(row, y.shape) * y).sum()
        return values

    def table(self, values):
        rows, K = values.shape
        names = small_models.NAMES[:K]
        return Table(
            values=values,
            names=names,
            calendar=Calendar("monthly", MARCH_2000, rows),
            transforms=tuple(self.transform if k == self.series else "none" for k in range(K)),
            scales=(1.0,) * K,
            levels=np.full((EARLIER_LEVELS + rows, K), np.nan),
            aggregations={names[self.series]: Aggregation("quarterly", self.method)},
        )

    def readings(self, values, lags):
        """All that the table says after its initial rows."""
        return [
            Reading(row, self.loadings(row, values.shape), values[row, k])
            if k == self.series
            else cell_reading(values, row, k)
            for row, k in np.argwhere(~np.isnan(values))
            if row >= lags
        ]

    def initial_rows(self, values, lags):
        """For up to three lags, the quarter of row 0 stands in for its series."""
        initial = values[:lags].copy()
        initial[:, self.series] = values[0, self.series]
        return initial


class Reading(NamedTuple):
    """A weighted sum of cells, which becomes known at `row`."""

    row: int
    loadings: np.ndarray  # (rows, K)
    value: float


def cell_reading(values, row, k):
    loadings = np.zeros(values.shape)
    loadings[row, k] = 1
    return Reading(row, loadings, values[row, k])


def kalman(prior, draws, initial, readings, targets):
    """Filter with all the cells so far as the state, for N draws at once.

    Returns the log densities (N, T) of each date's readings. Also the means and the variances
    (N, n) given all of them, of the sums that have the loadings `targets` (n, rows, K).
    """
    count, K, dates = draws.log_lambda.shape
    lags = len(initial)
    size = (lags + dates) * K
    deterministic = prior.deterministic(dates)
    terms = deterministic.shape[1]
    oldest_first = draws.Pi[:, :, terms:].reshape(count, K, lags, K)[:, :, ::-1]
    transition = oldest_first.reshape(count, K, lags * K)
    impact = np.linalg.inv(draws.A)
    variances = (np.exp(draws.log_lambda) + prior.floors[:, None]) * draws.omega

    mean = np.zeros((count, size))
    mean[:, : lags * K] = initial.ravel()
    covariance = np.zeros((count, size, size))
    log_densities = np.zeros((count, dates))
    for t in range(dates):
        lagged = slice(t * K, (t + lags) * K)
        new = slice(lagged.stop, lagged.stop + K)
        mean[:, new] = draws.Pi[:, :, :terms] @ deterministic[t]
        mean[:, new] += np.einsum("nki,ni->nk", transition, mean[:, lagged])
        covariance[:, new] = transition @ covariance[:, lagged]
        covariance[:, :, new] = covariance[:, :, lagged] @ transition.mT
        covariance[:, new, new] += impact * variances[:, None, :, t] @ impact.mT

        so_far = slice(new.stop)
        for reading in (reading for reading in readings if reading.row == lags + t):
            loadings = reading.loadings.ravel()[so_far]
            shared = covariance[:, so_far, so_far] @ loadings
            variance = shared @ loadings
            error = reading.value - mean[:, so_far] @ loadings
            log_densities[:, t] -= (np.log(2 * np.pi * variance) + error**2 / variance) / 2
            gain = shared / variance[:, None]
            mean[:, so_far] += gain * error[:, None]
            covariance[:, so_far, so_far] -= gain[:, :, None] * shared[:, None]

    flat = targets.reshape(len(targets), size)
    return log_densities, mean @ flat.T, (covariance @ flat.T * flat.T).sum(axis=1)


class Posterior:
    """Given the `readings` of a table with that many `rows`. See `kalman` for the `targets`."""

    def __init__(self, prior, initial, rows, readings, targets=(), count=100_000):
        rng = np.random.default_rng(0)
        self.draws = joint.draw_parameters(prior, rows - len(initial), count, rng)
        batches = [
            kalman(
                prior, self.draws.take(slice(i, i + _BATCH)), initial, readings, np.array(targets)
            )
            for i in range(0, count, _BATCH)
        ]
        self._by_date, self._means, self._variances = map(
            np.concatenate, zip(*batches, strict=True)
        )

    def log_evidence(self, training_dates=0):
        """Through each date after the training sample, given that sample."""
        running = np.exp(np.pad(self._by_date, [(0, 0), (1, 0)]).cumsum(axis=1))
        given = running[:, [training_dates]]
        later = running[:, training_dates + 1 :]
        relative = average(later / later.mean(axis=0) - given / given.mean())
        return relative._replace(value=np.log(later.mean(axis=0) / given.mean()))

    def mean(self, values):
        """Of `values` (N, n)."""
        return weighted_average(values[:, None], self._by_date.sum(axis=1)[:, None])

    def particles(self):
        """The draws, each with a draw of every target from its own law as its latent values."""
        unknowns = {name: values for name, values in self.draws.items() if name != "omega"}
        latent = np.random.default_rng(1).normal(self._means, np.sqrt(self._variances))
        return unknowns | {"latent": latent}

    def cdf(self, points):
        """Of each target, at its one of the `points`."""
        return self.mean(stats.norm.cdf(points, self._means, np.sqrt(self._variances)))

    def log_density(self, points):
        """Of each target, at its one of the `points`."""
        densities = stats.norm.pdf(points, self._means, np.sqrt(self._variances))
        mean, error, freedom = self.mean(densities)
        return Estimate(np.log(mean), error / mean, freedom)


def posterior(prior, quarterly, values, **options):
    lags = prior.job.model.lags
    initial = quarterly.initial_rows(values, lags)
    return Posterior(prior, initial, len(values), quarterly.readings(values, lags), **options)

"""The plain bootstrap filter specifies the tuned one, so it must be right itself."""

import numpy as np

from tests.support import plain
from tests.support.grid import smooth
from tests.support.monte_carlo import assert_means

SERIES = plain.Series(
    residuals=np.array([0.4, -1.3, 0.1, 4.0, -0.7, 2.2]),
    exponents=np.array([1, 1, 1, 1, 1, 0.3]),
    Phi=0.3,
    initial_variance=2.31,
)


def test_filter_is_unbiased_and_its_traced_paths_are_properly_weighted():
    rng, exact = np.random.default_rng(1), smooth(SERIES)
    runs = [plain.bootstrap_filter(SERIES, 20, rng) for _ in range(10000)]
    weights = np.exp([[run.log_likelihood - exact.log_likelihood] for run in runs])
    paths = np.array([run.path for run in runs])
    assert_means(weights, 1)
    assert_means(weights * (paths - exact.means), 0)
    assert_means(weights * (paths**2 - exact.squares), 0)


def test_pruned_storage_stays_near_the_bound_of_section_5_3():
    rng, dates, particles = np.random.default_rng(1), 3000, 100
    residuals = rng.normal(0, np.exp(rng.normal(0, 0.2, dates).cumsum() / 2))
    series = plain.Series(residuals, np.ones(dates), 0.04, 2.31)
    nodes = plain.bootstrap_filter(series, particles, rng).nodes
    assert dates <= nodes < dates + 20 * particles * np.log(particles)

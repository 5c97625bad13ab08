"""The plain CSMC specifies the tuned one, so it must be right itself, and so must the grid."""

import numpy as np

from tests.support import plain
from tests.support.grid import draw_paths, smooth
from tests.support.monte_carlo import assert_means

SERIES = plain.Series(
    residuals=np.array([0.4, -1.3, 0.1, 4.0, -0.7, 2.2]),
    exponents=np.array([1, 1, 1, 1, 1, 0.3]),
    Phi=0.3,
    initial_variance=2.31,
)


def test_csmc_has_the_smoothing_moments_of_quadrature():
    rng, paths = np.random.default_rng(1), np.zeros((41, 400, 6))
    path = paths[0, 0]
    for index in np.ndindex(paths.shape[:2]):
        paths[index] = path = plain.csmc(SERIES, path, 8, rng)
    exact, batches = smooth(SERIES), paths[1:]
    assert_means(batches.mean(axis=1), exact.means)
    assert_means((batches**2).mean(axis=1), exact.squares)


def test_paths_drawn_on_the_grid_have_its_smoothing_moments():
    paths, exact = draw_paths(SERIES, 50_000, np.random.default_rng(1)), smooth(SERIES)
    assert_means(np.hstack([paths, paths**2]), [*exact.means, *exact.squares])

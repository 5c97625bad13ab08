"""The draw of the latent cells against a dense Gaussian."""

import numpy as np
import pytest
from scipy import linalg, stats

from smc2mpi.kernels.mean.design import Coefficients
from smc2mpi.kernels.observation.latent import draw_latent, set_to_means
from smc2mpi.kernels.observation.system import Combinations, make_system
from smc2mpi.model.sample import Sample
from tests.support import joint
from tests.support.gaussian_blocks import GAP_DATES, Case, dense_gaussian
from tests.support.monte_carlo import assert_law, assert_standard_normal


@pytest.mark.parametrize("anchored", [False, True])
def test_latent_cells_are_drawn_jointly_as_responses_and_as_lags(anchored):
    case = Case(with_gaps=True)
    count = len(GAP_DATES)
    cells = case.observations.cells
    values = case.observations.values
    if anchored:  # as on the way between two releases
        rng = np.random.default_rng(2)
        loadings = rng.random(count)
        precisions = rng.random(count)
        values[case.gaps] = rng.normal(size=count)
        means = rng.normal(size=count)
        cells = cells._replace(loadings=loadings, anchor_means=means, anchor_precisions=precisions)
        case.observations = case.observations._replace(cells=cells)

    def terms(u):
        of_anchors = (u - cells.anchor_means) * np.sqrt(cells.anchor_precisions)
        return np.append(case.terms(latent=values[case.gaps] + cells.loadings * u), of_anchors)

    mean, precision = dense_gaussian(terms, count)
    assert_standard_normal((case.draw("latent") - mean) @ np.linalg.cholesky(precision))


class Months:
    """A latent series between two observed ones, of which some weighted sums are known."""

    K = 3
    LAGS = 2
    DATES = 38

    def __init__(self, known):
        """`known` (sums, DATES) has the sums' weights."""
        rng = np.random.default_rng(1)
        self.y = rng.normal(size=(self.LAGS + self.DATES, self.K))
        self.y[self.LAGS :, 1] = np.nan
        self.A = np.array([[1, 0, 0], [0.9, 1, 0], [-0.6, 1.3, 1]])
        self.Pi = rng.normal(0, 0.3, (self.K, self.K * self.LAGS + 1))
        self.weights = np.exp(rng.normal(size=(self.K, self.DATES)))
        values = rng.normal(size=len(known))
        self.combinations = Combinations.of_matrix(known, values)

        particular = np.linalg.lstsq(known, values)[0]
        basis = linalg.null_space(known)
        mean, precision = dense_gaussian(lambda u: self.terms(particular + basis @ u), len(basis.T))
        self.mean = particular + basis @ mean
        self.covariance = basis @ np.linalg.solve(precision, basis.T)

    def terms(self, months):
        y = self.y.copy()
        y[self.LAGS :, 1] = months
        return (joint.residuals(self.A, self.Pi, y) * np.sqrt(self.weights)).ravel()

    def updated(self, update, months, *arguments):
        """Return what a kernel makes of the `months` (chains, DATES)."""
        observations = Sample(self.y, self.LAGS).up_to(self.DATES * self.K)
        system = make_system(observations.cells, self.combinations, self.K, self.LAGS, self.DATES)
        A, Pi, weights = (np.tile(x, (len(months), 1, 1)) for x in (self.A, self.Pi, self.weights))
        state = Coefficients(A, Pi, months.copy())
        update(system, state, observations.residuals(state).copy(), weights, *arguments)
        return state.latent


def quarterly_growth():
    return np.array([np.pad([1, 2, 3, 2, 1], (t, 33 - t)) / 9 for t in range(0, 34, 3)])


def test_sums_that_are_long_or_end_with_one_cell_give_the_dense_mean():
    others = np.zeros((3, Months.DATES))
    others[0, 5:] = 1.0
    others[1, 20:] = 1.0
    others[2, 13] = 1.0
    case = Months(np.vstack([quarterly_growth(), others]))
    means = case.updated(set_to_means, np.ones((1, Months.DATES)))
    np.testing.assert_allclose(means[0], case.mean, atol=1e-9)


@pytest.mark.parametrize("correlation", [-0.9, -1.0])
def test_over_relaxation_keeps_the_law_and_turns_round_its_first_and_second_moments(correlation):
    known = quarterly_growth()
    case = Months(known)
    free = np.setdiff1d(np.arange(Months.DATES), case.combinations.last_cells)
    root = np.linalg.cholesky(case.covariance[free][:, free])
    loadings = np.linalg.solve(root, case.covariance[free])
    before = np.random.default_rng(2).normal(size=(20_000, len(free)))

    start = case.mean + before @ loadings
    months = case.updated(draw_latent, start, correlation, np.arange(len(start)), 3)
    after = np.linalg.solve(root, (months - case.mean)[:, free].T).T
    np.testing.assert_allclose(months @ known.T, start @ known.T, atol=1e-9)
    assert_standard_normal(after)
    assert_law((after**2).sum(axis=1), stats.chi2(len(free)).cdf)

    def moments(shocks):
        products = shocks[:, 1:] * shocks[:, :-1]
        return [shocks.sum(axis=1), (shocks**2).sum(axis=1), products.sum(axis=1)]

    for old, new in zip(moments(before), moments(after), strict=True):
        assert np.corrcoef(old, new)[0, 1] < -0.2

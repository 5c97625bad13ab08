"""The draws of A, of AΠ and of the latent cells against dense Gaussians.

No formula of a conditional is used. Each block's log density is minus half the squared norm of
some terms that are linear in it, and the dense precision is read off those terms.
"""

import numpy as np
import pytest

from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Sample
from tests.support import blocks, joint, small_models
from tests.support.monte_carlo import assert_standard_normal

K, LAGS, DATES, DRAWS = 3, 2, 11, 20_000
PRIOR = small_models.prior(K, {"model.lags": LAGS})
# Together in a date, within each other's lags, just out of reach, and in the last date.
GAPS = [0, 0, 1, 2, 5, 7, 10], [0, 2, 1, 1, 2, 0, 0]


class Case:
    """The last date has one cell seen, one tempered in part, and one not reached."""

    def __init__(self, with_gaps):
        rng = np.random.default_rng(1)
        self.y, holed = np.tile(rng.normal(size=(LAGS + DATES, K)), (2, 1, 1))
        if with_gaps:
            holed[LAGS:][GAPS] = np.nan
        self.gaps = np.isnan(holed)
        self.observations = Sample(holed, LAGS).up_to(DATES * K - 2, 0.35)
        A = np.array([[1, 0, 0], [0.9, 1, 0], [-0.6, 1.3, 1]])
        Pi, log_lambda = rng.normal(0, 0.5, (K, K * LAGS + 1)), rng.normal(0.5, 1, (K, DATES))
        self.state = Particles(A=A, Pi=Pi, log_lambda=log_lambda, latent=self.y[self.gaps])

    def draw(self, name):
        return blocks.draw_block(name, self.observations, PRIOR, self.state, DRAWS)

    def terms(self, **changes):
        A, Pi, log_lambda, latent = self.state.but(**changes).values()
        (mean, variances), y = joint.minnesota(PRIOR), self.y.copy()
        precision, A_precision = 1 / variances, 1 / PRIOR.job.prior.a_variance
        y[self.gaps] = latent
        exponents = np.ones((K, DATES))
        exponents[1:, -1] = 0.35, 0
        likelihood = joint.residuals(A, Pi, y) * np.sqrt(exponents / np.exp(log_lambda))
        parts = likelihood, (Pi - mean) * np.sqrt(precision), np.tril(A, -1) * np.sqrt(A_precision)
        return np.concatenate([part.ravel() for part in parts])


def dense_gaussian(terms, size):
    """The mean and the precision of u, whose density is exp(−|terms(u)|² / 2)."""
    offset = terms(np.zeros(size))
    slopes = np.array([terms(unit) - offset for unit in np.eye(size)])
    return np.linalg.solve(slopes @ slopes.T, -slopes @ offset), slopes @ slopes.T


@pytest.mark.parametrize("with_gaps", [False, True])
def test_A_is_drawn_from_its_full_conditional(with_gaps):
    case, free = Case(with_gaps), np.tri(K, k=-1, dtype=bool)

    def terms(entries):
        A = np.eye(K)
        A[free] = entries
        return case.terms(A=A)

    mean, precision = dense_gaussian(terms, free.sum())
    draws = case.draw("A")
    assert (draws[:, ~free] == np.eye(K)[~free]).all()
    assert_standard_normal((draws[:, free] - mean) @ np.linalg.cholesky(precision))


@pytest.mark.parametrize("with_gaps", [False, True])
def test_each_row_of_A_Pi_is_drawn_from_the_joint_gaussian_given_the_others(with_gaps):
    case = Case(with_gaps)
    A, Pi = case.state["A"], case.state["Pi"]
    mean, precision = dense_gaussian(
        lambda rows: case.terms(Pi=np.linalg.solve(A, rows.reshape(Pi.shape))), Pi.size
    )
    drawn, current = (A @ case.draw("Pi")).reshape(DRAWS, -1), np.tile((A @ Pi).ravel(), (DRAWS, 1))
    whitened = []
    for row in np.arange(Pi.size).reshape(Pi.shape):
        current[:, row] = drawn[:, row]
        factor = np.linalg.cholesky(precision[np.ix_(row, row)])
        whitened.append(np.linalg.solve(factor, precision[row] @ (current - mean).T).T)
    assert_standard_normal(np.hstack(whitened))


@pytest.mark.parametrize("anchored", [False, True])
def test_latent_cells_are_drawn_jointly_as_responses_and_as_lags(anchored):
    case, count = Case(with_gaps=True), len(GAPS[0])
    cells, values = case.observations.cells, case.observations.values
    if anchored:  # as on the way between two releases
        rng = np.random.default_rng(2)
        loadings, precisions = rng.random((2, count))
        values[case.gaps], means = rng.normal(size=(2, count))
        cells = cells._replace(loadings=loadings, anchor_means=means, anchor_precisions=precisions)
        case.observations = case.observations._replace(cells=cells)

    def terms(u):
        anchors = (u - cells.anchor_means) * np.sqrt(cells.anchor_precisions)
        return np.append(case.terms(latent=values[case.gaps] + cells.loadings * u), anchors)

    mean, precision = dense_gaussian(terms, count)
    assert_standard_normal((case.draw("latent") - mean) @ np.linalg.cholesky(precision))

"""The draws of the rows of AΠ against a dense Gaussian."""

import numpy as np
import pytest

from tests.support.gaussian_blocks import DRAWS, Case, dense_gaussian
from tests.support.monte_carlo import assert_standard_normal


@pytest.mark.parametrize("with_gaps", [False, True])
def test_each_row_of_A_Pi_is_drawn_from_the_joint_gaussian_given_the_others(with_gaps):
    case = Case(with_gaps)
    A = case.state["A"]
    Pi = case.state["Pi"]

    def terms(flat_A_Pi):
        return case.terms(Pi=np.linalg.solve(A, flat_A_Pi.reshape(Pi.shape)))

    mean, precision = dense_gaussian(terms, Pi.size)
    drawn = (A @ case.draw("Pi")).reshape(DRAWS, -1)

    # Each row is drawn given the new rows before it and the old rows after it.
    current = np.tile((A @ Pi).ravel(), (DRAWS, 1))
    whitened = []
    for row in np.arange(Pi.size).reshape(Pi.shape):
        current[:, row] = drawn[:, row]
        scores = precision[row] @ (current - mean).T
        factor = np.linalg.cholesky(precision[np.ix_(row, row)])
        whitened.append(np.linalg.solve(factor, scores).T)
    assert_standard_normal(np.hstack(whitened))

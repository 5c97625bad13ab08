"""The draw of a triangular A against a dense Gaussian."""

import numpy as np
import pytest

from tests.support.gaussian_blocks import Case, K, dense_gaussian
from tests.support.monte_carlo import assert_standard_normal


@pytest.mark.parametrize("with_gaps", [False, True])
def test_A_is_drawn_from_its_full_conditional(with_gaps):
    case = Case(with_gaps)
    free = np.tri(K, k=-1, dtype=bool)

    def terms(entries):
        A = np.eye(K)
        A[free] = entries
        return case.terms(A=A)

    mean, precision = dense_gaussian(terms, free.sum())
    draws = case.draw("A")
    assert (draws[:, ~free] == np.eye(K)[~free]).all()
    assert_standard_normal((draws[:, free] - mean) @ np.linalg.cholesky(precision))

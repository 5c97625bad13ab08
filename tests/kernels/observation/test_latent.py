"""The draw of the latent cells against a dense Gaussian."""

import numpy as np
import pytest

from tests.support.gaussian_blocks import GAP_DATES, Case, dense_gaussian
from tests.support.monte_carlo import assert_standard_normal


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

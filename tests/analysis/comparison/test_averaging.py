import numpy as np
import pytest
import scoringrules
from scipy import optimize, stats

from smc2mpi.analysis.comparison.averaging import mix_quantiles, mix_scores
from smc2mpi.record.scores import FORECAST_LEVELS

LEVELS = np.array(FORECAST_LEVELS)
MEANS, DEVIATIONS, WEIGHTS = np.array([0.0, 2.0]), np.array([1.0, 3.0]), np.array([0.7, 0.3])
GRIDS = stats.norm.ppf(LEVELS, MEANS[:, None], DEVIATIONS[:, None])[:, None, None]


def mixture_cdf(x):
    return WEIGHTS @ stats.norm.cdf(x, MEANS, DEVIATIONS)


def test_mixed_quantiles_are_those_of_the_gaussian_mixture():
    quantiles, _ = mix_quantiles(GRIDS, WEIGHTS)
    reached = [mixture_cdf(x) for x in quantiles[0, 0]]
    # The most that a chord of the grid strays from a Gaussian distribution function.
    z = np.linspace(-5, 5, 2001)
    chord = np.abs(np.interp(z, stats.norm.ppf(LEVELS), LEVELS) - stats.norm.cdf(z)).max()
    assert reached == pytest.approx(LEVELS, abs=chord)
    median = optimize.brentq(lambda x: mixture_cdf(x) - 0.5, -5, 5)
    assert quantiles[0, 0, len(LEVELS) // 2] == pytest.approx(median, abs=0.01)


def test_a_certain_model_keeps_its_own_quantiles():
    quantiles, disagreement = mix_quantiles(GRIDS, np.array([1.0, 0.0]))
    assert quantiles[..., 1:-1] == pytest.approx(GRIDS[0, ..., 1:-1])
    assert disagreement == 0


@pytest.mark.parametrize("outcome", [-4.0, 0.3, 9.0])
def test_mixed_scores_are_those_of_the_gaussian_mixture(outcome):
    components = stats.norm(MEANS, DEVIATIONS)
    crps = scoringrules.crps_normal(outcome, MEANS, DEVIATIONS, backend="numpy")
    columns = [[outcome] * 2, components.logpdf(outcome), crps, components.cdf(outcome), [500, 3]]
    scores = np.stack(columns, axis=1)
    _, disagreement = mix_quantiles(GRIDS, WEIGHTS)
    mixed = mix_scores(scores[:, None, None], np.log(WEIGHTS)[:, None, None] - 900, disagreement)[
        0, 0
    ]
    exact = [outcome, np.log(WEIGHTS @ components.pdf(outcome)), mixture_cdf(outcome)]
    assert mixed[[0, 1, 3]] == pytest.approx(exact)
    assert mixed[4] == 3
    crps = scoringrules.crps_mixnorm(outcome, MEANS, DEVIATIONS, WEIGHTS, backend="numpy")
    assert mixed[2] == pytest.approx(crps, abs=0.02 * disagreement.item())

"""Scores against the scoringrules package, and the pairing of forecasts with outcomes."""

import numpy as np
import scoringrules
from scipy import stats

from smc2mpi.record.scores import FORECAST_LEVELS, SCORES, OnlineForecasts, crps, score


def test_crps_agrees_with_scoringrules():
    rng = np.random.default_rng(1)
    draws, outcomes = np.sort(rng.standard_t(2, (40, 101))), rng.normal(0, 5, 40)
    outcomes[0] = draws[0, 30]
    expected = scoringrules.crps_ensemble(outcomes, draws, estimator="nrg", backend="numpy")
    np.testing.assert_allclose(crps(draws, outcomes), expected)


def test_crps_keeps_its_precision_beside_a_huge_draw():
    draws = np.append(np.linspace(-1, 1, 9), 1e30)
    # The distribution function is 0.9 from 1 to the huge draw, where 1 would be right.
    np.testing.assert_allclose(crps(draws[None], np.zeros(1)), 0.1**2 * 1e30)


def test_log_score_and_pit_are_those_of_the_gaussian_mixture():
    rng = np.random.default_rng(1)
    means, deviations, outcomes = (
        rng.normal(size=(6, 50)),
        rng.gamma(2, size=(6, 50)),
        rng.normal(size=6),
    )
    simulated = np.array([np.sort(rng.normal(means, deviations)), means, deviations])
    scores = dict(zip(SCORES, score(simulated, outcomes).T, strict=True))
    expected = -scoringrules.logs_mixnorm(outcomes, means, deviations, backend="numpy")
    np.testing.assert_allclose(scores["log_score"], expected)
    pits = stats.norm.cdf(outcomes[:, None], means, deviations).mean(axis=1)
    np.testing.assert_allclose(scores["pit"], pits)


def test_the_log_score_of_a_far_outcome_does_not_underflow():
    simulated = np.array([np.zeros((1, 5)), np.zeros((1, 5)), np.ones((1, 5))])
    log_score = score(simulated, np.array([1000.0]))[0, SCORES.index("log_score")]
    np.testing.assert_allclose(log_score, stats.norm.logpdf(1000))


def forecast_around(means):
    """(3, S, H, K): standard normal about `means`, as evenly spaced draws in falling order."""
    draws = stats.norm.isf((np.arange(4000) + 0.5) / 4000)[:, None, None] + means
    return np.array(np.broadcast_arrays(draws, means, 1.0))


def test_the_book_scores_each_forecast_on_its_own_cell_once_that_is_known():
    values, forecasts = (
        10.0 * np.arange(16).reshape(8, 2),
        OnlineForecasts(first_row=2, horizon=3, K=2),
    )
    known = values[:5].copy()
    known[4, 1] = np.nan
    for row in range(2, 6):
        forecasts.add_forecast(
            forecast_around(values[row : row + 3] - 1), known, np.full(2, -np.inf)
        )
    pits = np.array(forecasts.scores)[..., SCORES.index("pit")]
    assert (~np.isnan(pits)).sum(axis=(1, 2)).tolist() == [5, 3, 1, 0]

    revised = values.copy()
    revised[2:4] += 5  # Outcomes that were already scored stay as they were first released.
    forecasts.score_outcomes(revised, np.full(2, -np.inf))
    np.testing.assert_allclose(
        np.array(forecasts.scores)[..., SCORES.index("pit")], stats.norm.cdf(1)
    )
    assert forecasts.pending_tree() == {}
    levels = stats.norm.cdf(forecasts.quantiles[0] - (values[2:5, :, None] - 1))
    assert np.abs(levels - FORECAST_LEVELS).max() < 1 / 4000

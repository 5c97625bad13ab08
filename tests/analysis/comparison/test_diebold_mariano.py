from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jobs.benchmarks.accuracy.accuracy_tests import misjudged_volatility, overlapping, p_values
from smc2mpi.analysis.comparison.diebold_mariano import diebold_mariano
from smc2mpi.analysis.comparison.naive import naive_scores
from tests.analysis.known_models import make_table
from tests.support.monte_carlo import assert_means


@pytest.mark.parametrize(("n", "horizon", "cosines"), [(27, 1, 3), (240, 1, 7), (29, 10, 2)])
def test_the_variance_comes_from_the_slowest_cosines(n, horizon, cosines):
    differences = np.random.default_rng(0).normal(0.3, 1, n)
    waves = np.cos(np.pi * np.outer(np.arange(1, cosines + 1), np.arange(n) + 0.5) / n)
    variance = 2 / n * np.mean((waves @ differences) ** 2)
    statistic = differences.mean() / np.sqrt(variance / n)
    expected = (n, differences.mean(), statistic, 2 * stats.t.sf(abs(statistic), cosines))
    assert diebold_mariano(np.insert(differences, 4, np.nan), horizon) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("null", "horizon"),
    [
        (partial(misjudged_volatility, n=240), 1),
        (partial(overlapping, n=36, horizon=12), 12),
    ],
)
def test_correlated_differences_are_seldom_called_significant(null, horizon):
    found = p_values(null(np.random.default_rng(0), 4000), horizon)
    assert 0.02 < np.mean(found < 0.05) <= 0.1
    assert np.mean(found < 0.001) <= 0.005


def test_the_power_is_that_of_students_test_with_seven_degrees_of_freedom():
    differences = np.random.default_rng(0).normal(3 / 240**0.5, 1, (2000, 240))
    power = stats.nct.sf(stats.t.isf(0.025, 7), 7, 3)
    assert_means(p_values(differences, 1) < 0.05, power, within=0.06)


def test_a_steady_difference_within_the_simulation_error_is_not_significant():
    differences = np.random.default_rng(0).normal(0.002, 0.001, 100)
    assert diebold_mariano(differences, 1).p_value < 0.001
    assert diebold_mariano(differences, 1, noise=0.002).p_value > 0.3


def test_overlapping_forecasts_of_equal_merit_are_rejected_as_often_as_they_should_be():
    noise = np.random.default_rng(0).standard_normal((2000, 402))
    differences = noise[:, 2:] + noise[:, 1:-1] + noise[:, :-2]
    assert_means([diebold_mariano(d, 3).p_value < 0.1 for d in differences], 0.1, within=0.04)


def test_equal_or_too_few_scores_have_no_test():
    assert np.isnan(diebold_mariano(np.zeros(30), 1).p_value)
    assert np.isnan(diebold_mariano(np.arange(6.0), 3).p_value)


def test_the_naive_forecast_is_the_last_value_seen_and_never_looks_ahead():
    import scoringrules

    table = make_table(2, gaps=[(20, 1)])
    dates = table.calendar.labels
    cells = [(dates[row], 2, dates[row + 2], "y1", 1.5) for row in (3, 15, 20)]
    forecasts = pd.DataFrame(cells, columns=["origin", "horizon", "date", "series", "outcome"])
    scores = naive_scores(forecasts, table)  # The first has too short a history.
    for found, (last, steps) in zip(scores.itertuples(), [(15, 2), (19, 3)], strict=True):
        y = table.values[: last + 1, 1]
        law = y[-1], np.sqrt(np.mean((y[steps:] - y[:-steps]) ** 2))
        assert found.log_score == pytest.approx(stats.norm.logpdf(1.5, *law))
        assert found.crps == pytest.approx(scoringrules.crps_normal(1.5, *law, backend="numpy"))
        assert found.in_68 == (stats.norm.ppf(0.16, *law) < 1.5 < stats.norm.ppf(0.84, *law))

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from smc2mpi.analysis.comparison.diebold_mariano import diebold_mariano
from smc2mpi.analysis.comparison.naive import naive_scores
from tests.analysis.known_models import make_table
from tests.support.monte_carlo import assert_means


def test_one_step_ahead_the_test_is_students():
    differences = np.random.default_rng(0).normal(0.3, 1, 25)
    expected = (25, differences.mean(), *stats.ttest_1samp(differences, 0))
    assert diebold_mariano(np.insert(differences, 4, np.nan), 1) == pytest.approx(expected)


@pytest.mark.parametrize(("sign", "kernel"), [(1, "uniform"), (-1, "bartlett")])
def test_further_ahead_the_variance_is_statsmodels(sign, kernel):
    import statsmodels.api as sm

    differences = sign ** np.arange(40) * np.sin(np.arange(40) / 9) + 0.2
    options = {"maxlags": 3, "kernel": kernel, "use_correction": False}
    fitted = sm.OLS(differences, np.ones(40)).fit(cov_type="HAC", cov_kwds=options)
    expected = fitted.tvalues[0] * np.sqrt((40 + 1 - 8 + 12 / 40) / 40)
    assert diebold_mariano(differences, 4).statistic == pytest.approx(expected)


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

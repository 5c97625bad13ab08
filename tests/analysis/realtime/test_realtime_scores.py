"""A replay's scores against closed forms, and its outcomes against published releases."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import stats

import smc2mpi
from smc2mpi.analysis.realtime.outcomes import SeriesHistory
from smc2mpi.analysis.realtime.quantiles import Measure, score_quantiles
from smc2mpi.data.read import read_table
from smc2mpi.data.vintages.archive import read_archive
from smc2mpi.job.load import load_jobs
from smc2mpi.record.scores import FORECAST_LEVELS
from tests.support import vintages


@pytest.fixture(scope="module")
def results():
    return smc2mpi.load(vintages.finished())


def test_scores_from_quantiles_are_near_the_exact_ones():
    """The limits are the error of interpolation, since nothing here is random."""
    law = stats.t(4, loc=3, scale=2)
    outcomes = law.ppf((np.arange(400) + 0.5) / 400)
    quantiles = np.tile(law.ppf(FORECAST_LEVELS), (len(outcomes), 1))
    _, log_score, crps, pit, effective_draws = score_quantiles(quantiles, outcomes).T

    assert log_score.mean() == pytest.approx(law.logpdf(outcomes).mean(), abs=0.005)
    np.testing.assert_allclose(log_score, law.logpdf(outcomes), atol=0.25)
    np.testing.assert_allclose(crps, scoringrules.crps_t(outcomes, 4, 3, 2), rtol=0.005)
    np.testing.assert_allclose(pit, law.cdf(outcomes), atol=0.002)
    assert np.isinf(effective_draws).all()


def test_an_outcome_beyond_every_quantile_is_noisy_but_finite():
    quantiles = np.array([stats.norm.ppf(FORECAST_LEVELS)] * 2 + [np.zeros(len(FORECAST_LEVELS))])
    scores = score_quantiles(quantiles, np.array([-50.0, 50.0, 1.0]))
    assert np.isfinite(scores).all()
    assert (scores[:, -1] == 0).all()
    np.testing.assert_allclose(scores[:2, 2], 50 - 1 / np.sqrt(np.pi), rtol=1e-3)


@pytest.mark.parametrize(
    ("release", "vintage"), [("first", "2008-07"), (2, "2008-08"), ("latest", "2009-12")]
)
def test_an_outcome_is_growth_within_its_own_release(results, release, vintage):
    prices = vintages.snapshot(vintage)["prices"]
    expected = {
        "model": 1200 * np.log(prices["2008-05"] / prices["2008-04"]),
        "yoy": 100 * (prices["2008-05"] / prices["2007-05"] - 1),
    }
    for units, value in expected.items():
        scores = results.realtime_scores(release=release, units=units)
        outcomes = scores.query("series == 'prices' and date == '2008-05'")["outcome"]
        assert len(outcomes) > 3
        np.testing.assert_allclose(outcomes, value)


@pytest.mark.parametrize("units", ["model", "yoy", "annualised"])
@pytest.mark.parametrize("by", [None, "quarter", "year"])
def test_outcomes_are_defined_as_the_history_in_a_calendar_table_is(results, units, by):
    stored = results._stored
    table = results.forecast(units=units, by=by or "month", draws=10).quantiles
    history = table[table["status"] == "history"]
    assert set(history["series"]) == set(stored.table.names)

    for k, name in enumerate(stored.table.names):
        series = SeriesHistory(stored.vintages[name], stored.table, k, Measure(units, by))
        values = pd.Series(series.as_of(stored.realtime.dates[-1].day), series.labels)
        own = history[history["series"] == name]
        np.testing.assert_allclose(values[own["date"]], own["q50"])


def test_a_level_is_scored_on_the_base_of_its_forecast(results):
    scores = results.realtime_scores(release="latest").query("series == 'output'")
    across = scores[(scores["vintage"] < vintages.REBASED) & (scores["date"] >= vintages.REBASED)]
    assert len(across) > 3
    assert scores["median_error"].abs().max() < 3  # The new base is 22 lower.


def test_the_releases_of_gdp_are_those_that_were_published(data_file):
    published = pd.read_csv(data_file("realtime/benchmarks.csv"), index_col="quarter")[:"2025Q3"]
    keys = {"vintages": data_file("realtime/vintages.csv"), "series": ["GDP"], "transform": "dlog"}
    data = load_jobs({"model.lags": 1, "data": keys})[""].data
    revisions = read_archive(data).revisions["GDP"]
    history = SeriesHistory(revisions, read_table(data), 0, Measure("annualised"))

    periods = pd.Index(history.labels).get_indexer(published.index)
    for release, column in {1: "first", 3: "third"}.items():
        outcomes = history.outcomes(np.zeros(len(periods)), periods, release)
        np.testing.assert_allclose(outcomes.values, published[column], atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"release": 0}, "release must be first, latest or a number"),
        ({"units": "levels"}, "Levels change with the base year"),
        ({"by": "week"}, "by must be one of"),
    ],
)
def test_refusals(results, options, message):
    with pytest.raises(smc2mpi.InputError, match=message):
        results.realtime_scores(**options)

"""Tables that the model refuses, and those that it warns about."""

import numpy as np
import pytest

import smc2mpi
from smc2mpi.errors import InputError
from smc2mpi.job.load import load_jobs
from smc2mpi.runner.prepare import prepare_fit
from tests.support import small_models

JOB = {"model.lags": 2}


@pytest.fixture
def data():
    return small_models.frame(np.random.default_rng(1).normal(size=(120, 3)))


def warnings(data, changes=None):
    return prepare_fit(load_jobs(JOB | (changes or {}))[""], data).warnings()


def test_ordinary_data_with_gaps_and_a_month_like_april_2020_pass_in_silence(data):
    data.iloc[[2, 50, 119], 1] = np.nan
    data.iloc[100, 0] = 100
    assert warnings(data) == []


def test_too_few_rows_for_the_lags_are_refused(data):
    with pytest.raises(InputError, match=r"Too few rows for model\.lags = 5.* has 5"):
        smc2mpi.check({"model.lags": 5}, data=data.iloc[:5])


def test_an_empty_initial_cell_is_refused_with_a_start_that_works(data):
    data.iloc[1, 2] = np.nan
    with pytest.raises(InputError, match=r"'c' is empty at 2000-02.*data\.start to 2000-03"):
        smc2mpi.check(JOB, data=data)
    assert warnings(data, {"data.start": "2000-03"}) == []


def test_a_value_too_large_for_single_precision_is_refused(data):
    data.iloc[12, 1] = -3e13
    with pytest.raises(InputError, match=r"'b' is -3e\+13 at 2001-01"):
        smc2mpi.check(JOB, data=data)


def test_a_spread_beside_both_its_rates_is_refused_but_a_noisy_one_is_not(data):
    data.insert(3, "spread", 2 + data["c"] - data["a"])
    data.iloc[40, 0] = np.nan
    with pytest.raises(InputError, match=r"'spread' is an exact combination of 'a', 'c'\."):
        smc2mpi.check(JOB, data=data)
    data["spread"] = data["spread"].round(2)
    assert warnings(data) == []


@pytest.mark.parametrize("gap_before", [False, True])
def test_a_typo_is_named_once(data, gap_before):
    data.iloc[60, 1] = 1000
    if gap_before:
        data.iloc[59, 1] = np.nan
    (warning,) = warnings(data, {"prior.calibration_end": "2004-01"})
    assert "'b' jumps to 1000 at 2005-01" in warning


@pytest.mark.parametrize(("factor", "advice"), [(1e-3, "1000"), (1e4, "0.0001")])
def test_a_scale_far_from_the_priors_is_named_with_the_factor_that_mends_it(data, factor, advice):
    data["c"] *= factor
    (warning,) = warnings(data)
    assert "'c'" in warning
    assert f"`scale` by about {advice}," in warning


def test_a_mean_far_from_the_intercepts_prior_matters_only_without_persistence(data):
    data["a"] += 500
    (warning,) = warnings(data)
    assert "'a' averages 500" in warning
    assert warnings(data, {"prior.persistence.a": 1}) == []
    assert warnings(data, {"prior.intercept_variance": 1e6}) == []


def test_a_spread_that_rounding_spoils_in_a_few_cells_is_refused(data):
    data = data.cumsum().round(2)
    data["spread"] = data["c"] - data["a"]
    data.iloc[5::9, 3] += 0.01
    with pytest.raises(InputError, match=r"'spread' is a combination of 'a', 'c' at 105 of 118"):
        smc2mpi.check(JOB, data=data)


@pytest.mark.parametrize("decimals", [15, 4])
def test_a_level_beside_its_own_difference_is_refused(data, decimals):
    data["level"] = data["b"].cumsum().round(decimals)
    with pytest.raises(InputError, match=r"is a combination of .*'(b|level)' at lag 1"):
        smc2mpi.check(JOB, data=data)


def test_the_funds_rate_beside_the_ten_year_rate_and_their_spread_is_refused(fred_md):
    job = JOB | {"data.path": fred_md("2026-01"), "data.series": ["FEDFUNDS", "GS10", "T10YFFM"]}
    for start in ("1960-01", "2007-01"):
        with pytest.raises(
            InputError, match=r"'T10YFFM' is an? .*combination of 'FEDFUNDS', 'GS10'"
        ):
            smc2mpi.check(job | {"data.start": start})


def test_an_interpolated_series_is_refused(data):
    data["b"] = data["b"].where(np.arange(120) % 3 == 2).interpolate().bfill()
    with pytest.raises(InputError, match=r"'b' lies on a straight line .* interpolated"):
        smc2mpi.check(JOB, data=data)


def test_a_dummy_is_sent_to_the_exogenous_regressors_where_it_works(data):
    data["b"] = 1.0 * (data["b"] > 1)
    with pytest.raises(InputError, match=r"'b' is only ever 0 or 1.*data\.exogenous"):
        smc2mpi.check(JOB, data=data)
    assert list(smc2mpi.check(JOB | {"data.exogenous": ["b"]}, data=data).data) == ["a", "c"]


@pytest.mark.parametrize("changes", [{"model.lags": 1}, {}, {"data.transform": "diff"}])
def test_a_sparse_column_said_to_be_monthly_is_named_and_no_later_start_advised(data, changes):
    changes = changes | {"data.series": ["a", {"name": "b", "frequency": "monthly"}]}
    data["b"] = data["b"].where(np.arange(120) % 3 == 0)
    with pytest.raises(
        InputError, match=r"'b' has one value in 3 dates, like a quarterly"
    ) as error:
        smc2mpi.check(JOB | changes, data=data)
    assert "data.start" not in str(error.value)


def test_the_start_advised_is_past_all_the_early_gaps(data):
    data.iloc[1:30:2, 1] = np.nan
    with pytest.raises(InputError, match=r"set data\.start to 2002-07\."):
        smc2mpi.check(JOB, data=data)
    assert warnings(data, {"data.start": "2002-07"}) == []
    with pytest.raises(InputError, match=r"2002-07, but a start there fails too: smc\.train_end"):
        smc2mpi.check(JOB | {"smc.train_end": "2001-12"}, data=data)


@pytest.mark.parametrize(
    "mend", [{"prior.scale_free": True}, {"prior.initial_variance": 30}, small_models.REVERTING]
)
def test_a_prior_that_doubles_the_first_volatilities_is_warned_about(data, mend):
    data["c"] *= 0.03
    (warning,) = warnings(data)
    assert "'c'" in warning and "by a factor of about 2" in warning
    assert warnings(data, mend | {"prior.volatility_mean_variance": 100}) == []


def test_the_pull_that_is_warned_about_is_near_the_one_in_a_fit(data, tmp_path):
    data *= 0.03
    fit = smc2mpi.fit(
        JOB | {"mcmc": {"draws": 1000, "burn_in": 200}}, tmp_path, data=data, quiet=True
    )
    first = fit.volatility().query("date == '2000-03'")["q50"] / 0.03
    assert 2 / 1.3 < np.exp(np.log(first).mean()) < 2 * 1.3


def test_a_quiet_start_is_pulled_as_hard(data):
    data.iloc[:70, 2] *= 0.02
    (warning,) = warnings(data)
    assert "The first shocks of 'c'" in warning


def test_a_full_A_that_nothing_identifies_is_refused_by_name(data):
    with pytest.raises(InputError, match=r"model\.impact .* model\.volatility .* model\.shocks"):
        smc2mpi.check(JOB | {"model.impact": "full", "model.volatility": "constant"}, data=data)


def test_outliers_in_undated_rows_need_their_prior_stated(data):
    job, rows = JOB | {"model.shocks": "outliers"}, data.reset_index(drop=True)
    with pytest.raises(InputError, match=r"prior\.outlier_beta"):
        smc2mpi.check(job, data=rows)
    assert "Beta(2.5, 50)" in " ".join(
        str(smc2mpi.check(job | {"prior.outlier_beta": 50}, data=rows)).split()
    )

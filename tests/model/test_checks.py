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

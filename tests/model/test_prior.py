"""The priors against the paper's section 2.3 and appendix C.1."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.stattools import acf

import smc2mpi
from smc2mpi.errors import InputError
from smc2mpi.job.load import load_jobs
from smc2mpi.model.calibration import Calibration, autocorrelation, residual_variance
from smc2mpi.model.model import make_model
from smc2mpi.model.sample import Sample
from smc2mpi.model.specification import Specification
from smc2mpi.runner.prepare import prepare_fit, prepare_run
from tests.support import joint, small_models
from tests.support.monte_carlo import assert_agree, average
from tests.support.small_models import (
    EXOGENOUS,
    FULL,
    LEARNED,
    OUTLIERS,
    REVERTING,
    SCALE_FREE,
    STUDENT,
    SUMS,
)

# By the paper's table. Its autocorrelations come from other dates, so only the classes compare.
PERSISTENT = {"CUMFNS", "UNRATE", "CES0600000007", "PCEPI", "HOUST", "BAAFFM", "GS5", "GS10"}


def calibration(data, changes):
    return prepare_run(load_jobs({"model.lags": 2} | changes)[""], data).calibration


@pytest.fixture
def data():
    shocks = np.random.default_rng(1).normal(size=(80, 2))
    return small_models.frame(np.column_stack([shocks[:, 0].cumsum(), 3 * shocks[:, 1]]))


@pytest.mark.parametrize(
    ("given", "rho", "others"),
    [
        ({}, (0.05, 0.5, 2), (100, 1e6, 2.31, 5 / 2, 1 / 2)),
        (
            {"rho1": 0.2, "rho2": 0.3, "rho3": 1.5, "intercept_variance": 7, "a_variance": 4}
            | {"initial_variance": 9, "phi_shape": 25000, "phi_scale": 0.1},
            (0.2, 0.3, 1.5),
            (7, 4, 9, 25000, 0.1),
        ),
    ],
    ids=["the paper's constants", "the job's"],
)
def test_every_entry_of_the_prior_follows_its_formula(given, rho, others):
    K, lags, scales, persistence = 3, 4, np.array([1.5, 0.2, 40]), np.array([1, 0, 0.8])
    job = load_jobs({"model.lags": lags, "prior": given})[""]
    model = make_model(Specification(job, Calibration(scales, persistence, *np.zeros((2, K)))))
    (mean, (precision,), *_), volatility = model.mean.prior, model.volatility
    assert mean.shape == precision.shape == (K, K * lags + 1)
    for k, i, lag in itertools.product(range(K), range(K), range(1, lags + 1)):
        cross = 1 if i == k else rho[1] * scales[k] / scales[i]
        column = 1 + (lag - 1) * K + i
        assert 1 / precision[k, column] == pytest.approx(cross * rho[0] / lag ** rho[2])
        assert mean[k, column] == (persistence[k] if (i, lag) == (k, 1) else 0)
    assert (mean[:, 0] == 0).all()
    assert 1 / precision[:, 0] == pytest.approx(others[0])
    assert 1 / model.impact.precision == pytest.approx(others[1])
    assert (volatility.initial_variance, *volatility.Phi_prior) == pytest.approx(others[2:])


@pytest.mark.parametrize("lags", [1, 4])
def test_scale_and_autocorrelation_agree_with_statsmodels(data, lags):
    y = data["a"].to_numpy() + 50
    fitted = AutoReg(y, lags).fit()
    assert residual_variance(y, lags) == pytest.approx(fitted.ssr / (fitted.nobs - lags - 1))
    assert autocorrelation(y) == pytest.approx(acf(y, nlags=1)[1])


def test_the_scale_of_a_series_with_a_gap_uses_the_dates_that_have_all_their_lags(data):
    y = data["a"].to_numpy().copy()
    y[30] = np.nan
    dates = np.r_[2:30, 33:80]
    z = np.column_stack([np.ones(len(dates)), y[dates - 1], y[dates - 2]])
    squares = np.linalg.lstsq(z, y[dates])[1][0]
    assert residual_variance(y, 2) == pytest.approx(squares / (len(dates) - 3))


def test_fred_md_gives_the_papers_persistence_table(fred_md):
    job = Path(__file__).parents[2] / "jobs" / "k15.toml"
    problem = prepare_fit(load_jobs(job, {"data.path": str(fred_md())})[""])
    names = problem.table.names
    assert (len(names), problem.target().sample.dates) == (15, 605)
    assert problem.calibration.persistence.tolist() == [name in PERSISTENT for name in names]


@pytest.mark.parametrize(
    "changes",
    [{"smc.train_end": "2003-04"}, {"smc.train_end": "none", "prior.calibration_end": "2003-04"}],
)
def test_a_run_calibrates_on_no_later_row(data, changes):
    scales, persistence, *_ = calibration(data, changes)
    expected = [residual_variance(y[:40], 2) for y in data.to_numpy().T]
    np.testing.assert_allclose(scales, expected)
    assert persistence.tolist() == [acf(y[:40], nlags=1)[1] > 0.5 for y in data.to_numpy().T]


def test_stated_constants_replace_the_estimates_of_their_series_alone(data):
    training = {"smc.train_end": "2003-04"}
    stated = calibration(data, training | {"prior.scales.a": 7, "prior.persistence.b": 0.9})
    estimated = calibration(data, training)
    assert stated.scales.tolist() == [7, estimated.scales[1]]
    assert stated.persistence.tolist() == [estimated.persistence[0], 0.9]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"smc.train_end": "none"}, "where the Minnesota scales come from"),
        ({"smc.train_end": "2000-05"}, "Too few rows .* scale of 'a'"),
        ({"smc.train_end": "2003-04", "prior.scales.A": 1}, "prior.scales: 'A' .* mean 'a'"),
        ({"smc.train_end": "2001-06"}, "'b' is constant .* up to 2001-06"),
    ],
)
def test_a_prior_that_cannot_be_calibrated_is_refused(data, changes, message):
    data.iloc[:20, 1] = 2.0
    with pytest.raises(InputError, match=message):
        smc2mpi.check({"model.lags": 2} | changes, data=data)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"model.volatility": "constant"} | SCALE_FREE | SUMS | OUTLIERS | EXOGENOUS,
        REVERTING | LEARNED | SUMS | STUDENT | FULL | SCALE_FREE,
    ],
)
def test_first_particles_of_a_run_from_the_prior_are_those_of_plain_simulation(changes):
    prior, count = small_models.prior(3, changes | {"model.lags": 2}), 30_000
    ours = prior.model.draw_prior(Sample(np.zeros((3, 3)), 2), 0, count, 1)
    plain = joint.draw_parameters(
        prior, ours["log_lambda"].shape[2], count, np.random.default_rng(1)
    )
    assert_agree(average(small_models.features(ours)), average(small_models.features(plain)))

"""The forecasts that a run makes as it goes."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import smc2mpi
from tests.support import grid, joint, small_models
from tests.support.monte_carlo import FALSE_ALARM, Estimate, assert_agree, assert_law
from tests.support.small_models import FULL, OUTLIERS, REVERTING, STUDENT

SMALL = {"smc.train_end": "2000-08", "smc.chains": 4, "smc.chain_length": 30, "smc.burn_in": 20}
FORECASTS = {"forecast.horizon": 3, "forecast.draws": 200}


def run(out, values, changes):
    data = small_models.frame(values)
    return smc2mpi.run(small_models.job(data.shape[1], changes), out, data=data, quiet=True)


@pytest.fixture
def values():
    values = np.random.default_rng(1).normal(size=(24, 2))
    values[12, 0], values[15, 1] = np.nan, 15
    return values


def test_changing_later_data_changes_no_earlier_forecast(tmp_path, values):
    changes = SMALL | FORECASTS | {"prior.scales": {}, "prior.persistence": {}}
    first = run(tmp_path / "first", values, changes)
    values[18:] = 3 * values[18:] + 2
    values[20, 0] = np.nan
    second = run(tmp_path / "second", values, changes)
    same = (first.predictive == second.predictive).all(axis=1)
    assert same.tolist() == (first.predictive["origin"] <= "2001-06").tolist()
    pd.testing.assert_frame_equal(
        first.evidence[:"2001-06"], second.evidence[:"2001-06"], check_exact=True
    )


def test_a_forecast_after_a_move_does_not_depend_on_whether_the_next_date_has_a_gap(
    tmp_path, values
):
    changes = SMALL | FORECASTS | {"smc.ess_threshold": 0.99}
    first = run(tmp_path / "first", values[:12], changes)
    values[11, 0] = np.nan
    second = run(tmp_path / "second", values[:12], changes)
    assert first.evidence.at["2000-11", "moves"] > 0
    ours, theirs = (results.predictive.query("origin <= '2000-11'") for results in (first, second))
    pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_forecasts_leave_the_evidence_and_the_draws_bit_identical(tmp_path, values):
    plain, forecasting = (
        run(tmp_path / "a", values, SMALL),
        run(tmp_path / "b", values, SMALL | FORECASTS),
    )
    assert (plain.path / "evidence.csv").read_bytes() == (
        forecasting.path / "evidence.csv"
    ).read_bytes()
    assert plain.posterior.equals(forecasting.posterior)
    assert len(forecasting.predictive) == 17 * 3 * 2


@pytest.mark.parametrize("volatility", ["stochastic", "constant"])
def test_the_first_forecast_from_the_prior_includes_the_initial_variance(tmp_path, volatility):
    y, draws = np.array([0.2, 4.0, -0.5]), 40_000
    changes = {"model.volatility": volatility, "prior.initial_variance": 2.31}
    sizes = {"smc.chain_length": draws // 32, "forecast.horizon": 1, "forecast.draws": draws}
    log_score = run(tmp_path, y, changes | sizes).scores["log_score"].iloc[0]
    prior = small_models.prior(1, changes)
    # A score averages one density for each draw of the prior, as importance sampling does.
    error = joint.Posterior(prior, y[:2, None], draws).log_evidence().error
    assert_agree(Estimate(log_score, error), grid.log_evidence(y[:2], prior), within=0.05)


@pytest.mark.parametrize(
    "model",
    [
        {},
        pytest.param(
            OUTLIERS | REVERTING | small_models.resolutions(0, 4.0), marks=pytest.mark.long
        ),
        pytest.param(FULL | STUDENT, marks=pytest.mark.long),
    ],
)
def test_forecasts_have_the_exact_predictive_quantiles_after_gaps(tmp_path, model):
    values = np.array([[0.5, -1], [1.2, 1.4], [-0.6, -0.9], [2.0, np.nan], [np.nan, 2.0]])
    changes, draws = model | {"model.lags": 2, "prior.rho1": 0.2, "prior.rho3": 0.5}, 2500
    sizes = {"smc.chain_length": 1250, "forecast.horizon": 3, "forecast.draws": draws}
    results = run(tmp_path, values, changes | sizes)
    last = results.predictive.query("origin == '2000-05'")
    afterwards = results.forecast(horizon=3, draws=draws).quantiles.query("horizon > 0")
    assert last["date"].tolist() == np.repeat(["2000-06", "2000-07", "2000-08"], 2).tolist()
    ahead = np.vstack([values, np.full((3, 2), np.nan)])
    exact = joint.Posterior(small_models.prior(2, changes), ahead)
    for table, level in itertools.product((last, afterwards), (0.05, 0.25, 0.5, 0.84)):
        quantiles = table[f"q{round(100 * level):02d}"].to_numpy()
        below = exact.mean(exact.draws.y[:, -3:].reshape(-1, 6) <= quantiles)
        # The 40,000 particles add little to the error of the forecast's own draws.
        assert_agree(below, Estimate(level, np.sqrt(level * (1 - level) / draws)))


@pytest.mark.long
@pytest.mark.parametrize(
    "model",
    [{}, STUDENT, OUTLIERS, REVERTING | FULL | STUDENT],
    ids=["paper", "t", "outliers", "full"],
)
def test_on_data_from_the_model_pits_are_uniform_and_intervals_cover(tmp_path, model):
    # With parameters drawn from the prior, forecasts that do not overlap have independent PITs.
    changes = model | {"prior.rho1": 0.01, "prior.phi_shape": 20.0, "prior.phi_scale": 0.2}
    unknown = np.vstack([np.zeros(2), np.full((500, 2), np.nan)])
    draws, _ = joint.simulate(small_models.prior(2, changes), unknown, 1, np.random.default_rng(1))
    sizes = {"smc.train_end": "2001-12", "smc.chains": 8, "smc.chain_length": 50}
    sizes |= {"smc.inner_particles": 40, "forecast.horizon": 3, "forecast.draws": 500}
    scores = run(tmp_path, draws.y[0], changes | sizes).scores
    for (horizon, _), group in scores.groupby(["horizon", "series"]):
        apart = group.iloc[::horizon]
        assert_law(apart["pit"], stats.uniform.cdf)
        for percent in 50, 68, 90:
            covered = apart[f"in_{percent}"].sum()
            assert stats.binomtest(covered, len(apart), percent / 100).pvalue > FALSE_ALARM

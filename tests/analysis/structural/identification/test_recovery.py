"""Instruments, and every scheme on data from a known structural VAR."""

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from jobs.benchmarks.accuracy.instruments import one_sample
from smc2mpi.analysis.structural import shock_series
from smc2mpi.analysis.structural.identification.identify import identify
from smc2mpi.analysis.structural.responses import impulse_responses
from smc2mpi.data.read import read_table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from tests.analysis.known_models import errors_of, flat_posterior, repeated
from tests.support.monte_carlo import Estimate, assert_agree, assert_means

SLOPES = np.array([[0.5, 0.1, 0.0], [-0.2, 0.6, 0.1], [0.1, 0.2, 0.4]])
LONG_RUN = np.array([[2.0, 0.0, 0.0], [-2.0, 2.0, 0.0], [1.0, 1.5, 1.5]])
IMPACT = (np.eye(3) - SLOPES) @ LONG_RUN
TRUTH = np.array([np.linalg.matrix_power(SLOPES, h) @ IMPACT for h in range(5)]).T
DATES = pd.period_range("1900-01", periods=1500, freq="M").astype(str)
RNG = np.random.default_rng(0)
SHOCKS = RNG.standard_normal((len(DATES), 3))
PROXIES = pd.DataFrame(3 + SHOCKS + RNG.standard_normal(SHOCKS.shape), DATES, ["a", "b", "c"])
PROXIES["noise"], PROXIES["flat"] = RNG.standard_normal(len(DATES)), 1.0


def simulated(shocks):
    values = shocks @ IMPACT.T
    for row in range(1, len(values)):
        values[row] += SLOPES @ values[row - 1]
    return pd.DataFrame(values, DATES, ["y0", "y1", "y2"])


@pytest.fixture(scope="module")
def economy():
    table = read_table(DataSettings(), simulated(SHOCKS))
    return flat_posterior(table, 1, 600), table


def proxy(name, **keys):
    return {"instrument": {"path": PROXIES, "name": name, **keys}}


def responses(economy, shocks):
    found = identify({"shocks": shocks}, *economy)
    return impulse_responses(*economy, horizon=4, identified=found, as_draws=True).values


@pytest.mark.parametrize(
    "shocks",
    [
        {"a": proxy("a", start="1950-01"), "b": proxy("b")},
        {
            "a": {"long_run_positive": "y0"},
            "b": {"long_run_zero": "y0", "long_run_positive": "y1"},
            "c": {"long_run_zero": ["y0", "y1"], "positive": "y2"},
        },
        {"a": proxy("a"), "b": proxy("b"), "c": {"positive": "y2"}},
    ],
    ids=["instruments", "long run", "both"],
)
def test_schemes_that_leave_no_choice_recover_the_true_responses(economy, shocks):
    found = responses(economy, shocks)
    estimate = Estimate(found.mean(axis=0), found.std(axis=0) + 1e-12)
    assert_agree(estimate, TRUTH[: len(shocks)], within=0.7)


def test_signs_bracket_the_truth_and_zeros_and_narratives_narrow_them(economy):
    signs = {"horizons": 2, "positive": ["y1", "y2"]}
    episodes = [
        {"date": DATES[row], "sign": "positive" if SHOCKS[row, 1] > 0 else "negative"}
        for row in np.flatnonzero(np.abs(SHOCKS[:, 1]) > 0.5)[1:13]
    ]
    widths = []
    for more in ({}, {"long_run_zero": "y0"}, {"narrative": episodes}):
        found = responses(economy, {"b": signs | more})[:, 0]
        assert (found[:, 1:, :2] > 0).all()
        assert (found.min(axis=0) < TRUTH[1]).all() and (found.max(axis=0) > TRUTH[1]).all()
        widths.append(found[:, 0].std(axis=0).sum())
    assert max(widths[1:]) < 0.8 * widths[0]


@pytest.mark.long
def test_a_fit_with_stochastic_volatility_recovers_and_brackets_the_truth(tmp_path):
    sizes = np.exp(0.5 * np.sin(np.arange(len(DATES))[:, None] / 100 + [0, 2, 4]))
    job = {"model": {"lags": 1, "impact": "full"}, "mcmc": {"draws": 500, "burn_in": 300}}
    results = smc2mpi.fit(job, tmp_path, data=simulated(SHOCKS * sizes), quiet=True)
    given = {"horizon": 4, "as_draws": True}
    for date in (DATES[300], DATES[-1]):
        scheme = {"date": date, "shocks": {"b": proxy("b") | {"unit": "y1"}}}
        found = results.impulse_responses(identification=scheme, **given).values[:, 0]
        estimate = Estimate(found.mean(axis=0), found.std(axis=0) + 1e-12)
        assert_agree(estimate, TRUTH[1] / IMPACT[1, 1], within=0.7)
        scheme["shocks"]["b"] = {"positive": ["y1", "y2"], "long_run_zero": "y0", "unit": "y1"}
        found = results.impulse_responses(identification=scheme, **given).values[:, 0]
        gaps = found - TRUTH[1] / IMPACT[1, 1]
        assert (gaps.min(axis=0) < 1e-12).all() and (gaps.max(axis=0) > -1e-12).all()


def test_the_identified_shocks_are_the_true_ones(economy):
    found = identify({"shocks": {"a": proxy("a")}}, *economy)
    shocks = shock_series.shocks(*economy, identified=found, as_draws=True).values[..., 0]
    assert_agree(Estimate(shocks.mean(axis=0), shocks.std(axis=0)), SHOCKS[1:, 0], within=1.5)


def test_the_first_stage_and_the_instruments_own_error_are_statsmodels(economy):
    import statsmodels.api as sm

    draws, table = repeated(economy[0].take(slice(1)), 2000), economy[1]
    shock = proxy("b", start="1990-01", end="2019-12") | {"unit": "y1"}
    found = identify({"shocks": {"b": shock}}, draws, table)
    used = (DATES[1:] >= "1990-01") & (DATES[1:] <= "2019-12")
    u, z = errors_of(table, draws, 0)[used], sm.add_constant(PROXIES["b"].to_numpy()[1:][used])
    stage = found.findings["first_stage"]["b"]
    assert (stage["dates"], stage["start"], stage["end"]) == (360, "1990-01", "2019-12")
    assert stage["F"] == pytest.approx(sm.OLS(u[:, 1], z).fit().fvalue)
    assert stage["robust_F"] == pytest.approx(sm.OLS(u[:, 1], z).fit(cov_type="HC1").fvalue)
    assert not found.findings["warnings"]

    # With the VAR known, the spread is the robust standard error of two-stage least squares.
    first, reduced = (sm.OLS(u[:, k], z).fit().params[1] for k in (1, 2))
    error = sm.OLS(u[:, 2] - reduced / first * u[:, 1], z).fit(cov_type="HC0").bse[1] / first
    impacts = found.on_impact[:, 2, 0] * found.sizes[:, 0]
    standardised = (impacts - reduced / first) / error
    assert_means(np.c_[standardised, standardised**2], [0, 1], within=0.2)


def test_a_modest_instrument_gives_a_shock_of_one_standard_deviation_its_true_impact():
    scores = pd.DataFrame([one_sample(K=6, share=1.0, F=14, seed=seed) for seed in range(30)])
    assert scores["plain impact"].mean() < 0.85
    assert_means(scores["reported impact"].to_numpy(), 1, within=0.15)
    assert scores["reported coverage"].mean() > 0.75  # 90%, less three standard errors


def test_the_noise_of_an_instrument_is_warned_about_in_decompositions_alone(economy):
    strong = identify({"shocks": {"a": proxy("a")}}, *economy)
    assert not strong.for_decomposition().findings["warnings"]
    assert strong.sizes == pytest.approx(1, abs=0.01)

    noisy = identify({"shocks": {"a": proxy("noise")}}, *economy)
    assert "variance share" in noisy.for_decomposition().findings["warnings"][-1]
    assert not any("variance share" in warning for warning in noisy.findings["warnings"])


def test_a_weak_instrument_is_warned_about(economy):
    found = identify({"shocks": {"a": proxy("noise") | {"unit": "y0"}}}, *economy)
    assert "'a' is weak" in found.findings["warnings"][0]


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        ({"a": proxy("nois")}, "no column 'nois'. Did you mean 'noise'"),
        ({"a": proxy("flat")}, "is 1 at all the dates"),
        ({"a": proxy("a", start="2024-07")}, "has values at 6 of"),
        ({"a": proxy("a", start="soon")}, "instrument.start: 'soon' is not a date"),
        ({"a": proxy("a", path=PROXIES[::3])}, "'quarterly', but the data's is 'monthly'"),
        ({"a": proxy("a"), "b": proxy("a")}, "shocks.b: its instrument adds nothing"),
    ],
)
def test_a_bad_instrument_is_refused(economy, shocks, message):
    with pytest.raises(InputError, match=message):
        identify({"shocks": shocks}, economy[0].take(slice(5)), economy[1])

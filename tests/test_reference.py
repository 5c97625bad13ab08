"""FRED-MD results against values computed by other methods.

The evidence comes from quadrature (UNRATE alone), from importance sampling with Π integrated out
(constant variance), and from tempered SMC with grid filters (K = 6). Φ comes from a Gibbs sampler
with Hamiltonian path updates. The runs here are smaller than the paper's, so each tolerance is four
of the run's own standard errors together with the reference's.
"""

from pathlib import Path

import numpy as np
import pytest

import smc2mpi

pytestmark = pytest.mark.long

JOBS = Path(__file__).parent.parent / "jobs"
SMALL = {"smc.chains": 8, "smc.chain_length": 200, "smc.inner_particles": 100}

PHI_MEANS = "414 93 44 91 197 95 47 38 68 50 48 68 101 65 45"  # thousandths
PHI_SDS = "96 26 11 24 49 33 13 10 20 13 12 19 23 17 12"


@pytest.mark.parametrize(
    ("keys", "to_2019", "to_2021", "reference_error"),
    [
        ({"data.series": ["UNRATE"], "model.lags": 1}, 107.99, 55.85, 0.01),
        ({"model.volatility": "constant"}, -1087.9, -1814.7, 0.1),
        ({}, -848.7, -1042.6, 0.3),
    ],
    ids=["UNRATE alone", "constant variance", "K=6"],
)
def test_evidence_through_2020(fred_md, tmp_path, keys, to_2019, to_2021, reference_error):
    overrides = SMALL | keys | {"data.path": fred_md(), "forecast.horizon": 0}
    evidence = smc2mpi.run(JOBS / "k6.toml", tmp_path, overrides=overrides, quiet=True).evidence
    for date, expected in (("2019-12", to_2019), ("2021-03", to_2021)):
        found, error = evidence.loc[date, ["log_evidence", "std_error"]]
        assert error < 1
        assert abs(found - expected) < 4 * np.hypot(error, reference_error)


def test_posterior_of_Phi_at_15_series_and_9_lags(fred_md, tmp_path):
    sizes = {"mcmc.chains": 1, "mcmc.draws": 1200, "mcmc.burn_in": 200}
    overrides = sizes | {"data.path": fred_md()}
    fit = smc2mpi.fit(JOBS / "k15.toml", tmp_path, overrides=overrides, quiet=True)
    means, sds = (np.array(text.split(), float) / 1000 for text in (PHI_MEANS, PHI_SDS))
    ess = fit.diagnostics.loc["Phi", "ess_min"]
    # The reference's own error is 5% of a standard deviation, and it is rounded to 0.001.
    errors = np.sqrt(sds**2 * (1 / ess + 0.05**2) + 0.001**2 / 12)
    with fit.posterior as posterior:
        found = posterior["Phi"].mean(("chain", "draw")).to_numpy()
    assert ess > 100
    assert np.abs((found - means) / errors).max() < 4


@pytest.mark.parametrize(
    ("model", "to_2019", "to_2022"),
    [("reverting-student-learned", -102.6, -379.1), ("reverting-outliers-learned", -102.9, -371.5)],
)
def test_evidence_of_the_family_on_three_series(fred_md, tmp_path, model, to_2019, to_2022):
    # The references are means of two runs of a sampler without filters, 0.2 and 0.5 apart at most.
    keys = SMALL | {"data.path": fred_md("2022-09"), "smc.chain_length": 300}
    run = smc2mpi.run(JOBS / "k3-family.toml", tmp_path, overrides=keys, only=model, quiet=True)
    for date, expected, reference_error in (("2019-12", to_2019, 0.1), ("2022-08", to_2022, 0.25)):
        found, error = run.evidence.loc[date, ["log_evidence", "std_error"]]
        assert error < 0.5
        assert abs(found - expected) < 4 * np.hypot(error, reference_error)


@pytest.mark.parametrize(("volatility", "expected"), [("constant", -313.5), ("stochastic", -318.4)])
def test_evidence_with_quarterly_gdp(fred_md, data_file, tmp_path, volatility, expected):
    # Both come from a Kalman filter. The second takes its draws from our Gibbs sampler, and is good
    # to 0.1. Another sampler's gave -318.7; docs/benchmarks.md has what is known of that gap.
    names = ("PAYEMS", "INDPRO", "GDPC1")
    series = [{"name": name, "transform": "dlog", "scale": 1200} for name in names]
    series[-1] |= {"path": str(data_file("gdp.csv")), "scale": 400}
    job = {
        "data": {"path": str(fred_md("2026-01")), "start": "1990-01", "end": "2019-12"},
        "data.series": series,
        "model": {"lags": 3, "volatility": volatility},
        "prior.scales": dict(zip(names, (1.30581, 49.5123, 22.92967), strict=True)),
        "prior.persistence": dict(zip(names, (1, 0, 0), strict=True)),
        "smc": {"train_end": "2014-12", "chains": 16, "chain_length": 1000},
        "forecast.horizon": 0,
    }
    evidence = smc2mpi.run(job, tmp_path, quiet=True).evidence
    found, error = evidence.loc["2019-12", ["log_evidence", "std_error"]]
    assert error < 0.15
    assert abs(found - expected) < 0.4


def test_the_shrinkage_that_chan_published(data_file, tmp_path):
    keys = {"data.path": data_file("studies/chan.csv"), "mcmc.draws": 3000, "mcmc.burn_in": 500}
    fit = smc2mpi.fit(JOBS / "chan.toml", tmp_path, overrides=keys, quiet=True)
    means = fit.parameters(draws=6000).set_index("parameter")["mean"]
    published = {"own": (0.244, 0.058), "cross": (0.00090, 0.00054), "impact": (0.096, 0.063)}
    for name, (mean, sd) in published.items():
        # His own Monte Carlo error is not given, and is taken to be like ours.
        error = sd * np.sqrt(2 / fit.diagnostics.at[f"{name}_shrinkage", "ess_min"])
        assert error < 0.1 * sd
        assert abs(means[f"{name}_shrinkage"] - mean) < 4 * error


def test_widening_a_vague_prior_of_A_costs_each_element_half_the_log_of_the_ratio(
    fred_md, tmp_path
):
    keys = {"data.path": fred_md(), "data.start": "1996-01", "data.end": "1999-12"}
    keys |= {"data.series": ["UNRATE", "BAAFFM", "GS5"], "prior.calibration_end": "1999-12"}
    keys |= SMALL | {"smc.train_end": "none", "forecast.horizon": 0}
    narrow, wide = (
        smc2mpi.run(
            JOBS / "k6.toml",
            tmp_path / str(seed),
            overrides=keys | {"prior.a_variance": v, "seed": seed},
            quiet=True,
        ).evidence.iloc[-1]
        for seed, v in enumerate((1e2, 1e6))
    )
    error = np.hypot(narrow["std_error"], wide["std_error"])
    assert error < 0.8
    assert abs(narrow["log_evidence"] - wide["log_evidence"] - 3 * np.log(1e4) / 2) < 4 * error


def growth(name):
    return {"name": name, "transform": "dlog", "scale": 1200}


SHADOW = {
    "data.series": ["UNRATE", {"name": "FEDFUNDS", "lower_bound": 0.25}],
    "data.start": "1990-01",
    "smc.train_end": "2007-12",
    "model.lags": 1,
}
PRICES = {"data.series": [growth("PCEPI"), "UNRATE"]}
TARGETS = {
    "prior.steady_state": {"PCEPI": {"mean": 2, "sd": 0.25}, "UNRATE": {"mean": 5, "sd": 0.5}},
    "prior.persistence": {"PCEPI": 0, "UNRATE": 0.9},
}
OIL = {"data.series": [growth(name) for name in ("OILPRICEx", "PCEPI", "INDPRO")]}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        pytest.param(SHADOW, 38.65, id="shadow rate"),
        pytest.param(PRICES, -349.28, id="no steady state"),
        pytest.param(PRICES | TARGETS, -347.66, id="steady state"),
        pytest.param(OIL, -2085.25, id="no external block"),
        pytest.param(OIL | {"model.external": ["OILPRICEx"]}, -2083.04, id="external block"),
    ],
)
def test_evidence_with_a_bound_a_steady_state_or_an_external_block(
    fred_md, tmp_path, keys, expected
):
    # The references use no chain, and are good to 0.05.
    job = {
        "data": {"path": str(fred_md("2022-09")), "end": "2019-12"},
        "data.start": "2000-01",
        "model": {"lags": 2, "volatility": "constant"},
        "smc": {"train_end": "2004-12", "chains": 16, "chain_length": 1000},
        "forecast.horizon": 0,
    }
    evidence = smc2mpi.run(job, tmp_path, overrides=keys, quiet=True).evidence
    found, error = evidence.loc["2019-12", ["log_evidence", "std_error"]]
    assert error < 0.15
    assert abs(found - expected) < 0.3

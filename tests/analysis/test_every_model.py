"""The analyses on real draws of the family's members."""

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from tests.analysis.tiny_runs import fit, frame, run

SERIES = ["gdp", "prices", {"name": "rate", "resolution": 0.5}]
MODELS = {
    "student": (fit, {"model.shocks": "student", "model.impact": "full", "model.intercept": False}),
    "outliers": (run, {"model.shocks": "outliers", "model.volatility": "mean-reverting"}),
}


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("name", MODELS)
def test_the_analyses_agree_with_each_other_and_with_the_stored_draws(name, tmp_path):
    data = frame(["gdp", "prices", "rate", "oil", "z"])
    data["z"] += data["gdp"]
    data.iloc[12, 0] = data.iloc[36, 2] = np.nan
    sampler, keys = MODELS[name]
    keys = keys | {"data.series": SERIES, "data.exogenous": ["oil"], "data.end": "2003-01"}
    results = smc2mpi.load(sampler(tmp_path, keys, data))
    episode = {"date": "2001-06", "sign": "positive", "dominates": "prices"}
    scheme = {
        "shocks": {
            "a": {"long_run_zero": "gdp", "positive": "rate"},
            "b": {"instrument": {"path": data, "name": "z"}},
            "c": {"narrative": episode},
        }
    }
    every = {"draws": 100, "as_draws": True}
    given = every | {"identification": scheme}
    observed = results.data.to_numpy()[1:]
    for total in (
        results.historical_decomposition(**given).sum("component"),
        results.fitted_values(**every) + results.residuals(**every),
    ):
        assert np.nanmax(np.abs(total - observed)) < 1e-8
    assert (results.shocks(**given).sel(date="2001-06", shock="c") > 0).all()
    assert np.allclose(results.variance_decomposition(**given).sum("shock"), 1)

    # The covariance is that of the model's own forecast errors, tails and resolution included.
    covariances = results.covariances(**every).values[:, -1]
    own = results.impulse_responses(date="2003-01", horizon=0, **every).values[..., 0]
    learned = results.posterior.load()
    ratios = np.diagonal(np.linalg.solve(own.mT, covariances) @ np.linalg.inv(own), 0, 1, 2)
    if name == "student":
        possible = learned["degrees_of_freedom"] / (learned["degrees_of_freedom"] - 2)
    else:
        possible = 1 + learned["outlier_probability"] * (np.mean(np.arange(2, 21) ** 2) - 1)
    assert np.abs(ratios[..., None] - np.unique(possible)).min(axis=-1).max() < 1e-6
    one = {"shocks": {"b": scheme["shocks"]["b"]}}
    responses = results.impulse_responses(identification=one, **every)
    impacts = responses.values[:, 0, :, :1] * responses.attrs["first_stage"]["b"]["correlation"]
    assert np.allclose(impacts.mT @ np.linalg.solve(covariances, impacts), 1)
    assert results.connectedness(draws=20)["mean"].abs().max() < 300

    stated = pd.DataFrame({"prices_min": [1.0], "oil": [0.0]}, ["2003-03"])
    paths = results.forecast(
        horizon=2, scenario=stated, identification=scheme, shocks="c", draws=50
    )
    assert paths.draws.sel(date="2003-03", series="prices").min() >= 1

"""Runs and fits of about a second, for the tests of comparisons and reports."""

import numpy as np
import pandas as pd

import smc2mpi

ODD_NAMES = ["S&P 500", "<b>x</b>", "a/b", "$x_$", "=1+1"]


def frame(names=("gdp", "prices"), frequency="M"):
    """40 dates of AR(1) series, from 2000-01 or 2000Q1, or undated."""
    values = np.random.default_rng(0).standard_normal((40, len(names)))
    for row in range(1, 40):
        values[row] += 0.5 * values[row - 1]
    dates = frequency and pd.period_range("2000-01", periods=40, freq=frequency).astype(str)
    return pd.DataFrame(values, dates, list(names))


def job(keys=None):
    return {
        "model.lags": 1,
        "smc.train_end": "2002-01",
        "smc.chains": 3,
        "smc.chain_length": 30,
        "smc.inner_particles": 20,
        "smc.burn_in": 20,
        "mcmc.draws": 60,
        "mcmc.burn_in": 20,
        "forecast.horizon": 3,
        "forecast.draws": 200,
    } | (keys or {})


def run(out, keys=None, data=None):
    smc2mpi.run(job(keys), out, data=frame() if data is None else data, quiet=True)
    return out


def fit(out, keys=None, data=None):
    smc2mpi.fit(job(keys), out, data=frame() if data is None else data, quiet=True)
    return out

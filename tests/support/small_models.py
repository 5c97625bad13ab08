"""Models small enough for exact answers, under priors tight enough to simulate from."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.job.load import load_jobs
from smc2mpi.job.settings import Job
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.model import make_model
from smc2mpi.model.sample import Sample
from smc2mpi.model.specification import Specification

NAMES = ("a", "b", "c")
SCALES, PERSISTENCE = np.array([1.0, 2.5, 0.5]), np.array([0.4, 0.0, 0.7])


def job(K, changes=None):
    """Dotted keys. No two constants are equal, and none is 1, so that a mix-up shows."""
    return {
        "model.lags": 1,
        "prior.rho1": 0.08,
        "prior.intercept_variance": 0.4,
        "prior.a_variance": 0.6,
        "prior.phi_shape": 7.0,
        "prior.phi_scale": 1.2,
        "prior.initial_variance": 0.7,
        "prior.scales": dict(zip(NAMES[:K], SCALES.tolist(), strict=False)),
        "prior.persistence": dict(zip(NAMES[:K], PERSISTENCE.tolist(), strict=False)),
        "smc.train_end": "none",
        "smc.chains": 32,
        "smc.chain_length": 100,
        "smc.inner_particles": 20,
        "smc.burn_in": 100,
        "forecast.horizon": 0,
    } | (changes or {})


def settings(K, changes=None):
    return load_jobs(job(K, changes))[""]


class Prior(NamedTuple):
    """What a job states. `joint` and `grid` read this alone, and never the package's `model`."""

    job: Job
    calibration: Calibration

    @property
    def model(self):
        return make_model(Specification(self.job, self.calibration, 12, self.names))

    @property
    def names(self):
        return NAMES[: len(self.calibration.scales)]

    @property
    def is_cut_off(self):
        """(K, K): where an external series would depend on one that is not."""
        is_external = np.isin(self.names, self.job.model.external)
        return np.outer(is_external, ~is_external)

    @property
    def floors(self):
        return self.calibration.resolution**2 / 12

    def deterministic(self, dates):
        """(dates, d). Any exogenous regressor is `wave`."""
        columns = [np.ones(dates)] * self.job.model.intercept
        return np.array(columns + [wave(dates)] * len(self.job.data.exogenous)).reshape(-1, dates).T

    def sample(self, values):
        lags, by_date = self.job.model.lags, self.job.model.impact == "full"
        return Sample(values, lags, self.deterministic(len(values) - lags), by_date)


def wave(dates):
    return 1.5 * np.cos(2.0 * np.arange(dates))


def prior(K, changes=None, initial_means=(0.85, -0.3, 1.4)):
    stated = settings(K, changes)
    steps = [entry.resolution or 0.0 for entry in stated.data.series or ()] or np.zeros(K)
    constants = SCALES, PERSISTENCE, np.array(steps), np.array(initial_means)
    return Prior(stated, Calibration(*(values[:K] for values in constants)))


def resolutions(*steps):
    """The key that gives the first series these."""
    return {
        "data.series": [{"name": n, "resolution": h} for n, h in zip(NAMES, steps, strict=False)]
    }


# Each option of the family.
STUDENT = {"model.shocks": "student", "prior.degrees_of_freedom_max": 7}
OUTLIERS = {"model.shocks": "outliers", "prior.outlier_beta": 9.0, "prior.outlier_max": 5}
REVERTING = {
    "model.volatility": "mean-reverting",
    "prior.volatility_persistence_mean": 0.6,
    "prior.volatility_persistence_sd": 0.15,
    "prior.volatility_mean_variance": 0.8,
}
LEARNED = {
    "prior.shrinkage": "learned",
    "prior.own_shrinkage_mean": 0.12,
    "prior.cross_shrinkage_mean": 0.05,
    "prior.impact_shrinkage_mean": 0.3,
}
FULL = {"model.impact": "full", "prior.impact_shrinkage_mean": 0.15}
SCALE_FREE = {"prior.scale_free": True}
SUMS = {"prior.sum_of_coefficients": 0.25}
EXTERNAL = {"model.external": ["a", "b"]}
STEADY = {
    "prior.steady_state": {
        "a": {"mean": 0.8, "sd": 0.5},
        "b": {"mean": -1.5, "sd": 1.2},
        "c": {"mean": 2.0, "sd": 0.3},
    }
}
EXOGENOUS = {"data.exogenous": ["wave"]}


def frame(values):
    """Monthly from 2000-01."""
    values = np.array(values, float).reshape(len(values), -1)
    dates = pd.period_range("2000-01", periods=len(values), freq="M")
    return pd.DataFrame(values, dates, NAMES[: values.shape[1]])


def features(draws):
    """(N, n): bounded functions of every unknown, to compare posteriors by."""
    parts = []
    for name in sorted(draws.keys() - {"y", "omega"}):
        values = draws[name].reshape(len(draws["A"]), -1)
        values = values[:, np.ptp(values, axis=0) > 0]
        positive = name == "Phi" or name.endswith(("shrinkage", "freedom", "probability"))
        parts.append(np.log(values) if positive else values)
    bounded = np.tanh(np.hstack(parts) / 2)
    return np.hstack([bounded, bounded**2])


def expected_features(posterior, values):
    """Under a `joint.Posterior` of `values`."""
    return posterior.mean(features(posterior.draws.particles(np.isnan(values))))

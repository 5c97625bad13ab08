"""Models small enough for exact answers, under priors tight enough to simulate from."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.job.load import load_jobs
from smc2mpi.kernels.lanes import PathPrior
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.model import Model, make_model
from smc2mpi.model.particles import Particles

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
    model: Model
    coefficients: tuple
    paths: tuple
    constant_variance: bool


def prior(K, changes=None):
    stated = settings(K, changes)
    model = make_model(stated, Calibration(SCALES[:K], PERSISTENCE[:K]))
    paths = PathPrior(stated.prior.initial_variance, stated.prior.phi_shape, stated.prior.phi_scale)
    coefficients = (*model.mean.prior, model.impact.precision)
    return Prior(model, coefficients, paths, stated.model.volatility == "constant")


NAMES_OF_UNKNOWNS = ("A", "Pi", "Phi", "log_lambda", "latent")


def particles(*arrays):
    return Particles(zip(NAMES_OF_UNKNOWNS, arrays, strict=True))


def arrays(particles):
    return [particles[name] for name in NAMES_OF_UNKNOWNS]


def frame(values):
    """Monthly from 2000-01."""
    values = np.array(values, float).reshape(len(values), -1)
    dates = pd.period_range("2000-01", periods=len(values), freq="M")
    return pd.DataFrame(values, dates, NAMES[: values.shape[1]])


def features(A, Pi, Phi, log_lambda, missing):
    """(..., n): bounded functions to compare posteriors by. `log_lambda` is (..., K, T)."""
    below = np.tril_indices(A.shape[-1], -1)
    parts = [A[..., below[0], below[1]], Pi, log_lambda, missing]
    if Phi.any():
        parts.append(np.log(Phi))
    flat = np.concatenate([part.reshape(*A.shape[:-2], -1) for part in parts], axis=-1)
    bounded = np.tanh(flat / 2)
    return np.concatenate([bounded, bounded**2], axis=-1)


def expected_features(posterior, values):
    """Under a `joint.Posterior` of `values`."""
    draws = posterior.draws
    return posterior.mean(features(*draws[:4], draws.y[:, np.isnan(values)]))

"""States of the Markov chains, which are also the outer particles, and their first values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.random import derive_key, keyed_normals
from smc2mpi.kernels.regression import Coefficients
from smc2mpi.model.prior import Prior
from smc2mpi.model.sample import Sample


class Particles(NamedTuple):
    """N values of everything unknown."""

    A: Array  # (N, K, K)
    Pi: Array  # (N, K, Kp + 1)
    Phi: Array  # (N, K)
    log_lambda: Array  # (N, K, T)
    latent: Array  # (N, gaps)

    @property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.A, self.Pi, self.latent)

    def take(self, index: Any) -> "Particles":
        return Particles._make(field[index] for field in self)

    def put(self, index: Any, values: "Particles") -> None:
        for field, value in zip(self, values, strict=True):
            field[index] = value

    def room_for(self, copies: int) -> "Particles":
        """Unset particles, `copies` for each of these, with paths in single precision."""
        return Particles._make(
            np.empty(
                (len(field) * copies, *field.shape[1:]), "f4" if name == "log_lambda" else "f8"
            )
            for name, field in self._asdict().items()
        )


def concatenate(parts: Sequence[Particles]) -> Particles:
    return Particles._make(np.concatenate(fields) for fields in zip(*parts, strict=True))


def numbers_of(chains: Array, length: int) -> Array:
    """The numbers that the particles of these chains have in the whole population."""
    return (chains[:, None] * length + np.arange(length)).ravel()


def starting_points(sample: Sample, dates: int, prior: Prior, chains: Array, key: int) -> Particles:
    """Independent autoregressions at the prior mean, with flat volatilities, varied by chain."""
    K, count = sample.K, len(chains)
    noise = keyed_normals(key, chains, 2 * K)
    level = np.log(prior.calibration.scales) + noise[:, :K]
    mode = prior.paths.phi_scale / (prior.paths.phi_shape + 1)
    # Carrying the last value into a gap uses no later data.
    rows = np.where(np.isnan(sample.values), 0, np.arange(len(sample.values))[:, None])
    carried = np.take_along_axis(sample.values, np.maximum.accumulate(rows), axis=0)
    latent = np.where(sample.gaps < dates * K, carried[sample.lags :].ravel()[sample.gaps], 0.0)
    return Particles(
        A=np.tile(np.eye(K), (count, 1, 1)),
        Pi=np.tile(prior.coefficients.Pi_mean, (count, 1, 1)),
        Phi=np.zeros((count, K)) if prior.constant_variance else mode * np.exp(noise[:, K:] / 2),
        log_lambda=np.repeat(level[:, :, None], dates, axis=2),
        latent=np.tile(latent, (count, 1)),
    )


def draw_from_prior(sample: Sample, prior: Prior, chain: int, length: int, key: int) -> Particles:
    """One chain's worth of independent draws, before any date. A constant λ counts as one date."""
    rng = np.random.default_rng(derive_key(key, chain))
    K, (mean, precision, A_precision), paths = sample.K, prior.coefficients, prior.paths
    if prior.constant_variance:
        Phi = np.zeros((length, K))
    else:
        Phi = paths.phi_scale / rng.gamma(paths.phi_shape, size=(length, K))
    return Particles(
        A=np.eye(K) + np.tril(rng.normal(0, A_precision**-0.5, (length, K, K)), -1),
        Pi=rng.normal(mean, precision**-0.5, (length, *mean.shape)),
        Phi=Phi,
        log_lambda=rng.normal(
            0, paths.initial_variance**0.5, (length, K, int(prior.constant_variance))
        ),
        latent=np.zeros((length, len(sample.gaps))),
    )


def add_nowcast(sample: Sample, particles: Particles, numbers: Array, key: int) -> None:
    """Draw the cells of a ragged edge, which the samplers never reach, from their predictive."""
    edge = sample.gaps[sample.gaps >= sample.steps]
    normals = keyed_normals(key, numbers, len(edge))
    for step, shocks in zip(edge, normals.T, strict=True):
        x = particles.log_lambda[:, step % sample.K, -1].astype(np.float64)
        sample.fill_gap(particles.coefficients, step, np.exp(x / 2) * shocks)

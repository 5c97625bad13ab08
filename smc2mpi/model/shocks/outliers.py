"""Gaussian shocks that are now and then several times as large.

After Carriero, Clark, Marcellino and Mertens (2024). The default prior expects one outlier in four
years, and is worth ten years of data.
"""

import numpy as np
from numpy.polynomial import chebyshev
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.kernels.base.simd import in_lanes
from smc2mpi.kernels.shocks import outliers
from smc2mpi.kernels.shocks.scale_mixture import Cells
from smc2mpi.model.parts import Arrays, Unknown
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.specification import Specification

_P = "outlier_probability"


class Outliers(Shocks):
    unknowns = (Unknown(_P, ("series",), "p", "Probability of an outlier"),)
    words, sentence = "outliers", "Now and then a shock is an outlier, several times as large."
    sets_outliers_apart = True

    def __init__(self, specification: Specification) -> None:
        settings, self._K = specification.job.prior, specification.K
        per_year = specification.dates_per_year
        if settings.outlier_beta is None and per_year is None:
            raise InputError(
                'model.shocks = "outliers" expects one in four years, but the data have no dates. '
                "Set prior.outlier_beta: 117.5 suits monthly rows, and 37.5 quarterly ones."
            )
        beta = settings.outlier_beta or 10 * (per_year or 0) - 2.5
        self.prior = outliers.OutlierPrior(settings.outlier_max, settings.outlier_alpha, beta)
        self._sizes = np.arange(2.0, settings.outlier_max + 1)
        self._rates = self._sizes**-2 - self._sizes[-1] ** -2
        # Each size's exponential as a polynomial, highest power first.
        nodes = chebyshev.chebpts1(outliers.TERMS)
        values = np.exp(-outliers.ORDINARY / 2 * np.outer(nodes + 1, self._rates))
        self._polynomials = np.linalg.solve(np.vander(nodes), values)
        self.prior_words = (
            f"outliers of 2 to {settings.outlier_max} times, with probability "
            f"Beta({settings.outlier_alpha:g}, {beta:g})"
        )

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        _, alpha, beta = self.prior
        return {_P: np.full((len(chains), self._K), alpha / (alpha + beta))}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        return {_P: rng.beta(self.prior.alpha, self.prior.beta, (count, self._K))}

    def draw(self, cells: Cells, state: Arrays, key: int) -> None:
        outliers.draw_outliers(cells, self.prior, state[_P], key)

    def density(self, particles: Arrays, k: int, exponent: float) -> outliers.OutlierDensity:
        masses = self._sizes**-exponent / len(self._sizes)
        return outliers.OutlierDensity(
            exponent=exponent,
            probability=in_lanes(particles[_P][:, k].astype(np.float32)),
            masses=masses.astype(np.float32),
            rates=self._rates.astype(np.float32),
            widest=self._sizes[-1] ** -2,
            polynomial=(self._polynomials * masses).sum(axis=1).astype(np.float32),
        )

    def scales(self, draws: Arrays, dates: int, numbers: Array, key: int) -> Array:
        return outliers.outlier_scales(draws[_P], self.prior.largest, dates, numbers, key)

    def variance(self, draws: Arrays) -> Array:
        return 1 + draws[_P] * (np.mean(self._sizes**2) - 1)

    def outlier_chances(self, draws: Arrays, squares: Array) -> Array:
        p, h, tail = draws[_P][:, :, None], squares / 2, np.zeros(squares.shape)
        for size, rate in zip(self._sizes, self._rates, strict=True):
            tail += np.exp(-rate * h) * (p / size / len(self._sizes))
        return tail / (tail + (1 - p) * np.exp((self._sizes[-1] ** -2 - 1) * h))

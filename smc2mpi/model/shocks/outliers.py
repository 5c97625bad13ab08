"""Gaussian shocks that are now and then several times as large.

After Carriero, Clark, Marcellino and Mertens (2024). With probability p_k, shock k is multiplied by
a *size* that is uniform on the integers from 2 to `prior.outlier_max`. The default prior of p_k is
Beta(2.5, 10 f − 2.5) for f dates a year: it expects one outlier in four years, and is worth ten
years of data.
"""

import numpy as np
from numpy.polynomial import chebyshev
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.kernels.base.simd import in_lanes
from smc2mpi.kernels.shocks.outliers import (
    POLYNOMIAL_LIMIT,
    POLYNOMIAL_TERMS,
    OutlierDensity,
    OutlierPrior,
    draw_outliers,
    outlier_scales,
    outlier_scales_given,
)
from smc2mpi.kernels.shocks.scale_mixture import Cells
from smc2mpi.model.parts import Arrays, Unknown
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.specification import Specification

_PROBABILITY = "outlier_probability"

# The default prior is like having seen so many years, with so many outliers in them.
_PRIOR_YEARS = 10
_PRIOR_OUTLIERS = 2.5


class Outliers(Shocks):
    """The shock law whose unknowns are each series' probability p of an outlier."""

    unknowns = (Unknown(_PROBABILITY, ("series",), "p", "Probability of an outlier"),)
    words = "outliers"
    sentence = "Now and then a shock is an outlier, several times as large."
    sets_outliers_apart = True

    def __init__(self, specification: Specification) -> None:
        settings = specification.job.prior
        self._K = specification.K
        self.prior = OutlierPrior(
            largest=settings.outlier_max,
            alpha=settings.outlier_alpha,
            beta=_prior_beta(specification),
        )
        self.prior_words = (
            f"outliers of 2 to {self.prior.largest} times, with probability "
            f"Beta({self.prior.alpha:g}, {self.prior.beta:g})"
        )

        # `OutlierDensity` explains the rates.
        self._sizes = np.arange(2.0, settings.outlier_max + 1)
        self._slowest_rate = self._sizes[-1] ** -2
        self._rates = self._sizes**-2 - self._slowest_rate
        self._polynomials = _interpolate_exponentials(self._rates)

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Start every p at its prior mean."""
        prior_mean = self.prior.alpha / (self.prior.alpha + self.prior.beta)
        return {_PROBABILITY: np.full((len(chains), self._K), prior_mean)}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        return {_PROBABILITY: rng.beta(self.prior.alpha, self.prior.beta, (count, self._K))}

    def draw(self, cells: Cells, state: Arrays, key: int) -> None:
        draw_outliers(cells, self.prior, state[_PROBABILITY], key)

    def density(self, particles: Arrays, k: int, exponent: float) -> OutlierDensity:
        masses = self._sizes**-exponent / len(self._sizes)
        polynomial = (self._polynomials * masses).sum(axis=1)
        return OutlierDensity(
            exponent=exponent,
            probability=in_lanes(particles[_PROBABILITY][:, k].astype(np.float32)),
            masses=masses.astype(np.float32),
            rates=self._rates.astype(np.float32),
            slowest_rate=self._slowest_rate,
            polynomial=polynomial.astype(np.float32),
        )

    def draw_scales(self, draws: Arrays, dates: int, numbers: Array, key: int) -> Array:
        return outlier_scales(draws[_PROBABILITY], self.prior.largest, dates, numbers, key)

    def draw_scales_given(self, draws: Arrays, squares: Array, numbers: Array, key: int) -> Array:
        return outlier_scales_given(draws[_PROBABILITY], self.prior.largest, squares, numbers, key)

    def variance(self, draws: Arrays) -> Array:
        outlier_variance = np.mean(self._sizes**2)
        return 1 + draws[_PROBABILITY] * (outlier_variance - 1)

    def outlier_probabilities(self, draws: Arrays, squares: Array) -> Array:
        """Return (S, K, T): the outliers' share in the two terms of `OutlierDensity`, at γ = 1."""
        p = draws[_PROBABILITY][:, :, None]
        h = squares / 2
        ordinary = (1 - p) * np.exp((self._slowest_rate - 1) * h)

        outlying = np.zeros(squares.shape)
        for size, rate in zip(self._sizes, self._rates, strict=True):
            outlying += np.exp(-rate * h) * (p / size / len(self._sizes))
        return outlying / (outlying + ordinary)


def _prior_beta(specification: Specification) -> float:
    """Return the second parameter of p's Beta prior: the job's, or one for the data's frequency."""
    stated = specification.job.prior.outlier_beta
    if stated is not None:
        return stated
    if specification.dates_per_year is None:
        raise InputError(
            'model.shocks = "outliers" expects one in four years, but the data have no dates. '
            "Set prior.outlier_beta: 117.5 suits monthly rows, and 37.5 quarterly ones."
        )
    return _PRIOR_YEARS * specification.dates_per_year - _PRIOR_OUTLIERS


def _interpolate_exponentials(rates: Array) -> Array:
    """Return (POLYNOMIAL_TERMS, sizes): a polynomial for each exp(−rate · h), highest power first.

    Its argument runs from −1 to 1 as h runs from 0 to POLYNOMIAL_LIMIT. It is exact at Chebyshev's
    nodes, which keeps its largest error small.
    """
    nodes = chebyshev.chebpts1(POLYNOMIAL_TERMS)
    values = np.exp(-POLYNOMIAL_LIMIT / 2 * np.outer(nodes + 1, rates))
    return np.linalg.solve(np.vander(nodes), values)

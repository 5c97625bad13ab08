"""The Minnesota prior with its tightness learned: κ₁ on own lags, κ₂ on others' (Chan, 2023).

Each κ has an exponential prior, and is drawn after the coefficients. The data often hold κ₂ very
small, and the plain Gibbs sampler then crawls in two ways, each of which gets an extra move: the
own lags are also drawn by themselves, and κ₂ is moved together with most of its coefficients.
"""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.kernels.mean.own_lags import draw_own_lags
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.kernels.mean.shrinkage import Columns, Group, draw_shrinkage, stretch
from smc2mpi.model.mean.minnesota import Minnesota
from smc2mpi.model.parts import Arrays, Unknown
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep

_OWN = "own_shrinkage"
_CROSS = "cross_shrinkage"

# One move of κ₂ for each: it stretches this share of the lags, those of which the data say least.
_STRETCHED_SHARES = (0.7, 0.88)
_TINY_PRECISION = 1e-300  # in place of the 0 of a column with no cross coefficient


class LearnedMinnesota(Minnesota):
    """The coefficients Π, and the shrinkages κ₁ and κ₂ that take the place of ρ₁ and ρ₁ρ₂."""

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self.unknowns += (
            Unknown(_OWN, (), "κ₁", "Prior variance of own first lags"),
            Unknown(_CROSS, (), "κ₂", "Prior variance of others' first lags"),
        )
        self.words = ", ".join(filter(None, ["learned shrinkage", self.words]))

        settings = specification.job.prior
        self._groups = {
            _OWN: self._group(self._own, settings.own_shrinkage_mean),
            _CROSS: self._group(self._cross, settings.cross_shrinkage_mean),
        }

        self.tightness = f"learned, learned, {settings.rho3:g}"
        self.sentence += " Its tightness is learned from the data."
        self.prior_words = (
            f"Minnesota with exponential shrinkage of means {settings.own_shrinkage_mean:g} (own) "
            f"and {settings.cross_shrinkage_mean:g} (cross){self._other_words}"
        )

    def _group(self, precision: Array, prior_mean: float) -> Group:
        """Describe the coefficients whose `precision` (K, regressors) at κ = 1 is not 0."""
        if not self.prior.sum_precision.size:
            return Group(precision, np.empty(0), prior_mean)

        variances = np.divide(1, precision, np.zeros_like(precision), where=precision > 0)
        sum_variances = self._by_lag(variances).sum(axis=1)
        ratios = self.prior.sum_precision * sum_variances
        return Group(precision, ratios[ratios > 0], prior_mean)

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Start Π at its prior mean, and each κ at its own times a log-normal factor."""
        normals = keyed_normals(derive_key(key, "shrinkage"), chains, 2)
        own_factors, cross_factors = np.exp(normals / 2).T
        return super().start(chains, dates, key) | {
            _OWN: self._groups[_OWN].prior_mean * own_factors,
            _CROSS: self._groups[_CROSS].prior_mean * cross_factors,
        }

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        """Return `count` independent draws of both κ, and of Π given them."""
        own = rng.exponential(self._groups[_OWN].prior_mean, count)
        cross = rng.exponential(self._groups[_CROSS].prior_mean, count)
        Pi = self._draw_Pi_from_prior(self._precision(own, cross), count, rng)
        return {_OWN: own, _CROSS: cross, "Pi": Pi}

    def prior_given(self, state: Arrays) -> CoefficientPrior:
        """Return the Gaussian prior of Π given each chain's κ₁ and κ₂."""
        return self.prior._replace(Pi_precision=self._precision(state[_OWN], state[_CROSS]))

    def step(self, sweep: Sweep) -> None:
        """Make the extra moves, draw Π given both κ, and draw each κ given Π."""
        state = sweep.state
        mean = self.prior.Pi_mean
        has_cross_lags = len(mean) > 1
        if sweep.settings.extra_moves and has_cross_lags:
            self._extra_moves(sweep)

        sweep.draw_Pi(self.prior_given(state))
        for name, group in self._groups.items():
            draw_shrinkage(state["Pi"], mean, group, state[name], sweep.numbers, sweep.key(name))

    def _extra_moves(self, sweep: Sweep) -> None:
        """Draw the own lags alone, and then move κ₂ together with some of its coefficients."""
        # `stretch` changes κ₂ but never reads the cross lags' precisions, so one prior serves all.
        prior = self.prior_given(sweep.state)
        draw_own_lags(
            sweep.design,
            prior,
            sweep.coefficients,
            sweep.residuals,
            sweep.regressions,
            sweep.key("own lags"),
        )
        if not sweep.stretched_columns:
            for share in _STRETCHED_SHARES:
                sweep.stretched_columns[share] = self._least_informed_columns(sweep, share)
        for share, columns in sweep.stretched_columns.items():
            stretch(
                sweep.design,
                prior,
                self._groups[_CROSS],
                columns,
                sweep.coefficients,
                sweep.state[_CROSS],
                sweep.residuals,
                sweep.regressions,
                sweep.key(f"stretch {share}"),
            )

    def _least_informed_columns(self, sweep: Sweep, share: float) -> Columns:
        """Choose the `share` of the lags of which the data say least, against the prior.

        The data's precision for a coefficient goes with the variance of its regressor.
        """
        means, variances = sweep.regressor_moments
        prior_precisions = self._groups[_CROSS].precision.max(axis=0)
        information = variances / np.maximum(prior_precisions, _TINY_PRECISION)

        ranked = np.sort(information[self.terms :])
        threshold = ranked[int(share * (len(ranked) - 1))]
        return Columns(
            stretched=information <= threshold,
            offsets=means if self.has_intercept else np.zeros_like(means),
        )

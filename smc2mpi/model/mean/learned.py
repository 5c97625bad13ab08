"""The Minnesota prior with its tightness learned: κ₁ on own lags, κ₂ on others' (Chan, 2023)."""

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

_OWN, _CROSS = "own_shrinkage", "cross_shrinkage"
_STRETCHED = (0.7, 0.88)  # of the lags' columns: those of which the data say least


class LearnedMinnesota(Minnesota):
    unknowns = (
        *Minnesota.unknowns,
        Unknown(_OWN, (), "κ₁", "Prior variance of own first lags"),
        Unknown(_CROSS, (), "κ₂", "Prior variance of others' first lags"),
    )
    words = "learned shrinkage"

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        settings, self._intercept = specification.job.prior, specification.job.model.intercept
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
        variances = np.divide(1, precision, np.zeros_like(precision), where=precision > 0)
        sums = self.prior.sum_precision
        ratios = sums * self._by_lag(variances).sum(axis=1) if sums.size else sums
        return Group(precision, ratios[ratios > 0], prior_mean)

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        factors = np.exp(keyed_normals(derive_key(key, "shrinkage"), chains, 2) / 2).T
        pairs = zip(self._groups.items(), factors, strict=True)
        kappas = {name: group.prior_mean * factor for (name, group), factor in pairs}
        return super().start(chains, dates, key) | kappas

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        kappas = {name: rng.exponential(g.prior_mean, count) for name, g in self._groups.items()}
        return kappas | {"Pi": self._draw_given(self._precision(*kappas.values()), count, rng)}

    def step(self, sweep: Sweep) -> None:
        state = sweep.state
        if sweep.settings.extra_moves and len(self.prior.Pi_mean) > 1:
            self._extra_moves(sweep)
        sweep.draw_Pi(self.prior_given(state))
        for name, group in self._groups.items():
            mean = self.prior.Pi_mean
            draw_shrinkage(state["Pi"], mean, group, state[name], sweep.numbers, sweep.key(name))

    def _extra_moves(self, sweep: Sweep) -> None:
        design, state, work = sweep.design, sweep.coefficients, sweep.regressions
        prior, residuals = self.prior_given(sweep.state), sweep.residuals
        draw_own_lags(design, prior, state, residuals, work, sweep.key("own lags"))
        group, kappa = self._groups[_CROSS], sweep.state[_CROSS]
        means, variances = sweep.regressor_moments
        told = variances / np.maximum(group.precision.max(axis=0), 1e-300)  # by the data, of each
        ranked = np.sort(told[self.terms :])
        for share in _STRETCHED:
            columns = Columns(
                told <= ranked[int(share * (len(ranked) - 1))], means * self._intercept
            )
            key = sweep.key(f"stretch {share}")
            stretch(design, prior, group, columns, state, kappa, residuals, work, key)

    def prior_given(self, state: Arrays) -> CoefficientPrior:
        return self.prior._replace(Pi_precision=self._precision(state[_OWN], state[_CROSS]))

"""The latent cells of the data, as a part of the model.

Every empty cell has a value in `Particles["latent"]`, so the other parts see complete data. Given
everything else the cells are jointly Gaussian, and are drawn together, subject to their known
combinations. `samplers/latent_cells.py` weighs them when a run meets an observation.
"""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.observation.ceilings import draw_below_ceilings
from smc2mpi.kernels.observation.collapsed import Priors, Proposals, move_own_lags
from smc2mpi.kernels.observation.latent import draw_latent
from smc2mpi.model.impact.base import Impact
from smc2mpi.model.mean.minnesota import Minnesota
from smc2mpi.model.parts import Arrays, Part
from smc2mpi.model.sample import Sample
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.base import Volatility

_LOW_FREQUENCY = np.pi / 6  # radians a date: the middle of what quarterly data show of months
_OWN_LAG_STEP = 0.2  # the standard deviation of a proposal for the first lag
_STEP_DECAY = 1.5  # the power of the lag by which it falls
_OWN_LAG_PROPOSALS = 6  # for each series
# Stronger over-relaxation would keep the size of a shadow rate's shocks, and so its volatility.
_LOWEST_CORRELATION_WITH_CEILINGS = -0.6


def _collapses(sweep: Sweep) -> bool:
    """Say whether this sweep makes the move that integrates the cells out. Its key decides."""
    if len(sweep.mostly_latent) == 0 or not sweep.settings.extra_moves:
        return False
    return sweep.key("collapse") % sweep.tuning.collapse_period == 0


class LatentData(Part):
    """Empty cells of which nothing is known, or some linear combinations, or bounds on those."""

    def __init__(self, specification: Specification) -> None:
        """The cells themselves come with the sample."""
        self._has_intercept = specification.job.model.intercept

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        return {}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        return {}

    def first_values(self, sample: Sample, dates: int) -> Array:
        """Return (gaps,): the last published value for a cell of the first `dates` dates, else 0.

        They need not meet the known combinations. The first sweep sees to that.
        """
        last_values = sample.carried[sample.lags :].ravel()[sample.gaps]
        return np.where(sample.gaps < dates * sample.K, last_values, 0.0)

    def move_own_lags(
        self, sweep: Sweep, mean: Minnesota, impact: Impact, volatility: Volatility
    ) -> None:
        """Move the equations of the mostly latent series, with the cells integrated out.

        See `kernels/observation/collapsed.py`.
        """
        if sweep.latent_system is None or not _collapses(sweep):
            return
        state = sweep.state
        lags = np.arange(1, sweep.design.lags + 1)
        proposals = Proposals(
            series=np.tile(sweep.mostly_latent, _OWN_LAG_PROPOSALS),
            steps=_OWN_LAG_STEP / lags**_STEP_DECAY,
            frequency=_LOW_FREQUENCY,
            regressor_means=sweep.published_regressor_means,
            has_intercept=self._has_intercept,
            A_is_free=impact.free,
        )
        priors = Priors(
            mean.prior_given(state), impact.precision_given(state), volatility.levels(state)
        )
        weights = sweep.regressions.weights
        shifts = move_own_lags(
            sweep.design,
            sweep.latent_system,
            sweep.ceilings,
            proposals,
            priors,
            sweep.coefficients,
            weights,
            sweep.numbers,
            sweep.key("own lags"),
        )

        weights *= np.exp(-shifts)[:, :, None]
        for unknown in volatility.unknowns:
            if unknown.is_log_variance:
                by_series_first = state[unknown.name].T
                by_series_first += shifts.T
        sweep.refresh_residuals()

    def step(self, sweep: Sweep) -> None:
        """Draw all the cells at once."""
        if sweep.latent_system is None:
            return
        system = sweep.latent_system
        given = (sweep.coefficients, sweep.residuals, sweep.regressions.weights)
        correlation = sweep.tuning.correlation
        key = sweep.key("latent")
        if len(sweep.ceilings.values) > 0:
            correlation = max(correlation, _LOWEST_CORRELATION_WITH_CEILINGS)
            draw_below_ceilings(system, sweep.ceilings, *given, correlation, sweep.numbers, key)
        else:
            draw_latent(system, *given, correlation, sweep.numbers, key)
        sweep.refresh_residuals()

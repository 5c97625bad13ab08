"""What the parts of a model are made from."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import Job
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.exogenous.scales import UNKNOWN, dummy_scale

_WIDE_DEVIATIONS = 50  # of a steady state that the job does not state, in the series' shocks


class Specification(NamedTuple):
    """The job, and the constants that its priors take from the data."""

    job: Job
    calibration: Calibration
    dates_per_year: int | None = None
    names: tuple[str, ...] = ()  # of the series; needed if the job names any

    @property
    def K(self) -> int:
        """The number of series."""
        return len(self.calibration.scales)

    @property
    def terms(self) -> int:
        """The number of deterministic regressors, which come before the lags."""
        exogenous_columns = sum(len(entry.lags) for entry in self.job.data.exogenous)
        return int(self.job.model.intercept) + exogenous_columns

    @property
    def term_units(self) -> Array:
        """(K, terms): what multiplies `intercept_variance` to give each term's prior variance."""
        units = np.tile(self.units[:, None], self.terms)
        scales = self.calibration.exogenous_scales
        if scales.size:
            scales = np.where(scales == UNKNOWN, dummy_scale(self.job.prior), scales)
            units[:, -len(scales) :] = self.calibration.scales[:, None] / scales
        return units

    @property
    def units(self) -> Array:
        """(K,): the variance that the priors take for 1 in each series."""
        return self.calibration.scales if self.job.prior.scale_free else np.ones(self.K)

    @property
    def may_depend(self) -> Array:
        """(K, K): whether series i may depend on series j. The external ones come first."""
        external = sum(name in self.job.model.external for name in self.names)
        may_depend = np.ones((self.K, self.K), bool)
        may_depend[:external, external:] = False
        return may_depend

    @property
    def steady_state_prior(self) -> tuple[Array, Array]:
        """The (K,) means and standard deviations of the steady state's Gaussian prior."""
        means = self.calibration.initial_means.copy()
        deviations = _WIDE_DEVIATIONS * np.sqrt(self.calibration.scales)
        for k, name in enumerate(self.names):
            if stated := self.job.prior.steady_state.get(name):
                means[k] = stated.mean
                deviations[k] = stated.sd
        return means, deviations

    @property
    def floors(self) -> Array:
        """(K,): what rounding adds to each shock's variance."""
        return self.calibration.resolution**2 / 12

"""What the parts of a model are made from."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import Job
from smc2mpi.model.calibration import Calibration


class Specification(NamedTuple):
    """The job, and the constants that its priors take from the data."""

    job: Job
    calibration: Calibration
    dates_per_year: int | None = None

    @property
    def K(self) -> int:
        """The number of series."""
        return len(self.calibration.scales)

    @property
    def terms(self) -> int:
        """The number of deterministic regressors, which come before the lags."""
        return int(self.job.model.intercept) + len(self.job.data.exogenous)

    @property
    def units(self) -> Array:
        """(K,): the variance that the priors take for 1 in each series."""
        return self.calibration.scales if self.job.prior.scale_free else np.ones(self.K)

    @property
    def floors(self) -> Array:
        """(K,): what rounding adds to each shock's variance."""
        return self.calibration.resolution**2 / 12

"""The Minnesota prior with the tightness that the job states (paper, section 2.3).

The coefficients are independent Gaussians. Each series' own first lag is centred on its
persistence, and all else on 0. In equation i, with σ² the series' scales, the variances are

    own lag l                ρ₁ / l^ρ₃
    lag l of series j        ρ₁ ρ₂ σ_i² / (l^ρ₃ σ_j²)
    a deterministic term     `intercept_variance`, in the units of series i; but see
                             `exogenous/scales.py`

A sum-of-coefficients prior multiplies this density by a Gaussian in each sum over the lags of one
series in one equation, centred on that sum's prior mean.

An external series has exact zeros on the lags of all series that are not external.
"""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.job.series import ExogenousSettings
from smc2mpi.job.settings import Job
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.model.parts import Arrays, Part, Unknown
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep


class Minnesota(Part):
    """The coefficients Π (K, regressors) under a fixed Minnesota prior.

    The columns are the `terms` deterministic regressors, then lag 1 of each series, and so on.
    """

    def __init__(self, specification: Specification) -> None:
        settings = specification.job.prior
        K = specification.K
        self.lags = specification.job.model.lags
        self.terms = specification.terms
        self.has_intercept = specification.job.model.intercept
        shape = (K, self.terms + K * self.lags)

        self.external_count = int((~specification.may_depend[:, -1]).sum())
        is_zero = np.zeros(shape, bool)
        is_zero[:, self.terms :] = np.tile(~specification.may_depend, self.lags)
        self.unknowns = (Unknown("Pi", ("series", "regressor"), "Π", free=~is_zero),)
        self._is_restricted = is_zero.copy()
        self._is_restricted[:, 0] |= bool(settings.steady_state)

        # The precisions of three groups of coefficients, each 0 outside its own group. Those of
        # the lags are for a tightness of 1.
        self._deterministic = np.zeros(shape)
        units = specification.term_units
        self._deterministic[:, : self.terms] = 1 / settings.intercept_variance / units
        self._deterministic[self._is_restricted] = 0.0

        decay = np.arange(1, self.lags + 1.0) ** settings.rho3
        self._own = np.zeros(shape)
        self._own[:, self.terms :] = np.kron(decay, np.eye(K))

        scales = specification.calibration.scales
        scale_ratios = (1 - np.eye(K)) * scales / scales[:, None]
        self._cross = np.zeros(shape)
        self._cross[:, self.terms :] = np.kron(decay, scale_ratios * specification.may_depend)

        mean = np.zeros(shape)
        mean[:, self.terms : self.terms + K] = np.diag(specification.calibration.persistence)
        precision = self._precision(
            own=np.array([settings.rho1]), cross=np.array([settings.rho1 * settings.rho2])
        )
        self.prior = CoefficientPrior(mean, precision, _sum_precision(specification))
        if self._is_restricted.any():
            self.prior = self.prior._replace(is_restricted=self._is_restricted)

        self.words = "an external block" if is_zero.any() else ""
        self.sentence = _sentence(specification.job)
        self.tightness = f"{settings.rho1:g}, {settings.rho2:g}, {settings.rho3:g}"
        self._other_words = _other_prior_words(specification)
        self.prior_words = f"Minnesota with rho = ({self.tightness}){self._other_words}"

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Start every chain at the prior's mean."""
        return {"Pi": np.tile(self.prior.Pi_mean, (len(chains), 1, 1))}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        """Return `count` independent draws of Π from its prior."""
        return {"Pi": self._draw_Pi_from_prior(self.prior.Pi_precision, count, rng)}

    def prior_given(self, state: Arrays) -> CoefficientPrior:
        """Return the Gaussian prior of Π given the other unknowns, on none of which it depends."""
        return self.prior

    def step(self, sweep: Sweep) -> None:
        """Draw Π given all else: the paper's step 2."""
        sweep.draw_Pi(self.prior_given(sweep.state))

    def follow_lags(self, state: Arrays) -> None:
        """Bring up to date whatever in Π follows from its lags, after those alone have changed."""

    def _precision(self, own: Array, cross: Array) -> Array:
        """Return the precisions (N, K, regressors), given N own and N cross tightnesses."""
        own_precision = self._own / own[:, None, None]
        cross_precision = self._cross / cross[:, None, None]
        return self._deterministic + own_precision + cross_precision

    def _draw_Pi_from_prior(self, precision: Array, count: int, rng: Generator) -> Array:
        """Draw (count, K, regressors), given the precisions of each draw or one set for all."""
        mean = self.prior.Pi_mean
        precision = np.where(self._is_restricted, np.inf, precision)
        deviations = rng.standard_normal((count, *mean.shape)) / np.sqrt(precision)
        if self.prior.sum_precision.size:
            deviations[:, :, self.terms :] -= self._correction_for_sums(deviations, precision, rng)
        return mean + deviations

    def _correction_for_sums(self, deviations: Array, precision: Array, rng: Generator) -> Array:
        """Return what to take off independent lags, (count, K, K p), to obey the prior on sums.

        That prior acts as an observation that each sum of deviations is 0 but for noise. Updating
        a draw by the Kalman gain times (its sum + simulated noise) conditions it on that exactly.
        """
        count, K, _ = deviations.shape
        sum_precision = self.prior.sum_precision
        variances = self._by_lag(1 / precision)

        # Both the errors and their variances are multiplied by `sum_precision`, which may be 0.
        noise = np.sqrt(sum_precision) * rng.standard_normal((count, K, K))
        errors = sum_precision * self._by_lag(deviations).sum(axis=-2) + noise
        error_variances = 1 + sum_precision * variances.sum(axis=-2)

        corrections = variances * (errors / error_variances)[:, :, None]
        return corrections.reshape(count, K, K * self.lags)

    def _by_lag(self, values: Array) -> Array:
        """Return the lags' columns of (..., K, regressors) as (..., K, p, K)."""
        K = values.shape[-2]
        return values[..., self.terms :].reshape(*values.shape[:-1], self.lags, K)


def _sum_precision(specification: Specification) -> Array:
    """Return the precisions (K, K) of the sums of coefficients, or an empty array if they are free.

    That of series j's lags in equation i is ȳ_j² / (τ² σ_i²), where ȳ is the initial mean.
    """
    tau = specification.job.prior.sum_of_coefficients
    if not tau:
        return np.empty((0, 0))
    calibration = specification.calibration
    precisions = calibration.initial_means**2 / (tau**2 * calibration.scales[:, None])
    return precisions * specification.may_depend


def _sentence(job: Job) -> str:
    """Say what the mean assumes, for the report."""
    deterministic = ["an intercept"] if job.model.intercept else []
    deterministic += [_regressor_in_words(entry) for entry in job.data.exogenous]

    regressors = "the lags of all series"
    if deterministic:
        regressors = f"{', '.join(deterministic)} and on {regressors}"

    prior = "a Minnesota prior"
    if job.prior.sum_of_coefficients:
        prior += " with sums of coefficients"
    sentence = f"Each series is regressed on {regressors}, under {prior}."
    if job.model.external:
        external = ", ".join(job.model.external)
        sentence += f" The external series ({external}) depend on none of the others."
    return sentence


def _regressor_in_words(entry: ExogenousSettings) -> str:
    if entry.lags == [0]:
        return f"'{entry.name}'"
    noun = "lag" if len(entry.lags) == 1 else "lags"
    return f"'{entry.name}' (at {noun} {', '.join(map(str, entry.lags))})"


def _other_prior_words(specification: Specification) -> str:
    """List the prior's constants other than its tightness, each after a semicolon."""
    settings = specification.job.prior
    words = ""
    for name, stated in settings.steady_state.items():
        words += f"; steady state of {name} N({stated.mean:g}, {stated.sd:g}²)"
    if specification.terms and not settings.steady_state:
        words += f"; intercepts N(0, {settings.intercept_variance:g})"
    if specification.calibration.exogenous_scales.size:
        words += "; exogenous coefficients scaled to their regressors"
    if settings.sum_of_coefficients:
        words += f"; sums of coefficients with tau = {settings.sum_of_coefficients:g}"
    if settings.scale_free:
        words += "; all for the series divided by their scales"
    return words

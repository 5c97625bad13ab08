"""What deserves a second look before any sampling: likely typos, and priors that pull hard."""

import numpy as np

from smc2mpi.data.table import Table
from smc2mpi.model.calibration import residual_variance
from smc2mpi.model.specification import Specification
from smc2mpi.model.volatility.base import Volatility

_SUSPECT_JUMP = 200  # usual changes; April 2020 is about 100 in the series it hit hardest
_MOST_JUMPS = 3  # that are reported for one series
_FEWEST_CHANGES = 11  # from which a usual change can be told
_NORMAL_Q90 = 1.645  # the 90% quantile of the absolute value of a standard normal
_FAR = 5  # prior standard deviations
_HARD_PULL = 1.75  # as a factor on a shock's standard deviation
_EARLY = 60  # the dates on which the prior of the initial volatility bears most


def data_warnings(table: Table, specification: Specification, volatility: Volatility) -> list[str]:
    """Return the warnings of likely typos, then those of series that do not suit the priors."""
    of_typos = []
    of_priors = []
    for k in range(len(table.names)):
        if jumps := _jump_warnings(table, k):
            # A typo inflates its series' scale too, and advice to rescale would then mislead.
            of_typos += jumps
        elif pull := _volatility_warning(table, k, specification, volatility):
            of_priors.append(pull)
        elif far_mean := _intercept_warning(table, k, specification):
            of_priors.append(far_mean)
    return of_typos + of_priors


def _jump_warnings(table: Table, k: int) -> list[str]:
    """Warn of the changes of series k that are far beyond its usual ones."""
    y = table.values[:, k]
    observed = np.flatnonzero(~np.isnan(y))
    changes = np.abs(np.diff(y[observed]))
    if len(changes) < _FEWEST_CHANGES:
        return []
    usual_change = np.quantile(changes, 0.9, method="lower") / _NORMAL_Q90
    if usual_change == 0:
        return []

    is_jump = changes > _SUSPECT_JUMP * usual_change
    jump_rows = observed[1:][is_jump]
    warnings = []
    for row, change in zip(jump_rows, changes[is_jump], strict=True):
        # The way back from a wrong cell needs no second warning.
        if row - table.schedule.spans[k] in jump_rows:
            continue
        warnings.append(
            f"'{table.names[k]}' jumps to {y[row]:.6g} at {table.period_label(row, k)}, "
            f"{change / usual_change:,.0f} times its usual change. Check that this is not a typo."
        )
    return warnings[:_MOST_JUMPS]


def _volatility_warning(
    table: Table, k: int, specification: Specification, volatility: Volatility
) -> str | None:
    """Warn if the prior will pull the volatility of series k far from what its data say.

    The data speak through the series' Minnesota scale, and then through its first shocks.
    """
    scale = specification.calibration.scales[k]
    variances = [scale]
    early_periods = _EARLY // table.schedule.spans[k]
    early = table.own_values(k)[:early_periods]
    if np.isfinite(np.diff(early)).sum() >= max(early_periods / 2, _FEWEST_CHANGES):
        # Averaging shrinks the variance of a slow series' shocks by the sum of its squared weights.
        of_shocks = residual_variance(early, 1) / (table.schedule.weights[k] ** 2).sum()
        variances.append(of_shocks + volatility.floors[k])

    for variance in variances:
        if variance == 0:
            continue
        gap = np.log(variance) - volatility.centres[k]
        factor = np.exp(volatility.prior_bias(gap, len(table.values)) / 2)
        if factor > _HARD_PULL:
            is_scale = variance == scale
            shocks = "shocks" if is_scale else "first shocks"
            remedy = _volatility_remedy(variance, is_scale, specification, volatility)
            return (
                f"The {shocks} of '{table.names[k]}' have a "
                f"standard deviation of about {np.sqrt(variance):.2g}, but the priors assume "
                f"something near {np.exp(volatility.centres[k] / 2):.2g} and will pull its early "
                f"volatility by a factor of about {factor:.1f}. {remedy}"
            )
    return None


def _volatility_remedy(
    variance: float, is_scale: bool, specification: Specification, volatility: Volatility
) -> str:
    """Say how to suit the prior to `variance`. `scale_free` helps only if that is the scale."""
    if specification.job.prior.scale_free:
        return f"Widen {volatility.level_key}."
    power_of_ten = 10.0 ** -round(np.log10(variance) / 2)
    rescale = f"Multiply its `scale` by about {power_of_ten:g}"
    if is_scale:
        return f"{rescale}, set prior.scale_free = true, or widen {volatility.level_key}."
    return f"{rescale}, or widen {volatility.level_key}."


def _intercept_warning(table: Table, k: int, specification: Specification) -> str | None:
    """Warn if the mean of series k needs an intercept that its prior all but rules out."""
    job = specification.job
    mean = np.nanmean(table.values[:, k])
    needed_intercept = mean * (1 - specification.calibration.persistence[k])
    prior_sd = np.sqrt(job.prior.intercept_variance * specification.units[k])
    if job.model.intercept and abs(needed_intercept) > _FAR * prior_sd:
        return (
            f"'{table.names[k]}' averages {mean:.3g}, far outside the prior of its intercept. "
            "Transform it, or widen prior.intercept_variance."
        )
    return None

"""What deserves a second look before any sampling: likely typos, and priors that pull hard."""

import numpy as np

from smc2mpi.data.table import Table
from smc2mpi.model.calibration import residual_variance
from smc2mpi.model.specification import Specification
from smc2mpi.model.volatility.base import Volatility

_SUSPECT_JUMP = 200  # usual changes; April 2020 is about 100 in the series it hit hardest
_FAR = 5  # prior standard deviations
_HARD_PULL = 1.75  # as a factor on a shock's standard deviation
_EARLY = 60  # dates


def data_warnings(table: Table, specification: Specification, volatility: Volatility) -> list[str]:
    jumps = _jumps(table)
    # A typo inflates its series' scale too, and advice to rescale would then mislead.
    pulls = (
        _pull_on_volatility(table, k, specification, volatility)
        or _far_mean(table, k, specification)
        for k, name in enumerate(table.names)
        if name not in dict(jumps)
    )
    return [text for _, text in jumps] + [text for text in pulls if text]


def _jumps(table: Table) -> list[tuple[str, str]]:
    found = []
    for name, y in zip(table.names, table.values.T, strict=True):
        rows = np.flatnonzero(~np.isnan(y))
        changes = np.abs(np.diff(y[rows]))
        usual = np.quantile(changes, 0.9, method="lower") / 1.645 if len(changes) > 10 else 0.0
        suspects = rows[1:][changes > _SUSPECT_JUMP * usual] if usual else rows[:0]
        # The way back from a wrong cell is a second jump, which needs no second warning.
        for row in [row for row in suspects if row - 1 not in suspects][:3]:
            size = changes[np.searchsorted(rows, row) - 1] / usual
            text = (
                f"'{name}' jumps to {y[row]:.6g} at {table.calendar.label(row)}, {size:,.0f} times "
                "its usual change. Check that this is not a typo."
            )
            found.append((name, text))
    return found


def _pull_on_volatility(
    table: Table, k: int, specification: Specification, volatility: Volatility
) -> str | None:
    """By the series' Minnesota scale, and then by the size of its first shocks."""
    scale, early = specification.calibration.scales[k], table.values[:_EARLY, k]
    variances = [scale]
    if np.isfinite(np.diff(early)).sum() >= _EARLY / 2:
        variances.append(residual_variance(early, 1) + volatility.floors[k])
    for variance in filter(None, variances):
        pull = volatility.pull(np.log(variance) - volatility.centres[k], len(table.values))
        if np.exp(pull / 2) > _HARD_PULL:
            mend = f"Widen {volatility.level_key}."
            if not specification.job.prior.scale_free:
                free = ", set prior.scale_free = true," if variance == scale else ","
                factor = 10.0 ** -round(np.log10(variance) / 2)
                mend = f"Multiply its `scale` by about {factor:g}{free} or w{mend[1:]}"
            return (
                f"The {'' if variance == scale else 'first '}shocks of '{table.names[k]}' have a "
                f"standard deviation of about {np.sqrt(variance):.2g}, but the priors assume "
                f"something near {np.exp(volatility.centres[k] / 2):.2g} and will pull its early "
                f"volatility by a factor of about {np.exp(pull / 2):.1f}. {mend}"
            )
    return None


def _far_mean(table: Table, k: int, specification: Specification) -> str | None:
    job, mean = specification.job, np.nanmean(table.values[:, k])
    reach = _FAR * np.sqrt(job.prior.intercept_variance * specification.units[k])
    if job.model.intercept and abs(mean * (1 - specification.calibration.persistence[k])) > reach:
        return (
            f"'{table.names[k]}' averages {mean:.3g}, far outside the prior of its intercept. "
            "Transform it, or widen prior.intercept_variance."
        )
    return None

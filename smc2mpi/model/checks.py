"""What makes a table unfit for the model, and what deserves a second look, before any sampling."""

import numpy as np

from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.job.settings import PriorSettings
from smc2mpi.model.calibration import Calibration

_LARGEST = 1e12  # Squares of residuals pass through single precision.
_SUSPECT_JUMP = 200  # usual changes; April 2020 is about 100 in the series it hit hardest
_FAR = 5  # prior standard deviations


def check_table(table: Table, lags: int) -> None:
    values, label = table.values, table.calendar.label
    if len(values) <= lags:
        raise InputError(
            f"Too few rows for model.lags = {lags}: the first {lags} are initial conditions, and "
            f"the table has {len(values)}."
        )
    for row, k in np.argwhere(np.isnan(values[:lags]))[-1:]:
        raise InputError(
            f"'{table.names[k]}' is empty at {label(row)}, within the first {lags} rows. They are "
            f"initial conditions and must be complete: set data.start to {label(row + 1)} or later."
        )
    for row, k in np.argwhere(np.abs(values) > _LARGEST)[:1]:
        raise InputError(
            f"'{table.names[k]}' is {values[row, k]:.3g} at {label(row)}, beyond the limit of "
            f"{_LARGEST:g}. If that is no typo, give the series a smaller `scale` or take logs."
        )
    _refuse_combinations(table)


def _refuse_combinations(table: Table) -> None:
    """A spread beside both its rates has a shock of variance zero, and no proper posterior."""
    complete = table.values[~np.isnan(table.values).any(axis=1)]
    if len(complete) < 2 * len(table.names) + 2:
        return
    centred = complete - complete.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    unexplained = np.abs(np.diag(np.linalg.qr(centred, mode="r")))
    for k in np.flatnonzero((unexplained < 1e-9 * norms) & (norms > 0))[:1]:
        shares = np.abs(np.linalg.lstsq(centred[:, :k], centred[:, k])[0]) * norms[:k]
        parts = ", ".join(f"'{table.names[j]}'" for j in np.flatnonzero(shares > 1e-6 * norms[k]))
        raise InputError(f"'{table.names[k]}' is an exact combination of {parts}. Leave one out.")


def data_warnings(table: Table, prior: PriorSettings, calibration: Calibration) -> list[str]:
    jumps = _jumps(table)
    # A typo inflates its series' scale too, and advice to rescale would then mislead.
    scales = [text for name, text in _scales(table, prior, calibration) if name not in dict(jumps)]
    return [text for _, text in jumps] + scales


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


def _scales(table: Table, prior: PriorSettings, calibration: Calibration) -> list[tuple[str, str]]:
    found, reach = [], _FAR * np.sqrt(prior.initial_variance)
    for k, (name, scale, persistence) in enumerate(zip(table.names, *calibration, strict=True)):
        mean = np.nanmean(table.values[:, k])
        if abs(np.log(scale)) > reach:
            factor = 10.0 ** -round(np.log10(scale) / 2)
            text = (
                f"The shocks of '{name}' have a standard deviation of about {np.sqrt(scale):.2g}, "
                "but the priors assume something near 1 and will pull on the results. Multiply "
                f"its `scale` by about {factor:g}, or widen prior.initial_variance."
            )
            found.append((name, text))
        elif abs(mean * (1 - persistence)) > _FAR * prior.intercept_variance**0.5:
            text = (
                f"'{name}' averages {mean:.3g}, far outside the prior of its intercept. Transform "
                "or rescale it, or widen prior.intercept_variance."
            )
            found.append((name, text))
    return found

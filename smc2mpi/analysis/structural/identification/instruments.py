"""A shock's impact from an external instrument z: it is proportional to cov(u_t, z_t)."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.innovations import fitted_and_errors
from smc2mpi.analysis.structural.identification.keys import Instrument
from smc2mpi.arrays import Array
from smc2mpi.data.layout.parts import find_column
from smc2mpi.data.series.levels import open_source, read_levels
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.reading import ReadingSettings

_FEWEST_DATES = 10


def read_instrument(instrument: Instrument, table: Table, lags: int, key: str) -> Array:
    """(T,) at the dates after the initial rows, NaN where it is not used."""
    reading = instrument.model_dump(include=set(ReadingSettings.model_fields))
    try:
        settings = DataSettings.model_validate(reading | {"series": [instrument.name or "?"]})
        layout = open_source(instrument.path, settings, [instrument.name])
        find_column(layout, instrument.name, "name")
        levels = read_levels(layout, settings)
    except InputError as error:
        advice = re.sub(rf"\bdata\.({'|'.join(reading)})\b", r"instrument.\1", str(error))
        raise InputError(f"{key}: {advice}") from None
    ours, theirs = table.calendar, levels.calendar
    if ours.frequency != theirs.frequency:
        raise InputError(
            f"{key}: its frequency is '{theirs.frequency}', but the data's is '{ours.frequency}'."
        )
    rows = np.arange(len(theirs)) + ours.position(theirs.label(0), key)
    first = lags if instrument.start is None else ours.position(instrument.start, f"{key}.start")
    last = len(ours) if instrument.end is None else ours.position(instrument.end, f"{key}.end")
    inside = (rows >= max(first, lags)) & (rows <= min(last, len(ours) - 1))
    values = np.full(len(ours), np.nan)
    values[rows[inside]] = levels.values[inside, 0]
    values[np.isnan(table.values).any(axis=1)] = np.nan  # A drawn cell knows nothing of z.
    used = values[~np.isnan(values)]
    if len(used) < _FEWEST_DATES:
        raise InputError(
            f"{key}: '{instrument.name}' has values at {len(used)} of the complete dates from "
            f"{ours.label(lags)} to {ours.label(len(ours) - 1)}, and needs {_FEWEST_DATES}. "
            "Check its dates, `start` and `end`."
        )
    if np.ptp(used) == 0:
        raise InputError(f"{key}: '{instrument.name}' is {used[0]:g} at all the dates used.")
    return values[lags:]


def covariances_with(
    instruments: Mapping[str, Array], draws: Draws, table: Table, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draws of cov(u, z) (S, K, instruments), and the posterior mean of u (T, K).

    Each posterior draw weighs the dates by its own Bayesian bootstrap (Rubin, 1981), which brings
    in the instrument's sampling error, whatever its law and the changes in volatility.
    """
    count, K = draws.A.shape[:2]
    rows = len(table.values)
    result, total = np.empty((count, K, len(instruments))), np.zeros((rows - draws.lags, K))
    for block in dynamics.groups(count, 8 * table.values.size):
        errors = fitted_and_errors(draws.take(block), table, draws.lags, rows)[1]
        total += errors.sum(axis=0)
        masses = rng.standard_exponential(errors.shape[:2])
        for j, z in enumerate(instruments.values()):
            weights, z = masses * ~np.isnan(z), np.nan_to_num(z)
            weights /= weights.sum(axis=1, keepdims=True)
            centred = z - (weights @ z)[:, None]
            result[block, :, j] = np.einsum("st,stk->sk", weights * centred, errors)
    return result, total / count


def first_stage(z: Array, errors: Array, table: Table, unit: str | None) -> dict[str, Any]:
    """The regression of the `unit` series' errors on a constant and z, with an HC1 robust F.

    Without a `unit`, that of the series with the largest F.
    """
    used = np.flatnonzero(~np.isnan(z))
    x, y, n = z[used] - z[used].mean(), errors[used] - errors[used].mean(axis=0), len(used)
    explained = (x @ y) ** 2
    squares = (y - np.outer(x, x @ y / (x @ x))) ** 2
    with np.errstate(divide="ignore"):  # A perfect instrument has an infinite F.
        plain = (n - 2) * explained / (x @ x) / squares.sum(axis=0)
        robust = (n - 2) / n * explained / (x**2 @ squares)
    k = int(plain.argmax()) if unit is None else table.names.index(unit)
    start, end = (table.calendar.label(len(table.values) - len(z) + row) for row in used[[0, -1]])
    figures = {"F": float(plain[k]), "robust_F": float(robust[k])}
    return {"series": table.names[k], **figures, "dates": n, "start": start, "end": end}

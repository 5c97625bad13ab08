"""The predictive distribution from the end of the sample, free or under a scenario."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.bands import quantiles, tidy
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.paths import Conditions, Outlook, log_density, simulate, simulate_given
from smc2mpi.analysis.scenarios import describe, describe_exogenous, read_scenario
from smc2mpi.analysis.units import check_units, convert, notes_on
from smc2mpi.arrays import Array
from smc2mpi.data.series.levels import Source
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, check_whole_number
from smc2mpi.kernels.random import derive_key

if TYPE_CHECKING:
    import xarray as xr

# Below this, fewer than ten effective draws lie beyond the outermost quantile.
_LOW_ESS = 200


@dataclass(frozen=True, eq=False)
class Forecast:
    """A predictive distribution.

    quantiles: a row for each `date`, `horizon` and `series`, with columns q05 to q95.
    draws: equally weighted paths, by draw, date and series.
    units: "model", "levels" or "yoy".
    ess: the effective number of draws after reweighting by a scenario; None without one.
    notes: what is conditioned on, and what else a reader must know.
    """

    quantiles: pd.DataFrame
    draws: "xr.DataArray"
    units: str
    ess: float | None
    notes: list[str]


def forecast(
    draws: Draws,
    table: Table,
    *,
    horizon: int = 12,
    units: str = "model",
    scenario: "Source | None" = None,
    seed: int = 0,
) -> Forecast:
    """One future path for each draw, with its own volatilities and shocks.

    If the last date has gaps, their nowcast comes first, as horizon 0. `scenario` has dates in rows
    and series in columns, in model units, blank where free.
    """
    check_whole_number("horizon", horizon, 1)
    check_whole_number("seed", seed, 0)
    check_units(units, table)
    conditions, stated = (
        (None, None) if scenario is None else read_scenario(scenario, table, horizon)
    )
    exogenous = _exogenous_ahead(table, horizon, stated)
    for_volatility, for_shocks, for_resampling = np.random.default_rng(seed).spawn(3)

    # Overflow is refused where the paths are made.
    with np.errstate(over="ignore", invalid="ignore"):
        outlook = _outlook(draws, table, exogenous, _normals(for_volatility, draws, horizon), seed)
        shocks = _normals(for_shocks, draws, horizon)
        if conditions is None:
            chosen, ess, notes = np.arange(len(shocks)), None, []
            paths = simulate(outlook, shocks)
        else:
            weights = _weights(outlook, conditions)
            chosen, ess = _resample(weights, for_resampling), float(1 / (weights @ weights))
            notes = describe(conditions, table) + _notes_on_weights(ess, len(weights))
            paths = simulate_given(outlook, conditions, chosen, shocks)

    if stated is not None:
        notes += describe_exogenous(stated, table)
    if np.isnan(table.values[-1]).any():
        paths = np.concatenate([outlook.recent[chosen, -1:], paths], axis=1)
        notes.append(_note_on_nowcast(table))
    paths = convert(paths, draws.missing[chosen], table, units)
    return Forecast(*_labelled(paths, table, horizon), units, ess, notes + notes_on(units, table))


def _normals(generator: np.random.Generator, draws: Draws, horizon: int) -> Array:
    """(S, H, K), drawn date by date so that a longer horizon leaves the earlier dates alone."""
    return generator.standard_normal((horizon, *draws.A.shape[:2])).swapaxes(0, 1)


def _outlook(draws: Draws, table: Table, exogenous: Array, normals: Array, seed: int) -> Outlook:
    latest, numbers, key = (
        draws.log_lambda[:, -1],
        np.arange(len(normals)),
        derive_key(seed, "scales"),
    )
    variances = draws.model.variances_ahead(draws.particles, latest, normals, numbers, key)
    recent = dynamics.filled(table.values, draws.missing, slice(-draws.lags, None))
    A_inverse = dynamics.impact(draws.A)
    return Outlook(draws.slopes, draws.drifts(exogenous), A_inverse, recent, np.sqrt(variances))


def _exogenous_ahead(table: Table, horizon: int, stated: Array | None) -> Array:
    """(H, E): from the scenario, and else from the data."""
    values = table.exogenous.rows(len(table.values), len(table.values) + horizon)
    if stated is not None:
        values = np.where(np.isnan(stated), values, stated)
    dates = np.array(table.calendar.following(horizon).labels)
    lacking = [
        f"'{name}' at "
        + (
            ", ".join(dates[empty])
            if empty.sum() < 4
            else f"{empty.sum()} dates from {dates[empty][0]} to {dates[empty][-1]}"
        )
        for name, empty in zip(table.exogenous.names, np.isnan(values).T, strict=True)
        if empty.any()
    ]
    if lacking:
        raise InputError(
            f"The forecast needs values of the exogenous {'; '.join(lacking)}. Give them in a "
            "scenario, in model units, or in the data file's rows after the sample."
        )
    return values


def _weights(outlook: Outlook, conditions: Conditions) -> Array:
    """(S,) summing to one: by Bayes' rule, proportional to each draw's density of the scenario."""
    log_weights = log_density(outlook, conditions)
    if not np.isfinite(log_weights.max()):
        raise InputError(
            "scenario: its values are too far from anything the model expects to compute with."
            " Check that they are in model units."
        )
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _resample(weights: Array, generator: np.random.Generator) -> Array:
    """Systematic resampling, shuffled so that any part of the result is a fair sample too."""
    points = (np.arange(len(weights)) + generator.random()) / len(weights)
    return generator.permutation(np.searchsorted(weights.cumsum()[:-1], points, side="right"))


def _notes_on_weights(ess: float, count: int) -> list[str]:
    notes = [
        "All other cells follow their joint distribution given the data and these values; every"
        " shock may contribute. Parameters and future volatilities are reweighted by how likely"
        f" they make the scenario: the effective sample size is {ess:.0f} of {count} draws."
    ]
    if ess < _LOW_ESS:
        notes.append(
            f"Warning: with an effective sample size of only {ess:.0f}, the bands are unreliable."
            " Check that the scenario is in model units; then use more draws, or fix fewer or less"
            " extreme values."
        )
    return notes


def _note_on_nowcast(table: Table) -> str:
    names = ", ".join(f"'{table.names[k]}'" for k in np.flatnonzero(np.isnan(table.values[-1])))
    date = table.calendar.label(len(table.values) - 1)
    return f"Horizon 0 ({date}) is a nowcast for {names}. Any other series there is as observed."


def _labelled(paths: Array, table: Table, horizon: int) -> tuple[pd.DataFrame, "xr.DataArray"]:
    """The quantiles and the draws of `paths` (S, n, K), whose last date is at `horizon`."""
    import xarray as xr

    horizons = np.arange(horizon + 1)[-paths.shape[1] :]
    dates = [table.calendar.label(len(table.values) - 1 + step) for step in horizons]
    bands = tidy(quantiles(paths), {"date": dates, "series": table.names})
    bands.insert(1, "horizon", horizons.repeat(len(table.names)))
    coordinates = {
        "draw": np.arange(len(paths)),
        "date": dates,
        "series": list(table.names),
        "horizon": ("date", horizons),
    }
    return bands, xr.DataArray(paths, coordinates, ("draw", "date", "series"), name="forecast")

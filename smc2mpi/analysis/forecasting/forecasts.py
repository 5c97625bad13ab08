"""The predictive distribution from the end of the sample, free or under a scenario."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.arguments import Choice, chosen
from smc2mpi.analysis.bands import quantiles, tidy
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import steering
from smc2mpi.analysis.forecasting.scenario_file import describe, describe_exogenous, read_scenario
from smc2mpi.analysis.forecasting.simulate import Outlook, simulate
from smc2mpi.analysis.structural.identification.identify import identify
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.analysis.units import check_units, convert, notes_on
from smc2mpi.arrays import Array
from smc2mpi.data.series.levels import Source
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, check_whole_number
from smc2mpi.kernels.base.random import derive_key

if TYPE_CHECKING:
    import xarray as xr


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
    scenario_units: str = "model",
    shocks: Choice = None,
    identification: SchemeSource | None = None,
    seed: int = 0,
) -> Forecast:
    """One future path for each draw, with its own volatilities and shocks.

    If the last date has gaps, their nowcast comes first, as horizon 0. `scenario` has dates in rows
    and series in columns, blank where free. `shocks` are those that alone may bring it about.
    """
    check_whole_number("horizon", horizon, 1)
    check_whole_number("seed", seed, 0)
    check_units(units, table)
    check_units(scenario_units, table, "scenario_units")
    stated = None if scenario is None else read_scenario(scenario, table, horizon)
    exogenous = _exogenous_ahead(table, horizon, stated.exogenous if stated else None)
    drivers = None
    if shocks is not None or identification is not None:
        if not (stated and stated.binds):
            raise InputError(
                "`shocks` and `identification` choose what brings a scenario about. Give a "
                "scenario that fixes or bounds some series."
            )
        draws, drivers = _drivers(draws, table, shocks, identification, seed)
    for_volatility, for_shocks, for_scenario = np.random.default_rng(seed).spawn(3)

    # Overflow is refused where the paths are made.
    with np.errstate(over="ignore", invalid="ignore"):
        outlook = _outlook(draws, table, exogenous, _normals(for_volatility, draws, horizon), seed)
        free = _normals(for_shocks, draws, horizon)
        steered = steering.Steered(np.arange(len(free)), free, None, [])
        if stated and stated.binds:
            targets = steering.targets_of(stated, scenario_units, draws.missing, table)
            steered = (
                steering.intervene(outlook, targets, drivers, free, for_scenario)
                if drivers
                else steering.observe(outlook, targets, free, for_scenario)
            )
            outlook = outlook.take(steered.chosen)
        paths = simulate(outlook, steered.shocks)

    notes = steered.notes
    if stated:
        notes = describe(stated, table, scenario_units) + notes
        notes += describe_exogenous(stated.exogenous, table)
        if scenario_units == "model":  # not just up to rounding
            paths[:, stated.fixed.steps, stated.fixed.series] = stated.fixed.values
    if np.isnan(table.values[-1]).any():
        paths = np.concatenate([outlook.recent[:, -1:], paths], axis=1)
        notes.append(_note_on_nowcast(table))
    paths = convert(paths, draws.missing[steered.chosen], table, units)
    notes += notes_on(units, table)
    return Forecast(*_labelled(paths, table, horizon), units, steered.ess, notes)


def _drivers(
    draws: Draws, table: Table, shocks: Choice, identification: SchemeSource | None, seed: int
) -> tuple[Draws, steering.Drivers]:
    """The chosen shocks, by default all that are identified, and the draws that go with them."""
    ess, notes = float(len(draws.A)), []
    if identification is None:
        known, on_impact = table.names, dynamics.impact(draws.labelled().A)
    else:
        identified = identify(identification, draws, table, seed=seed)
        identified.loadings("scenario")  # which refuses shocks that are correlated
        known, on_impact, draws = identified.names, identified.on_impact, identified.draws
        found = identified.findings
        ess = found.get("ess", ess)
        notes = found["notes"] + [f"Warning: {text}" for text in found["warnings"]]
    names = list(dict.fromkeys(chosen("shocks", shocks, known)))
    on_impact = on_impact[..., [known.index(name) for name in names]]
    return draws, steering.Drivers(names, on_impact, ess, notes)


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

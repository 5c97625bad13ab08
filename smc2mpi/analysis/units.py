"""Paths and responses with the transformation undone: levels and year-on-year rates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from smc2mpi.arrays import Array
from smc2mpi.data.series.transforms import LOGARITHMIC, REACH, undo
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError

UNITS = ("model", "levels", "yoy")
# What each logarithmic transformation does to the logarithm.
_OF_THE_LOG = {"log": "none", "dlog": "diff", "dlog2": "diff2"}
# These show that a series grows in proportion. Others may be rates or balances, and cross zero.
_GROWING = (*LOGARITHMIC, "dpct")


def check_units(units: str, table: Table, key: str = "units") -> None:
    """Refuse units that are unknown, or that these data cannot have."""
    if units not in UNITS:
        raise InputError(f"{key} must be one of {', '.join(UNITS)}, not {units!r}.")
    if units == "yoy" and table.calendar.periods_per_year is None:
        raise InputError("The data have no dates, hence no year-on-year rates. Ask for levels.")


def notes_on(units: str, table: Table) -> list[str]:
    """Which series are not in the units asked for."""
    pairs = zip(table.names, table.transforms, strict=True)
    kept = ", ".join(f"'{name}'" for name, transform in pairs if transform not in _GROWING)
    if units != "yoy" or not kept:
        return []
    return [
        f"Shown in levels, not as year-on-year rates: {kept}. A percentage change is given only"
        " for series modelled in logarithms or growth rates."
    ]


def units_in_words(units: str, table: Table, k: int) -> str:
    if units == "model":
        return f"model units: transformation {table.transforms[k]}, scale {table.scales[k]:g}"
    growing = units == "yoy" and table.transforms[k] in _GROWING
    return "percent, year on year" if growing else "levels"


def convert(paths: Array, missing: Array, table: Table, units: str) -> Array:
    """Paths (S, n, K) from model units to `units`; each goes with a row of `missing` (S, cells).

    A path begins with the nowcast if the table's last date has a gap, and else at the next date.
    """
    if units == "model":
        return paths
    nowcasts = int(np.isnan(table.values[-1]).any())
    year = table.calendar.periods_per_year or 0
    result = np.empty(paths.shape)
    for k, (transform, scale) in enumerate(zip(table.transforms, table.scales, strict=True)):
        future = paths[:, nowcasts:, k]
        with np.errstate(all="ignore"):
            if units == "yoy" and transform in _GROWING:
                history = _history(missing, table, k, max(year + nowcasts, REACH[transform]))
                series = _year_on_year(future, history, transform, scale, year)
            else:
                history = _history(missing, table, k, max(nowcasts, REACH[transform]))
                series = np.hstack([history, undo(future, history, transform, scale)])
        result[..., k] = series[:, -paths.shape[1] :]
        if np.isnan(result[..., k]).any():
            raise InputError(
                f"Cannot give '{table.names[k]}' in the units '{units}': the data lack an earlier"
                " level that it needs. Give a longer history, or ask for model units."
            )
    return result


def response_units(units: str, table: Table) -> tuple[Array, Array]:
    """(K,) each: how often a series' response is cumulated, and the factor that follows.

    In levels, one that grows in proportion is in percent, to first order.
    """
    if units not in ("model", "levels"):
        raise InputError(f"units must be model or levels for responses, not {units!r}.")
    if units == "model":
        return np.zeros(len(table.names), int), np.ones(len(table.names))
    percent = np.where(np.isin(table.transforms, _GROWING), 100, 1)
    return np.array([REACH[name] for name in table.transforms]), percent / np.array(table.scales)


class Linear(NamedTuple):
    """A series' next H values, in units in which they are `offsets + path @ loadings.T`."""

    loadings: Array  # (H, H), lower triangular
    offsets: Array  # (S, H)
    straighten: Callable[[Array], Array]  # from the units asked for to those; it is increasing


def linear_form(missing: Array, table: Table, k: int, units: str, horizon: int) -> Linear:
    """Of series k in `units`. The offsets are NaN where the data lack a level that they need."""
    transform, scale = table.transforms[k], table.scales[k]
    if units == "model":
        return Linear(np.eye(horizon), np.zeros((len(missing), horizon)), np.asarray)
    if transform == "dpct":
        raise InputError(
            f"scenario: '{table.names[k]}' has the transformation dpct, whose levels are not linear"
            " in the shocks. State the scenario in model units."
        )
    logarithmic = transform in LOGARITHMIC
    year = (table.calendar.periods_per_year or 0) * (units == "yoy" and logarithmic)

    def ahead(future: Array, history: Array) -> Array:
        path = undo(future, history, _OF_THE_LOG.get(transform, transform), scale)
        earlier = np.hstack([history, path])[:, -horizon - year : -year] if year else 0
        return path - earlier

    def straighten(values: Array) -> Array:
        ratios = 1 + values / 100 if year else values
        return np.log(np.maximum(ratios, 0)) if logarithmic else values

    history = _history(missing, table, k, max(year, REACH[transform]))
    history = np.log(history) if logarithmic else history
    loadings = ahead(np.eye(horizon), np.zeros((horizon, history.shape[1]))).T
    return Linear(loadings, ahead(np.zeros((len(missing), horizon)), history), straighten)


def _history(missing: Array, table: Table, k: int, length: int) -> Array:
    """The last levels (S, length) of series k, with gaps carried forward by the drawn cells.

    A published level always stands, so a forecast starts from it whatever gap came before.
    """
    transform, count = table.transforms[k], len(missing)
    earlier = len(table.levels) - len(table.values)
    levels = [np.broadcast_to(level, count) for level in table.levels[:, k]]

    def before(row: int, n: int) -> Array:
        padded = [np.full(count, np.nan)] * max(n - row, 0) + levels[max(row - n, 0) : row]
        return np.array(padded).reshape(n, count).T

    for cell, (row, series) in enumerate(np.argwhere(np.isnan(table.values))):
        if series == k and np.isnan(table.levels[earlier + row, k]):
            last = before(earlier + row, REACH[transform])
            levels[earlier + row] = undo(missing[:, [cell]], last, transform, table.scales[k])[:, 0]
    return before(len(levels), length)


def _year_on_year(future: Array, history: Array, transform: str, scale: float, year: int) -> Array:
    """Percentage changes over `year` dates, never as a ratio of levels: both might overflow."""
    if transform == "dpct":
        growth = history[:, 1:] / history[:, :-1]
        growth = np.hstack([growth, undo(future, growth, "diff", scale)])
        return 100 * (sliding_window_view(growth, year, axis=1).prod(axis=-1) - 1)
    logs = np.log(history)
    logs = np.hstack([logs, undo(future, logs, _OF_THE_LOG[transform], scale)])
    return 100 * np.expm1(logs[:, year:] - logs[:, :-year])

"""Series that stand still or run straight, and the resolution that keeps their posterior proper.

Equal values can be fitted exactly, and the likelihood then grows without bound as λ falls. A series
recorded in steps of h has a shock of variance λ + h² / 12, which bounds it.

Call a change of zero a repeat. A series counts as held if

- repeats crowd out its changes: 11 of some 12 changes in a row, or a third of all (at least 7); or
- it has many repeats, though it can move far: 7 of some 12 changes in a row, or 5 if three come
  in succession, while one change in ten is of six steps or more.

A policy rate does one or the other. An unemployment rate does neither: it repeats a quarter of the
time, but only because it moves by a step or two. The rule looks at one series at a time, so it
depends on neither the lags nor the order.

A straight stretch, of 12 equal changes, can be fitted exactly too. No series really moves like
that: cuts of 0.125 a month stand for a quarter point at every other date. So its resolution is
twice that change, whatever the step in which it is recorded. A finer one would reward any
coefficients and latent values that foresee the line, however absurd they are.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from smc2mpi.arrays import Array
from smc2mpi.data.series.transforms import LOGARITHMIC, ROWS_LOST
from smc2mpi.data.table import Table

# The numbers of the rule above.
_WINDOW = 12
_CROWDED_REPEATS = 11
_CROWDED_SHARE = 1 / 3
_MANY_REPEATS = 7
_SEVERAL_REPEATS = 5
_IN_SUCCESSION = 3
_MANY_STEPS = 6
_DATES_PER_STEP = 2  # on a straight stretch
_ROUNDING = 1e-6  # of a change: another that is so near is equal to it

_NEARBY_MOVES = 24  # from which the step is taken, since old data often have fewer decimals
_ON_GRID = 0.9  # the share of those moves that must be multiples of the step
_FINEST = 0.01  # of the median move: a finer step would leave the likelihood all but unbounded

COLLAPSED = -18.0  # log λ less `log_usual_variances`: shocks of a ten-thousandth of a usual change


class Held(NamedTuple):
    """A held series: its resolution, and its longest stretch of equal values, or a straight one."""

    resolution: float  # in model units
    first: int  # the stretch's first row
    last: int  # its last row
    value: float  # on a straight stretch, its change from date to date
    is_straight: bool = False


def find_held(table: Table, k: int) -> Held | None:
    """Find whether series k is held, in its levels or else as it is modelled, or runs straight.

    If both, the wider resolution counts. A slow series is judged at its own frequency. Values at
    a lower bound are not fitted, and so do not count.
    """
    table = table.above_bounds()
    rows = table.schedule.due_rows(k, len(table.values))
    held = _held_in_rows(table, k, rows)
    if held is not None:
        held = held._replace(first=int(rows[held.first]), last=int(rows[held.last]))
    found = [one for one in (held, find_straight(table, k)) if one is not None]
    return max(found, key=lambda one: one.resolution, default=None)


def find_straight(
    table: Table, k: int, first_row: int = 0, shortest: int = _WINDOW, tolerance: float = _ROUNDING
) -> Held | None:
    """Find the steepest stretch from `first_row` on in which the level of series k runs straight.

    That is `shortest` changes in a row, each within a share `tolerance` of the one before. The
    change that sets the resolution is at most the standard deviation of all the series' changes,
    or a series with a steady trend would get a floor far above its shocks.
    """
    rows = table.schedule.due_rows(k, len(table.values))
    values = table.values[rows, k]
    differences = ROWS_LOST[table.transforms[k]]
    if differences > 1 or len(rows) <= shortest:
        return None

    changes = values if differences == 1 else np.diff(values, prepend=np.nan)
    windows = sliding_window_view(changes, shortest)
    bends = np.abs(np.diff(windows, axis=1))
    is_straight = (bends < tolerance * np.abs(windows[:, :-1])).all(axis=1)
    is_straight &= rows[: len(windows)] >= first_row
    if not is_straight.any():
        return None

    paces = np.where(is_straight, windows.mean(axis=1), 0.0)
    steepest = np.abs(paces).max()
    spread = np.nanstd(changes)
    if spread < _ROUNDING * steepest:  # The whole series is one line, and has no shocks at all.
        return None

    first, last = _longest_stretch(np.abs(paces) > (1 - _ROUNDING) * steepest)
    return Held(
        resolution=_rounded(_DATES_PER_STEP * min(steepest, spread)),
        first=int(rows[first]),
        last=int(rows[last + shortest - 2]),
        value=_rounded(paces[first]),
        is_straight=True,
    )


def _held_in_rows(table: Table, k: int, rows: Array) -> Held | None:
    levels = table.levels[-len(table.values) :][rows, k]
    is_relative = table.transforms[k] in (*LOGARITHMIC, "dpct")
    if held := _held(levels, is_relative):
        return held._replace(resolution=_rounded(held.resolution * abs(table.scales[k])))
    if held := _held(table.values[rows, k], relative=False):
        return held._replace(resolution=_rounded(held.resolution))
    return None


def _held(values: Array, relative: bool) -> Held | None:
    """Apply the rule to one series. With `relative`, the step is a share of the held level."""
    changes = np.abs(np.diff(values))
    is_known = ~np.isnan(changes)
    is_repeat = changes <= 1e-12 * np.nanmax(np.abs(values), initial=0)
    moves = np.flatnonzero(is_known & ~is_repeat)
    if is_repeat.sum() < _IN_SUCCESSION or len(moves) == 0:
        return None

    first, last = _longest_stretch(is_repeat)
    distances = np.abs(moves - (first + last) / 2)
    nearby_moves = moves[distances.argsort(kind="stable")[:_NEARBY_MOVES]]
    step = _recording_step(changes[nearby_moves])
    if relative:
        with np.errstate(divide="ignore", invalid="ignore"):
            changes = changes / np.abs(values[:-1])
            step = step / abs(values[first])

    windows = sliding_window_view(is_repeat, min(_WINDOW, len(is_repeat)))
    most_in_a_window = windows.sum(axis=1).max()
    crowded_overall = is_repeat.sum() >= max(_CROWDED_SHARE * is_known.sum(), _MANY_REPEATS)
    crowded = most_in_a_window >= _CROWDED_REPEATS or crowded_overall
    many_from = _SEVERAL_REPEATS if last - first >= _IN_SUCCESSION else _MANY_REPEATS
    has_many = most_in_a_window >= many_from
    if crowded or (has_many and np.quantile(changes[is_known], 0.9) >= _MANY_STEPS * step):
        resolution = max(step, _FINEST * np.median(changes[moves]))
        return Held(resolution, first, last, values[first])
    return None


def _longest_stretch(is_repeat: Array) -> tuple[int, int]:
    """Return the first and last row of the longest stretch of equal values."""
    edges = np.flatnonzero(np.diff(is_repeat, prepend=False, append=False))
    firsts = edges[0::2]
    lasts = edges[1::2]
    longest = (lasts - firsts).argmax()
    return int(firsts[longest]), int(lasts[longest])


def _recording_step(moves: Array) -> float:
    """Return the coarsest usual grid that holds nearly all `moves`, or else the smallest move."""
    smallest = moves.min()
    power = np.floor(np.log10(np.median(moves)))
    usual_steps = [unit * 10.0 ** (power - i) for i in range(4) for unit in (5, 2.5, 2, 1.25, 1)]
    for step in sorted([smallest, *usual_steps], reverse=True):
        multiples = moves / step
        is_on_grid = np.abs(multiples - np.maximum(multiples.round(), 1)) < 1e-3
        if is_on_grid.mean() >= _ON_GRID:
            return float(step)
    return float(smallest)


def _rounded(value: float) -> float:
    """Round to three digits, so that a job can state the value and all processors agree on it."""
    return float(f"{value:.3g}")


def log_usual_variances(table: Table) -> Array:
    """Return (K,): the log of each series' squared median change, which no typo or repeat moves."""
    logs = []
    for y in table.values.T:
        changes = np.abs(np.diff(y[~np.isnan(y)]))
        logs.append(2 * np.log(np.median(changes[changes > 0])))
    return np.array(logs)


def collapse_in_words(name: str, date: str) -> str:
    """Explain a volatility that has fallen to nothing, and what to do about it."""
    return (
        f"The volatility of '{name}' collapses at {date}: the model can fit it exactly there, as "
        "when a series stands still or follows others. In its entry of data.series, set "
        "`resolution` to the step in which it is recorded, in model units."
    )

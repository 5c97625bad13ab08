"""A scenario in words, so that a forecast says what it was conditioned on, and how."""

from collections.abc import Mapping

import numpy as np

from smc2mpi.analysis.bands import LOW_ESS
from smc2mpi.analysis.forecasting.futures import Futures
from smc2mpi.analysis.forecasting.scenario_file import Condition, Scenario
from smc2mpi.analysis.forecasting.targets import Targets
from smc2mpi.analysis.units import units_in_words
from smc2mpi.arrays import Array
from smc2mpi.data.series.transforms import LOGARITHMIC
from smc2mpi.data.table import Table

_IMPLAUSIBLE_SHOCK = 4  # standard deviations: an intervention that needs more brings a warning
_NEGLIGIBLE_SHARE = 0.05  # of the paths: so few lie beyond the outermost band
_NOTABLE_RATIO = 2  # between a shock's standard deviations with and without the scenario
_FORESEEN_RATIO = 1 / 3  # the same, below which the model takes a path as foreseen
_BASELINE_RANGE = (0.01, 0.99)  # quantiles
_ANY_SHOCK = (
    "All other cells follow their joint distribution given the data and these values; every shock"
    " may contribute."
)


def describe_conditions(scenario: Scenario, table: Table) -> list[str]:
    """Return a sentence for each series that is fixed, then for each that has ranges."""
    fixed = [one for one in scenario.conditions if one.is_fixed]
    ranges = [one for one in scenario.conditions if not one.is_fixed]
    on_fixed = _sentences(fixed, table, scenario.units, sign="= ")
    on_ranges = _sentences(ranges, table, scenario.units, sign="")
    return on_fixed + on_ranges


def _sentences(conditions: list[Condition], table: Table, units: str, sign: str) -> list[str]:
    sentences = []
    for k in sorted({one.place.series for one in conditions}):
        own = [one for one in conditions if one.place.series == k]
        cells = ", ".join(f"{_in_words(one)} {one.place.when(table)}" for one in own)
        words = units_in_words(units, table, k)
        has_average = any(one.place.is_average(table) for one in own)
        if has_average and units != "model" and table.transforms[k] in LOGARITHMIC:
            words += "; the averages are geometric"
        sentences.append(f"Conditioned on '{table.names[k]}' {sign}{cells} ({words}).")
    return sentences


def _in_words(condition: Condition) -> str:
    """Describe a fixed value, or a range of which one end may be infinite."""
    low = condition.lower
    high = condition.upper
    if condition.is_fixed:
        return f"{low:.10g}"
    if np.isfinite(low) and np.isfinite(high):
        return f"from {low:.10g} to {high:.10g}"
    if np.isfinite(low):
        return f"at least {low:.10g}"
    return f"at most {high:.10g}"


def on_learning(how: str, ess: float, count: int) -> list[str]:
    """Say `how` the draws learned from the scenario, and warn if few are left."""
    notes = [
        f"{_ANY_SHOCK} The model learns from the scenario: its parameters and future volatilities"
        f" are {how}. The effective sample size is {ess:.0f} of {count} draws."
    ]
    if ess < LOW_ESS:
        notes.append(
            f"Warning: with an effective sample size of only {ess:.0f}, the bands are unreliable."
            " Check the scenario's units. If they are right, the model has no one way to explain"
            " it: give ranges in place of an exact path, or switch learning off."
        )
    return notes


def on_learned_volatility(given: Array, free: Array, table: Table) -> list[str]:
    """Name the shocks whose size the scenario changes much.

    The arrays are their standard deviations (S, K) at its last date, with and without it.
    """
    ratios = np.median(given, axis=0) / np.median(free, axis=0)
    is_changed = np.abs(np.log(ratios)) > np.log(_NOTABLE_RATIO)
    if not is_changed.any():
        return []
    listed = ", ".join(f"'{table.names[k]}' {ratios[k]:.2g}" for k in np.flatnonzero(is_changed))
    return [
        "The scenario changes the volatilities, and so the width of the bands. By its end the"
        f" shocks are so many times their size in the baseline: {listed}. If the path is smooth"
        " only because it was written down that way, switch learning off."
    ]


def on_foreseen_path(given: Futures, free: Futures, targets: Targets, table: Table) -> list[str]:
    """Warn if the model foresees a smooth path by sending other series to extremes.

    It gains much likelihood by fitting a path with no noise exactly, whatever that takes.
    """
    last = targets.dates_reached - 1
    is_stated = np.isin(np.arange(len(table.names)), targets.series)
    with_scenario = np.median(given.outlook.deviations[:, last], axis=0)
    without = np.median(free.outlook.deviations[:, last], axis=0)
    is_foreseen = is_stated & (with_scenario < _FORESEEN_RATIO * without)

    values = given.paths()[:, last]
    low, high = np.quantile(free.paths()[:, last], _BASELINE_RANGE, axis=0)
    is_extreme = ~is_stated & (((values < low) | (values > high)).mean(axis=0) > 0.5)
    if not (is_foreseen.any() and is_extreme.any()):
        return []

    def listed(which: Array) -> str:
        return ", ".join(f"'{table.names[k]}'" for k in np.flatnonzero(which))

    return [
        f"Warning: The path of {listed(is_foreseen)} is so smooth that the model takes it as"
        f" foreseen, and sends {listed(is_extreme)} far beyond the baseline to explain it. Such"
        " forecasts are not plausible. Switch learning off, or give ranges."
    ]


def on_no_learning() -> list[str]:
    """Say that the draws stay as they are."""
    return [
        f"{_ANY_SHOCK} The scenario teaches the model nothing: its parameters and future"
        " volatilities keep their distribution."
    ]


def on_resolutions(resolutions: Mapping[int, float], table: Table) -> list[str]:
    """Name the series that have a resolution, or a wider one, only with the scenario."""
    return [
        f"'{table.names[k]}' is taken to move in steps of {resolution:g} in model units, so that a"
        " smooth path cannot make its volatility vanish. That is its resolution in this scenario,"
        " at past dates too."
        for k, resolution in resolutions.items()
    ]


def on_driving_shocks(names: list[str], sizes: Array) -> list[str]:
    """Say how large a change the paths need, given each one's largest at any date, `sizes` (S,).

    Ranges may hold by themselves on most paths and need huge shocks on the rest. So the paths that
    need a change are described, and judged, apart.
    """
    listed = ", ".join(repr(name) for name in names)
    note = (
        f"Only {listed} may bring this about. All other shocks, the parameters and the future"
        " volatilities keep their distribution. On the median path, changed no more than the"
        " scenario needs, the largest change to one date's shocks is"
        f" {np.median(sizes):.3g} standard deviations."
    )
    needed = sizes[sizes > 0]
    if len(needed) == 0:
        return [f"{note} Every path meets the scenario as it is."]

    share = len(needed) / len(sizes)
    size = np.median(needed)
    if share < 1:
        note += (
            f" The ranges bind on {len(needed):,} of {len(sizes):,} paths, and on the median one"
            f" of those it is {size:.3g}."
        )
    notes = [note]
    if size > _IMPLAUSIBLE_SHOCK and share > _NEGLIGIBLE_SHARE:
        notes.append(
            f"Warning: the scenario needs shocks of {size:.3g} standard deviations, far from what"
            " the model has seen. Check the scenario's units, or choose more shocks."
        )
    return notes

"""Which draws and which future shocks a scenario calls for."""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.bands import LOW_ESS
from smc2mpi.analysis.forecasting.conditioning import Targets, log_density, shocks_given
from smc2mpi.analysis.forecasting.scenario_file import Scenario, cell_name
from smc2mpi.analysis.forecasting.simulate import Outlook
from smc2mpi.analysis.units import linear_form, units_in_words
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError

_IMPLAUSIBLE = 4  # standard deviations


class Steered(NamedTuple):
    chosen: Array  # (S,), the draw behind each path
    shocks: Array  # (S, H, K), standardised
    ess: float | None
    notes: list[str]


class Drivers(NamedTuple):
    """The d shocks that alone bring a scenario about."""

    names: list[str]
    on_impact: Array  # (S, K, d)
    ess: float  # that their identification leaves
    notes: list[str]


def targets_of(scenario: Scenario, units: str, missing: Array, table: Table) -> Targets:
    """A scenario stated in `units`, for the draws whose empty cells are `missing` (S, cells)."""
    fixed, ranges, horizon = scenario.fixed, scenario.ranges, len(scenario.exogenous)
    steps, series = np.r_[fixed.steps, ranges.steps], np.r_[fixed.series, ranges.series]
    names = [cell_name(step, k, table) for step, k in zip(steps, series, strict=True)]
    stated = np.vstack([np.c_[fixed.values, fixed.values], ranges.values])
    loadings, ends = np.empty((len(steps), horizon)), np.empty((len(missing), *stated.shape))
    for k in np.unique(series):
        own, form = series == k, linear_form(missing, table, k, units, horizon)
        with np.errstate(divide="ignore"):
            ends[:, own] = form.straighten(stated[own]) - form.offsets[:, steps[own], None]
        loadings[own] = form.loadings[steps[own]]
    for i in np.flatnonzero(~(ends[..., 1] > -np.inf).all(axis=0))[:1]:
        problem = "needs an earlier level that the data lack. Use model units"
        if not np.isnan(ends[:, i]).any():
            problem = "would have a level of zero or less, but the model takes its logarithm"
        words = units_in_words(units, table, series[i])
        raise InputError(f"scenario: {names[i]} ({words}) {problem}.")
    return Targets(series, loadings, ends[..., 0], ends[..., 1], len(fixed.steps), names)


def observe(outlook: Outlook, targets: Targets, free: Array, rng: np.random.Generator) -> Steered:
    """Every shock may help. By Bayes' rule each draw is weighted by its density of the event."""
    (for_ranges,) = rng.spawn(1)
    log_weights = log_density(outlook, targets, for_ranges)
    if not np.isfinite(log_weights.max()):
        raise InputError(
            "scenario: its values are too far from anything the model expects to compute with."
            " Check their units: by default they are in model units."
        )
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    chosen, ess = _resample(weights, rng), float(1 / (weights @ weights))
    shocks = shocks_given(outlook, targets, chosen, free, for_ranges)
    return Steered(chosen, shocks, ess, _notes_on_weights(ess, len(weights)))


def intervene(
    outlook: Outlook, targets: Targets, drivers: Drivers, free: Array, rng: np.random.Generator
) -> Steered:
    """Only the drivers help. That is no news of the other shocks, parameters or volatilities."""
    chosen = np.arange(len(free))
    shocks = shocks_given(outlook, targets, chosen, free, rng, drivers.on_impact)
    size = float(np.median(np.linalg.norm(shocks - free, axis=2).max(axis=1)))
    notes = [
        f"Only {', '.join(map(repr, drivers.names))} may bring this about. All other shocks, the"
        " parameters and the future volatilities keep their distribution. On the median path, the"
        f" largest change to one date's shocks is {size:.3g} standard deviations.",
        *drivers.notes,
    ]
    if size > _IMPLAUSIBLE:
        notes.append(
            "Warning: shocks of that size are far from what the model has seen. Check the"
            " scenario's units, or choose more shocks."
        )
    return Steered(chosen, shocks, drivers.ess, notes)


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
    if ess < LOW_ESS:
        notes.append(
            f"Warning: with an effective sample size of only {ess:.0f}, the bands are unreliable."
            " Check the scenario's units; then use more draws, or fix fewer or less extreme"
            " values."
        )
    return notes

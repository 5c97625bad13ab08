"""Which draws and which future shocks a scenario calls for.

A scenario can ask two questions:

observe    "What else should we expect if this happens?" Every shock may help, and the scenario is
           news about the parameters and volatilities: a surprising one favours high volatility.
intervene  "What would this policy cause?" Only the driving shocks help, and all else keeps its
           distribution.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.bands import LOW_ESS
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting.conditioning import (
    Targets,
    driven_shocks,
    log_density,
    shocks_given,
)
from smc2mpi.analysis.forecasting.scenario_file import Scenario, cell_name
from smc2mpi.analysis.forecasting.simulate import Outlook
from smc2mpi.analysis.published import next_values, unpublished_values
from smc2mpi.analysis.units import linear_form, units_in_words
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError

_IMPLAUSIBLE_SHOCK = 4  # standard deviations: an intervention that needs more brings a warning
_NEGLIGIBLE_SHARE = 0.05  # of the paths: so few lie beyond the outermost band


class FutureShocks(NamedTuple):
    """The shocks of S future paths, and the posterior draws that they go with."""

    chosen: Array  # (S,), the draw behind each path
    shocks: Array  # (S, H, K), standardised
    ess: float | None  # None without conditions
    notes: list[str]


class DrivingShocks(NamedTuple):
    """The d shocks that alone bring a scenario about."""

    names: list[str]
    on_impact: Array  # (S, K, d)
    ess: float  # what their identification leaves, or else the number of draws
    notes: list[str]


def targets_of(scenario: Scenario, units: str, draws: Draws, table: Table) -> Targets:
    """Turn a scenario stated in `units` into bounds on linear functions of the future path.

    A condition is on the value as it will be published. The bounds differ by draw where they rest
    on latent values, such as those of the months that a quarter has already had.
    """
    fixed = scenario.fixed
    ranges = scenario.ranges
    steps = np.concatenate([fixed.steps, ranges.steps])
    series = np.concatenate([fixed.series, ranges.series])
    fixed_as_ranges = np.column_stack([fixed.values, fixed.values])
    stated_bounds = np.vstack([fixed_as_ranges, ranges.values])  # (n, 2)

    loadings = np.empty((len(steps), scenario.horizon))
    bounds = np.empty((draws.size, *stated_bounds.shape))
    unpublished = unpublished_values(draws, table)
    for k in np.unique(series):
        own = series == k
        published = next_values(draws, table, k, scenario.horizon)
        in_units = linear_form(unpublished, table, k, units, len(published.steps))

        # The stated values are linear in the published ones, and those in the path.
        periods = np.searchsorted(published.steps, steps[own])
        on_published = in_units.loadings[periods]
        loadings[own] = on_published @ published.loadings
        offsets = in_units.offsets[:, periods] + published.offsets @ on_published.T
        with np.errstate(divide="ignore"):
            bounds[:, own] = in_units.linearise(stated_bounds[own]) - offsets[..., None]

    targets = Targets(
        series=series,
        loadings=loadings,
        lower=bounds[..., 0],
        upper=bounds[..., 1],
        exact=len(fixed.steps),
        names=[cell_name(step, k, table) for step, k in zip(steps, series, strict=True)],
    )
    _check_bounds(targets, units, table)
    return targets


def _check_bounds(targets: Targets, units: str, table: Table) -> None:
    """Refuse an upper bound that is NaN, for want of a level, or −∞, the logarithm of zero."""
    usable = (targets.upper > -np.inf).all(axis=0)
    if usable.all():
        return

    i = usable.argmin()
    if np.isnan(targets.lower[:, i]).any() or np.isnan(targets.upper[:, i]).any():
        problem = "needs an earlier level that the data lack. Use model units"
    else:
        problem = "would have a level of zero or less, but the model takes its logarithm"
    words = units_in_words(units, table, targets.series[i])
    raise InputError(f"scenario: {targets.names[i]} ({words}) {problem}.")


def observe(
    outlook: Outlook, targets: Targets, free_shocks: Array, rng: np.random.Generator
) -> FutureShocks:
    """Condition on the targets as on an event, to which every shock may contribute.

    By Bayes' rule each draw is weighted by its likelihood of the event, and the draws are
    resampled. Their effective sample size is 1 / Σw², which takes no account of autocorrelation or
    repeats among them.
    """
    (rng_for_ranges,) = rng.spawn(1)
    log_weights = log_density(outlook, targets, rng_for_ranges)
    if not np.isfinite(log_weights.max()):
        raise InputError(
            "scenario: its values are too far from anything the model expects to compute with."
            " Check their units: by default they are in model units."
        )

    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    ess = float(1 / (weights @ weights))
    chosen = _resample(weights, rng)

    shocks = shocks_given(outlook, targets, chosen, free_shocks, rng_for_ranges)
    return FutureShocks(chosen, shocks, ess, _notes_on_weights(ess, len(weights)))


def intervene(
    outlook: Outlook,
    targets: Targets,
    driving: DrivingShocks,
    free_shocks: Array,
    rng: np.random.Generator,
) -> FutureShocks:
    """Meet the targets by changing the driving shocks alone.

    That is no news of the other shocks, the parameters or the volatilities, so no draw is
    reweighted.
    """
    driven = driven_shocks(outlook, targets, driving.on_impact, free_shocks, rng)
    change_by_date = np.linalg.norm(driven.least_change, axis=2)
    notes = _notes_on_sizes(driving, sizes=change_by_date.max(axis=1))
    every_draw = np.arange(len(free_shocks))
    return FutureShocks(every_draw, driven.shocks, driving.ess, notes)


def _notes_on_sizes(driving: DrivingShocks, sizes: Array) -> list[str]:
    """Say how large a change the paths need, given each one's largest at any date, `sizes` (S,).

    Ranges may hold by themselves on most paths and need huge shocks on the rest. So the paths that
    need a change are described, and judged, apart.
    """
    names = ", ".join(repr(name) for name in driving.names)
    note = (
        f"Only {names} may bring this about. All other shocks, the parameters and the future"
        " volatilities keep their distribution. On the median path, changed no more than the"
        " scenario needs, the largest change to one date's shocks is"
        f" {np.median(sizes):.3g} standard deviations."
    )
    needed = sizes[sizes > 0]
    if len(needed) == 0:
        return [f"{note} Every path meets the scenario as it is.", *driving.notes]

    share = len(needed) / len(sizes)
    size = np.median(needed)
    if share < 1:
        note += (
            f" The ranges bind on {len(needed):,} of {len(sizes):,} paths, and on the median one"
            f" of those it is {size:.3g}."
        )
    notes = [note, *driving.notes]
    if size > _IMPLAUSIBLE_SHOCK and share > _NEGLIGIBLE_SHARE:
        notes.append(
            f"Warning: the scenario needs shocks of {size:.3g} standard deviations, far from what"
            " the model has seen. Check the scenario's units, or choose more shocks."
        )
    return notes


def _resample(weights: Array, rng: np.random.Generator) -> Array:
    """Return S draws' positions by systematic resampling of normalised `weights` (S,).

    They are shuffled, so that any part of the result is a fair sample too.
    """
    points = (np.arange(len(weights)) + rng.random()) / len(weights)
    boundaries = weights.cumsum()[:-1]  # without the last, which rounding may leave below one
    return rng.permutation(np.searchsorted(boundaries, points, side="right"))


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

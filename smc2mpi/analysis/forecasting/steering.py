"""Which draws and which future shocks a scenario calls for.

A scenario can ask three questions:

observe    "What else should we expect if this happens?" Every shock may help, and the scenario is
           news about the parameters and volatilities: a surprising one favours high volatility.
assume     The same, but the scenario teaches the model nothing about those.
intervene  "What would this policy cause?" Only the driving shocks help, and all else keeps its
           distribution.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import scenario_notes
from smc2mpi.analysis.forecasting.conditioning import conditioned, driven, log_density
from smc2mpi.analysis.forecasting.futures import Futures, standard_normals
from smc2mpi.analysis.forecasting.held_paths import resolutions_given
from smc2mpi.analysis.forecasting.moving import Moved, ScenarioChains, lowest_ess
from smc2mpi.analysis.forecasting.recent_cells import RecentCells
from smc2mpi.analysis.forecasting.scenario_file import Scenario
from smc2mpi.analysis.forecasting.targets import Targets
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.job.settings import KernelSettings
from smc2mpi.waiting import now_doing

_WANTED_ESS = 0.25  # of the number of draws
# Chains keep one sweep in so many at first. If that is not enough, they go on with fewer.
_FIRST_SPACING = 3
_WIDEST_SPACING = 32
_SPACING_MARGIN = 1.3


class Question(NamedTuple):
    """A scenario, and the S free paths from which its answer starts."""

    scenario: Scenario
    targets: Targets
    table: Table
    exogenous: Array  # (H, E)
    draws: Draws
    free: Futures


class Steered(NamedTuple):
    """S paths that meet a scenario."""

    draws: Draws  # the one behind each path
    futures: Futures
    twins: Futures | None  # the same without the conditions; None if those are the free paths
    ess: float
    notes: list[str]


class DrivingShocks(NamedTuple):
    """The d shocks that alone bring a scenario about."""

    names: list[str]
    on_impact: Array  # (S, K, d)
    ess: float  # what their identification leaves, or else the number of draws
    notes: list[str]


def observe(
    question: Question, kernel: KernelSettings | None, seed: int, rng: np.random.Generator
) -> Steered:
    """Condition on the targets as on an event, to which every shock may contribute.

    By Bayes' rule each draw is weighted by its likelihood of the event. If that leaves too few, and
    there is a `kernel` to move them with, they are moved instead.
    """
    free = question.free
    log_weights = log_density(free, question.targets, rng)
    if not np.isfinite(log_weights.max()):
        raise InputError(
            "scenario: its values are too far from anything the model expects to compute with."
            " Check their units: by default they are in model units."
        )

    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    ess = float(1 / (weights @ weights))
    if kernel is not None and ess < _WANTED_ESS * free.size:
        steered = _move(question, kernel, seed, rng)
    else:
        steered = _reweight(question, weights, ess, rng)

    last = question.targets.dates_reached - 1
    deviations = steered.futures.outlook.deviations[:, last]
    on_volatility = scenario_notes.on_learned_volatility(
        deviations, free.outlook.deviations[:, last], question.table
    )
    on_path = scenario_notes.on_foreseen_path(
        steered.futures, free, question.targets, question.table
    )
    return steered._replace(notes=steered.notes + on_volatility + on_path)


def _reweight(question: Question, weights: Array, ess: float, rng: np.random.Generator) -> Steered:
    """Resample the draws by their normalised `weights` (S,), and condition each one's path."""
    free = question.free
    chosen = _resample(weights, rng)
    twins = free.take(chosen).afresh(free.shocks, rng)
    futures = conditioned(twins, question.targets, rng)
    notes = scenario_notes.on_learning("reweighted by how likely they make it", ess, free.size)
    return Steered(question.draws.take(chosen), futures, twins, ess, notes)


def _resample(weights: Array, rng: np.random.Generator) -> Array:
    """Return S draws' positions by systematic resampling of normalised `weights` (S,).

    They are shuffled, so that any part of the result is a fair sample too.
    """
    points = (np.arange(len(weights)) + rng.random()) / len(weights)
    boundaries = weights.cumsum()[:-1]  # without the last, which rounding may leave below one
    return rng.permutation(np.searchsorted(boundaries, points, side="right"))


def _move(
    question: Question, kernel: KernelSettings, seed: int, rng: np.random.Generator
) -> Steered:
    """Run chains given the scenario, until their paths are worth enough independent ones."""
    now_doing("drawing from the posterior given the scenario")
    table = question.table
    targets = question.targets
    count = question.free.size

    model = question.draws.model
    floors = model.volatility.floors.copy()
    resolutions = resolutions_given(question.scenario, table, floors)
    for k, resolution in resolutions.items():
        floors[k] = resolution**2 / 12

    # Unweighted draws are spread more widely than the target, so chains that have not met show it.
    start = Moved(
        question.draws._replace(model=model.with_floors(floors)),
        conditioned(question.free, targets, rng),
    )
    chains = ScenarioChains(start, table, targets, question.exogenous, kernel, seed)

    spacing = _FIRST_SPACING
    while True:
        draws, met = chains.draw(spacing, rng)
        twins = met.afresh(standard_normals(rng, met.shocks.shape), rng)
        futures = conditioned(twins, targets, rng, met)
        ess = lowest_ess(futures)
        shortfall = _WANTED_ESS * met.size / max(ess, 1.0)
        if shortfall <= 1 or spacing == _WIDEST_SPACING:
            break
        spacing = min(math.ceil(_SPACING_MARGIN * shortfall * spacing), _WIDEST_SPACING)

    ess = min(ess, count)
    kept = np.arange(count) * met.size // count
    notes = scenario_notes.on_learning("drawn again given it", ess, count)
    notes += scenario_notes.on_resolutions(resolutions, table)
    return Steered(draws.take(kept), futures.take(kept), twins.take(kept), ess, notes)


def assume(question: Question, rng: np.random.Generator) -> Steered:
    """Condition each draw's path on the targets, and leave the draws as they are."""
    free = question.free
    futures = conditioned(free, question.targets, rng)
    return Steered(question.draws, futures, None, free.size, scenario_notes.on_no_learning())


def intervene(question: Question, driving: DrivingShocks, rng: np.random.Generator) -> Steered:
    """Meet the targets by changing the driving shocks alone.

    That is no news of the other shocks, the parameters or the volatilities, so no draw is
    reweighted. No future shock can change a nowcast, so conditions on one are assumed first.
    """
    targets = question.targets
    futures = question.free
    notes = []
    if targets.is_nowcast.all():
        raise InputError(
            "scenario: its conditions are all on dates that are being nowcast, which no future"
            " shock can move. Name no shocks."
        )
    if targets.is_nowcast.any():
        futures = conditioned(futures, targets.take(targets.is_nowcast), rng)
        notes.append("The conditions on nowcasts are taken as data, and not as caused.")

    futures = futures._replace(recent=RecentCells.none(question.draws))
    result = driven(futures, targets.take(~targets.is_nowcast), driving.on_impact, rng)
    change_by_date = np.linalg.norm(result.least_change, axis=2)
    notes += scenario_notes.on_driving_shocks(driving.names, sizes=change_by_date.max(axis=1))
    return Steered(question.draws, result.futures, None, driving.ess, notes + driving.notes)

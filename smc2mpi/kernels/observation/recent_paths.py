"""The density of a new date, with the recent latent cells and their volatility integrated out.

Given the variances, the cells are Gaussian and the integral over them is that of `system.py`. The
variances of a series that is seldom seen are far from given, however, so they are integrated by
conditional importance sampling. Each lane holds one continuation of those series' paths over the
last L + 1 dates, drawn from their law; the first holds the particle's own path up to the new date.

With Z the integral over the cells, the density of the new date is estimated by

    Σ Z(with the new date) / Σ Z(without it),

summed over the continuations, and one of them is chosen in proportion to its term in the numerator.
The particle is then exactly weighted, for any number of continuations.

The shock of a series that has no continuations is taken to follow a scale mixture ψ. Each lane
draws one component of it, in proportion to how well that explains the residual.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import fill_normals, uniform
from smc2mpi.kernels.base.simd import LANES, Vector, doubles, floats, fma, load, store
from smc2mpi.kernels.base.vector_math import exp32, log64
from smc2mpi.kernels.mean.anticipation import Mixture, draw_component, log_mixture
from smc2mpi.kernels.mean.design import Coefficients
from smc2mpi.kernels.observation.lane_skyline import (
    LaneSystems,
    copy_lanes,
    fill_lanes,
    log_integrals,
)
from smc2mpi.kernels.observation.system import System, assemble_chain
from smc2mpi.kernels.shocks.scale_mixture import seed_pair

_LOG_2PI = math.log(2 * math.pi)


class Continued(NamedTuple):
    """The S series whose paths are continued, for N particles. R is a multiple of LANES."""

    series: Array  # (S,)
    is_empty: Array  # (S,): whether its cell at the new date is latent
    floors: Array  # (S,)
    roots: Array  # (N, S): log λ at the date before the L + 1
    motions: Array  # (N, S, 2, 3): drift, ρ and sd of the first step, and of the later ones
    paths: Array  # (N, S, L + 1), single precision: the own paths, and then the chosen ones
    past_scales: Array  # (N, S, L): ω
    new_scales: Array  # (N, S, R): a draw of ω at the new date for each continuation


class Observed(NamedTuple):
    """The E other series that are observed at the new date."""

    series: Array  # (E,)
    masses: Array  # (E, components): of each one's ψ
    variances: Array  # (E, components)
    errors: Array  # (N, E): roughly, each residual's mean over the latent cells
    added_variances: Array  # (N, E): and its variance


class _Lanes(NamedTuple):
    """One particle's continuations. Those of group g are in the lanes of index g."""

    paths: Array  # (groups, S, L + 1, LANES)
    precisions: Array  # (groups, S + E, L + 1, LANES): of the residuals; E have the last date alone
    log_before: Array  # (R,): log Z without the new date
    log_after: Array  # (R,): with it
    systems: LaneSystems  # of one group
    systems_before: LaneSystems  # the same without the new date
    normals: Array  # (L + 2, LANES)
    terms: Array  # (components,)


@kernel
def weigh_continuations(
    system: System,
    first_new_combination: int,
    continued: Continued,
    observed: Observed,
    state: Coefficients,
    residuals: Array,
    weights: Array,
    numbers: Array,
    key: int,
) -> Array:
    """Return the (N,) logs of the new date's density, in which ψ has the scale of `log_mixture`.

    `residuals` (N, K, W) end with the new date. Their `weights` must be 0 wherever a continuation
    supplies them, and there get those of the chosen one. Its paths go into `continued.paths`.
    """
    _, S, dates = continued.paths.shape
    groups = continued.new_scales.shape[2] // LANES
    elements_shape = (len(system.gaussian.elements), LANES)
    vector_shape = (len(system.columns), LANES)
    lanes = _Lanes(
        paths=np.empty((groups, S, dates, LANES), np.float32),
        precisions=np.empty((groups, S + len(observed.series), dates, LANES)),
        log_before=np.empty(groups * LANES),
        log_after=np.empty(groups * LANES),
        systems=LaneSystems(np.empty(elements_shape), np.empty(vector_shape)),
        systems_before=LaneSystems(np.empty(elements_shape), np.empty(vector_shape)),
        normals=np.empty((dates + 1, LANES), np.float32),
        terms=np.empty(observed.masses.shape[1]),
    )
    lane_numbers = np.empty(LANES, np.int64)
    streams = np.empty((4, LANES), np.uint32)
    stream = np.empty(1, np.uint64)

    # A new combination's density is that of its last cell, over that cell's weight in it.
    combinations = system.combinations
    log_constant = -(S - continued.is_empty.sum()) * _LOG_2PI / 2
    for i in range(first_new_combination, len(combinations.values)):
        last_weight = combinations.weights[combinations.starts[i + 1] - 1]
        log_constant -= _LOG_2PI / 2 + math.log(abs(last_weight))
    log_densities = np.full(len(numbers), log_constant)

    for c in range(len(numbers)):
        seed_pair(streams, stream, lane_numbers, numbers[c], key)
        assemble_chain(system, state, c, residuals[c], weights[c])
        lanes.log_after[:] = 0.0
        for e in range(len(observed.series)):
            _draw_components(observed, c, e, stream, lanes)
        for group in range(groups):
            _draw_paths(continued, c, group, streams, lanes)
            _integrate_cells(
                system, first_new_combination, continued, observed, residuals[c], group, lanes
            )

        log_densities[c] -= _exponentiate(lanes.log_before)
        log_densities[c] += _exponentiate(lanes.log_after)
        chosen = draw_component(lanes.log_after, 1.0, stream)
        _keep(lanes, chosen, continued, observed, c, weights[c])
    return log_densities


@helper
def _draw_components(observed: Observed, c: int, e: int, stream: Array, lanes: _Lanes) -> None:
    """Give each continuation a component of ψ, and the log of its mass over its probability."""
    mixture = Mixture(observed.masses[e], observed.variances[e])
    residual = observed.errors[c, e]
    added = observed.added_variances[c, e]
    log_density, terms_sum = log_mixture(mixture, residual, added, lanes.terms)
    groups, S, dates, _ = lanes.paths.shape

    # Systematic sampling. It starts at a random continuation, so each has the right probabilities.
    count = groups * LANES
    first = int(uniform(stream) * count)
    spacing = terms_sum / count
    remaining = uniform(stream) * spacing
    component = 0
    for i in range(first, first + count):
        while component < len(lanes.terms) - 1 and lanes.terms[component] < remaining:
            remaining -= lanes.terms[component]
            component += 1
        group, lane = divmod(i if i < count else i - count, LANES)
        lanes.precisions[group, S + e, dates - 1, lane] = mixture.variances[component]
        remaining += spacing

    for group in range(groups):
        precisions = lanes.precisions[group, S + e, dates - 1]
        variances = load(precisions, 0)
        store(precisions, 0, 1.0 / variances)

        widened = variances + added
        log_component = (log64(widened) + residual * residual / widened) * -0.5
        store(lanes.log_after, group, load(lanes.log_after, group) + log_density - log_component)


@helper
def _draw_paths(continued: Continued, c: int, group: int, streams: Array, lanes: _Lanes) -> None:
    """Draw one group's paths from their law, and set the residuals' precisions."""
    _, S, dates = continued.paths.shape
    for s in range(S):
        paths = lanes.paths[group, s]
        fill_normals(streams, lanes.normals, dates)
        x = floats(continued.roots[c, s])
        for t in range(dates):
            motion = continued.motions[c, s, min(t, 1)]
            store(paths, t, fma(load(lanes.normals, t), motion[2], fma(x, motion[1], motion[0])))
            if t == dates - 1:
                scales = load(continued.new_scales[c, s], group)
            else:
                scales = doubles(continued.past_scales[c, s, t])
                if group == 0:
                    paths[t, 0] = continued.paths[c, s, t]
            x = load(paths, t)
            variances = (doubles(exp32(x)) + continued.floors[s]) * scales
            store(lanes.precisions[group, s], t, 1.0 / variances)


@helper
def _integrate_cells(
    system: System,
    first_new_combination: int,
    continued: Continued,
    observed: Observed,
    residuals: Array,
    group: int,
    lanes: _Lanes,
) -> None:
    """Set one group's `log_before`, and add log Z with the new date to its `log_after`."""
    _, S, dates = continued.paths.shape
    last_date = residuals.shape[1] - 1
    precisions = lanes.precisions[group]
    systems = lanes.systems
    fill_lanes(system.gaussian, systems)

    # The past residuals are in both integrals, and so is that which defines a new empty cell.
    log_density = doubles(0.0)
    for s, k in enumerate(continued.series):
        for t in range(dates if continued.is_empty[s] else dates - 1):
            date = last_date - (dates - 1) + t
            precision = load(precisions[s], t)
            log_density += _add_residual(system, k, date, residuals[k, date], precision, systems)

    copy_lanes(system.gaussian, systems, lanes.systems_before)
    log_integral = log_integrals(system.gaussian, first_new_combination, lanes.systems_before)
    store(lanes.log_before, group, log_density + log_integral)

    for i in range(S + len(observed.series)):
        if i >= S or not continued.is_empty[i]:
            k = continued.series[i] if i < S else observed.series[i - S]
            precision = load(precisions[i], dates - 1)
            residual = residuals[k, last_date]
            log_density += _add_residual(system, k, last_date, residual, precision, systems)
    log_integral = log_integrals(system.gaussian, len(system.tied_cells), systems)
    store(lanes.log_after, group, load(lanes.log_after, group) + log_density + log_integral)


@helper
def _add_residual(
    system: System, j: int, date: int, residual: float, precision: Vector, systems: LaneSystems
) -> Vector:
    """Add one residual to the lanes' systems. Returns the log of √(2π) times its density."""
    cells = system.cells
    K = len(system.effects)
    for a in range(len(cells.dates)):
        lag = date - cells.dates[a]
        if lag < 0 or lag > system.lags:
            continue
        weighted_effect = precision * system.effects[cells.series[a], lag * K + j]
        store(systems.vector, a, fma(weighted_effect, -residual, load(systems.vector, a)))
        b = a
        while b < len(cells.dates) and cells.dates[b] <= date:
            effect = system.effects[cells.series[b], (date - cells.dates[b]) * K + j]
            element = system.gaussian.offsets[b] + a
            summed = fma(weighted_effect, effect, load(systems.elements, element))
            store(systems.elements, element, summed)
            b += 1
    return (log64(precision) - precision * (residual * residual)) * 0.5


@helper
def _exponentiate(logs: Array) -> float:
    """Replace `logs` (R,) by their shares of the total, and return the total's log."""
    largest = -math.inf
    for value in logs:
        largest = max(largest, value)
    total = 0.0
    for i in range(len(logs)):
        logs[i] = math.exp(logs[i] - largest)
        total += logs[i]
    for i in range(len(logs)):
        logs[i] /= total
    return largest + math.log(total)


@helper
def _keep(
    lanes: _Lanes, chosen: int, continued: Continued, observed: Observed, c: int, weights: Array
) -> None:
    """Copy out the chosen continuation's paths, and its precisions as the residuals' `weights`."""
    group, lane = divmod(chosen, LANES)
    _, S, dates = continued.paths.shape
    first_date = weights.shape[1] - dates
    for s, k in enumerate(continued.series):
        for t in range(dates):
            continued.paths[c, s, t] = lanes.paths[group, s, t, lane]
            weights[k, first_date + t] = lanes.precisions[group, s, t, lane]
    for e, j in enumerate(observed.series):
        weights[j, -1] = lanes.precisions[group, S + e, dates - 1, lane]


@kernel
def log_stand_ins(mixture: Mixture, residuals: Array) -> Array:
    """Return the (N,) logs of √(2π) ψ at the `residuals`."""
    terms = np.empty(len(mixture.masses))
    logs = np.empty(len(residuals))
    for c, residual in enumerate(residuals):
        logs[c], _ = log_mixture(mixture, residual, 0.0, terms)
    return logs

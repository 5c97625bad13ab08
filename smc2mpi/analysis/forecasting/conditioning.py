"""Future paths that meet a scenario.

Given the parameters and a volatility path, the future and the recent latent cells are linear in
standard normal noise eps. A scenario then bounds n linear functions R eps. With R' = QU, it
concerns only z = Q'eps, through the triangular U'z, and leaves the rest of eps as it was. This
never forms the covariance RR', whose condition number would be the square of R's. All dates are
conditioned at once, so a condition at horizon 4 moves horizon 1 too.

If only some shocks may bring it about, eps moves only in the directions that leave the others as
they were drawn (Antolín-Díaz, Petrella and Rubio-Ramírez, 2021), and R is projected on those.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.forecasting import truncated_normal
from smc2mpi.analysis.forecasting.futures import Futures
from smc2mpi.analysis.forecasting.simulate import Outlook
from smc2mpi.analysis.forecasting.targets import Targets
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError

_WORKING_ARRAYS = 8  # about so many of R's size are alive at once
# A target is out of reach if the driving shocks have less than this share of all shocks' effect.
_LEAST_REACH = 1e-10


class _Split(NamedTuple):
    """The noise of a block of m paths, as far as the n targets concern it."""

    block: slice  # of the paths
    Q: Array  # (m, HK + d, n)
    z: Array  # (m, n): Q'eps
    box: truncated_normal.Box  # where z must be

    def change_to(self, z: Array) -> Array:
        """Return the change (m, HK + d) in the noise that gives another z (m, n)."""
        return (self.Q @ (z - self.z)[..., None])[..., 0]


class Driven(NamedTuple):
    """S paths on which the driving shocks meet the targets."""

    futures: Futures
    # (S, H, K), the least change to the free shocks that would do. Under ranges the actual change
    # is larger, for a path that misses one is drawn anew within them all.
    least_change: Array


def log_density(futures: Futures, targets: Targets, rng: np.random.Generator) -> Array:
    """Return the log likelihood (S,) that each draw gives the scenario, whatever its noise.

    That is the density of the fixed values, times an unbiased estimate of the probability of the
    ranges.
    """
    result = np.empty(futures.size)
    for block in dynamics.blocks(futures.size, _numbers_per_draw(futures, targets)):
        some = futures.take(block)
        U = np.asarray(np.linalg.qr(_restrictions(some, targets).mT, mode="r"))
        without_noise = some.with_noise(np.zeros_like(some.noise))
        means = targets.values_on(without_noise.paths(), without_noise.latent)

        box = _box(targets, U, means)
        log_weights = truncated_normal.propose(box, targets.tries, rng).log_weights
        result[block] = np.logaddexp.reduce(log_weights, axis=1) - np.log(targets.tries)
    return result


def conditioned(
    free: Futures, targets: Targets, rng: np.random.Generator, met: Futures | None = None
) -> Futures:
    """Change the noise of the `free` paths so that they meet the targets.

    A path that misses a range is drawn anew within them. If there are independent draws that have
    `met` them, with the same parameters and variances, it takes its values from those instead.
    """
    noise = free.noise
    noise_that_met = None if met is None else met.noise
    for split in _splits(free, targets, driving_impacts=None):
        if noise_that_met is None:
            z = truncated_normal.redraw(split.box, split.z, targets.tries, rng)
        else:
            spare_z = (noise_that_met[split.block, None] @ split.Q)[:, 0]
            z = truncated_normal.replace_outside(split.box, split.z, spare_z)
        noise[split.block] += split.change_to(z)
    return _changed(free, noise)


def driven(
    free: Futures, targets: Targets, driving_impacts: Array, rng: np.random.Generator
) -> Driven:
    """Meet the targets by changing only the d shocks that have `driving_impacts` (S, K, d).

    The `free` paths have no recent cells that may change.
    """
    noise = free.noise
    least_change = np.empty_like(noise)
    for split in _splits(free, targets, driving_impacts):
        z = truncated_normal.redraw(split.box, split.z, targets.tries, rng)
        noise[split.block] += split.change_to(z)
        nearest_z = truncated_normal.nearest(split.box, split.z)
        least_change[split.block] = split.change_to(nearest_z)
    return Driven(_changed(free, noise), least_change.reshape(free.shocks.shape))


def _splits(futures: Futures, targets: Targets, driving_impacts: Array | None) -> Iterator[_Split]:
    """Yield blocks of paths that fit the memory, each with the bounds that the targets put on z."""
    numbers_per_draw = _WORKING_ARRAYS * _numbers_per_draw(futures, targets)
    for block in dynamics.groups(futures.size, numbers_per_draw):
        some = futures.take(block)
        R = _restrictions(some, targets)
        if driving_impacts is None:
            Q, U = np.linalg.qr(R.mT)
        else:
            Q, U = np.linalg.qr(_projected(R, some.outlook, driving_impacts[block]).mT)
            _check_reach(U, R, targets)

        # The targets are U'z plus what all else adds, which stays. So only z is drawn again.
        z = Q.mT @ some.noise[..., None]
        means = targets.values_on(some.paths(), some.latent) - (U.mT @ z)[..., 0]
        yield _Split(block, Q, z[..., 0], _box(targets, U, means))


def _changed(futures: Futures, noise: Array) -> Futures:
    """Return the futures with other `noise`, unless that has overflowed."""
    dynamics.check_no_overflow(noise, "Check the scenario's units, or choose a shorter horizon.")
    return futures.with_noise(noise)


def _box(targets: Targets, U: Array, means: Array) -> truncated_normal.Box:
    """Return the bounds on U'z for draws whose targets equal `means` (S, n) at z = 0."""
    return truncated_normal.Box(U.mT, targets.lower - means, targets.upper - means, targets.exact)


def _numbers_per_draw(futures: Futures, targets: Targets) -> int:
    """Return the size of one draw's slopes and R."""
    return futures.outlook.slopes[0].size + len(targets.series) * futures.shocks[0].size


def _restrictions(futures: Futures, targets: Targets) -> Array:
    """Return R (S, n, HK + d): the effect on each target of each element of the noise."""
    R = _effects_of_shocks(futures.outlook, targets)
    if futures.recent.coordinates.size > 0:
        R = np.dstack([R, _effects_of_recent_cells(futures, targets)])
    dynamics.check_no_overflow(R)
    return R


def _effects_of_recent_cells(futures: Futures, targets: Targets) -> Array:
    """Return (S, n, d): what their coordinates do to the targets, directly and as lags."""
    recent = futures.recent
    count, cell_count, d = recent.on_cells.shape
    effects = targets.on_latent[:, -cell_count:] @ recent.on_cells

    lags = recent.on_lags[:, ::-1].reshape(count, -1, d).copy()  # `advance` overwrites them.
    no_forcing = np.zeros((count, 1, 1))
    for loadings in targets.loadings.T:
        newest = dynamics.advance(futures.outlook.slopes, lags, no_forcing)
        effects += loadings[:, None] * newest[:, targets.series]
    return effects


def _effects_of_shocks(outlook: Outlook, targets: Targets) -> Array:
    """Return (S, n, HK): the effect on each target of each standardised shock of each date."""
    count, horizon, K = outlook.deviations.shape

    # Several targets may be on one series, whose responses are worked out once.
    series, series_of_target = np.unique(targets.series, return_inverse=True)
    responses = dynamics.responses(outlook.slopes, outlook.A_inverse, series, horizon)
    by_target = responses.swapaxes(1, 2)[:, series_of_target]  # (S, n, delay, K)

    # The response to a shock of date t, after a delay d, gets the target's loading on date t + d.
    # Beyond the horizon that is zero.
    arrival = np.add.outer(np.arange(horizon), np.arange(horizon))
    padded_loadings = np.pad(targets.loadings, ((0, 0), (0, horizon)))
    loadings = padded_loadings[:, arrival]  # (n, date, delay)

    effects = (loadings @ by_target) * outlook.deviations[:, None]  # (S, n, date, K)
    return effects.reshape(count, -1, horizon * K)


def _projected(R: Array, outlook: Outlook, driving_impacts: Array) -> Array:
    """Project R (S, n, HK), date by date, on the directions of the driving shocks in eps."""
    count, horizon, K = outlook.deviations.shape
    as_own_shocks = np.linalg.solve(outlook.A_inverse, driving_impacts)[:, None]
    directions = as_own_shocks / outlook.deviations[..., None]  # (S, H, K, d)
    basis = np.linalg.qr(directions).Q

    by_date = R.reshape(count, -1, horizon, K).swapaxes(1, 2)
    projected = by_date @ basis @ basis.mT
    return projected.swapaxes(1, 2).reshape(R.shape)


def _check_reach(U: Array, R: Array, targets: Targets) -> None:
    """Refuse a target that the driving shocks cannot move, such as two at one date by one shock.

    The diagonal of U is how far they move each target while the ones before it stay in place.
    """
    reach = np.abs(np.diagonal(U, axis1=1, axis2=2)) / np.linalg.norm(R, axis=2)
    out_of_reach = (reach < _LEAST_REACH).any(axis=0)
    if out_of_reach.any():
        name = targets.names[out_of_reach.argmax()]
        besides = " and also meet the other conditions" if len(targets.names) > 1 else ""
        raise InputError(
            f"scenario: the chosen shocks cannot move {name}{besides}. "
            "Choose more shocks, or leave that cell free."
        )

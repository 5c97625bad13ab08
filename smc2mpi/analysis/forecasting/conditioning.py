"""Future paths that meet a scenario.

Given the parameters and a volatility path, the future is linear in the standard normal shocks
eps. A scenario then bounds n linear functions R eps. With R' = QU, it concerns only z = Q'eps,
through the triangular U'z, and leaves the rest of eps as it was. This never forms the covariance
RR', whose condition number would be the square of R's. All dates are conditioned at once, so a
condition at horizon 4 moves horizon 1 too.

If only some shocks may bring it about, eps moves only in the directions that leave the others as
they were drawn (Antolín-Díaz, Petrella and Rubio-Ramírez, 2021), and R is projected on those.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.forecasting import truncated_normal
from smc2mpi.analysis.forecasting.simulate import Outlook, simulate
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError

_PROPOSALS_FOR_RANGES = 32  # for each draw
_WORKING_ARRAYS = 8  # about so many of R's size are alive at once
# A target is out of reach if the driving shocks have less than this share of all shocks' effect.
_LEAST_REACH = 1e-10


class Targets(NamedTuple):
    """A scenario as bounds on n weighted sums, each over one series' future path.

    Those whose bounds are equal come first.
    """

    series: Array  # (n,), positions in the ordering
    loadings: Array  # (n, H), the weights
    lower: Array  # (S, n)
    upper: Array  # (S, n)
    exact: int  # how many have equal bounds
    names: list[str]  # for messages

    @property
    def tries(self) -> int:
        """The number of proposals for each draw. Without ranges they would all be the same."""
        return 1 if self.exact == len(self.series) else _PROPOSALS_FOR_RANGES

    def values_on(self, paths: Array) -> Array:
        """Return the sums (S, n) on `paths` (S, H, K)."""
        return np.einsum("shn,nh->sn", paths[:, :, self.series], self.loadings)


class _Split(NamedTuple):
    """The free shocks of a block of m paths, as far as the n targets concern them."""

    block: slice  # of the paths
    Q: Array  # (m, HK, n)
    free_z: Array  # (m, n): Q'eps
    box: truncated_normal.Box  # where z must be

    def change_to(self, z: Array) -> Array:
        """Return the change (m, HK) in the shocks that takes `free_z` to z (m, n)."""
        return (self.Q @ (z - self.free_z)[..., None])[..., 0]


class Driven(NamedTuple):
    """The shocks of S paths on which the driving shocks meet the targets."""

    shocks: Array  # (S, H, K)
    # (S, H, K), the least change to the free shocks that would do. Under ranges the actual change
    # is larger, for a path that misses one is drawn anew within them all.
    least_change: Array


def log_density(outlook: Outlook, targets: Targets, rng: np.random.Generator) -> Array:
    """Return the log likelihood (S,) that each draw gives the scenario.

    That is the density of the fixed values, times an unbiased estimate of the probability of the
    ranges.
    """
    count = len(outlook.slopes)
    result = np.empty(count)
    for block in dynamics.blocks(count, _numbers_per_draw(outlook, targets)):
        some = outlook.take(block)
        R = _restrictions(some, targets)
        U = np.asarray(np.linalg.qr(R.mT, mode="r"))
        no_shocks = np.zeros(some.deviations.shape)
        means = targets.values_on(simulate(some, no_shocks))

        box = _box(targets, block, U, means)
        log_weights = truncated_normal.propose(box, targets.tries, rng).log_weights
        result[block] = np.logaddexp.reduce(log_weights, axis=1) - np.log(targets.tries)
    return result


def shocks_given(
    outlook: Outlook, targets: Targets, chosen: Array, free_shocks: Array, rng: np.random.Generator
) -> Array:
    """Change `free_shocks` (S, H, K) so that the paths meet the targets, and return the result.

    `chosen` (S,) is the draw behind each path.
    """
    change = np.empty((len(chosen), free_shocks[0].size))
    for split in _splits(outlook, targets, chosen, free_shocks, driving_impacts=None):
        z = truncated_normal.redraw(split.box, split.free_z, targets.tries, rng)
        change[split.block] = split.change_to(z)
    return _changed(free_shocks, change)


def driven_shocks(
    outlook: Outlook,
    targets: Targets,
    driving_impacts: Array,
    free_shocks: Array,
    rng: np.random.Generator,
) -> Driven:
    """Meet the targets by changing only the d shocks that have `driving_impacts` (S, K, d)."""
    every_draw = np.arange(len(free_shocks))
    change = np.empty((len(every_draw), free_shocks[0].size))
    least_change = np.empty_like(change)
    for split in _splits(outlook, targets, every_draw, free_shocks, driving_impacts):
        z = truncated_normal.redraw(split.box, split.free_z, targets.tries, rng)
        change[split.block] = split.change_to(z)
        nearest_z = truncated_normal.nearest(split.box, split.free_z)
        least_change[split.block] = split.change_to(nearest_z)
    return Driven(_changed(free_shocks, change), least_change.reshape(free_shocks.shape))


def _splits(
    outlook: Outlook,
    targets: Targets,
    chosen: Array,
    free_shocks: Array,
    driving_impacts: Array | None,
) -> Iterator[_Split]:
    """Yield blocks of paths that fit the memory, each with the bounds that the targets put on z."""
    numbers_per_draw = _WORKING_ARRAYS * _numbers_per_draw(outlook, targets)
    for block in dynamics.groups(len(chosen), numbers_per_draw):
        draws = chosen[block]
        some = outlook.take(draws)
        free = free_shocks[block]

        R = _restrictions(some, targets)
        if driving_impacts is None:
            Q, U = np.linalg.qr(R.mT)
        else:
            Q, U = np.linalg.qr(_projected(R, some, driving_impacts[draws]).mT)
            _check_reach(U, R, targets)

        # The targets are U'z plus what all else adds, which stays. So only z is drawn again.
        free_z = Q.mT @ free.reshape(len(free), -1, 1)
        means = targets.values_on(simulate(some, free)) - (U.mT @ free_z)[..., 0]
        yield _Split(block, Q, free_z[..., 0], _box(targets, draws, U, means))


def _changed(free_shocks: Array, change: Array) -> Array:
    """Return `free_shocks` (S, H, K) plus `change` (S, HK), unless that overflows."""
    shocks = free_shocks + change.reshape(free_shocks.shape)
    dynamics.check_no_overflow(shocks, "Check the scenario's units, or choose a shorter horizon.")
    return shocks


def _box(targets: Targets, draws: Array | slice, U: Array, means: Array) -> truncated_normal.Box:
    """Return the bounds on U'z for some `draws`, whose targets equal `means` (S, n) at z = 0."""
    return truncated_normal.Box(
        T=U.mT,
        lower=targets.lower[draws] - means,
        upper=targets.upper[draws] - means,
        exact=targets.exact,
    )


def _numbers_per_draw(outlook: Outlook, targets: Targets) -> int:
    """Return the size of one draw's slopes and R."""
    return outlook.slopes[0].size + len(targets.series) * outlook.deviations[0].size


def _restrictions(outlook: Outlook, targets: Targets) -> Array:
    """Return R (S, n, HK): the effect on each target of each standardised shock of each date."""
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
    dynamics.check_no_overflow(effects)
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

"""Future paths that meet a scenario.

Given the parameters and a volatility path, the future is linear in the standard normal shocks
eps. A scenario then bounds n linear functions R eps. With R' = QU, it concerns only z = Q'eps,
through the triangular U'z, and leaves the rest of eps as it was. This never forms the covariance
RR', whose condition number would be the square of R's.

If only some shocks may bring it about, eps moves only in the directions that leave the others as
they were drawn (Antolín-Díaz, Petrella and Rubio-Ramírez, 2021), and R is projected on those.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.forecasting import truncated_normal
from smc2mpi.analysis.forecasting.simulate import Outlook, simulate
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError

_TRIES = 32  # within the ranges, for each draw


class Targets(NamedTuple):
    """n bounded sums over one series' future path. Those whose bounds are equal come first."""

    series: Array  # (n,), positions in the ordering
    loadings: Array  # (n, H)
    lower: Array  # (S, n)
    upper: Array  # (S, n)
    exact: int  # how many have equal bounds
    names: list[str]  # for messages

    @property
    def tries(self) -> int:
        return 1 if self.exact == len(self.series) else _TRIES

    def of(self, paths: Array) -> Array:
        """Their values (S, n) on `paths` (S, H, K)."""
        return np.einsum("shn,nh->sn", paths[:, :, self.series], self.loadings)


def log_density(outlook: Outlook, targets: Targets, rng: np.random.Generator) -> Array:
    """(S,): of the fixed values, times an unbiased estimate of the probability of the ranges."""
    result = np.empty(len(outlook.slopes))
    for block in dynamics.blocks(len(result), _size(outlook, targets)):
        part = outlook.take(block)
        U = np.asarray(np.linalg.qr(_restrictions(part, targets).mT, mode="r"))
        means = targets.of(simulate(part, np.zeros(part.deviations.shape)))
        log_weights = truncated_normal.propose(_box(targets, block, U, means), targets.tries, rng)[
            1
        ]
        result[block] = np.logaddexp.reduce(log_weights, axis=1) - np.log(targets.tries)
    return result


def shocks_given(
    outlook: Outlook,
    targets: Targets,
    chosen: Array,
    shocks: Array,
    rng: np.random.Generator,
    driving: Array | None = None,
) -> Array:
    """The free `shocks` (S, H, K), changed so that the draws `chosen` (S,) meet the targets.

    `driving` (S, K, d) are the impacts of the only shocks that may change.
    """
    result = np.empty(shocks.shape)
    for block in dynamics.groups(len(chosen), 8 * _size(outlook, targets)):
        part, free = outlook.take(chosen[block]), shocks[block]
        R = _restrictions(part, targets)
        usable = R if driving is None else _projected(R, part, driving[chosen[block]])
        Q, U = np.linalg.qr(usable.mT)
        if driving is not None:
            _check_reach(U, R, targets)
        z = Q.mT @ free.reshape(len(free), -1, 1)
        means = targets.of(simulate(part, free)) - (U.mT @ z)[..., 0]
        wanted = truncated_normal.draw(_box(targets, chosen[block], U, means), targets.tries, rng)
        result[block] = free + (Q @ (wanted[..., None] - z)).reshape(free.shape)
    dynamics.check_no_overflow(result, "Check the scenario's units, or choose a shorter horizon.")
    return result


def _box(targets: Targets, draws: Array | slice, U: Array, means: Array) -> truncated_normal.Box:
    lower, upper = targets.lower[draws] - means, targets.upper[draws] - means
    return truncated_normal.Box(U.mT, lower, upper, targets.exact)


def _size(outlook: Outlook, targets: Targets) -> int:
    return outlook.slopes[0].size + len(targets.series) * outlook.deviations[0].size


def _restrictions(outlook: Outlook, targets: Targets) -> Array:
    """R (S, n, HK): the effect on each target of each standardised shock of each date."""
    count, horizon, K = outlook.deviations.shape
    series, row = np.unique(targets.series, return_inverse=True)
    responses = dynamics.responses(outlook.slopes, outlook.A_inverse, series, horizon)
    # By target, date of the shock and delay: the loading on the date at which it arrives.
    arrival = np.add.outer(np.arange(horizon), np.arange(horizon))
    loadings = np.pad(targets.loadings, ((0, 0), (0, horizon)))[:, arrival]
    effects = loadings @ responses.swapaxes(1, 2)[:, row] * outlook.deviations[:, None]
    dynamics.check_no_overflow(effects)
    return effects.reshape(count, -1, horizon * K)


def _projected(R: Array, outlook: Outlook, driving: Array) -> Array:
    count, horizon, K = outlook.deviations.shape
    directions = np.linalg.solve(outlook.A_inverse, driving)[:, None]
    V = np.linalg.qr(directions / outlook.deviations[..., None])[0]  # (S, H, K, d)
    by_date = R.reshape(count, -1, horizon, K).swapaxes(1, 2)
    return (by_date @ V @ V.mT).swapaxes(1, 2).reshape(R.shape)


def _check_reach(U: Array, R: Array, targets: Targets) -> None:
    room = np.abs(np.diagonal(U, axis1=1, axis2=2)) / np.linalg.norm(R, axis=2)
    for i in np.flatnonzero((room < 1e-10).any(axis=0))[:1]:
        besides = " and also meet the other conditions" * (len(targets.names) > 1)
        raise InputError(
            f"scenario: the chosen shocks cannot move {targets.names[i]}{besides}. "
            "Choose more shocks, or leave that cell free."
        )

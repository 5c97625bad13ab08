"""A full A with a unit diagonal, so that no order matters (after Chan, Koop and Yu, 2024).

Changing volatilities and fat tails identify its rows, but not which series each is named after.
The sampler moves between those labellings exactly, and the analyses choose one for each draw.
`kernels/impact/labels.py` and `kernels/impact/rotations.py` explain the moves.
"""

from collections.abc import Sequence

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import keyed_uniforms
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.impact.labels import draw_labels
from smc2mpi.kernels.impact.rotation_state import Densities, RotationInputs
from smc2mpi.kernels.impact.rotations import rotate_pairs
from smc2mpi.kernels.impact.rows import draw_full
from smc2mpi.model.impact.learned import KAPPA, LearnedImpact
from smc2mpi.model.particles import Particles
from smc2mpi.model.parts import Arrays, Unknown
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.base import Volatility

_LARGEST_STARTING_KAPPA = 0.01
_SPIKE_TRIES_PER_SD = 5.0  # See `kernels/impact/spike_rotations.py`.
_ROTATION_PHASE = 2  # Where the slow moves take turns, this says which sweeps have the rotations.


class Full(LearnedImpact):
    """An A whose elements off the diagonal are free, under the prior with a learned κ₃."""

    ordered = False
    words = "a full impact matrix"
    identification = "by their changing variances and tails"
    sentence = "The errors are combinations of independent structural shocks, in no order."
    _draw_rows = staticmethod(draw_full)

    def __init__(self, specification: Specification) -> None:
        off_diagonal = ~np.eye(specification.K, dtype=bool)
        super().__init__(specification, free=off_diagonal & specification.may_depend)

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Start with a small κ₃, so that the labels stay matched while the volatilities settle."""
        start = super().start(chains, dates, key)
        kappa = np.minimum(start[KAPPA.name], _LARGEST_STARTING_KAPPA)
        return start | {KAPPA.name: kappa}

    def relabel(self, sweep: Sweep, volatility: Volatility, of_shocks: Sequence[Unknown]) -> None:
        """Draw each chain's labelling and its κ₃.

        The kernel takes the likelihood to be the same under every labelling. Where a variance has
        a floor it is not. The kernel's draw is then a proposal, accepted by the likelihood ratio.
        """
        state = sweep.state
        levels = volatility.levels(state)
        kappa = state[KAPPA.name].copy()
        row_at = draw_labels(
            state["A"], self._group, kappa, levels, sweep.numbers, sweep.key("labels")
        )
        is_relabelled = (row_at != np.arange(len(self.free))).any(axis=1)
        relabelled = np.flatnonzero(is_relabelled)

        if len(relabelled) and sweep.floors.any():
            log_uniforms = np.log(keyed_uniforms(sweep.key("floors"), sweep.numbers[relabelled]))
            log_ratios = [_log_likelihood_ratio(sweep, c, row_at[c]) for c in relabelled.tolist()]
            rejected = relabelled[log_uniforms >= log_ratios]
            kappa[rejected] = state[KAPPA.name][rejected]
            relabelled = relabelled[log_uniforms < log_ratios]

        state[KAPPA.name][:] = kappa
        if len(relabelled):
            permuted = _permuted(state.take(relabelled), row_at[relabelled], of_shocks)
            state.put(relabelled, permuted)
            sweep.refresh_residuals()

    def rotate(
        self, sweep: Sweep, volatility: Volatility, shocks: Shocks, of_shocks: Sequence[Unknown]
    ) -> None:
        """Rotate every pair of shocks whose variances have no floor."""
        positions = np.flatnonzero(sweep.floors == 0)
        is_due = sweep.settings.extra_moves and sweep.makes_occasional_move(_ROTATION_PHASE)
        if len(positions) < 2 or not is_due:
            return

        state = sweep.state
        # A date comes in whole, so all its series have the exponent of the first.
        last_exponent = float(sweep.design.exponents[0, sweep.dates - 1])
        # From the second date on, every step of log λ has the same law.
        drift, persistence, step_sd = volatility.transition(state).motion(1)
        inputs = RotationInputs(
            residuals=sweep.residuals,
            log_lambda=sweep.log_lambda,
            dates=sweep.dates,
            last_exponent=last_exponent,
            precision=self._group.precision,
            kappa=state[KAPPA.name],
            levels=volatility.levels(state),
            drift=drift,
            persistence=persistence,
            step_sd=step_sd,
            positions=positions,
            spike_tries_per_sd=_SPIKE_TRIES_PER_SD,
            numbers=sweep.numbers,
        )
        densities = _densities(shocks, state, last_exponent)
        row_at = rotate_pairs(state["A"], inputs, densities, sweep.key("turns"))

        # This also restores the unit diagonal.
        permuted = _permuted(state, row_at, of_shocks)
        state["A"][:] = permuted["A"]
        for unknown in of_shocks:
            state[unknown.name][:] = permuted[unknown.name]
        sweep.refresh_residuals()

    def with_common_labels(self, draws: Particles, of_shocks: Sequence[Unknown]) -> Particles:
        """Give each draw the labelling with the largest absolute product on A's diagonal.

        That rule depends on neither the order of the series nor their units.
        """
        from scipy.optimize import linear_sum_assignment

        log_sizes = np.log(np.abs(draws["A"]) + 1e-300)  # finite also where an element is 0
        row_at = []
        for by_position_and_row in log_sizes.swapaxes(1, 2):
            _, rows = linear_sum_assignment(by_position_and_row, maximize=True)
            row_at.append(rows)
        return _permuted(draws, np.array(row_at), of_shocks)


def _densities(shocks: Shocks, state: Particles, last_exponent: float) -> Densities:
    """Return the shock law's densities, with a group of lanes for each (chain, shock) pair.

    A shock law expects a particle in each lane, while the rotations have a date in each. So every
    pair poses as LANES equal particles with a single series.
    """
    particles = {
        unknown.name: state[unknown.name].repeat(LANES)[:, None] for unknown in shocks.unknowns
    }
    return Densities(
        whole_date=shocks.density(particles, k=0, exponent=1.0),
        last_date=shocks.density(particles, k=0, exponent=last_exponent),
    )


def _permuted(draws: Particles, row_at: Array, of_shocks: Sequence[Unknown]) -> Particles:
    """Return N draws with row `row_at[n, i]` of A, and its shock, moved to position i.

    Each row is divided by the element that lands on the diagonal, and its shock's variance by that
    element's square. `row_at` is (N, K).
    """
    draw_index = np.arange(len(row_at))[:, None]
    A = draws["A"][draw_index, row_at]
    pivots = np.diagonal(A, axis1=1, axis2=2)
    log_squared_pivots = np.log(pivots**2)

    moved = {"A": A / pivots[:, :, None]}
    for unknown in of_shocks:
        values = draws[unknown.name][draw_index, row_at]
        if unknown.is_log_variance:
            # Transposed, the shifts (N, K) broadcast over the dates, if the values have any.
            values = (values.T - log_squared_pivots.T).T
        moved[unknown.name] = values
    return draws.but(**moved)


def _log_likelihood_ratio(sweep: Sweep, c: int, row_at: Array) -> float:
    """Return the change in chain c's log likelihood under the labelling `row_at` (K,).

    A floor stays with its series, so a shock that moves gets another one. The shocks are left in
    their old scale here, in which the new floor is multiplied by the pivot's square.
    """
    dates = slice(sweep.dates)
    exponents = sweep.design.exponents[:, dates]
    variances = np.exp(sweep.log_lambda[c, row_at, dates])
    weighted_squares = (sweep.scaled_exponents[c] * sweep.residuals[c] ** 2)[row_at, dates]

    def deviance(floors: Array) -> float:
        floored = variances + floors[:, None]
        return (exponents * np.log(floored) + weighted_squares / floored).sum()

    pivots = sweep.state["A"][c, row_at, np.arange(len(row_at))]
    old_floors = sweep.floors[row_at]
    new_floors = sweep.floors * pivots**2
    return (deviance(old_floors) - deviance(new_floors)) / 2

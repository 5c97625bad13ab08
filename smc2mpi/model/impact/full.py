"""A full A with a unit diagonal, so that no order matters (after Chan, Koop and Yu, 2024).

Changing volatilities and fat tails identify its rows, but not which series each is named after.
The sampler moves between those labellings exactly, and the analyses choose one for each draw.
"""

from collections.abc import Sequence

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import keyed_uniforms
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.impact.labels import draw_labels
from smc2mpi.kernels.impact.rotation_state import Turning
from smc2mpi.kernels.impact.rotations import turn_pairs
from smc2mpi.kernels.impact.rows import draw_full
from smc2mpi.model.impact.learned import KAPPA, LearnedImpact
from smc2mpi.model.particles import Particles
from smc2mpi.model.parts import Arrays, Unknown
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.base import Volatility

_FIRST_KAPPA = 0.01
_SHARING = 5.0  # See `Turning`.


class Full(LearnedImpact):
    ordered, words = False, "a full impact matrix"
    identification = "by their changing variances and tails"
    sentence = "The errors are combinations of independent structural shocks, in no order."
    _draw = staticmethod(draw_full)

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification, ~np.eye(specification.K, dtype=bool))

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """With a tight prior, so that the labels stay matched while the volatilities settle."""
        start = super().start(chains, dates, key)
        return start | {KAPPA.name: np.minimum(start[KAPPA.name], _FIRST_KAPPA)}

    def relabel(self, sweep: Sweep, volatility: Volatility, of_shocks: Sequence[Unknown]) -> None:
        state, levels = sweep.state, volatility.levels(sweep.state)
        kappa, key = state[KAPPA.name].copy(), sweep.key("labels")
        rows = draw_labels(state["A"], self._group, kappa, levels, sweep.numbers, key)
        moved = np.flatnonzero((rows != np.arange(len(self.free))).any(axis=1))
        if len(moved) and sweep.floors.any():
            chances = keyed_uniforms(sweep.key("floors"), sweep.numbers[moved])
            gains = [_gain_from_floors(sweep, c, rows[c]) for c in moved.tolist()]
            refused, moved = moved[np.log(chances) >= gains], moved[np.log(chances) < gains]
            kappa[refused] = state[KAPPA.name][refused]
        state[KAPPA.name][:] = kappa
        if len(moved):
            state.put(moved, _permuted(state.take(moved), rows[moved], of_shocks))
            sweep.refresh_residuals()

    def turn(
        self, sweep: Sweep, volatility: Volatility, shocks: Shocks, of_shocks: Sequence[Unknown]
    ) -> None:
        state, free = sweep.state, np.flatnonzero(sweep.floors == 0)
        if len(free) < 2 or not (sweep.settings.extra_moves and sweep.is_turn(2)):
            return
        by_pair = {u.name: state[u.name].repeat(LANES)[:, None] for u in shocks.unknowns}
        last = float(sweep.design.exponents[0, sweep.dates - 1])
        laws = shocks.density(by_pair, 0, 1.0), shocks.density(by_pair, 0, last)
        paths = sweep.residuals, sweep.log_lambda, sweep.dates
        prior = self._group.precision, state[KAPPA.name], volatility.levels(state)
        motions = volatility.transition(state).motion(1)
        given = Turning(*paths, *prior, free, sweep.numbers, motions, last, _SHARING)
        rows = turn_pairs(state["A"], given, laws, sweep.key("turns"))
        turned = _permuted(state, rows, of_shocks)
        for name in ("A", *(unknown.name for unknown in of_shocks)):
            state[name][:] = turned[name]
        sweep.refresh_residuals()

    def labelled(self, draws: Particles, of_shocks: Sequence[Unknown]) -> Particles:
        """The labelling with the largest product on the diagonal, whatever the order or units."""
        from scipy.optimize import linear_sum_assignment

        merits = np.log(np.abs(draws["A"]) + 1e-300).swapaxes(1, 2)
        rows = np.array([linear_sum_assignment(merit, maximize=True)[1] for merit in merits])
        return _permuted(draws, rows, of_shocks)


def _permuted(draws: Particles, rows: Array, of_shocks: Sequence[Unknown]) -> Particles:
    """With row `rows[n, i]` of A, and its shock, in place i."""
    chosen = np.arange(len(rows))[:, None], rows
    A = draws["A"][chosen]
    pivots = np.diagonal(A, axis1=1, axis2=2)
    moved, shifts = {"A": A / pivots[:, :, None]}, np.log(pivots**2)
    for unknown in of_shocks:
        values = draws[unknown.name][chosen]
        moved[unknown.name] = (values.T - shifts.T).T if unknown.is_log_variance else values
    return draws.but(**moved)


def _gain_from_floors(sweep: Sweep, c: int, rows: Array) -> float:
    """A floor stays with its series, so here a labelling does change the likelihood."""
    dates, pivots = slice(sweep.dates), sweep.state["A"][c, rows, np.arange(len(rows))]
    variances = np.exp(sweep.log_lambda[c, rows, dates])
    squares = (sweep.trust[c] * sweep.residuals[c] ** 2)[rows, dates]
    before, after = (
        (sweep.design.exponents[:, dates] * np.log(total) + squares / total).sum()
        for floors in (sweep.floors[rows], sweep.floors * pivots**2)
        for total in [variances + floors[:, None]]
    )
    return (before - after) / 2

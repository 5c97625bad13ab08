"""Restrictions on the shocks at given dates (Antolín-Díaz and Rubio-Ramírez, 2018).

They condition on an event in the sample, which divides the likelihood by that event's probability.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification.keys import Scheme
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError

_SIMULATIONS = 2000


class _Event(NamedTuple):
    shock: str
    column: int  # of Q
    sign: int
    dominated: int | None  # a series


class Narrative:
    """The events of a scheme, by row of the table. Q has its columns in `order`."""

    def __init__(
        self, scheme: Scheme, order: list[str], draws: Draws, table: Table, root: Array
    ) -> None:
        self._draws, self._root, self._label = draws, root, table.calendar.label
        self._events: dict[int, list[_Event]] = {}
        for column, name in enumerate(order):
            key = f"shocks.{name}.narrative"
            for episode in scheme.shocks[name].narrative:
                row = innovations.row_of(episode.date, draws, table, key)
                k = None if episode.dominates is None else table.names.index(episode.dominates)
                event = _Event(name, column, 1 if episode.sign == "positive" else -1, k)
                events = self._events.setdefault(row, [])
                if any(other.shock == name and other.sign != event.sign for other in events):
                    raise InputError(f"{key}: {episode.date} has both signs.")
                events.append(event)
        self._errors = {}  # L⁻¹ u_t, (S, 1, K)
        for row in self._events:
            errors = innovations.fitted_and_errors(draws, table, row, row + 1)[1]
            self._errors[row] = np.linalg.solve(root, errors.mT).mT
        self.needs_all_shocks = any(
            event.dominated is not None for events in self._events.values() for event in events
        )

    def signs(self, shock: str) -> dict[str, Array]:
        """As `Constraints.signs`: the shock at t is q' L⁻¹ u_t."""
        return {
            f"a {'positive' if event.sign > 0 else 'negative'} shock at {self._label(row)}": (
                event.sign * self._errors[row][:, 0]
            )
            for row, events in self._events.items()
            for event in events
            if event.shock == shock
        }

    def holds(self, draws: Array, Q: Array) -> Array:
        """(n,): whether the rotations Q (n, K, columns) of these posterior draws meet it all."""
        result = np.ones(len(draws), bool)
        for row in self._events:
            result &= self._occur(row, self._errors[row][draws], draws, Q)[:, 0]
        return result

    def log_weights(self, draws: Array, Q: Array, rng: np.random.Generator) -> Array:
        """(n,): minus the log probability of the events, under new errors from the model."""
        result = np.zeros(len(draws))
        for row, events in self._events.items():
            if len(events) == 1 and events[0].dominated is None:
                continue  # One sign has probability ½ in every draw.
            for block in dynamics.blocks(len(draws), _SIMULATIONS * Q.shape[1]):
                errors = self._simulated(row, draws[block], rng)
                hits = self._occur(row, errors, draws[block], Q[block]).sum(axis=1)
                # The added one makes the reciprocal finite, and all but unbiased.
                result[block] -= np.log((hits + 1) / (_SIMULATIONS + 1))
        return result

    def _simulated(self, row: int, draws: Array, rng: np.random.Generator) -> Array:
        """L⁻¹ u_t (n, simulations, K), with that date's volatilities and the model's tails."""
        some, key = self._draws.take(draws), int(rng.integers(2**63))
        mixing = some.model.shocks.scales(some.particles, _SIMULATIONS, np.arange(len(draws)), key)
        shocks = rng.standard_normal((len(draws), _SIMULATIONS, some.A.shape[1])) * np.sqrt(mixing)
        own = dynamics.impact(some.A) * innovations.scales(some, row)[:, None]
        return shocks @ np.linalg.solve(self._root[draws], own).mT

    def _occur(self, row: int, errors: Array, draws: Array, Q: Array) -> Array:
        """(n, m), for m values (n, m, K) of L⁻¹ u_t."""
        shocks, result = errors @ Q, np.ones(errors.shape[:2], bool)
        for event in self._events[row]:
            result &= event.sign * shocks[..., event.column] > 0
            if event.dominated is not None:
                parts = np.abs(shocks * (self._root[draws, event.dominated, None] @ Q))
                result &= 2 * parts[..., event.column] > parts.sum(axis=-1)
        return result

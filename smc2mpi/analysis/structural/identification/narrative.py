"""Restrictions on the shocks at given dates (Antolín-Díaz and Rubio-Ramírez, 2018).

They condition on an event in the sample, which divides the likelihood by that event's probability.
So a rotation that meets them is weighted by the reciprocal of that probability, which is found by
simulating each date's errors anew.

The identified shocks at date t are Q' L⁻¹ u_t. Here L⁻¹ u_t is called the whitened errors.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification.keys import SIGNS, Scheme
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError

_SIMULATIONS = 2000  # of each date's errors, for each accepted rotation


class _Event(NamedTuple):
    """What is known of one shock at one date."""

    shock: str
    column: int  # of Q
    sign: str  # "positive" or "negative"
    dominated: int | None  # a series whose error is mostly this shock's doing


class Narrative:
    """The narrative restrictions of a scheme, of which there may be none.

    `order` names the columns of Q, and `root` (S, K, K) is L. The methods take n rotations Q
    (n, K, columns), and in `draw_numbers` (n,) the posterior draw that each belongs to.
    """

    def __init__(
        self, scheme: Scheme, order: list[str], labelled: Draws, table: Table, root: Array
    ) -> None:
        self._draws = labelled
        self._root = root
        self._calendar = table.calendar
        self._events = _events_by_row(scheme, order, labelled, table)

        self._whitened_errors: dict[int, Array] = {}  # (S, 1, K) by row
        for row in self._events:
            errors = innovations.one_step(labelled, table, row, row + 1).errors
            self._whitened_errors[row] = np.linalg.solve(root, errors.mT).mT

    @property
    def needs_all_shocks(self) -> bool:
        """Whether Q needs all K columns, as it does to weigh a shock against all the others."""
        return any(
            event.dominated is not None for events in self._events.values() for event in events
        )

    def signs(self, shock: str) -> dict[str, Array]:
        """Return the signs of one shock's episodes in the form of `Constraints.signs`."""
        signs = {}
        for row, events in self._events.items():
            for event in events:
                if event.shock == shock:
                    words = f"a {event.sign} shock at {self._calendar.label(row)}"
                    signs[words] = SIGNS[event.sign] * self._whitened_errors[row][:, 0]
        return signs

    def holds(self, draw_numbers: Array, Q: Array) -> Array:
        """Tell for each rotation (n,) whether all the events occur in the data."""
        result = np.ones(len(draw_numbers), bool)
        for row in self._events:
            whitened = self._whitened_errors[row][draw_numbers]
            result &= self._events_occur(row, whitened, draw_numbers, Q)[:, 0]
        return result

    def log_weights(self, draw_numbers: Array, Q: Array, rng: np.random.Generator) -> Array:
        """Return minus the log probability (n,) of the events, under new errors from the model."""
        count, K, _ = Q.shape
        result = np.zeros(count)
        for row, events in self._events.items():
            if len(events) == 1 and events[0].dominated is None:
                continue  # One sign has probability ½ in every draw.

            for block in dynamics.blocks(count, _SIMULATIONS * K):
                whitened = self._simulate_whitened_errors(row, draw_numbers[block], rng)
                hits = self._events_occur(row, whitened, draw_numbers[block], Q[block]).sum(axis=1)
                # The added one makes the reciprocal finite, and all but unbiased.
                result[block] -= np.log((hits + 1) / (_SIMULATIONS + 1))
        return result

    def _simulate_whitened_errors(
        self, row: int, draw_numbers: Array, rng: np.random.Generator
    ) -> Array:
        """Draw L⁻¹ u_t (n, simulations, K), with that date's volatilities and the model's tails."""
        draws = self._draws.take(draw_numbers)
        count, K, _ = draws.A.shape

        key = int(rng.integers(2**63))
        tail_scales = draws.model.shocks.draw_scales(
            draws.particles, _SIMULATIONS, np.arange(count), key
        )
        own_shocks = rng.standard_normal((count, _SIMULATIONS, K)) * np.sqrt(tail_scales)

        own_impacts = dynamics.impact(draws.A) * innovations.scales(draws, row)[:, None]
        whitened_impacts = np.linalg.solve(self._root[draw_numbers], own_impacts)
        return own_shocks @ whitened_impacts.mT

    def _events_occur(self, row: int, whitened: Array, draw_numbers: Array, Q: Array) -> Array:
        """Tell (n, m) whether the events of `row` occur, for m `whitened` errors (n, m, K) each."""
        shocks = whitened @ Q
        result = np.ones(whitened.shape[:2], bool)
        for event in self._events[row]:
            result &= SIGNS[event.sign] * shocks[..., event.column] > 0
            if event.dominated is not None:
                impacts = self._root[draw_numbers, event.dominated, None] @ Q
                contributions = np.abs(shocks * impacts)
                # More than all the others together is more than half of the sum.
                result &= 2 * contributions[..., event.column] > contributions.sum(axis=-1)
        return result


def _events_by_row(
    scheme: Scheme, order: list[str], draws: Draws, table: Table
) -> dict[int, list[_Event]]:
    """Gather the episodes of all shocks by their row of the table."""
    by_row: dict[int, list[_Event]] = {}
    for column, name in enumerate(order):
        key = f"shocks.{name}.narrative"
        for episode in scheme.shocks[name].narrative:
            row = innovations.row_of(episode.date, draws, table, key)
            events = by_row.setdefault(row, [])
            if any(other.shock == name and other.sign != episode.sign for other in events):
                raise InputError(f"{key}: {episode.date} has both signs.")

            dominated = None if episode.dominates is None else table.names.index(episode.dominates)
            events.append(_Event(name, column, episode.sign, dominated))
    return by_row

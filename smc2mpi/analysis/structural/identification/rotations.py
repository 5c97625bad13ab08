"""Accept-reject sampling of rotations, jointly with the posterior draws.

A try takes one posterior draw and builds Q column by column. Each q is uniform among the unit
vectors that meet the shock's zeros and are orthogonal to the columns before it. The try is accepted
if all signs and narrative restrictions hold.

Every posterior draw gets the same number of tries, so one under which few rotations meet the
restrictions is kept less often, as Bayes' rule has it. The uniform prior on rotations shapes the
bands however long the sample is.

Zeros can be met under every draw, so they favour none. And q is free of the series' units, so the
answer is too. Shocks with more zeros must be drawn first. Among those with equally many, the first
has the most freedom, so each try draws them in a random order, and the file's order does not count.

With the published weights of `zeros.py` the order stays fixed, as the weights undo its effect.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.arguments import DEFAULT_DRAWS
from smc2mpi.analysis.structural.identification import zeros
from smc2mpi.analysis.structural.identification.constraints import Constraints, Effects
from smc2mpi.analysis.structural.identification.narrative import Narrative
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError

# Work is counted in numbers, and a try takes about K for each vector of its first shock.
_WORK_PER_BATCH = 2**19
# If nothing has been accepted after this much, the restrictions are refused.
_WORK_BEFORE_GIVING_UP = 1e7
# If little has been accepted after this much, that must do. More than the default number of
# posterior draws get more in proportion.
_MOST_WORK = 6e7
# A zero is redundant if the other conditions leave less than this share of its row's length.
_LEAST_NEW_SHARE = 1e-10


class Rotations(NamedTuple):
    """n accepted tries."""

    draw_numbers: Array  # (n,), the posterior draw of each
    Q: Array  # (n, K, columns)
    log_weights: Array  # (n,)


class _Tries(NamedTuple):
    """n tries under way."""

    draw_numbers: Array  # (n,), the posterior draw of each
    orders: Array  # (n, shocks), the positions of the shocks in the order that each try draws them
    columns: list[Array]  # (n, K) each: the instruments' columns, then those drawn so far
    log_weights: Array  # (n,), so far, of the denominator in `zeros.py`

    def take(self, which: Array) -> "_Tries":
        """Return the tries at the positions `which`."""
        columns = [column[which] for column in self.columns]
        return _Tries(
            self.draw_numbers[which], self.orders[which], columns, self.log_weights[which]
        )

    @classmethod
    def joined(cls, parts: Sequence["_Tries"]) -> "_Tries":
        """Return the tries of all `parts`, which have equally many columns."""
        by_column = zip(*(part.columns for part in parts), strict=True)
        return cls(
            draw_numbers=np.concatenate([part.draw_numbers for part in parts]),
            orders=np.concatenate([part.orders for part in parts]),
            columns=[np.concatenate(pieces) for pieces in by_column],
            log_weights=np.concatenate([part.log_weights for part in parts]),
        )


class Remainder(NamedTuple):
    """The part of each of n vectors that is orthogonal to some others."""

    direction: Array  # (n, K), of length one
    length: Array  # (n,)


class Sampler:
    """Draws the columns of Q for the `shocks` with restrictions, listed by falling number of zeros.

    `instrumented` (S, K, m) are the orthonormal columns that instruments have fixed, which come
    first in Q. `tries` counts the tries made so far. `weighs_zeros` tells whether the published
    weights apply: they must be asked for, and the zeros must leave some choice.
    """

    def __init__(
        self,
        shocks: Sequence[Constraints],
        instrumented: Array,
        effects: Effects,
        narrative: Narrative,
        published_weights: bool,
    ) -> None:
        self._shocks = shocks
        self._instrumented = instrumented
        self._effects = effects
        self._narrative = narrative
        self._draw_count, self._K, self._instrumented_count = instrumented.shape

        # If its zeros and the columns before it leave each shock one direction, as in Cholesky's
        # scheme or Blanchard and Quah's, one try for each draw says all, and zeros need no weights.
        self._exactly_identified = all(
            self._instrumented_count + j + len(shock.zeros) == self._K - 1
            for j, shock in enumerate(shocks)
        )
        has_zeros = any(shock.zeros for shock in shocks)
        self.weighs_zeros = published_weights and has_zeros and not self._exactly_identified

        self.tries = 0
        # How many tries got past each restriction, by its words and in the order of testing.
        self._passed: Counter[str] = Counter()

    def sample(self, rng: np.random.Generator) -> Rotations:
        """Return at least one rotation per posterior draw in all, unless that takes too long."""
        batches = self._try_until_enough(rng)
        draw_numbers = np.concatenate([batch.draw_numbers for batch in batches])
        if len(draw_numbers) == 0:
            obstacle = next(words for words, passed in self._passed.items() if passed == 0)
            raise InputError(
                f"None of {self.tries:,} tries met the restrictions. Taking them in turn, none got "
                f"past {obstacle}. They contradict each other or the data: drop or loosen some."
            )
        Q = np.concatenate([batch.Q for batch in batches])

        if self.weighs_zeros:
            # The batches bring the denominator of the weight in `zeros`, and this is its numerator.
            log_weights = np.concatenate([batch.log_weights for batch in batches])
            restricted = Q[..., self._instrumented_count :]
            log_weights += zeros.log_volume(self._shocks, self._effects, draw_numbers, restricted)
        else:
            log_weights = np.zeros(len(draw_numbers))

        log_weights += self._narrative.log_weights(draw_numbers, Q, rng)
        return Rotations(draw_numbers, Q, log_weights)

    def _try_until_enough(self, rng: np.random.Generator) -> list[Rotations]:
        """Try batches, each with equally many tries of every draw, and return what they accept."""
        count = self._draw_count
        work_per_try = self._K * (1 + self._instrumented_count + len(self._shocks[0].zeros))
        most_work = _MOST_WORK * max(count / DEFAULT_DRAWS, 1)

        batches = []
        accepted = 0
        tries_per_draw = 1
        while accepted < count and self.tries * work_per_try < most_work:
            batch = self._try_batch(np.tile(np.arange(count), tries_per_draw), rng)
            batches.append(batch)
            accepted += len(batch.draw_numbers)
            self.tries += count * tries_per_draw

            hopeless = accepted == 0 and self.tries * work_per_try > _WORK_BEFORE_GIVING_UP
            if self._exactly_identified or hopeless:
                break

            # Each batch doubles the tries so far, up to a size that bounds the memory.
            batch_size = min(self.tries, _WORK_PER_BATCH // work_per_try)
            tries_per_draw = max(batch_size // count, 1)
        return batches

    def _try_batch(self, draw_numbers: Array, rng: np.random.Generator) -> Rotations:
        """Make one try for each of `draw_numbers`, and drop it at the first sign that fails."""
        tries = _Tries(
            draw_numbers=draw_numbers,
            orders=self._draw_orders(len(draw_numbers), rng),
            columns=list(np.moveaxis(self._instrumented[draw_numbers], 2, 0)),
            log_weights=np.zeros(len(draw_numbers)),
        )
        for step in range(len(self._shocks)):
            tries = self._add_next_column(tries, step, rng)

        columns = list(tries.columns)
        if self._narrative.needs_all_shocks:
            while len(columns) < self._K:
                columns.append(self._uniform_direction(len(tries.draw_numbers), columns, rng))
        Q = np.stack(columns, axis=2)

        # Put each try's columns back in the order of the shocks.
        restricted = Q[..., self._instrumented_count :][..., : len(self._shocks)]
        steps = tries.orders.argsort(axis=1)
        restricted[:] = np.take_along_axis(restricted, steps[:, None], axis=2)

        # The episodes' signs were among each shock's own, so only `dominates` can fail here.
        holds = self._narrative.holds(tries.draw_numbers, Q)
        self._passed["a narrative's `dominates`"] += int(holds.sum())
        return Rotations(tries.draw_numbers[holds], Q[holds], tries.log_weights[holds])

    def _candidates(self, step: int) -> list[int]:
        """Return the positions of the shocks that a try may draw at this `step`.

        Shocks without zeros need no random order, as their joint law is the same in any.
        """
        zero_count = len(self._shocks[step].zeros)
        if zero_count == 0 or self.weighs_zeros:
            return [step]
        return [j for j, shock in enumerate(self._shocks) if len(shock.zeros) == zero_count]

    def _draw_orders(self, count: int, rng: np.random.Generator) -> Array:
        """Return `_Tries.orders`, in which shocks with equally many zeros are shuffled."""
        orders = np.tile(np.arange(len(self._shocks)), (count, 1))
        for step in range(len(self._shocks)):
            tied = self._candidates(step)
            if len(tied) > 1 and step == tied[0]:
                orders[:, tied] = rng.permuted(orders[:, tied], axis=1)
        return orders

    def _add_next_column(self, tries: _Tries, step: int, rng: np.random.Generator) -> _Tries:
        """Draw the shock that each try has at this `step`, and return the tries that survive."""
        candidates = self._candidates(step)
        if len(candidates) == 1:
            return self._add_column(tries, self._shocks[step], self._passed, rng)

        survivors = []
        for j in candidates:
            own = tries.take(np.flatnonzero(tries.orders[:, step] == j))
            # The message that names an obstacle takes the shocks in their listed order.
            passed = self._passed if j == step else Counter()
            survivors.append(self._add_column(own, self._shocks[j], passed, rng))
        return _Tries.joined(survivors)

    def _add_column(
        self, tries: _Tries, shock: Constraints, passed: Counter[str], rng: np.random.Generator
    ) -> _Tries:
        """Draw the q of one `shock`, and return the tries in which it meets all its signs."""
        draw_numbers = tries.draw_numbers
        log_weights = tries.log_weights

        # q must be orthogonal to the columns so far, and to the row of each of its zeros.
        excluded = list(tries.columns)
        for row in self._zero_rows(shock, draw_numbers):
            remainder = orthogonalise(row, excluded)
            if (remainder.length <= _LEAST_NEW_SHARE * np.linalg.norm(row, axis=1)).any():
                raise InputError(f"shocks.{shock.name}: a zero follows from others. Drop it.")
            excluded.append(remainder.direction)
            log_weights = log_weights - np.log(remainder.length)
        q = self._uniform_direction(len(draw_numbers), excluded, rng)

        # q and −q are equally likely, so take the one that meets the first sign. This doubles the
        # acceptance rate for each shock.
        first_sign = next(iter(shock.signs.values()))
        q *= np.sign(_dot(first_sign[draw_numbers], q))[:, None]

        extended = tries._replace(columns=[*tries.columns, q], log_weights=log_weights)
        return extended.take(_meeting_signs(shock, draw_numbers, q, passed))

    def _zero_rows(self, shock: Constraints, draw_numbers: Array) -> list[Array]:
        """Return for each of the shock's zeros the rows (n, K) with row · q = 0."""
        return [
            self._effects.restricted_by(zero)[draw_numbers, zero.series] for zero in shock.zeros
        ]

    def _uniform_direction(
        self, count: int, excluded: Sequence[Array], rng: np.random.Generator
    ) -> Array:
        """Draw unit vectors (count, K) uniformly among those orthogonal to the `excluded`."""
        return orthogonalise(rng.standard_normal((count, self._K)), excluded).direction


def _meeting_signs(
    shock: Constraints, draw_numbers: Array, q: Array, passed: Counter[str]
) -> Array:
    """Return the positions of the tries whose q (n, K) meets all the shock's signs.

    The number that get past each sign is added to `passed`.
    """
    kept = np.arange(len(draw_numbers))
    for words, rows in shock.signs.items():
        has_sign = _dot(rows[draw_numbers[kept]], q[kept]) > 0
        kept = kept[has_sign]
        passed[f"{words}, for '{shock.name}'"] += len(kept)
    return kept


def orthogonalise(vectors: Array, basis: Sequence[Array]) -> Remainder:
    """Take out of `vectors` (n, K) their parts along an orthonormal basis, by Gram–Schmidt."""
    for _ in range(2):  # A second pass removes the first one's rounding errors.
        for unit in basis:
            vectors = vectors - unit * _dot(unit, vectors)[:, None]
    length = np.sqrt(_dot(vectors, vectors))
    direction = vectors / np.maximum(length, np.finfo(float).tiny)[:, None]
    return Remainder(direction, length)


def _dot(one: Array, other: Array) -> Array:
    """Return the inner products (n,) of the rows of two arrays (n, K)."""
    return np.einsum("nk,nk->n", one, other)

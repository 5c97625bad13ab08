"""Accept-reject sampling of rotations, jointly with the posterior draws.

Every posterior draw gets the same number of tries, so one that leaves the restrictions little room
is kept less often, as Bayes' rule has it.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.structural.identification import zeros
from smc2mpi.analysis.structural.identification.constraints import Constraints, Effects, zero_rows
from smc2mpi.analysis.structural.identification.narrative import Narrative
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError

# A try costs about K numbers for each of its vectors. These are such numbers: drawn at once, before
# giving up if nothing is accepted, and before making do with few, for each 2,000 draws.
_AT_ONCE, _HOPELESS, _ENOUGH = 2**19, 1e7, 6e7


class Rotations(NamedTuple):
    """n accepted tries."""

    draws: Array  # (n,), the posterior draw of each
    Q: Array  # (n, K, columns)
    log_weights: Array  # (n,)


class Sampler:
    """`given` (S, K, m) are the orthonormal columns of Q that instruments have fixed."""

    def __init__(
        self, shocks: Sequence[Constraints], given: Array, effects: Effects, narrative: Narrative
    ) -> None:
        self._shocks, self._given = shocks, given
        self._effects, self._narrative = effects, narrative
        _, K, m = given.shape
        # Then each shock is left one direction, and the posterior is that of the model as it is.
        self.exact = all(m + j + len(shock.zeros) == K - 1 for j, shock in enumerate(shocks))
        self.tries = 0
        self._passed: Counter[str] = Counter()

    def sample(self, rng: np.random.Generator) -> Rotations:
        """At least as many as there are posterior draws, unless that takes too long."""
        count, K, m = self._given.shape
        cost = K * (1 + m + len(self._shocks[0].zeros))
        batches, accepted, rounds = [], 0, 1
        while accepted < count and self.tries * cost < _ENOUGH * max(count / 2000, 1):
            batches.append(self._try(np.tile(np.arange(count), rounds), rng))
            self.tries += count * rounds
            accepted += len(batches[-1].draws)
            if self.exact or (not accepted and self.tries * cost > _HOPELESS):
                break
            rounds = max(min(self.tries, _AT_ONCE // cost) // count, 1)
        if not accepted:
            obstacle = next(words for words, passed in self._passed.items() if not passed)
            raise InputError(
                f"None of {self.tries:,} tries met the restrictions. Taking them in turn, none got "
                f"past {obstacle}. They contradict each other or the data: drop or loosen some."
            )
        draws, Q, log_weights = map(np.concatenate, zip(*batches, strict=True))
        if self.exact or not self._shocks[0].zeros:
            log_weights = np.zeros(accepted)
        else:
            log_weights += zeros.log_volume(self._shocks, self._effects, draws, Q[..., m:])
        return Rotations(draws, Q, log_weights + self._narrative.log_weights(draws, Q, rng))

    def _try(self, draws: Array, rng: np.random.Generator) -> Rotations:
        """One try for each of `draws`, which is dropped at the first sign that fails."""
        columns, log_weights = list(np.moveaxis(self._given[draws], 2, 0)), np.zeros(len(draws))
        K = self._given.shape[1]
        for shock in self._shocks:
            taken = list(columns)
            for row in zero_rows(shock, self._effects, draws):
                direction, length = orthogonal(row, taken)
                if (length <= 1e-10 * np.linalg.norm(row, axis=1)).any():
                    raise InputError(f"shocks.{shock.name}: a zero follows from others. Drop it.")
                taken.append(direction)
                log_weights -= np.log(length)
            q = orthogonal(rng.standard_normal((len(draws), K)), taken)[0]
            # q and −q are equally likely, so the first sign need never fail.
            q *= np.sign(_dot(next(iter(shock.signs.values()))[draws], q))[:, None]
            kept = np.arange(len(draws))
            for words, rows in shock.signs.items():
                kept = kept[_dot(rows[draws[kept]], q[kept]) > 0]
                self._passed[f"{words}, for '{shock.name}'"] += len(kept)
            draws, log_weights = draws[kept], log_weights[kept]
            columns = [column[kept] for column in (*columns, q)]
        while self._narrative.needs_all_shocks and len(columns) < K:
            columns.append(orthogonal(rng.standard_normal((len(draws), K)), columns)[0])
        Q = np.stack(columns, axis=2)
        holds = self._narrative.holds(draws, Q)
        self._passed["a narrative's `dominates`"] += int(holds.sum())
        return Rotations(draws[holds], Q[holds], log_weights[holds])


def orthogonal(vectors: Array, basis: Sequence[Array]) -> tuple[Array, Array]:
    """The direction (n, K) and length (n,) of the part of `vectors` off an orthonormal basis."""
    for unit in [*basis, *basis]:  # A second pass removes the first one's rounding errors.
        vectors = vectors - unit * _dot(unit, vectors)[:, None]
    lengths = np.sqrt(_dot(vectors, vectors))
    return vectors / np.maximum(lengths, np.finfo(float).tiny)[:, None], lengths


def _dot(one: Array, other: Array) -> Array:
    return np.einsum("nk,nk->n", one, other)

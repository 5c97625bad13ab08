"""One shock's restrictions as linear conditions on its unit vector q, for each posterior draw."""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.structural.identification.keys import Shock
from smc2mpi.analysis.structural.identification.narrative import Narrative
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError

_SIGNS = {"positive": 1, "negative": -1}


class Effects(NamedTuple):
    """Of the shocks that L itself defines, on each of the `series`."""

    series: tuple[str, ...]
    slopes: Array  # (S, K, Kp)
    on_impact: Array  # (S, K, K): L
    long_run: Array  # (S, K, K): the sum of all responses; empty if no restriction needs it


class Constraints(NamedTuple):
    name: str
    signs: dict[str, Array]  # each, by what it says in words, is (S, K): row · q > 0
    zeros: list[tuple[bool, int]]  # whether in the long run, and the series


def long_run(slopes: Array, on_impact: Array) -> Array:
    count, K = slopes.shape[:2]
    try:
        return np.linalg.solve(np.eye(K) - slopes.reshape(count, K, -1, K).sum(axis=2), on_impact)
    except np.linalg.LinAlgError:
        raise InputError("A draw has a unit root, so that no long-run effect exists.") from None


def constraints_of(name: str, shock: Shock, effects: Effects, narrative: Narrative) -> Constraints:
    position = effects.series.index
    signed = [(series, word) for word in _SIGNS for series in getattr(shock, word)]
    if not shock.has_signs and shock.unit:
        signed = [(shock.unit, "positive")]
    wanted = np.array([position(series) for series, _ in signed], int)
    with np.errstate(over="ignore", invalid="ignore"):
        paths = dynamics.responses(
            effects.slopes, effects.on_impact, wanted, shock.horizons[-1] + 1
        )
        summed = [series in shock.cumulative for series, _ in signed]
        paths[:, :, summed] = paths[:, :, summed].cumsum(axis=1)
    dynamics.check_no_overflow(paths, "Restrict fewer horizons.")
    signs = {
        f"'{series}' {word} at horizon {horizon}": _SIGNS[word] * paths[:, horizon, i]
        for horizon in shock.horizons
        for i, (series, word) in enumerate(signed)
    }
    for word, sign in _SIGNS.items():
        for series in getattr(shock, f"long_run_{word}"):
            row = effects.long_run[:, position(series)]
            signs[f"'{series}' {word} in the long run"] = sign * row
    zeros = [(False, position(series)) for series in shock.zero]
    zeros += [(True, position(series)) for series in shock.long_run_zero]
    return Constraints(name, signs | narrative.signs(name), zeros)


def zero_rows(constraints: Constraints, effects: Effects, draws: Array) -> list[Array]:
    """Each is (n, K) for the n posterior `draws`: row · q = 0."""
    return [
        (effects.long_run if far else effects.on_impact)[draws, k] for far, k in constraints.zeros
    ]

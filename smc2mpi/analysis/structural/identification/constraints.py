"""One shock's restrictions as linear conditions on its unit vector q, for each posterior draw.

The shock's impact is L q, and each of its later effects is linear in q too. So a sign restriction
says that row · q > 0, and a zero restriction that row · q = 0, for a row that the draw determines.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.sizes import check_sign_restrictions
from smc2mpi.analysis.structural.identification.keys import SIGNS, Shock
from smc2mpi.analysis.structural.identification.narrative import Narrative
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError


class Zero(NamedTuple):
    """A restriction that a shock does not move one series."""

    in_long_run: bool  # else on impact
    series: int  # its position in the ordering


class Effects(NamedTuple):
    """What the K shocks that the columns of L define do to each of the `series`."""

    series: tuple[str, ...]
    slopes: Array  # (S, K, Kp)
    on_impact: Array  # (S, K, K): L
    long_run: Array  # (S, K, K): the sum of all responses; empty if no restriction needs it

    def restricted_by(self, zero: Zero) -> Array:
        """Return the effects (S, K, K) that `zero` is about."""
        return self.long_run if zero.in_long_run else self.on_impact


class Constraints(NamedTuple):
    """All that one shock's q must meet."""

    name: str
    signs: dict[str, Array]  # rows (S, K) with row · q > 0, by what each says in words
    zeros: list[Zero]


def long_run_effects(slopes: Array, on_impact: Array) -> Array:
    """Return (I − Π_1 − ... − Π_p)⁻¹ L (S, K, K): in a stable VAR, the sum of all responses."""
    count, K, _ = slopes.shape
    summed_over_lags = slopes.reshape(count, K, -1, K).sum(axis=2)
    try:
        return np.linalg.solve(np.eye(K) - summed_over_lags, on_impact)
    except np.linalg.LinAlgError:
        raise InputError("A draw has a unit root, so that no long-run effect exists.") from None


def constraints_of(name: str, shock: Shock, effects: Effects, narrative: Narrative) -> Constraints:
    """Turn the keys of the shock called `name` into conditions on its q."""
    signs = _response_signs(shock, effects)
    signs |= _long_run_signs(shock, effects)
    signs |= narrative.signs(name)

    position = effects.series.index
    zeros = [Zero(in_long_run=False, series=position(series)) for series in shock.zero]
    zeros += [Zero(in_long_run=True, series=position(series)) for series in shock.long_run_zero]
    return Constraints(name, signs, zeros)


def _response_signs(shock: Shock, effects: Effects) -> dict[str, Array]:
    """Return a row (S, K) for each signed series at each of the shock's horizons."""
    signed = [(series, "positive") for series in shock.positive]
    signed += [(series, "negative") for series in shock.negative]
    if not shock.has_signs and shock.unit:
        # Zeros alone do not tell the shock from its opposite.
        signed = [(shock.unit, "positive")]

    positions = np.array([effects.series.index(series) for series, _ in signed], int)
    cumulated = [series in shock.cumulative for series, _ in signed]
    steps = max(shock.horizons) + 1
    check_sign_restrictions(len(effects.slopes), steps, len(signed), len(effects.series))
    with np.errstate(over="ignore", invalid="ignore"):
        responses = dynamics.responses(effects.slopes, effects.on_impact, positions, steps)
        responses[:, :, cumulated] = responses[:, :, cumulated].cumsum(axis=1)
    dynamics.check_no_overflow(responses, "Restrict fewer horizons.")

    rows = {}
    for horizon in shock.horizons:
        for i, (series, sign) in enumerate(signed):
            words = f"'{series}' {sign} at horizon {horizon}"
            rows[words] = SIGNS[sign] * responses[:, horizon, i]
    return rows


def _long_run_signs(shock: Shock, effects: Effects) -> dict[str, Array]:
    """Return a row (S, K) for each series whose long-run effect has a sign."""
    signed = [(series, "positive") for series in shock.long_run_positive]
    signed += [(series, "negative") for series in shock.long_run_negative]

    rows = {}
    for series, sign in signed:
        effect = effects.long_run[:, effects.series.index(series)]
        rows[f"'{series}' {sign} in the long run"] = SIGNS[sign] * effect
    return rows

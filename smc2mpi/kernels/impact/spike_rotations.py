"""Rotations of two shocks that also change their volatilities, around the pair's largest spike.

At a date like April 2020 one shock is enormous. Even a slight rotation hands part of it to the
other shock, whose volatility is too low for it, and so the rotations of `rotations.py` are
rejected. Here the proposal also adds to each path of log λ a *tent*: a triangular function of the
date, which is 1 at the spike and falls to 0 on both sides.

    log λ_t ← log λ_t + rise · tent(t)        rise = share · change in log Σ_t tent(t) r_t²

So a shock's variance follows its squared residuals near the spike, up or down. The reverse rotation
has the opposite rise, and the rise does not depend on log λ. The move is therefore reversible, and
its Jacobian is 1.

A rotation is defined by the shocks' scales, which elsewhere are the geometric means of their
standard deviations. A tent would change those, and the reverse rotation would then not lead back.
So here the scales are auxiliary variables: drawn near those means, and then held. Their density
enters the acceptance ratio.
"""

import math
from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline
from smc2mpi.kernels.base.random import normal, uniform
from smc2mpi.kernels.base.simd import LANES, load, store
from smc2mpi.kernels.impact.labels import share_block
from smc2mpi.kernels.impact.rotation_state import (
    LARGEST_LOG_PRIOR_CHANGE,
    ChainShocks,
    Densities,
    Pair,
    RotationInputs,
    accept_shock,
    angle_sd,
    copy_slot,
    log_likelihood,
    pair_at,
    proposal_slots,
    propose_residuals,
    propose_rows,
)

_SCALE_OFFSET_SD = 0.15  # of an auxiliary log scale² around the mean of its log λ

# See `_number_of_tries`.
_TRIES_WAIVED = 2
_MOST_TRIES = 16

# Each proposal draws its own tuning, uniformly: the tent's half-width in dates,
_LEAST_HALF_WIDTH = 6.0
_LARGEST_HALF_WIDTH = 40.0
# the share of the change in the residuals' size that the variances follow,
_LEAST_SHARE = 0.3
_SHARE_RANGE = 0.7
# and the logarithm of a factor on the angle's standard deviation.
_LARGEST_LOG_FACTOR = 0.8
_LOG_FACTOR_RANGE = 1.5


class _Tent(NamedTuple):
    peak: int  # the date at which it is 1
    half_width: float  # the number of dates from there to where it reaches 0


@helper
def rotate_around_spikes(
    inputs: RotationInputs, c: int, shocks: ChainShocks, densities: Densities
) -> None:
    """Try spike rotations of every pair of chain c. It updates `shocks` and `inputs.log_lambda`."""
    if inputs.step_sd[c, 0] == 0:  # A constant volatility cannot take a tent.
        return

    _draw_auxiliary_scales(shocks)
    for n, i in enumerate(inputs.positions):
        for j in inputs.positions[:n]:
            if not share_block(inputs.precision, i, j):
                continue
            pair = pair_at(shocks, i, j)
            column, spike_size = _largest_spike(shocks.residuals[pair.a], shocks.residuals[pair.b])
            peak = min(column, inputs.dates - 1)  # The last date's column is after the padding.
            sd = _angle_sd_away_from(inputs, shocks, pair, peak)
            for _ in range(_number_of_tries(inputs, sd, spike_size)):
                _try_spike_rotation(inputs, c, shocks, densities, pair, peak, sd)


@helper
def _try_spike_rotation(
    inputs: RotationInputs,
    c: int,
    shocks: ChainShocks,
    densities: Densities,
    pair: Pair,
    peak: int,
    sd: float,
) -> None:
    """Make one Metropolis step that rotates a pair, and adds a tent at `peak` to each log λ.

    `sd` is the usual size of the angle.
    """
    stream = shocks.stream
    angle = normal(stream) * sd
    angle *= math.exp(_LARGEST_LOG_FACTOR - _LOG_FACTOR_RANGE * uniform(stream))
    half_width = _LEAST_HALF_WIDTH + (_LARGEST_HALF_WIDTH - _LEAST_HALF_WIDTH) * uniform(stream)
    tent = _Tent(peak, half_width)
    share = _LEAST_SHARE + _SHARE_RANGE * uniform(stream)

    # Rotate the rows of A and the residuals.
    log_ratio = propose_rows(inputs, c, shocks, pair, angle, swap=False)
    if not abs(log_ratio) < LARGEST_LOG_PRIOR_CHANGE:  # A NaN is rejected too.
        return
    propose_residuals(shocks, pair, angle)
    slot_a, slot_b = proposal_slots(shocks)

    # Let each volatility follow its residuals.
    rise_a = share * _change_in_log_squares(inputs, shocks, pair.a, slot_a, tent)
    rise_b = share * _change_in_log_squares(inputs, shocks, pair.b, slot_b, tent)
    path_terms_a = _propose_path(inputs, c, shocks, pair.a, slot_a, tent, rise_a)
    path_terms_b = _propose_path(inputs, c, shocks, pair.b, slot_b, tent, rise_b)
    log_ratio += path_terms_a - shocks.log_likelihoods[pair.a]
    log_ratio += path_terms_b - shocks.log_likelihoods[pair.b]

    # The likelihood of the new residuals under the new volatilities completes the ratio.
    first_group = c * len(shocks.shock_at)
    new_a = log_likelihood(shocks, densities, first_group + pair.a, slot_a, precision_slot=slot_a)
    new_b = log_likelihood(shocks, densities, first_group + pair.b, slot_b, precision_slot=slot_b)

    if math.log(uniform(stream)) < log_ratio + new_a + new_b:
        accept_shock(shocks, pair.a, slot_a, new_a)
        accept_shock(shocks, pair.b, slot_b, new_b)
        _accept_path(inputs, c, shocks, pair.a, slot_a, tent, rise_a)
        _accept_path(inputs, c, shocks, pair.b, slot_b, tent, rise_b)


@helper
def _draw_auxiliary_scales(shocks: ChainShocks) -> None:
    """Move each scale by a random factor, and restate the residuals and precisions in it."""
    for k in range(len(shocks.scales)):
        shocks.scale_offsets[k] = _SCALE_OFFSET_SD * normal(shocks.stream)
        factor = math.exp(shocks.scale_offsets[k] / 2)
        shocks.scales[k] *= factor

        residuals = shocks.residuals[k]
        precisions = shocks.precisions[k]
        for block in range(len(residuals) // LANES):
            store(residuals, block, load(residuals, block) * (1 / factor))
            store(precisions, block, load(precisions, block) * factor**2)


@helper
def _largest_spike(residuals_a: Array, residuals_b: Array) -> tuple[int, float]:
    """Return the column where the vector of the two residuals is longest, and its length there.

    A rotation changes neither, so its reverse finds the same spike.
    """
    column = 0
    largest = 0.0
    for t in range(len(residuals_a)):
        squares = residuals_a[t] * residuals_a[t] + residuals_b[t] * residuals_b[t]
        if squares > largest:
            column = t
            largest = squares
    return column, math.sqrt(largest)


@inline
def _angle_sd_away_from(
    inputs: RotationInputs, shocks: ChainShocks, pair: Pair, peak: int
) -> float:
    """Return `angle_sd` from the dates that no tent reaches, so that the reverse has the same."""
    first_date = int(peak - _LARGEST_HALF_WIDTH)
    final_date = int(peak + _LARGEST_HALF_WIDTH)
    skip_to = final_date // LANES + 1
    if final_date >= inputs.dates - 1:  # Skip all that follows, up to the last date's own block.
        skip_to = shocks.residuals.shape[1] // LANES
    return angle_sd(shocks, pair, skip_from=first_date // LANES, skip_to=skip_to)


@inline
def _number_of_tries(inputs: RotationInputs, sd: float, spike_size: float) -> int:
    """Return how many spike rotations a pair gets; none if it has no spike worth the name.

    A usual angle hands about sd · spike_size standard deviations from one shock to the other. The
    tries grow in proportion. The first few are waived, since plain rotations can move that much.
    """
    tries = inputs.spike_tries_per_sd * sd * spike_size - _TRIES_WAIVED
    return int(min(tries, _MOST_TRIES)) if tries > 0 else 0


@helper
def _change_in_log_squares(
    inputs: RotationInputs, shocks: ChainShocks, k: int, slot: int, tent: _Tent
) -> float:
    """Return the change in log Σ_t tent(t) r_t² from shock k to its proposal in `slot`."""
    old_squares = 1e-30  # Their logarithms stay finite.
    new_squares = 1e-30
    for t in _dates_under(inputs, tent):
        height = _height(tent, t)
        column = _column(inputs, t)
        old_squares += height * shocks.residuals[k, column] ** 2
        new_squares += height * shocks.residuals[slot, column] ** 2
    return math.log(new_squares) - math.log(old_squares)


@helper
def _propose_path(
    inputs: RotationInputs, c: int, shocks: ChainShocks, k: int, slot: int, tent: _Tent, rise: float
) -> float:
    """Put in `slot` the precisions of shock k after its log λ has gained rise · tent.

    Returns the terms of the log acceptance ratio in which no residual has a part: those of the
    path's prior, of the likelihood's factors λ^(−γ/2), and of the auxiliary scale's density.
    """
    copy_slot(shocks.precisions, source=k, target=slot)
    precisions = shocks.precisions[slot]
    log_lambda = inputs.log_lambda[c, k]
    drift = inputs.drift[c, k]
    rho = inputs.persistence[c, k]
    step_sd = inputs.step_sd[c, k]

    log_ratio = 0.0
    total_shift = 0.0
    dates = _dates_under(inputs, tent)
    for t in range(dates.start, min(dates.stop + 1, inputs.dates)):  # also the step off the tent
        shift = rise * _height(tent, t)
        precisions[_column(inputs, t)] *= math.exp(-shift)
        total_shift += shift

        # The prior has −innovation² / 2 sd², and (u + d)² − u² = d (2u + d).
        innovation = log_lambda[t] - drift - rho * log_lambda[t - 1]
        change = shift - rho * rise * _height(tent, t - 1)
        log_ratio -= change * (2 * innovation + change) / (2 * step_sd * step_sd)

        exponent = 1.0 if t < inputs.dates - 1 else inputs.last_exponent
        log_ratio -= shift / 2 * exponent

    # The scale is held, so its Gaussian offset from the path's mean falls as that mean rises.
    mean_shift = total_shift / inputs.dates
    offset = shocks.scale_offsets[k]
    return log_ratio + mean_shift * (2 * offset - mean_shift) / (2 * _SCALE_OFFSET_SD**2)


@helper
def _accept_path(
    inputs: RotationInputs, c: int, shocks: ChainShocks, k: int, slot: int, tent: _Tent, rise: float
) -> None:
    """Give shock k the volatility that `_propose_path` proposed."""
    copy_slot(shocks.precisions, source=slot, target=k)
    for t in _dates_under(inputs, tent):
        shift = rise * _height(tent, t)
        inputs.log_lambda[c, k, t] += shift
        shocks.scale_offsets[k] -= shift / inputs.dates


@inline
def _height(tent: _Tent, t: int) -> float:
    """Return tent(t). It is 0 at the first date, whose prior depends on the shock's position."""
    if t == 0:
        return 0.0
    return max(1 - abs(t - tent.peak) / tent.half_width, 0.0)


@inline
def _dates_under(inputs: RotationInputs, tent: _Tent) -> range:
    """Return the dates of the sample at which the tent is above 0."""
    start = max(tent.peak - int(tent.half_width), 1)
    stop = min(tent.peak + int(tent.half_width) + 1, inputs.dates)
    return range(start, stop)


@inline
def _column(inputs: RotationInputs, t: int) -> int:
    """Return the column of date t in `ChainShocks`, where the last date follows the padding."""
    padded = inputs.residuals.shape[2]
    return t if t < inputs.dates - 1 else padded

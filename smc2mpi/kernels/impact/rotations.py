"""Metropolis rotations of every pair of shocks of a full A.

Two shocks whose volatilities move alike are told apart only weakly. Yet given one of their rows of
A the other is known precisely, so a Gibbs sampler that draws one row at a time crawls. A rotation
moves both rows at once, along the ridge of the likelihood. `rotation_state.py` defines it.

Half of the proposals also swap the two shocks' positions. That joins modes in which a rotated pair
suits the prior only with its labels the other way round.
"""

import math

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import normal, seed_stream, uniform
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.impact.labels import share_block
from smc2mpi.kernels.impact.rotation_state import (
    LARGEST_LOG_PRIOR_CHANGE,
    ChainShocks,
    Densities,
    Pair,
    RotationInputs,
    accept_shock,
    angle_sd,
    fill_shocks,
    log_likelihood,
    pair_at,
    proposal_slots,
    propose_residuals,
    propose_rows,
)
from smc2mpi.kernels.impact.spike_rotations import rotate_around_spikes

# A pair gets one try, and this many more per radian of its angle's standard deviation: the less the
# data say about the angle, the further it has to travel.
_TRIES_PER_RADIAN = 40

# That standard deviation is only a guess, so each proposal multiplies it by a random factor. The
# factor's logarithm is uniform, from the largest value down over this range.
_LARGEST_LOG_FACTOR = 1.2
_LOG_FACTOR_RANGE = 2.0

_SWAP_ANGLE_SD = 0.3  # radians, for a proposal that also swaps


@kernel
def rotate_pairs(A: Array, inputs: RotationInputs, densities: Densities, key: int) -> Array:
    """Rotate the rows of A (C, K, K) in place, and return (C, K): the row for each position.

    The caller must move the rows to those positions and restore the unit diagonal. The paths in
    `inputs.log_lambda` may change too, and `inputs.residuals` is left out of date.
    """
    chains, K, padded = inputs.residuals.shape
    labellings = np.empty((chains, K), np.int64)
    shocks = ChainShocks(
        rows=np.empty((K + 2, K)),
        residuals=np.zeros((K + 2, padded + LANES), np.float32),
        precisions=np.zeros((K + 2, padded + LANES), np.float32),
        scales=np.empty(K),
        scale_offsets=np.empty(K),
        log_likelihoods=np.empty(K),
        shock_at=np.empty(K, np.int64),
        stream=np.empty(1, np.uint64),
    )

    for c in range(chains):
        seed_stream(shocks.stream, key, inputs.numbers[c])
        fill_shocks(inputs, c, A[c], shocks)
        for k in range(K):
            shocks.shock_at[k] = k
            shocks.log_likelihoods[k] = log_likelihood(
                shocks, densities, group=c * K + k, residual_slot=k, precision_slot=k
            )

        for n, i in enumerate(inputs.positions):
            for j in inputs.positions[:n]:
                if share_block(inputs.precision, i, j):
                    _rotate_pair(inputs, c, shocks, densities, i, j)
        rotate_around_spikes(inputs, c, shocks, densities)

        for k in range(K):
            labellings[c, k] = shocks.shock_at[k]
            for m in range(K):
                A[c, k, m] = shocks.rows[k, m]
    return labellings


@helper
def _rotate_pair(
    inputs: RotationInputs, c: int, shocks: ChainShocks, densities: Densities, i: int, j: int
) -> None:
    """Try rotations of the shocks in positions i and j, in turn without and with a swap."""
    stream = shocks.stream
    sd = angle_sd(shocks, pair_at(shocks, i, j), skip_from=0, skip_to=0)
    for _ in range(1 + int(_TRIES_PER_RADIAN * sd)):
        pair = pair_at(shocks, i, j)  # The last try may have swapped them.

        angle = normal(stream) * sd
        angle *= math.exp(_LARGEST_LOG_FACTOR - _LOG_FACTOR_RANGE * uniform(stream))
        _try_rotation(inputs, c, shocks, densities, pair, angle, swap=False)

        angle = normal(stream) * _SWAP_ANGLE_SD
        _try_rotation(inputs, c, shocks, densities, pair, angle, swap=True)


@helper
def _try_rotation(
    inputs: RotationInputs,
    c: int,
    shocks: ChainShocks,
    densities: Densities,
    pair: Pair,
    angle: float,
    swap: bool,
) -> None:
    """Make one Metropolis step that rotates a pair by `angle`, with its volatilities held."""
    log_prior_change = propose_rows(inputs, c, shocks, pair, angle, swap)
    if not abs(log_prior_change) < LARGEST_LOG_PRIOR_CHANGE:  # A NaN is rejected too.
        return

    propose_residuals(shocks, pair, angle)
    slot_a, slot_b = proposal_slots(shocks)
    first_group = c * len(shocks.shock_at)
    new_a = log_likelihood(shocks, densities, first_group + pair.a, slot_a, precision_slot=pair.a)
    new_b = log_likelihood(shocks, densities, first_group + pair.b, slot_b, precision_slot=pair.b)
    old_a = shocks.log_likelihoods[pair.a]
    old_b = shocks.log_likelihoods[pair.b]
    log_likelihood_change = new_a + new_b - old_a - old_b

    if math.log(uniform(shocks.stream)) < log_prior_change + log_likelihood_change:
        accept_shock(shocks, pair.a, slot_a, new_a)
        accept_shock(shocks, pair.b, slot_b, new_b)
        if swap:
            shocks.shock_at[pair.position_a] = pair.b
            shocks.shock_at[pair.position_b] = pair.a

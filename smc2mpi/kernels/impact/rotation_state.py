"""One chain's shocks under a full A, laid out for Metropolis rotations of two of them.

Give each shock a *scale*: the geometric mean of its standard deviation over the dates. A rotation
of shocks a and b by the angle θ acts on their rows of A, each divided by its scale,

    row_a ← cos θ · row_a + sin θ · row_b        row_b ← cos θ · row_b − sin θ · row_a,

and likewise on their residuals. It keeps both det A and volumes, so its acceptance ratio is that of
the priors of the two rows times that of the likelihoods of the two shocks. In those likelihoods the
mixing variables ω of fat-tailed shocks are integrated out.

The rotated rows no longer have 1 on the diagonal. Their prior is that of the row divided by its
pivot, as in `labels.py`, which also explains the *position* of a shock.

This module has the steps of such a move. `rotations.py` and `spike_rotations.py` put them together.
"""

import math
from typing import Any, NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, method
from smc2mpi.kernels.base.simd import LANES, doubles, floats, fma, load, store, total
from smc2mpi.kernels.base.vector_math import exp32
from smc2mpi.kernels.impact.labels import VolatilityLevels, log_weight_terms

# A proposal that changes the log prior by more is rejected before its likelihood is computed. The
# limit applies in both directions, which keeps the move reversible.
LARGEST_LOG_PRIOR_CHANGE = 25.0

_LARGEST_ANGLE_SD = 0.3  # radians, for two shocks that the data cannot tell apart

_log_density = method("log_density")


class RotationInputs(NamedTuple):
    """What the rotations of C chains condition on."""

    residuals: Array  # (C, K, padded T)
    log_lambda: Array  # (C, K, padded T): spike rotations update it
    dates: int  # T
    last_exponent: float  # γ of the last date, below 1 while that date is tempered in
    precision: Array  # (K, K): of A's prior, at κ = 1
    kappa: Array  # (C,)
    levels: VolatilityLevels
    # The law of each path x = log λ is x_t = drift + persistence · x_{t−1} + N(0, step_sd²).
    drift: Array  # (C, K)
    persistence: Array  # (C, K)
    step_sd: Array  # (C, K)
    positions: Array  # those that may be rotated: their series have no floor under the variance
    spike_tries_per_sd: float  # see `spike_rotations._number_of_tries`
    numbers: Array  # (C,) integers that name the chains' random streams


class Densities(NamedTuple):
    """The shock law's densities, as in `scale_mixture.py`. Shock k of chain c is group cK + k."""

    whole_date: Any
    last_date: Any  # with its own exponent


class ChainShocks(NamedTuple):
    """The K shocks of one chain. Slot k of an array holds shock k, and K and K + 1 a proposal.

    The last date may have another exponent than the others, so it is moved to a block of LANES
    columns of its own, after the padding. Unused columns are 0.
    """

    rows: Array  # (K + 2, K): of A
    residuals: Array  # (K + 2, padded T + LANES): r / scale
    precisions: Array  # (K + 2, padded T + LANES): scale² / λ, the precisions of those
    scales: Array  # (K,)
    scale_offsets: Array  # (K,): log scale² less the mean of log λ; for spike rotations alone
    log_likelihoods: Array  # (K,): as `log_likelihood` gives them
    shock_at: Array  # (K,): the shock in each position
    stream: Array


class Pair(NamedTuple):
    """Two shocks, a and b, and their positions."""

    a: int
    b: int
    position_a: int
    position_b: int


@inline
def pair_at(shocks: ChainShocks, i: int, j: int) -> Pair:
    """Return the pair of shocks that are in positions i and j."""
    return Pair(a=shocks.shock_at[i], b=shocks.shock_at[j], position_a=i, position_b=j)


@inline
def proposal_slots(shocks: ChainShocks) -> tuple[int, int]:
    """Return the slots that hold the proposals for a pair's shocks a and b."""
    K = len(shocks.shock_at)
    return K, K + 1


@helper
def fill_shocks(inputs: RotationInputs, c: int, A: Array, shocks: ChainShocks) -> None:
    """Fill the rows, scales, residuals and precisions of `shocks` from chain c and its A (K, K)."""
    padded = inputs.residuals.shape[2]
    last = inputs.dates - 1
    for k in range(len(A)):
        log_lambda = inputs.log_lambda[c, k]
        mean_log_lambda = 0.0
        for t in range(inputs.dates):
            mean_log_lambda += log_lambda[t] / inputs.dates
        shocks.scales[k] = math.exp(mean_log_lambda / 2)

        residuals = inputs.residuals[c, k]
        for block in range(padded // LANES):
            scaled = load(residuals, block) * (1 / shocks.scales[k])
            store(shocks.residuals[k], block, scaled)
            log_precision = mean_log_lambda - load(log_lambda, block)
            store(shocks.precisions[k], block, exp32(floats(log_precision)))

        # The last date goes to its own block.
        for by_date in (shocks.residuals, shocks.precisions):
            by_date[k, padded] = by_date[k, last]
            by_date[k, last:padded] = 0.0

        for i in range(len(A)):
            shocks.rows[k, i] = A[k, i]


@helper
def log_likelihood(
    shocks: ChainShocks, densities: Densities, group: int, residual_slot: int, precision_slot: int
) -> float:
    """Return the log likelihood of one slot's residuals under one slot's precisions.

    It leaves out the term −Σ γ log λ / 2, which does not depend on the residuals.
    """
    residuals = shocks.residuals[residual_slot]
    precisions = shocks.precisions[precision_slot]
    last_block = len(residuals) // LANES - 1

    sums = doubles(0.0)
    for block in range(last_block):
        residual = load(residuals, block)
        square = residual * residual * load(precisions, block)
        sums += doubles(_log_density(densities.whole_date, group, square))

    residual = load(residuals, last_block)
    square = residual * residual * load(precisions, last_block)
    return total(sums + doubles(_log_density(densities.last_date, group, square)))


@helper
def angle_sd(shocks: ChainShocks, pair: Pair, skip_from: int, skip_to: int) -> float:
    """Return roughly the posterior standard deviation of a pair's angle, to size its proposals.

    For Gaussian shocks with precisions p and q, the Fisher information of the angle is
    Σ_t (p_t − q_t)² / (p_t q_t). No residual enters it, so a rotation and its reverse get the same
    size. The sum leaves out the blocks of LANES columns in range(skip_from, skip_to).
    """
    information = floats(0.0)
    for block in range(shocks.precisions.shape[1] // LANES):
        if not skip_from <= block < skip_to:
            p = load(shocks.precisions[pair.a], block)
            q = load(shocks.precisions[pair.b], block)
            information += (p - q) * (p - q) / fma(p, q, 1e-30)  # Unused columns would give 0 / 0.
    return 1 / math.sqrt(total(information) + _LARGEST_ANGLE_SD**-2)


@inline
def _log_prior(inputs: RotationInputs, c: int, row: Array, shock: int, position: int) -> float:
    """Return the log weight that `labels.py` gives to a shock's `row` (K,) in a position."""
    fixed, squares = log_weight_terms(row, inputs.precision, inputs.levels, c, shock, position)
    return fixed - squares / (2 * inputs.kappa[c])


@helper
def propose_rows(
    inputs: RotationInputs, c: int, shocks: ChainShocks, pair: Pair, angle: float, swap: bool
) -> float:
    """Put a pair's rotated rows of A in the proposal slots, and return the change in log prior.

    With `swap`, the proposal also exchanges the two shocks' positions.
    """
    rows = shocks.rows
    slot_a, slot_b = proposal_slots(shocks)
    cosine = math.cos(angle)
    sine = math.sin(angle)
    scale_ratio = shocks.scales[pair.a] / shocks.scales[pair.b]
    for m in range(rows.shape[1]):
        rows[slot_a, m] = cosine * rows[pair.a, m] + sine * scale_ratio * rows[pair.b, m]
        rows[slot_b, m] = cosine * rows[pair.b, m] - sine / scale_ratio * rows[pair.a, m]

    new_position_a = pair.position_b if swap else pair.position_a
    new_position_b = pair.position_a if swap else pair.position_b
    change = _log_prior(inputs, c, rows[slot_a], pair.a, new_position_a)
    change -= _log_prior(inputs, c, rows[pair.a], pair.a, pair.position_a)
    change += _log_prior(inputs, c, rows[slot_b], pair.b, new_position_b)
    change -= _log_prior(inputs, c, rows[pair.b], pair.b, pair.position_b)
    return change


@helper
def propose_residuals(shocks: ChainShocks, pair: Pair, angle: float) -> None:
    """Put a pair's rotated residuals in the proposal slots."""
    residuals = shocks.residuals
    slot_a, slot_b = proposal_slots(shocks)
    cosine = math.cos(angle)
    sine = math.sin(angle)
    for block in range(residuals.shape[1] // LANES):
        of_a = load(residuals[pair.a], block)
        of_b = load(residuals[pair.b], block)
        store(residuals[slot_a], block, fma(of_a, cosine, of_b * sine))
        store(residuals[slot_b], block, fma(of_b, cosine, of_a * -sine))


@helper
def copy_slot(by_date: Array, source: int, target: int) -> None:
    """Copy one slot of the residuals or of the precisions to another."""
    for block in range(by_date.shape[1] // LANES):
        store(by_date[target], block, load(by_date[source], block))


@helper
def accept_shock(shocks: ChainShocks, k: int, slot: int, new_log_likelihood: float) -> None:
    """Give shock k the row of A and the residuals that were proposed in `slot`."""
    shocks.log_likelihoods[k] = new_log_likelihood
    copy_slot(shocks.residuals, source=slot, target=k)
    for m in range(shocks.rows.shape[1]):
        shocks.rows[k, m] = shocks.rows[slot, m]

"""Gibbs draws of A given Π, one row at a time.

With the reduced-form residuals v_t = y_t − Π z_t, the structural residuals are r_t = A v_t. As
A[j, j] = 1, row j says that

    −v_{t,j} = Σ_{i ≠ j} A[j, i] v_{t,i} − r_{t,j}.

That is a regression with known variances, so under a Gaussian prior the row is Gaussian. A full A
adds the factor |det A| at each date, which for a triangular one is 1.
"""

import math

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.inverse import invert
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.lapack import draw_gaussian, solve_factored
from smc2mpi.kernels.base.random import normal, seed_stream, uniform
from smc2mpi.kernels.mean.design import (
    Coefficients,
    Design,
    dot,
    fill_latent,
    reduced_residuals,
    to_structural,
    weighted_gram,
)
from smc2mpi.kernels.mean.structural_rows import Regressions

_NEGLIGIBLE_SD = 1e-100  # Below it, the determinant does not depend on a row's free elements.


@kernel
def draw_triangular(
    design: Design,
    precision: Array,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """Draw a unit lower triangular A into `state` (the paper's step 1), and update `residuals`.

    `precision` is that of each element's prior: (C, K, K), or (1, K, K) if the chains share it.
    `residuals` is (C, K, padded T).
    """
    gram = work.gram
    v = work.residuals
    K = len(v)
    for c in range(len(state.A)):
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        reduced_residuals(design, state.Pi[c], v)

        for j in range(1, K):
            # The weighted cross products of the regressors v_0 … v_{j−1} and of the response v_j.
            starts = work.residual_starts[: j + 1]
            weighted_gram(v.reshape(v.size), starts, work.weights[c, j], work.panel, gram)

            # The row is N(Q⁻¹b, Q⁻¹). `gram` becomes Q, and `row` holds b until it is drawn.
            row = work.vector[:j]
            for i in range(j):
                gram[i, i] += precision[c % len(precision), j, i]
                row[i] = -gram[i, j]
            draw_gaussian(gram, row, work.stream, work.arguments, work.correlation)

            # Under over-relaxation the new row is correlated with the old.
            for i in range(j):
                state.A[c, j, i] = row[i] + work.correlation * state.A[c, j, i]
        to_structural(state.A[c], v, residuals[c])


@kernel
def draw_full(
    design: Design,
    precision: Array,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """Draw a full A. The arguments are those of `draw_triangular`.

    An element is free if its prior `precision` is not 0.

    A row's conditional density is a Gaussian times |det A| to the power of the number of dates. The
    determinant is linear in the row: over its current value, it is Σ_i A[j, i] A⁻¹[i, j]. So the
    row is drawn from the Gaussian, and then redrawn, exactly, along the one direction that changes
    the determinant.
    """
    gram = work.gram
    v = work.residuals
    A_inverse = work.L
    K = len(A_inverse)
    power = design.exponents[0].sum()  # A date that is being tempered in counts by its exponent.

    starts = np.empty(K, np.int64)
    free_columns = np.empty(K - 1, np.int64)
    vectors = np.empty((3, K - 1))

    for c in range(len(state.A)):
        A = state.A[c]
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        reduced_residuals(design, state.Pi[c], v)
        invert(A, A_inverse, work.scratch)

        for j in range(K):
            n = 0  # free elements
            for i in range(K):
                if precision[0, j, i] != 0:
                    free_columns[n] = i
                    n += 1
            if n == 0:
                continue
            row = work.vector[:n]
            b = vectors[0, :n]
            cofactors = vectors[1, :n]
            direction = vectors[2, :n]

            # The weighted cross products of the other residuals and, last, of the response v_j.
            for i in range(n):
                starts[i] = work.residual_starts[free_columns[i]]
            starts[n] = work.residual_starts[j]
            weighted_gram(v.reshape(v.size), starts[: n + 1], work.weights[c, j], work.panel, gram)

            # Draw the row from N(Q⁻¹b, Q⁻¹), without over-relaxation. `gram` becomes Q.
            for i in range(n):
                gram[i, i] += precision[c % len(precision), j, free_columns[i]]
                b[i] = -gram[i, n]
                row[i] = b[i]
            draw_gaussian(gram, row, work.stream, work.arguments, 0.0)

            # Redraw it along Q⁻¹ cofactors, the rest of it being independent of the determinant.
            for i in range(n):
                cofactors[i] = A_inverse[free_columns[i], j]
                direction[i] = cofactors[i]
            solve_factored(gram, direction, work.arguments)
            step = _draw_step(row, b, A_inverse[j, j], cofactors, direction, power, work.stream)
            for i in range(n):
                A[j, free_columns[i]] = row[i] + step * direction[i]

            _update_inverse(A[j], j, A_inverse, work.scratch[0])
        to_structural(A, v, residuals[c])


@helper
def _draw_step(
    row: Array,
    b: Array,
    own_cofactor: float,
    cofactors: Array,
    direction: Array,
    power: float,
    stream: Array,
) -> float:
    """Return the multiple of `direction` that corrects a Gaussian `row` for |det A|^power.

    The determinant is in proportion to own_cofactor + cofactors · row, which is Gaussian if the row
    is N(Q⁻¹b, Q⁻¹). Its value, in standard deviations, is replaced by one from `draw_tilted`.
    `direction` is Q⁻¹ cofactors, and the vectors have an element for each free one.
    """
    sd = math.sqrt(dot(cofactors, direction))
    if not sd > _NEGLIGIBLE_SD:
        return 0.0
    mean = (own_cofactor + dot(b, direction)) / sd
    drawn = (own_cofactor + dot(cofactors, row)) / sd
    return (draw_tilted(mean, power, stream) - drawn) / sd


@helper
def draw_tilted(mean: float, power: float, stream: Array) -> float:
    """Draw u from the density in proportion to |u|^power N(u; mean, 1), by rejection sampling.

    It has a mode on each side of 0, at the roots of u² − mean · u − power. On each side it lies
    under a Gaussian of variance 1 that touches it at that mode, and those two are the envelope.
    """
    if not math.isfinite(mean):  # The loop would never end.
        return math.nan

    near_mode = math.copysign(abs(mean) / 2 + math.sqrt(mean * mean / 4 + power), mean)
    far_mode = -power / near_mode
    log_power_ratio = power * math.log(-far_mode / near_mode)
    log_gaussian_ratio = ((near_mode - mean) ** 2 - (far_mode - mean) ** 2) / 2
    odds_of_far_mode = math.exp(log_power_ratio + log_gaussian_ratio)

    while True:
        mode = near_mode if uniform(stream) * (1 + odds_of_far_mode) < 1 else far_mode
        relative_step = normal(stream) / mode
        if relative_step > -1:  # It is on the mode's side of 0.
            log_acceptance = power * (math.log1p(relative_step) - relative_step)
            if math.log(uniform(stream)) < log_acceptance:
                return mode * (1 + relative_step)


@helper
def _update_inverse(row: Array, j: int, A_inverse: Array, products: Array) -> None:
    """Update A⁻¹ (K, K) for a new `row` j of A, by Sherman and Morrison's formula.

    `products` (K,) is scratch, for row · A⁻¹.
    """
    K = len(A_inverse)
    for m in range(K):
        products[m] = 0.0
        for i in range(K):
            products[m] += row[i] * A_inverse[i, m]

    for i in range(K):
        in_column_j = A_inverse[i, j] / products[j]
        for m in range(K):
            A_inverse[i, m] -= in_column_j * products[m]
        A_inverse[i, j] = in_column_j

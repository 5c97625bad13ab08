"""Draws of A given Π, row by row. Each also brings the residuals r = A v up to date."""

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
    rotate,
    weighted_gram,
)
from smc2mpi.kernels.mean.structural_rows import Regressions


@kernel
def draw_triangular(
    design: Design,
    precision: Array,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """The paper's step 1: row j regresses −v_j on the reduced-form residuals before it.

    `precision` is the prior's, (C, K, K) or (1, K, K).
    """
    gram, v = work.gram, work.residuals
    for c in range(len(state.A)):
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        reduced_residuals(design, state.Pi[c], v)
        for j in range(1, len(v)):
            starts = work.residual_starts[: j + 1]
            weighted_gram(v.reshape(v.size), starts, work.weights[c, j], work.panel, gram)
            row = work.vector[:j]
            for i in range(j):
                gram[i, i] += precision[c % len(precision), j, i]
                row[i] = -gram[i, j]
            draw_gaussian(gram, row, work.stream, work.arguments, work.memory)
            for i in range(j):
                state.A[c, j, i] = row[i] + work.memory * state.A[c, j, i]
        rotate(state.A[c], v, residuals[c])


@helper
def draw_tilted(mean: float, power: float, stream: Array) -> float:
    """From |u|^power N(u; mean, 1), by rejection under a unit Gaussian at each of its two modes."""
    if not math.isfinite(mean):
        return math.nan
    near = math.copysign(abs(mean) / 2 + math.sqrt(mean * mean / 4 + power), mean)
    far = -power / near
    odds = math.exp(power * math.log(-far / near) + ((near - mean) ** 2 - (far - mean) ** 2) / 2)
    while True:
        mode = near if uniform(stream) * (1 + odds) < 1 else far
        stretch = normal(stream) / mode
        if stretch > -1 and math.log(uniform(stream)) < power * (math.log1p(stretch) - stretch):
            return mode * (1 + stretch)


@kernel
def draw_full(
    design: Design,
    precision: Array,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """As `draw_triangular`, with every element off the diagonal free and a factor |det A| a date.

    The determinant is linear in a row, with the cofactors A⁻¹[:, j]. So the row is drawn as a
    Gaussian, and then redrawn along the one direction that changes the determinant.
    """
    gram, v, L, K = work.gram, work.residuals, work.L, len(work.L)
    row, power = work.vector[: K - 1], design.exponents[0].sum()
    others, starts = np.empty(K - 1, np.int64), np.empty(K, np.int64)
    cofactors, direction, linear = np.empty(K - 1), np.empty(K - 1), np.empty(K - 1)
    for c in range(len(state.A)):
        A = state.A[c]
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        reduced_residuals(design, state.Pi[c], v)
        invert(A, L, work.scratch)
        for j in range(K if K > 1 else 0):
            for i in range(K - 1):
                others[i] = i + (i >= j)
                starts[i] = work.residual_starts[others[i]]
            starts[K - 1] = work.residual_starts[j]
            weighted_gram(v.reshape(v.size), starts, work.weights[c, j], work.panel, gram)
            for i in range(K - 1):
                gram[i, i] += precision[c % len(precision), j, others[i]]
                row[i] = linear[i] = -gram[i, K - 1]
                cofactors[i] = direction[i] = L[others[i], j]
            draw_gaussian(gram, row, work.stream, work.arguments, 0.0)
            solve_factored(gram, direction, work.arguments)
            spread, shift = math.sqrt(dot(cofactors, direction)), 0.0
            if spread > 1e-100:
                mean = (L[j, j] + dot(linear, direction)) / spread
                drawn = (L[j, j] + dot(cofactors, row)) / spread
                shift = (draw_tilted(mean, power, work.stream) - drawn) / spread
            for i in range(K - 1):
                A[j, others[i]] = row[i] + shift * direction[i]
            _follow_row(A[j], j, L, work.scratch[0])
        rotate(A, v, residuals[c])


@helper
def _follow_row(row: Array, j: int, L: Array, products: Array) -> None:
    """Update L = A⁻¹ for a new row j of A (Sherman and Morrison)."""
    for m in range(len(L)):
        products[m] = 0.0
        for i in range(len(L)):
            products[m] += row[i] * L[i, m]
    for i in range(len(L)):
        column = L[i, j] / products[j]
        for m in range(len(L)):
            L[i, m] -= column * products[m]
        L[i, j] = column

"""Symmetric linear systems whose rows each begin near the diagonal.

Row i is stored from its first column that may differ from 0 to the diagonal. The factorisation
L D L′ fills nothing outside that envelope, so its cost is linear in the number of rows. It does not
pivot, and D may have both signs.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper

PIVOTS_PER_LOG = 4  # So many can be multiplied without overflow, which saves logarithms.


class Skyline(NamedTuple):
    """A symmetric matrix of n rows. `factor` puts L below its diagonal, and 1 / D on it."""

    firsts: Array  # (n,): each row's first stored column
    offsets: Array  # (n,): element (i, j) is `elements[offsets[i] + j]`
    elements: Array


def make_skyline(firsts: Array) -> Skyline:
    """Allocate a matrix whose rows begin at these columns."""
    lengths = np.arange(len(firsts)) - firsts + 1
    starts = np.cumsum(lengths) - lengths
    return Skyline(firsts, starts - firsts, np.zeros(lengths.sum()))


@helper
def factor(matrix: Skyline) -> None:
    """Replace the matrix by its factors, row by row."""
    elements = matrix.elements
    for i in range(len(matrix.firsts)):
        first = matrix.firsts[i]
        row = matrix.offsets[i]

        # First the row of L D, by forward substitution.
        for j in range(first + 1, i):
            earlier_row = matrix.offsets[j]
            value = elements[row + j]
            for k in range(max(first, matrix.firsts[j]), j):
                value -= elements[np.uint64(row + k)] * elements[np.uint64(earlier_row + k)]
            elements[row + j] = value

        pivot = elements[row + i]
        for j in range(first, i):
            multiplier = elements[row + j] * elements[matrix.offsets[j] + j]
            pivot -= multiplier * elements[row + j]
            elements[row + j] = multiplier
        elements[row + i] = 1 / pivot


@helper
def _solve_forward(factors: Skyline, vector: Array) -> None:
    """Replace `vector` (n,) by L⁻¹ times it. Unsigned indexes spare a test for their sign."""
    for i in range(len(vector)):
        row = factors.offsets[i]
        value = vector[i]
        for j in range(factors.firsts[i], i):
            value -= factors.elements[np.uint64(row + j)] * vector[np.uint64(j)]
        vector[i] = value


@helper
def solve(factors: Skyline, vector: Array) -> None:
    """Replace `vector` (n,) by the matrix's inverse times it."""
    _solve_forward(factors, vector)
    for i in range(len(vector)):
        vector[i] *= factors.elements[factors.offsets[i] + i]
    for i in range(len(vector) - 1, -1, -1):
        row = factors.offsets[i]
        value = vector[i]
        for j in range(factors.firsts[i], i):
            vector[np.uint64(j)] -= factors.elements[np.uint64(row + j)] * value


@helper
def log_integral(factors: Skyline, vector: Array) -> float:
    """Return (b′ M⁻¹ b − log |det M|) / 2 for the matrix M and the `vector` b, which it overwrites.

    For the system of `system.py` that is the log of the Gaussian's integral over the changes that
    meet the combinations, less log √(2π) for each dimension that they have.
    """
    _solve_forward(factors, vector)
    twice_the_log = 0.0
    inverse_pivots = 1.0
    for i in range(len(vector)):
        inverse_pivot = factors.elements[factors.offsets[i] + i]
        twice_the_log += vector[i] * vector[i] * inverse_pivot
        inverse_pivots *= abs(inverse_pivot)
        if i % PIVOTS_PER_LOG == PIVOTS_PER_LOG - 1:
            twice_the_log += math.log(inverse_pivots)
            inverse_pivots = 1.0
    return (twice_the_log + math.log(inverse_pivots)) / 2

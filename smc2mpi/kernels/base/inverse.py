"""The inverse of a small matrix with a unit diagonal."""

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper


@helper
def invert(A: Array, L: Array, scratch: Array) -> None:
    """L = A⁻¹ by Gauss–Jordan. A lower triangular A needs no pivots, and keeps its exact zeros."""
    K, pivoting = len(A), False
    for i in range(K):
        for j in range(K):
            scratch[i, j], L[i, j] = A[i, j], 1.0 if i == j else 0.0
            pivoting |= j > i and A[i, j] != 0
    for j in range(K):
        best = j
        for i in range(j + 1, K if pivoting else 0):
            best = i if abs(scratch[i, j]) > abs(scratch[best, j]) else best
        pivot = 1 / scratch[best, j]
        for m in range(K):
            scratch[best, m], scratch[j, m] = scratch[j, m], scratch[best, m] * pivot
            L[best, m], L[j, m] = L[j, m], L[best, m] * pivot
        for i in range(K):
            factor = scratch[i, j]
            if i != j and factor != 0:
                for m in range(K):
                    scratch[i, m] -= factor * scratch[j, m]
                    L[i, m] -= factor * L[j, m]

"""The inverse of a small matrix with a unit diagonal."""

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper


@helper
def invert(A: Array, L: Array, scratch: Array) -> None:
    """Set L to A⁻¹ by Gauss–Jordan elimination. All three arrays are (K, K).

    The row operations that turn a copy of A into the identity turn the identity into A⁻¹. Rows are
    exchanged only within a diagonal block. So if A is lower triangular, by elements or by blocks,
    its inverse has the same exact zeros.
    """
    K = len(A)
    for i in range(K):
        for j in range(K):
            scratch[i, j] = A[i, j]
            L[i, j] = 1.0 if i == j else 0.0

    block_stop = 0  # The rows so far have only zeros from this column on.
    for j in range(K):
        for m in range(max(j, block_stop), K):
            if A[j, m] != 0:
                block_stop = m + 1

        pivot_row = j
        for i in range(j + 1, block_stop):
            if abs(scratch[i, j]) > abs(scratch[pivot_row, j]):
                pivot_row = i

        # Exchange the pivot's row with row j, and scale it so that the pivot is 1.
        scale = 1 / scratch[pivot_row, j]
        for m in range(K):
            scratch[pivot_row, m], scratch[j, m] = scratch[j, m], scratch[pivot_row, m]
            scratch[j, m] *= scale
            L[pivot_row, m], L[j, m] = L[j, m], L[pivot_row, m]
            L[j, m] *= scale

        # Clear the rest of column j.
        for i in range(K):
            factor = scratch[i, j]
            if i != j and factor != 0:
                for m in range(K):
                    scratch[i, m] -= factor * scratch[j, m]
                    L[i, m] -= factor * L[j, m]

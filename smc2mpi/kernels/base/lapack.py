"""The LAPACK and BLAS routines that kernels call, taken from SciPy.

They are bound by symbol name rather than by address, so the kernels that use them can be cached.
"""

import math
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper
from smc2mpi.kernels.base.random import normal


def _bind(library: str, name: str, arguments: int) -> Any:
    symbol = f"smc2mpi_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(symbol, types.void(*[types.uintp] * arguments))


_dpotrf, _dtrsv = _bind("lapack", "dpotrf", 5), _bind("blas", "dtrsv", 8)
_dpbtrf, _dtbsv = _bind("lapack", "dpbtrf", 6), _bind("blas", "dtbsv", 9)

# Fortran takes every argument by address. A caller lends an int32 array of this length for them.
ARGUMENTS = 8
_SMALL = 16  # unknowns, up to which a call costs more than its arithmetic
_LETTERS = (ord("L"), ord("N"), ord("T"))


@helper
def _addresses(arguments: Array, size: int, stride: int) -> tuple[Any, ...]:
    arguments[0], arguments[1], arguments[2] = _LETTERS
    arguments[3], arguments[4], arguments[5], arguments[6] = size, stride, stride - 1, 1
    a = np.intp(arguments.ctypes.data)
    return a, a + 4, a + 8, a + 12, a + 16, a + 20, a + 24, a + 28


@helper
def _factor_and_solve(Q: Array, b: Array) -> bool:
    """As dpotrf and then dtrsv. Returns whether Q is not positive definite."""
    size = np.uint64(len(b))  # Unsigned indices spare numba its check for negative ones.
    for k in range(size):
        if not Q[k, k] > 0:
            return True
        inverse = 1 / math.sqrt(Q[k, k])
        b[k] *= inverse
        for j in range(k, size):
            Q[k, j] *= inverse
        for i in range(k + np.uint64(1), size):
            factor = Q[k, i]
            b[i] -= factor * b[k]
            for j in range(i, size):
                Q[i, j] -= factor * Q[k, j]
    return False


@helper
def _solve_back(factor: Array, b: Array) -> None:
    for k in range(len(b) - 1, -1, -1):
        b[k] /= factor[k, k]
        for i in range(np.uint64(k)):
            b[i] -= factor[i, k] * b[k]


@helper
def draw_gaussian(
    precision: Array, vector: Array, stream: Array, arguments: Array, memory: float
) -> None:
    """Replace `vector` b by a draw from N(Q⁻¹b, Q⁻¹), or by NaN if Q is not positive definite.

    Q is the upper triangle of the leading block of `precision`, which its factor overwrites. Added
    to `memory` times an earlier draw, the result is another with that correlation (Adler, 1981).
    """
    lower, plain, turned, n, stride, _, one, info = _addresses(
        arguments, len(vector), precision.shape[1]
    )
    Q, b, is_small = precision.ctypes.data, vector.ctypes.data, len(vector) <= _SMALL
    if is_small:
        arguments[7] = _factor_and_solve(precision, vector)
    else:
        _dpotrf(lower, n, Q, stride, info)
        _dtrsv(lower, plain, plain, n, Q, stride, b, one)
    spread = np.nan if arguments[7] else math.sqrt(1 - memory * memory)
    for i in range(len(vector)):
        vector[i] = (1 - memory) * vector[i] + spread * normal(stream)
    if is_small:
        _solve_back(precision, vector)
    else:
        _dtrsv(lower, turned, plain, n, Q, stride, b, one)


@helper
def solve_factored(factor: Array, vector: Array, arguments: Array) -> None:
    """Replace `vector` b by Q⁻¹b, with the factor that `draw_gaussian` left."""
    lower, plain, turned, n, stride, _, one, _ = _addresses(arguments, len(vector), factor.shape[1])
    Q, b = factor.ctypes.data, vector.ctypes.data
    _dtrsv(lower, plain, plain, n, Q, stride, b, one)
    _dtrsv(lower, turned, plain, n, Q, stride, b, one)


@helper
def solve_gaussian(precision: Array, vector: Array, arguments: Array) -> None:
    """As `draw_gaussian`, but the mean Q⁻¹b."""
    lower, _, _, n, stride, _, _, info = _addresses(arguments, len(vector), precision.shape[1])
    _dpotrf(lower, n, precision.ctypes.data, stride, info)
    if arguments[7]:
        vector[:] = np.nan
    solve_factored(precision, vector, arguments)


@helper
def draw_banded_gaussian(band: Array, vector: Array, stream: Array, arguments: Array) -> None:
    """As `draw_gaussian`, where `band[i, d]` is Q[i, i + d]."""
    lower, plain, turned, n, stride, width, one, info = _addresses(
        arguments, len(vector), band.shape[1]
    )
    Q, b = band.ctypes.data, vector.ctypes.data
    _dpbtrf(lower, n, width, Q, stride, info)
    _dtbsv(lower, plain, plain, n, width, Q, stride, b, one)
    for i in range(len(vector)):
        vector[i] += np.nan if arguments[7] else normal(stream)
    _dtbsv(lower, turned, plain, n, width, Q, stride, b, one)

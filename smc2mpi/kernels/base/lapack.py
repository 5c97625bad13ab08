"""Gaussian draws and linear solves for kernels, by the LAPACK and BLAS that come with SciPy.

A Gaussian is given by its precision Q and its linear term b, as N(Q⁻¹b, Q⁻¹). With Q = L L′, a draw
is L′⁻¹ (L⁻¹b + ε) for standard normals ε: a factorisation and two triangular solves.

Fortran reads a C array as its transpose, so the upper triangle here is LAPACK's lower one. The
routines are bound by symbol name rather than by address, so that their callers can be cached.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper
from smc2mpi.kernels.base.random import normal


def _bind(library: str, name: str, arguments: int) -> Any:
    """Make one of SciPy's routines, which takes so many addresses, callable from compiled code."""
    symbol = f"smc2mpi_{name}"
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    binding.add_symbol(symbol, address)
    return types.ExternalFunction(symbol, types.void(*[types.uintp] * arguments))


_dpotrf = _bind("lapack", "dpotrf", arguments=5)  # Cholesky factor
_dtrsv = _bind("blas", "dtrsv", arguments=8)  # triangular solve

_SMALL = 16  # unknowns, up to which a call of LAPACK costs more than its arithmetic

# Fortran takes every argument by address. A caller lends an int32 array of this length for them.
ARGUMENTS = 7
_INFO = 6  # where in that array LAPACK reports a failure
_LETTER_L = ord("L")
_LETTER_N = ord("N")
_LETTER_T = ord("T")


class _Addresses(NamedTuple):
    """Where the scalar arguments of the routines are."""

    lower: np.intp  # "L"
    no: np.intp  # "N": not transposed, or no unit diagonal
    transposed: np.intp  # "T"
    size: np.intp
    stride: np.intp  # from one row of the array to the next
    one: np.intp  # the stride of a vector
    info: np.intp  # LAPACK puts 0 there, unless Q is not positive definite


@helper
def _store_arguments(arguments: Array, size: int, stride: int) -> _Addresses:
    """Write the scalar arguments into `arguments`, and return their addresses."""
    arguments[0] = _LETTER_L
    arguments[1] = _LETTER_N
    arguments[2] = _LETTER_T
    arguments[3] = size
    arguments[4] = stride
    arguments[5] = 1

    start = np.intp(arguments.ctypes.data)
    step = arguments.itemsize
    return _Addresses(
        lower=start,
        no=start + step,
        transposed=start + 2 * step,
        size=start + 3 * step,
        stride=start + 4 * step,
        one=start + 5 * step,
        info=start + _INFO * step,
    )


@helper
def _factor_and_solve_forward(Q: Array, b: Array) -> bool:
    """Replace Q by L′ and b by L⁻¹b, without LAPACK. Returns whether Q is not positive definite."""
    size = np.uint64(len(b))  # Unsigned indices spare numba its check for negative ones.
    for k in range(size):
        if not Q[k, k] > 0:
            return True

        inverse_root = 1 / math.sqrt(Q[k, k])
        b[k] *= inverse_root
        for j in range(k, size):
            Q[k, j] *= inverse_root

        for i in range(k + np.uint64(1), size):
            factor = Q[k, i]
            b[i] -= factor * b[k]
            for j in range(i, size):
                Q[i, j] -= factor * Q[k, j]
    return False


@helper
def _solve_backward(factor: Array, b: Array) -> None:
    """Replace b by L′⁻¹b, without LAPACK."""
    for k in range(len(b) - 1, -1, -1):
        b[k] /= factor[k, k]
        for i in range(np.uint64(k)):
            b[i] -= factor[i, k] * b[k]


@helper
def draw_gaussian(
    precision: Array, vector: Array, stream: Array, arguments: Array, correlation: float
) -> None:
    """Replace `vector` b by a draw from N(Q⁻¹b, Q⁻¹), or by NaN if Q is not positive definite.

    Q is the upper triangle of the leading block of `precision`, which its factor overwrites.

    With a `correlation` α other than 0, the mean is multiplied by 1 − α and the variance by 1 − α².
    Added to α times an earlier draw, the result is then another draw with the correlation α: the
    over-relaxation of Adler (1981). If the unknown is a change, that earlier draw is 0.
    """
    at = _store_arguments(arguments, len(vector), precision.shape[1])
    Q = precision.ctypes.data
    b = vector.ctypes.data
    is_small = len(vector) <= _SMALL

    if is_small:
        failed = _factor_and_solve_forward(precision, vector)
    else:
        _dpotrf(at.lower, at.size, Q, at.stride, at.info)
        _dtrsv(at.lower, at.no, at.no, at.size, Q, at.stride, b, at.one)
        failed = arguments[_INFO] != 0

    noise_scale = np.nan if failed else math.sqrt(1 - correlation * correlation)
    for i in range(len(vector)):
        vector[i] = (1 - correlation) * vector[i] + noise_scale * normal(stream)

    if is_small:
        _solve_backward(precision, vector)
    else:
        _dtrsv(at.lower, at.transposed, at.no, at.size, Q, at.stride, b, at.one)


@helper
def solve_factored(factor: Array, vector: Array, arguments: Array) -> None:
    """Replace `vector` b by Q⁻¹b, with the factor that `draw_gaussian` left."""
    at = _store_arguments(arguments, len(vector), factor.shape[1])
    L = factor.ctypes.data
    b = vector.ctypes.data
    _dtrsv(at.lower, at.no, at.no, at.size, L, at.stride, b, at.one)
    _dtrsv(at.lower, at.transposed, at.no, at.size, L, at.stride, b, at.one)


@helper
def solve_gaussian(precision: Array, vector: Array, arguments: Array) -> None:
    """Replace `vector` b by the mean Q⁻¹b, or by NaN. The arrays are as in `draw_gaussian`."""
    at = _store_arguments(arguments, len(vector), precision.shape[1])
    _dpotrf(at.lower, at.size, precision.ctypes.data, at.stride, at.info)
    if arguments[_INFO] != 0:
        vector[:] = np.nan
    solve_factored(precision, vector, arguments)

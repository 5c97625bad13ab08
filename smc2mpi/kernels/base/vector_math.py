"""exp, log and the like on vectors, accurate to a few units in the last place.

Each reduces its argument by a power of two and sums a short series. A NaN argument of `exp32`,
`exp64`, `maximum` or `minimum` (the first) gives NaN.
"""

import math

from smc2mpi.kernels.base.jit import inline
from smc2mpi.kernels.base.simd import Vector, doubles, floats, fma, reinterpret, where

_LOG_2 = math.log(2)
_LOG_2_HEAD = 355 / 512  # Few enough bits that its product with an exponent is exact.
_LOG_2_TAIL = -2.121944400546905827679e-4
_ROUND_32, _ROUND_64 = 1.5 * 2**23, 1.5 * 2**52  # Adding these leaves an integer in the low bits.
_ROOT_HALF_32, _ROOT_HALF_64 = 0x3F3504F3, 0x3FE6A09E667F3BCD

# Series coefficients, highest power first.
_EXP_32 = tuple(1 / math.factorial(n) for n in range(7, -1, -1))
_EXP_64 = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_ATANH_32 = tuple(2 / n for n in range(7, 0, -2))
_ATANH_64 = tuple(2 / n for n in range(19, 0, -2))
_SINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(11, 0, -2))
_COSINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(14, -1, -2))


@inline
def maximum(a: Vector, b: Vector) -> Vector:
    return where(a < b, b, a)


@inline
def minimum(a: Vector, b: Vector) -> Vector:
    return where(a > b, b, a)


@inline
def _polynomial(x: Vector, coefficients: tuple[float, ...]) -> Vector:
    """An even number of coefficients, taken in pairs: Horner's chain of waits is half as long."""
    square, value = x * x, fma(x, coefficients[0], coefficients[1])
    for i in range(2, len(coefficients), 2):
        value = fma(value, square, fma(x, coefficients[i], coefficients[i + 1]))
    return value


@inline
def exp32(x: Vector) -> Vector:
    """Exactly 0 below -88. It stops growing at 88, so that 0 times it is never NaN."""
    x = minimum(maximum(x, floats(-88.0)), floats(88.0))
    rounded = fma(x, 1 / _LOG_2, _ROUND_32)
    power = rounded - _ROUND_32
    rest = fma(power, -_LOG_2_TAIL, fma(power, -_LOG_2_HEAD, x))
    return _polynomial(rest, _EXP_32) * reinterpret((reinterpret(rounded) + 127) << 23)


@inline
def exp64(x: Vector) -> Vector:
    """Exactly 0 below -709, and infinite above 709.5."""
    x = where(x < -709.0, -709.0, where(x > 710.0, 710.0, x))
    rounded = fma(x, 1 / _LOG_2, _ROUND_64)
    power = rounded - _ROUND_64
    rest = fma(power, -_LOG_2_TAIL, fma(power, -_LOG_2_HEAD, x))
    return _polynomial(rest, _EXP_64) * reinterpret((reinterpret(rounded) + 1023) << 52)


@inline
def log32(x: Vector) -> Vector:
    """For positive normal numbers: x = 2^power · m with m near 1, and log m = 2 atanh(ratio)."""
    bits = reinterpret(x) + ((127 << 23) - _ROOT_HALF_32)
    m = reinterpret((bits & (2**23 - 1)) + _ROOT_HALF_32)
    ratio = (m - 1.0) / (m + 1.0)
    return fma(floats(bits >> 23) - 127.0, _LOG_2, ratio * _polynomial(ratio * ratio, _ATANH_32))


@inline
def log64(x: Vector) -> Vector:
    """As `log32`, in double precision."""
    bits = reinterpret(x) + ((1023 << 52) - _ROOT_HALF_64)
    m = reinterpret((bits & (2**52 - 1)) + _ROOT_HALF_64)
    ratio = (m - 1.0) / (m + 1.0)
    return fma(doubles(bits >> 52) - 1023.0, _LOG_2, ratio * _polynomial(ratio * ratio, _ATANH_64))


@inline
def sine_and_cosine(angle: Vector) -> tuple[Vector, Vector]:
    """For single-precision angles within ±π/2."""
    square = angle * angle
    return angle * _polynomial(square, _SINE), _polynomial(square, _COSINE)

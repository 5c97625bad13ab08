"""exp, log and the like on vectors, accurate to a few units in the last place.

`exp` and `log` split off a power of two, which they write into or read from the exponent bits of a
float, and sum a short series for the rest. A NaN argument of `exp32`, `exp64`, `maximum` or
`minimum` (the first) gives NaN.
"""

import math

from smc2mpi.kernels.base.jit import inline
from smc2mpi.kernels.base.simd import Vector, doubles, floats, fma, reinterpret, where

_LOG_2 = math.log(2)
# log 2 in two parts. The head has so few bits that its product with an exponent is exact.
_LOG_2_HEAD = 355 / 512
_LOG_2_TAIL = -2.121944400546905827679e-4

# The bits of a float are a sign, its power of two plus a bias, and a fraction.
_BIAS_32 = 127
_BIAS_64 = 1023
_FRACTION_BITS_32 = 23
_FRACTION_BITS_64 = 52
_FRACTION_MASK_32 = 2**_FRACTION_BITS_32 - 1
_FRACTION_MASK_64 = 2**_FRACTION_BITS_64 - 1

# The bits of 1 and of √½.
_ONE_32 = _BIAS_32 << _FRACTION_BITS_32
_ONE_64 = _BIAS_64 << _FRACTION_BITS_64
_ROOT_HALF_32 = 0x3F3504F3
_ROOT_HALF_64 = 0x3FE6A09E667F3BCD

# Adding one of these rounds a number to an integer, and leaves that integer in the low bits.
_ROUND_32 = 1.5 * 2**_FRACTION_BITS_32
_ROUND_64 = 1.5 * 2**_FRACTION_BITS_64

# Taylor coefficients, highest power first. Those of 2 atanh(x) / x, sin(x) / x and cos(x) are for
# powers of x².
_EXP_32 = tuple(1 / math.factorial(n) for n in range(7, -1, -1))
_EXP_64 = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_ATANH_32 = tuple(2 / n for n in range(7, 0, -2))
_ATANH_64 = tuple(2 / n for n in range(19, 0, -2))
_SINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(11, 0, -2))
_COSINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(14, -1, -2))


@inline
def maximum(a: Vector, b: Vector) -> Vector:
    """Return the larger in each lane, or `a` where either is NaN."""
    return where(a < b, b, a)


@inline
def minimum(a: Vector, b: Vector) -> Vector:
    """Return the smaller in each lane, or `a` where either is NaN."""
    return where(a > b, b, a)


@inline
def _polynomial(x: Vector, coefficients: tuple[float, ...]) -> Vector:
    """Evaluate a polynomial with an even number of coefficients, highest power first.

    It is Horner's rule in x² on pairs of coefficients, so half as many steps wait for each other.
    """
    square = x * x
    value = fma(x, coefficients[0], coefficients[1])
    for i in range(2, len(coefficients), 2):
        pair = fma(x, coefficients[i], coefficients[i + 1])
        value = fma(value, square, pair)
    return value


@inline
def exp32(x: Vector) -> Vector:
    """Return e^x in single precision, as 2^power · e^rest with x = power · log 2 + rest.

    It is exactly 0 below -88. It stops growing at 88, so that 0 times it is never NaN.
    """
    x = minimum(maximum(x, floats(-88.0)), floats(88.0))
    rounded = fma(x, 1 / _LOG_2, _ROUND_32)
    power = rounded - _ROUND_32
    rest = fma(power, -_LOG_2_TAIL, fma(power, -_LOG_2_HEAD, x))
    two_to_the_power = reinterpret((reinterpret(rounded) + _BIAS_32) << _FRACTION_BITS_32)
    return _polynomial(rest, _EXP_32) * two_to_the_power


@inline
def exp64(x: Vector) -> Vector:
    """Return e^x in double precision, in the way of `exp32`.

    It is exactly 0 below -709, and infinite above 709.5.
    """
    x = where(x < -709.0, -709.0, where(x > 710.0, 710.0, x))
    rounded = fma(x, 1 / _LOG_2, _ROUND_64)
    power = rounded - _ROUND_64
    rest = fma(power, -_LOG_2_TAIL, fma(power, -_LOG_2_HEAD, x))
    two_to_the_power = reinterpret((reinterpret(rounded) + _BIAS_64) << _FRACTION_BITS_64)
    return _polynomial(rest, _EXP_64) * two_to_the_power


@inline
def log32(x: Vector) -> Vector:
    """Return log x in single precision, for positive x that are neither subnormal nor infinite.

    It writes x = 2^power · m with √½ ≤ m < √2, and uses log m = 2 atanh((m − 1) / (m + 1)).
    """
    # The offset makes the exponent bits step at √2, and not at 2.
    bits = reinterpret(x) + (_ONE_32 - _ROOT_HALF_32)
    power = floats(bits >> _FRACTION_BITS_32) - _BIAS_32
    m = reinterpret((bits & _FRACTION_MASK_32) + _ROOT_HALF_32)
    ratio = (m - 1.0) / (m + 1.0)
    log_m = ratio * _polynomial(ratio * ratio, _ATANH_32)
    return fma(power, _LOG_2, log_m)


@inline
def log64(x: Vector) -> Vector:
    """Return log x in double precision, in the way of `log32`."""
    bits = reinterpret(x) + (_ONE_64 - _ROOT_HALF_64)
    power = doubles(bits >> _FRACTION_BITS_64) - _BIAS_64
    m = reinterpret((bits & _FRACTION_MASK_64) + _ROOT_HALF_64)
    ratio = (m - 1.0) / (m + 1.0)
    log_m = ratio * _polynomial(ratio * ratio, _ATANH_64)
    return fma(power, _LOG_2, log_m)


@inline
def sine_and_cosine(angle: Vector) -> tuple[Vector, Vector]:
    """Return the sine and the cosine of single-precision angles within ±π/2."""
    square = angle * angle
    sine = angle * _polynomial(square, _SINE)
    cosine = _polynomial(square, _COSINE)
    return sine, cosine

"""Keyed random numbers.

Every draw is a pure function of a key (seed, purpose and step, hashed) and of the number of the
chain, lane or particle that uses it. No generator state outlives a kernel call, so none is
checkpointed, and it cannot matter which rank does the work.

Scalars come from SplitMix64 (Steele, Lea and Flood). It also seeds the vector streams, which are
xoshiro128++ (Blackman and Vigna), one per lane.
"""

import math
from hashlib import blake2b

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.simd import LANES, Vector, floats, fma, load, reinterpret, sqrt, store
from smc2mpi.kernels.base.vector_math import log32, sine_and_cosine

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1, _MIX_2 = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)

State = tuple[Vector, Vector, Vector, Vector]


def derive_key(parent: int, *steps: int | str) -> int:
    """The 63-bit key of one use of randomness under a seed or another key."""
    digest = blake2b("/".join(map(str, (parent, *steps))).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


# A scalar stream is a uint64 array of length 1.


@inline
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@inline
def _origin(key: int, number: int) -> np.uint64:
    return _mix(np.uint64(key) + np.uint64(number) * _GOLDEN)


@inline
def seed_stream(stream: Array, key: int, number: int) -> None:
    stream[0] = _origin(key, number)


@inline
def next_bits(stream: Array) -> np.uint64:
    stream[0] += _GOLDEN
    return _mix(stream[0])


@inline
def uniform(stream: Array) -> float:
    """Strictly between 0 and 1."""
    return (float(next_bits(stream) >> np.uint64(12)) + 0.5) * 2.0**-52


@helper
def normal(stream: Array) -> float:
    """Marsaglia's polar method."""
    while True:
        a, b = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = a * a + b * b
        if square < 1:
            return a * math.sqrt(-2 * math.log(square) / square)


@helper
def gamma(stream: Array, shape: float) -> float:
    """Unit scale, by Marsaglia and Tsang's method."""
    boost = 1.0
    if shape < 1:
        boost, shape = math.exp(math.log(uniform(stream)) / shape), shape + 1
    d = shape - 1 / 3
    while True:
        z = normal(stream)
        root = 1 + z / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and math.log(uniform(stream)) < z * z / 2 + d * (1 - v + math.log(v)):
            return boost * d * v


@kernel
def keyed_normals(key: int, numbers: Array, count: int) -> Array:
    """(len(numbers), count) standard normals, each row from its own stream."""
    out, stream = np.empty((len(numbers), count)), np.empty(1, np.uint64)
    for i in range(len(numbers)):
        seed_stream(stream, key, numbers[i])
        for j in range(count):
            out[i, j] = normal(stream)
    return out


@kernel
def keyed_uniforms(key: int, numbers: Array) -> Array:
    """One from each stream."""
    out, stream = np.empty(len(numbers)), np.empty(1, np.uint64)
    for i in range(len(numbers)):
        seed_stream(stream, key, numbers[i])
        out[i] = uniform(stream)
    return out


# Vector streams are a uint32 array (4, LANES).


@helper
def seed_lanes(streams: Array, key: int, numbers: Array) -> None:
    for lane in range(LANES):
        z = _origin(key, numbers[lane])
        for word in range(0, 4, 2):
            z += _GOLDEN
            bits = _mix(z)
            streams[word, lane], streams[word + 1, lane] = bits, bits >> np.uint64(32)


@inline
def open_streams(streams: Array) -> State:
    return load(streams, 0), load(streams, 1), load(streams, 2), load(streams, 3)


@inline
def close_streams(streams: Array, state: State) -> None:
    for word in range(4):
        store(streams, word, state[word])


@inline
def next_words(state: State) -> tuple[Vector, State]:
    a, b, c, d = state
    both = a + d
    result = ((both << 7) | (both >> 25)) + a
    c, d = c ^ a, d ^ b
    return result, (a ^ d, b ^ c, c ^ (b << 9), (d << 11) | (d >> 21))


@inline
def next_uniforms(state: State) -> tuple[Vector, State]:
    """Single precision, strictly between 0 and 1."""
    bits, state = next_words(state)
    return fma(floats(bits >> 9), 2.0**-23, 2.0**-24), state


@inline
def uniforms(streams: Array) -> Vector:
    values, state = next_uniforms(open_streams(streams))
    close_streams(streams, state)
    return values


@helper
def fill_normals(streams: Array, out: Array, rows: int) -> None:
    """Box–Muller normals in the first `rows` rows of `out`, which needs one row to spare."""
    state = open_streams(streams)
    for row in range(0, rows, 2):
        bits, state = next_words(state)
        radius = sqrt(log32(fma(floats(bits >> 1), 2.0**-31, 2.0**-32)) * -2.0)
        # The angle covers half the circle; the radius's spare bit chooses which half.
        radius = reinterpret(reinterpret(radius) ^ (bits << 31))
        turn, state = next_uniforms(state)
        sine, cosine = sine_and_cosine((turn - 0.5) * math.pi)
        store(out, row, radius * cosine)
        store(out, row + 1, radius * sine)
    close_streams(streams, state)

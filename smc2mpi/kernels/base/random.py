"""Keyed random numbers.

Every draw is a pure function of a key (seed, purpose and step, hashed) and of the number of the
chain, lane or particle that uses it. No generator state outlives a kernel call, so none is
checkpointed, and it cannot matter which rank does the work.

Scalars come from SplitMix64 (Steele, Lea and Flood). It also seeds the vector streams, which are
xoshiro128++ (Blackman and Vigna), one per lane. The shifts and multipliers are those generators'.
"""

import math
from hashlib import blake2b

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.simd import LANES, Vector, floats, fma, load, reinterpret, sqrt, store
from smc2mpi.kernels.base.vector_math import log32, sine_and_cosine

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)

State = tuple[Vector, Vector, Vector, Vector]  # the four words of each lane's xoshiro128++


def derive_key(parent: int, *steps: int | str) -> int:
    """Return the 63-bit key of one use of randomness, named by `steps`, under a seed or a key."""
    path = "/".join(map(str, (parent, *steps)))
    digest = blake2b(path.encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


# A scalar stream is a uint64 array of length 1: a counter, whose values are scrambled.


@inline
def _scramble(z: np.uint64) -> np.uint64:
    """Return SplitMix64's output for the counter z."""
    z = (z ^ (z >> np.uint64(30))) * _FIRST_MULTIPLIER
    z = (z ^ (z >> np.uint64(27))) * _SECOND_MULTIPLIER
    return z ^ (z >> np.uint64(31))


@inline
def _first_counter(key: int, number: int) -> np.uint64:
    """Return where the stream with this key and number starts."""
    return _scramble(np.uint64(key) + np.uint64(number) * _INCREMENT)


@inline
def seed_stream(stream: Array, key: int, number: int) -> None:
    """Start the stream that belongs, under `key`, to the chain or particle with this number."""
    stream[0] = _first_counter(key, number)


@inline
def next_bits(stream: Array) -> np.uint64:
    """Draw 64 random bits."""
    stream[0] += _INCREMENT
    return _scramble(stream[0])


@inline
def uniform(stream: Array) -> float:
    """Draw a uniform strictly between 0 and 1: the midpoint of one of 2⁵² equal intervals."""
    interval = next_bits(stream) >> np.uint64(12)
    return (float(interval) + 0.5) * 2.0**-52


@helper
def normal(stream: Array) -> float:
    """Draw a standard normal, by Marsaglia's polar method."""
    while True:
        x = 2 * uniform(stream) - 1
        y = 2 * uniform(stream) - 1
        squared_radius = x * x + y * y
        if squared_radius < 1:
            return x * math.sqrt(-2 * math.log(squared_radius) / squared_radius)


@helper
def gamma(stream: Array, shape: float) -> float:
    """Draw from a gamma law of unit scale, by Marsaglia and Tsang's method, in their notation."""
    # The method needs a shape of at least 1. Gamma(a) is Gamma(a + 1) times U^(1 / a).
    factor = 1.0
    if shape < 1:
        factor = math.exp(math.log(uniform(stream)) / shape)
        shape = shape + 1

    d = shape - 1 / 3
    while True:
        z = normal(stream)
        cube_root = 1 + z / math.sqrt(9 * d)
        v = cube_root * cube_root * cube_root
        if v > 0:
            log_acceptance = z * z / 2 + d * (1 - v + math.log(v))
            if math.log(uniform(stream)) < log_acceptance:
                return factor * d * v


@kernel
def keyed_normals(key: int, numbers: Array, count: int) -> Array:
    """Return (len(numbers), count) standard normals, each row from its own stream."""
    out = np.empty((len(numbers), count))
    stream = np.empty(1, np.uint64)
    for i in range(len(numbers)):
        seed_stream(stream, key, numbers[i])
        for j in range(count):
            out[i, j] = normal(stream)
    return out


@kernel
def keyed_uniforms(key: int, numbers: Array) -> Array:
    """Return (len(numbers),) uniforms, each from its own stream."""
    out = np.empty(len(numbers))
    stream = np.empty(1, np.uint64)
    for i in range(len(numbers)):
        seed_stream(stream, key, numbers[i])
        out[i] = uniform(stream)
    return out


# Vector streams are a uint32 array (4, LANES). A loop opens them into a `State`, which stays in
# registers, and closes them at its end.


@helper
def seed_lanes(streams: Array, key: int, numbers: Array) -> None:
    """Start each lane's stream from `key` and its own one of the `numbers` (LANES,)."""
    for lane in range(LANES):
        counter = _first_counter(key, numbers[lane])
        for word in range(0, 4, 2):
            counter += _INCREMENT
            bits = _scramble(counter)
            streams[word, lane] = bits  # the low half
            streams[word + 1, lane] = bits >> np.uint64(32)


@inline
def open_streams(streams: Array) -> State:
    """Load the streams' state."""
    return load(streams, 0), load(streams, 1), load(streams, 2), load(streams, 3)


@inline
def close_streams(streams: Array, state: State) -> None:
    """Store the state, so that the next draws go on from it."""
    for word in range(4):
        store(streams, word, state[word])


@inline
def next_words(state: State) -> tuple[Vector, State]:
    """Return 32 random bits in each lane, and the next state: one step of xoshiro128++."""
    s0, s1, s2, s3 = state
    summed = s0 + s3
    rotated_sum = (summed << 7) | (summed >> 25)
    bits = rotated_sum + s0

    shifted = s1 << 9
    s2 = s2 ^ s0
    s3 = s3 ^ s1
    s1 = s1 ^ s2
    s0 = s0 ^ s3
    s2 = s2 ^ shifted
    s3 = (s3 << 11) | (s3 >> 21)
    return bits, (s0, s1, s2, s3)


@inline
def next_uniforms(state: State) -> tuple[Vector, State]:
    """Return a single-precision uniform in each lane, and the next state.

    It is the midpoint of one of 2²³ equal intervals, so strictly between 0 and 1.
    """
    bits, state = next_words(state)
    return fma(floats(bits >> 9), 2.0**-23, 2.0**-24), state


@inline
def uniforms(streams: Array) -> Vector:
    """Draw one vector of uniforms from streams that are not open."""
    values, state = next_uniforms(open_streams(streams))
    close_streams(streams, state)
    return values


@helper
def fill_normals(streams: Array, out: Array, rows: int) -> None:
    """Fill the first `rows` rows of `out` (rows + 1, LANES) with standard normals.

    Box and Muller's method gives two rows at a time, hence the row to spare.
    """
    state = open_streams(streams)
    for row in range(0, rows, 2):
        # The radius takes 31 bits, so that the normals reach far into the tails.
        bits, state = next_words(state)
        fine_uniform = fma(floats(bits >> 1), 2.0**-31, 2.0**-32)
        radius = sqrt(log32(fine_uniform) * -2.0)

        # The angle covers half the circle. The remaining bit, as a sign, chooses which half.
        signed_radius = reinterpret(reinterpret(radius) ^ (bits << 31))
        fraction, state = next_uniforms(state)
        sine, cosine = sine_and_cosine((fraction - 0.5) * math.pi)

        store(out, row, signed_radius * cosine)
        store(out, row + 1, signed_radius * sine)
    close_streams(streams, state)

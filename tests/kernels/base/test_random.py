"""The generators against their published definitions, and the draws against their laws."""

import numpy as np
import pytest
from scipy import stats

from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.kernels.base.simd import LANES
from tests.support import probes
from tests.support.monte_carlo import FALSE_ALARM, assert_law, assert_means, assert_standard_normal

KEY = derive_key(1, "test")


def splitmix64(state):
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def xoshiro128plusplus(s):
    def rotate(x, k):
        return (x << k | x >> 32 - k) % 2**32

    while True:
        yield (rotate((s[0] + s[3]) % 2**32, 7) + s[0]) % 2**32
        shifted = (s[1] << 9) % 2**32
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = rotate(s[3], 11)


def test_scalar_bits_are_splitmix64():
    bits, definition = probes.scalar_bits(np.array([1234567], np.uint64), 1000), splitmix64(1234567)
    assert bits[:3].tolist() == [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert bits.tolist() == [next(definition) for _ in bits]


def test_each_lane_is_xoshiro128plusplus():
    states = np.random.default_rng(1).integers(2**32, size=(4, LANES), dtype=np.uint32)
    states[:, 0] = 1, 2, 3, 4
    bits = probes.vector_bits(states.copy(), 300)
    assert bits[:5, 0].tolist() == [641, 1573767, 3222811527, 3517856514, 836907274]
    for state, lane in zip(states.T, bits.T, strict=True):
        definition = xoshiro128plusplus(state.tolist())
        assert lane.tolist() == [next(definition) for _ in lane]


def test_uniforms_are_uniform_and_strictly_inside_the_interval():
    vector = probes.vector_draws(KEY, np.arange(LANES), 20_000)[0]
    for uniforms in vector, probes.scalar_draws(KEY, 1.0, 300_000)[0]:
        assert 0 < uniforms.min() < uniforms.max() < 1
        assert_law(uniforms.astype(float), stats.uniform.cdf)


@pytest.mark.parametrize("kind", ["scalar", "vector"])
def test_normals_are_normal_far_into_the_tails(kind):
    if kind == "scalar":
        normals = keyed_normals(KEY, np.arange(LANES), 250_000)
    else:
        normals = probes.vector_draws(KEY, np.arange(LANES), 250_000)[1]
    edges = np.array([-np.inf, *np.linspace(-4.25, 4.25, 69), np.inf])
    expected = np.diff(stats.norm.cdf(edges)) * normals.size
    assert stats.chisquare(np.histogram(normals, edges)[0], expected).pvalue > FALSE_ALARM
    assert_means(normals.ravel() ** 2, 1)


def test_first_normals_of_neighbouring_streams_and_keys_are_independent():
    # A filter takes only a few draws from a stream before it is seeded anew.
    keys = [derive_key(KEY, step) for step in range(6000)]
    vector = np.array([probes.vector_draws(key, np.arange(LANES), 3)[1] for key in keys], float)
    assert_standard_normal(vector.reshape(3000, 6, LANES)[:, :, :4].reshape(3000, -1))
    assert_standard_normal(vector[:, 0])
    scalar = [keyed_normals(key, np.arange(20_000), 2) for key in keys[:3]]
    assert_standard_normal(np.hstack(scalar).reshape(10_000, -1))


@pytest.mark.parametrize("shape", [0.2, 1.0, 2.5, 300.0, 25_000.0])
def test_gammas_follow_their_law(shape):
    draws = probes.scalar_draws(KEY, shape, 100_000)[1]
    assert_law(draws, stats.gamma(shape).cdf)
    assert_means(draws, shape)


def test_a_stream_follows_its_number_and_not_its_lane():
    numbers = np.arange(LANES) * 1000
    forward, backward = (probes.vector_draws(KEY, n.copy(), 5) for n in (numbers, numbers[::-1]))
    np.testing.assert_array_equal(forward, backward[..., ::-1])


def test_keys_differ_by_seed_purpose_and_step():
    steps = [(1, 23), (12, 3), (1, 2, 3), (123,), ("move", 1), ("filters", 1), ()]
    keys = [derive_key(seed, *step) for seed in (0, 1) for step in steps]
    assert len(set(keys)) == len(keys)

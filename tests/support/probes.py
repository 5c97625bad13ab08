"""Kernels through which tests reach compiled helpers. Vector arrays are (rows, LANES)."""

import numpy as np

from smc2mpi.kernels.base import random, vector_math
from smc2mpi.kernels.base.jit import kernel
from smc2mpi.kernels.base.simd import LANES, load, store
from smc2mpi.kernels.impact.rows import draw_tilted
from smc2mpi.kernels.mean.design import weighted_gram


@kernel
def single_precision(x):
    """Return exp, log, sine and cosine of x, stacked."""
    out = np.empty((4, *x.shape), np.float32)
    for row in range(len(x)):
        sine, cosine = vector_math.sine_and_cosine(load(x, row))
        store(out[0], row, vector_math.exp32(load(x, row)))
        store(out[1], row, vector_math.log32(load(x, row)))
        store(out[2], row, sine)
        store(out[3], row, cosine)
    return out


@kernel
def double_precision(x):
    """Return exp and log of x, stacked."""
    out = np.empty((2, *x.shape))
    for row in range(len(x)):
        store(out[0], row, vector_math.exp64(load(x, row)))
        store(out[1], row, vector_math.log64(load(x, row)))
    return out


@kernel
def scalar_bits(state, count):
    """Return the next `count` outputs of a scalar stream."""
    out = np.empty(count, np.uint64)
    for i in range(count):
        out[i] = random.next_bits(state)
    return out


@kernel
def scalar_draws(key, shape, count):
    """Return uniforms and gammas (2, count), each pair from a stream of its own."""
    out = np.empty((2, count))
    stream = np.empty(1, np.uint64)
    for i in range(count):
        random.seed_stream(stream, key, i)
        out[0, i] = random.uniform(stream)
        out[1, i] = random.gamma(stream, shape)
    return out


@kernel
def vector_bits(streams, count):
    """Return the next `count` outputs of each lane's stream."""
    out = np.empty((count, LANES), np.uint32)
    for row in range(count):
        bits, state = random.next_words(random.open_streams(streams))
        random.close_streams(streams, state)
        store(out, row, bits)
    return out


@kernel
def vector_draws(key, numbers, count):
    """Return uniforms and normals (2, count, LANES)."""
    out = np.empty((2, count + 1, LANES), np.float32)  # The normals need a row to spare.
    streams = np.empty((4, LANES), np.uint32)
    random.seed_lanes(streams, key, numbers)
    random.fill_normals(streams, out[1], count)
    for row in range(count):
        store(out[0], row, random.uniforms(streams))
    return out[:, :count]


@kernel
def gram(source, starts, weights, panel, out):
    """Call `weighted_gram`."""
    weighted_gram(source, starts, weights, panel, out)


@kernel
def tilted_draws(key, mean, power, count):
    """Return `count` results of `draw_tilted`, from one stream."""
    out = np.empty(count)
    stream = np.empty(1, np.uint64)
    random.seed_stream(stream, key, 0)
    for i in range(count):
        out[i] = draw_tilted(mean, power, stream)
    return out

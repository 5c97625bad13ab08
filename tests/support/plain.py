"""The particle kernels in plain double-precision numba, for one series.

They are the specification of the tuned kernels, and what the benchmarks measure those against:
scalar loops written from the paper, with NumPy's generator and libm's `exp`.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

LOG_2PI = math.log(2 * math.pi)


class Series(NamedTuple):
    """x_0 ~ N(0, initial_variance), x_t ~ N(x_{t-1}, Phi), and r_t ~ N(0, exp x_t)."""

    residuals: np.ndarray  # (T,)
    exponents: np.ndarray  # (T,): the power of each observation's density
    Phi: float
    initial_variance: float


class Tree(NamedTuple):
    """Path storage after Jacob, Murray and Rubenthaler: the nodes of dead branches are reused."""

    states: np.ndarray
    parents: np.ndarray  # -1 at the first date
    children: np.ndarray  # how many are alive
    free: np.ndarray  # a stack of the nodes not in use


class Filtered(NamedTuple):
    log_likelihood: float
    path: np.ndarray  # (T,): one line, traced back from the last cloud
    nodes: int  # kept at the end, out of T · N


@njit(cache=True)
def _weigh(series, t, states, log_weights):
    square, exponent = series.residuals[t] ** 2, series.exponents[t]
    for n in range(len(states)):
        log_weights[n] = -0.5 * exponent * (LOG_2PI + states[n] + square * math.exp(-states[n]))


@njit(cache=True)
def _accumulate(log_weights, cumulative):
    """Fill in the running sums of the scaled weights. Returns the log of the mean weight."""
    largest, total = log_weights.max(), 0.0
    for n in range(len(log_weights)):
        total += math.exp(log_weights[n] - largest)
        cumulative[n] = total
    return largest + math.log(total / len(log_weights))


@njit(cache=True)
def _categorical(cumulative, rng):
    return np.searchsorted(cumulative, rng.random() * cumulative[-1])


@njit(cache=True)
def csmc(series, reference, particles, rng):
    """Algorithm 2, with backward sampling and x_0 integrated out. Returns the new path (T,)."""
    dates, step = len(reference), math.sqrt(series.Phi)
    states, log_weights = np.empty((dates, particles)), np.empty((dates, particles))
    cumulative, path = np.empty(particles), np.empty(dates)

    for t in range(dates):
        states[t, 0] = reference[t]
        if t == 0:
            spread = math.sqrt(series.initial_variance + series.Phi)
            for n in range(1, particles):
                states[t, n] = spread * rng.standard_normal()
        else:
            _accumulate(log_weights[t - 1], cumulative)
            for n in range(1, particles):
                parent = _categorical(cumulative, rng)
                states[t, n] = states[t - 1, parent] + step * rng.standard_normal()
        _weigh(series, t, states[t], log_weights[t])

    for t in range(dates - 1, -1, -1):
        if t < dates - 1:
            for n in range(particles):
                log_weights[t, n] -= (path[t + 1] - states[t, n]) ** 2 / (2 * series.Phi)
        _accumulate(log_weights[t], cumulative)
        path[t] = states[t, _categorical(cumulative, rng)]
    return path


@njit(cache=True)
def _resample_systematically(cumulative, rng, ancestors):
    particles, parent = len(ancestors), 0
    shift, spacing = rng.random(), cumulative[-1] / particles
    for n in range(particles):
        while parent < particles - 1 and cumulative[parent] < (n + shift) * spacing:
            parent += 1
        ancestors[n] = parent


@njit(cache=True)
def _enlarged(tree, spare, more):
    """The tree with `more` new free nodes, on top of the `spare` that it had."""
    size, room = len(tree.states), np.zeros(more, np.int64)
    free = np.concatenate((tree.free, room))
    free[spare : spare + more] = np.arange(size, size + more)
    return Tree(
        np.concatenate((tree.states, np.zeros(more))),
        np.concatenate((tree.parents, room)),
        np.concatenate((tree.children, room)),
        free,
    )


@njit(cache=True)
def _prune(tree, spare, leaves):
    """Free the childless leaves and the ancestors that they leave childless. Returns `spare`."""
    for node in leaves:
        while node >= 0 and tree.children[node] == 0:
            tree.free[spare] = node
            spare += 1
            node = tree.parents[node]
            if node >= 0:
                tree.children[node] -= 1
    return spare


@njit(cache=True)
def bootstrap_filter(series, particles, rng):
    """Algorithm 1, with systematic resampling and the pruned path storage of section 5.3."""
    dates, nothing = len(series.residuals), np.empty(0, np.int64)
    tree, spare = Tree(np.empty(0), nothing, nothing, nothing), 0
    states, log_weights, cumulative = np.zeros(particles), np.empty(particles), np.empty(particles)
    leaves, parents = np.empty(particles, np.int64), np.full(particles, -1)
    ancestors, log_likelihood = np.empty(particles, np.int64), 0.0

    for t in range(dates):
        if t > 0:
            _resample_systematically(cumulative, rng, ancestors)
            for n in range(particles):
                parents[n] = leaves[ancestors[n]]
                states[n] = tree.states[parents[n]]
                tree.children[parents[n]] += 1
            spare = _prune(tree, spare, leaves)
        if spare < particles:
            more = len(tree.states) + particles
            tree, spare = _enlarged(tree, spare, more), spare + more
        step = math.sqrt(series.Phi if t > 0 else series.Phi + series.initial_variance)
        for n in range(particles):
            states[n] += step * rng.standard_normal()
            spare -= 1
            leaves[n] = node = tree.free[spare]
            tree.states[node], tree.parents[node] = states[n], parents[n]
        _weigh(series, t, states, log_weights)
        log_likelihood += _accumulate(log_weights, cumulative)

    path, node = np.empty(dates), leaves[_categorical(cumulative, rng)]
    for t in range(dates - 1, -1, -1):
        path[t], node = tree.states[node], tree.parents[node]
    return Filtered(log_likelihood, path, len(tree.states) - spare)

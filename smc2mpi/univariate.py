"""The paper's Algorithms 1, 2 and 6, for the univariate model of its section 3.1:

    y_t ~ N(0, exp x_t),    x_t ~ N(x_{t-1}, Φ),    x_0 ~ N(0, σ₀²).

Here x_t = log λ_t, `Phi` is the paper's θ = σ², and `initial_variance` is σ₀². The code follows
the paper line by line, in double precision, and shares nothing with the VAR's vectorised kernels.
"""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError, check_whole_number
from smc2mpi.kernels.base.jit import helper, kernel

__all__ = ["Chain", "Filtered", "bootstrap_filter", "csmc", "pmmh"]

_INITIAL_VARIANCE = 2.31  # the paper's σ₀²


class Filtered(NamedTuple):
    """Row t of `states` and `weights` approximates the law of log λ_t given y up to t."""

    log_likelihood: float  # the log of an unbiased estimate of p(y_1:T)
    states: Array  # (T, particles)
    weights: Array  # (T, particles); each row sums to 1


class Chain(NamedTuple):
    Phi: Array  # (draws,)
    log_likelihood: Array  # (draws,): the estimate that each draw was accepted with
    acceptance_rate: float


def bootstrap_filter(
    y: ArrayLike,
    Phi: float,
    *,
    particles: int = 100,
    initial_variance: float = _INITIAL_VARIANCE,
    seed: int = 0,
) -> Filtered:
    """Algorithm 1, on the observations `y` (T,)."""
    check_whole_number("particles", particles, 1)
    model, cloud, rng = _prepare(y, initial_variance, particles, seed)
    log_likelihood = _forward(model, _positive("Phi", Phi), np.empty(0), cloud, rng)
    _check_reachable(log_likelihood)
    return Filtered(log_likelihood, cloud.states, cloud.weights)


def csmc(
    y: ArrayLike,
    Phi: float,
    *,
    draws: int = 1000,
    start: ArrayLike | None = None,
    particles: int = 100,
    backward_sampling: bool = True,
    initial_variance: float = _INITIAL_VARIANCE,
    seed: int = 0,
) -> Array:
    """Algorithm 2, `draws` times over: a Markov chain (draws, T) of paths log λ given y and Φ.

    It starts from the path `start`, or else from one that an unconditional filter gives, and
    discards no burn-in. Without `backward_sampling` it traces ancestors.
    """
    check_whole_number("draws", draws, 1)
    check_whole_number("particles", particles, 2)
    model, cloud, rng = _prepare(y, initial_variance, particles, seed)
    Phi, paths = _positive("Phi", Phi), np.empty((draws, len(model.log_squares)))
    reference = np.empty(0) if start is None else _series("start", start)
    if start is not None and len(reference) != paths.shape[1]:
        raise InputError(
            f"start has {len(reference)} values and y has {paths.shape[1]}. Give one for each date."
        )
    for path in paths:
        _check_reachable(_forward(model, Phi, reference, cloud, rng))
        _backward(Phi, cloud, bool(backward_sampling), path, rng)
        reference = path
    return paths


def pmmh(
    y: ArrayLike,
    log_prior: Callable[[float], float],
    start: float,
    *,
    draws: int = 1000,
    step: float = 0.5,
    particles: int = 100,
    initial_variance: float = _INITIAL_VARIANCE,
    seed: int = 0,
) -> Chain:
    """Algorithm 6: a Markov chain of Φ given y, from Φ = `start`, with no burn-in discarded.

    `log_prior` is the log density of Φ, up to a constant. The proposal is a random walk on log Φ
    with standard deviation `step`.
    """
    check_whole_number("draws", draws, 1)
    check_whole_number("particles", particles, 1)
    model, cloud, rng = _prepare(y, initial_variance, particles, seed)
    Phi, step, free = _positive("start", start), _positive("step", step), np.empty(0)
    if (prior := _prior_at(log_prior, Phi)) == -math.inf:
        raise InputError(f"start: the prior has no density at {Phi}. Start where it has some.")
    _check_reachable(estimate := _forward(model, Phi, free, cloud, rng))
    chain, accepted = np.empty((2, draws)), 0
    for i in range(draws):
        jump = step * rng.standard_normal()  # also log q(Φ | Φ*) − log q(Φ* | Φ)
        with np.errstate(over="ignore"):
            proposed = float(Phi * np.exp(jump))
        if 0 < proposed < math.inf and (new_prior := _prior_at(log_prior, proposed)) > -math.inf:
            new_estimate = _forward(model, proposed, free, cloud, rng)
            if -rng.standard_exponential() < new_estimate + new_prior - estimate - prior + jump:
                Phi, estimate, prior, accepted = proposed, new_estimate, new_prior, accepted + 1
        chain[:, i] = Phi, estimate
    return Chain(chain[0], chain[1], accepted / draws)


class _Model(NamedTuple):
    log_squares: Array  # (T,): log y², since y² / λ may be of fair size where neither is
    initial_variance: float


class _Cloud(NamedTuple):
    """The paper's x, log w, W and a, each (T, N)."""

    states: Array
    log_weights: Array
    weights: Array
    ancestors: Array


@helper
def _normalise(log_weights: Array, weights: Array, cumulative: Array) -> float:
    """Fill in W and its running sums. Returns the log of the mean of w."""
    largest, total, running = -math.inf, 0.0, 0.0
    for n in range(len(weights)):
        largest = max(largest, log_weights[n])
    if largest == -math.inf:
        return largest
    for n in range(len(weights)):
        weights[n] = math.exp(log_weights[n] - largest)
        total += weights[n]
    for n in range(len(weights)):
        weights[n] /= total
        running += weights[n]
        cumulative[n] = running
    return largest + math.log(total / len(weights))


@helper
def _categorical(cumulative: Array, uniform: float) -> int:
    """Cat(W), by bisection in the running sums of W."""
    first, count = 0, len(cumulative)
    while count > 1:
        half = count // 2
        first, count = first + half * (cumulative[first + half - 1] <= uniform), count - half
    return first


@kernel
def _forward(model: _Model, Phi: float, reference: Array, cloud: _Cloud, rng: Generator) -> float:
    """Algorithm 1; or, given a `reference` path, the forward pass of Algorithm 2."""
    x, log_w, W, a = cloud
    (dates, N), log_likelihood = x.shape, 0.0
    before, cumulative = np.empty(N), np.empty(N)
    for n in range(N):
        before[n] = math.sqrt(model.initial_variance) * rng.standard_normal()
    for t in range(dates):
        for n in range(N):
            if n == 0 and len(reference):
                a[t, n], x[t, n] = 0, reference[t]
            else:
                a[t, n] = _categorical(cumulative, rng.random()) if t else n
                x[t, n] = before[a[t, n]] + math.sqrt(Phi) * rng.standard_normal()
            surprise = math.exp(model.log_squares[t] - x[t, n])
            log_w[t, n] = -0.5 * (math.log(2 * math.pi) + x[t, n] + surprise)
        log_likelihood += _normalise(log_w[t], W[t], cumulative)
        if log_likelihood == -math.inf:
            break
        before = x[t]
    return log_likelihood


@kernel
def _backward(Phi: float, cloud: _Cloud, sampling: bool, path: Array, rng: Generator) -> None:
    """The backward pass of Algorithm 2, into `path`. It overwrites the weights."""
    x, log_w, W, a = cloud
    (dates, N), cumulative = x.shape, np.empty(x.shape[1])
    _normalise(log_w[-1], W[-1], cumulative)
    b = _categorical(cumulative, rng.random())
    path[-1] = x[-1, b]
    for t in range(dates - 2, -1, -1):
        if sampling:
            for n in range(N):
                log_w[t, n] -= (path[t + 1] - x[t, n]) ** 2 / (2 * Phi)
            _normalise(log_w[t], W[t], cumulative)
            b = _categorical(cumulative, rng.random())
        else:
            b = a[t + 1, b]
        path[t] = x[t, b]


def _prepare(
    y: ArrayLike, initial_variance: float, particles: int, seed: int
) -> tuple[_Model, _Cloud, Generator]:
    check_whole_number("seed", seed, 0)
    with np.errstate(divide="ignore"):
        log_squares = 2 * np.log(np.abs(_series("y", y)))
    shape = len(log_squares), particles
    return (
        _Model(log_squares, _positive("initial_variance", initial_variance)),
        _Cloud(np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape, np.intp)),
        np.random.default_rng(seed),
    )


def _series(name: str, given: ArrayLike) -> Array:
    try:
        values = np.ma.filled(np.ma.asarray(given).astype(float, casting="same_kind"), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers only. Convert it to floats.") from None
    if values.ndim != 1 or not len(values):
        raise InputError(f"{name} must be one series, of shape (T,), not of shape {values.shape}.")
    for t in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"{name}[{t}] is {values[t]}. Give a finite number for every date.")
    return np.ascontiguousarray(values)


def _positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def _prior_at(log_prior: Callable[[float], float], Phi: float) -> float:
    if not callable(log_prior):
        raise InputError("log_prior must be a function of Phi, like invgamma(3, scale=1).logpdf.")
    if not (value := float(log_prior(Phi))) < math.inf:
        raise InputError(f"log_prior({Phi}) is {value}. It must give a finite number or -inf.")
    return value


def _check_reachable(log_likelihood: float) -> None:
    if not math.isfinite(log_likelihood):
        raise InputError(
            "At some date every particle has weight zero. Rescale y to a variance near 1, and "
            "look for a Phi or an initial_variance of extreme size."
        )

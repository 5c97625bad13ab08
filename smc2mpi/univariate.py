"""The paper's Algorithms 1, 2 and 6, for one series with stochastic volatility.

The model is that of the paper's section 3.1:

    y_t ~ N(0, exp x_t),    x_t ~ N(x_{t-1}, Φ),    x_0 ~ N(0, σ₀²).

Here x_t = log λ_t is the log variance, `Phi` is the paper's θ = σ², and `initial_variance` is σ₀².
`bootstrap_filter` estimates the likelihood of Φ, `csmc` draws paths of the log variance given Φ,
and `pmmh` draws Φ itself.

The code follows the paper line by line, in double precision, and shares nothing with the VAR's
vectorised kernels.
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
from smc2mpi.memory import DOUBLE, check_memory

__all__ = ["Chain", "Filtered", "bootstrap_filter", "csmc", "pmmh"]

_INITIAL_VARIANCE = 2.31  # the paper's σ₀²
_NO_REFERENCE = np.empty(0)  # in place of a reference path, for an unconditional filter


class Filtered(NamedTuple):
    """The result of `bootstrap_filter`.

    Row t of `states` and `weights` approximates the law of log λ_t given y up to date t.

    Attributes:
        log_likelihood: The log of an unbiased estimate of the likelihood p(y_1, ..., y_T | Φ).
        states: The particles' values of log λ, of shape (T, particles).
        weights: Their weights, of the same shape. Each row sums to 1.
    """

    log_likelihood: float
    states: Array
    weights: Array


class Chain(NamedTuple):
    """The result of `pmmh`.

    Attributes:
        Phi: The draws of Φ, of shape (draws,).
        log_likelihood: The estimate with which each draw was accepted, of the same shape.
        acceptance_rate: The share of the proposals that were accepted.
    """

    Phi: Array
    log_likelihood: Array
    acceptance_rate: float


def bootstrap_filter(
    y: ArrayLike,
    Phi: float,
    *,
    particles: int = 100,
    initial_variance: float = _INITIAL_VARIANCE,
    seed: int = 0,
) -> Filtered:
    """Estimate the likelihood and the filtered log variance by a particle filter (Algorithm 1).

    Args:
        y: The observations, of shape (T,), with mean zero and no missing value.
        Phi: The variance Φ of the log variance's steps.
        particles: The number of particles. More give a less noisy estimate.
        initial_variance: The prior variance σ₀² of the log variance before the first date.
        seed: The seed of the random numbers.

    Returns:
        The log likelihood estimate, and the weighted particles of every date.

    Raises:
        InputError: If an argument is invalid, or at some date every particle has weight zero.
    """
    check_whole_number("particles", particles, 1)
    model, cloud, rng = _prepare(y, initial_variance, particles, seed)
    Phi = _as_positive("Phi", Phi)

    log_likelihood = _forward(model, Phi, _NO_REFERENCE, cloud, rng)
    _check_some_weight(log_likelihood)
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
    """Draw paths of the log variance given y and Φ, by conditional SMC (Algorithm 2).

    The draws are a Markov chain. No burn-in is discarded.

    Args:
        y: The observations, of shape (T,), with mean zero and no missing value.
        Phi: The variance Φ of the log variance's steps.
        draws: The length of the chain.
        start: The path of log λ to start from, of shape (T,). Without one, the first draw comes
            from an unconditional filter.
        particles: The number of particles, at least 2.
        backward_sampling: Whether to draw each path by backward sampling. If false it is found by
            tracing ancestors, which mixes more slowly at early dates.
        initial_variance: The prior variance σ₀² of the log variance before the first date.
        seed: The seed of the random numbers.

    Returns:
        The paths of log λ, of shape (draws, T).

    Raises:
        InputError: If an argument is invalid, or at some date every particle has weight zero.
    """
    check_whole_number("draws", draws, 1)
    check_whole_number("particles", particles, 2)
    model, cloud, rng = _prepare(y, initial_variance, particles, seed)
    Phi = _as_positive("Phi", Phi)
    dates = len(model.log_squares)

    reference = _NO_REFERENCE
    if start is not None:
        reference = _as_series("start", start)
        if len(reference) != dates:
            raise InputError(
                f"start has {len(reference)} values and y has {dates}. Give one for each date."
            )

    check_memory(lambda draws: DOUBLE * draws * dates, draws=draws)
    paths = np.empty((draws, dates))
    for path in paths:
        log_likelihood = _forward(model, Phi, reference, cloud, rng)
        _check_some_weight(log_likelihood)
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
    """Draw Φ given y, by particle marginal Metropolis–Hastings (Algorithm 6).

    The draws are a Markov chain. No burn-in is discarded.

    Args:
        y: The observations, of shape (T,), with mean zero and no missing value.
        log_prior: A function that gives the log prior density of Φ, up to a constant, such as
            `scipy.stats.invgamma(3, scale=1).logpdf`.
        start: The value of Φ to start from.
        draws: The length of the chain.
        step: The standard deviation of the proposal, which is a random walk on log Φ.
        particles: The number of particles in the filter that estimates each likelihood.
        initial_variance: The prior variance σ₀² of the log variance before the first date.
        seed: The seed of the random numbers.

    Returns:
        The draws of Φ, their log likelihood estimates, and the acceptance rate.

    Raises:
        InputError: If an argument is invalid, or the prior or the likelihood estimate is zero at
            `start`.
    """
    check_whole_number("draws", draws, 1)
    check_memory(lambda draws: 2 * DOUBLE * draws, draws=draws)
    check_whole_number("particles", particles, 1)
    model, cloud, rng = _prepare(y, initial_variance, particles, seed)
    Phi = _as_positive("start", start)
    step = _as_positive("step", step)

    # Here the prior and the likelihood's estimate are logs.
    prior = _log_prior_at(log_prior, Phi)
    if prior == -math.inf:
        raise InputError(f"start: the prior has no density at {Phi}. Start where it has some.")
    estimate = _forward(model, Phi, _NO_REFERENCE, cloud, rng)
    _check_some_weight(estimate)

    Phi_draws = np.empty(draws)
    estimates = np.empty(draws)
    accepted = 0
    for i in range(draws):
        jump = step * rng.standard_normal()  # also log q(Φ | Φ*) − log q(Φ* | Φ)
        with np.errstate(over="ignore"):
            new_Phi = float(Phi * np.exp(jump))

        # A proposal that overflowed, underflowed or has no prior density is rejected at once.
        new_prior = _log_prior_at(log_prior, new_Phi) if 0 < new_Phi < math.inf else -math.inf
        if new_prior > -math.inf:
            new_estimate = _forward(model, new_Phi, _NO_REFERENCE, cloud, rng)
            log_ratio = new_estimate + new_prior - estimate - prior + jump
            log_uniform = -rng.standard_exponential()
            if log_uniform < log_ratio:
                Phi = new_Phi
                estimate = new_estimate
                prior = new_prior
                accepted += 1

        Phi_draws[i] = Phi
        estimates[i] = estimate
    return Chain(Phi_draws, estimates, accepted / draws)


class _Model(NamedTuple):
    """The data and the prior of x_0."""

    log_squares: Array  # (T,): log y², since y² / λ may be of fair size where neither is
    initial_variance: float


class _Cloud(NamedTuple):
    """The N particles of every date. Each array is (T, N)."""

    states: Array  # the paper's x
    log_weights: Array  # log w
    weights: Array  # W, which is w normalised
    ancestors: Array  # a


@helper
def _normalise(log_weights: Array, weights: Array, cumulative: Array) -> float:
    """Fill `weights` with W and `cumulative` with its running sums; return the log mean of w."""
    N = len(weights)
    largest = -math.inf
    for n in range(N):
        largest = max(largest, log_weights[n])
    if largest == -math.inf:
        return largest

    total = 0.0
    for n in range(N):
        weights[n] = math.exp(log_weights[n] - largest)
        total += weights[n]

    running = 0.0
    for n in range(N):
        weights[n] /= total
        running += weights[n]
        cumulative[n] = running
    return largest + math.log(total / N)


@helper
def _categorical(cumulative: Array, uniform: float) -> int:
    """Return a draw from Cat(W): the first index whose running sum of W exceeds `uniform`."""
    first = 0
    count = len(cumulative)
    while count > 1:  # Bisection: the index is among the `count` from `first` on.
        half = count // 2
        in_upper_part = cumulative[first + half - 1] <= uniform
        first += half * in_upper_part  # A product, so that the loop does not branch.
        count -= half
    return first


@kernel
def _forward(model: _Model, Phi: float, reference: Array, cloud: _Cloud, rng: Generator) -> float:
    """Run Algorithm 1 into `cloud`, and return the log of its likelihood estimate.

    With a `reference` path (T,), to which particle 0 is held, it is Algorithm 2's forward pass.
    """
    x = cloud.states
    log_w = cloud.log_weights
    W = cloud.weights
    a = cloud.ancestors
    dates, N = x.shape
    cumulative = np.empty(N)

    previous = np.empty(N)  # x_{t−1}
    for n in range(N):
        previous[n] = math.sqrt(model.initial_variance) * rng.standard_normal()

    log_likelihood = 0.0
    for t in range(dates):
        for n in range(N):
            if n == 0 and len(reference) > 0:
                a[t, n] = 0
                x[t, n] = reference[t]
            else:
                a[t, n] = _categorical(cumulative, rng.random()) if t > 0 else n
                x[t, n] = previous[a[t, n]] + math.sqrt(Phi) * rng.standard_normal()
            standard_square = math.exp(model.log_squares[t] - x[t, n])  # y² / λ
            log_w[t, n] = -0.5 * (math.log(2 * math.pi) + x[t, n] + standard_square)

        log_likelihood += _normalise(log_w[t], W[t], cumulative)
        if log_likelihood == -math.inf:
            break
        previous = x[t]
    return log_likelihood


@kernel
def _backward(
    Phi: float, cloud: _Cloud, backward_sampling: bool, path: Array, rng: Generator
) -> None:
    """Run Algorithm 2's backward pass into `path` (T,). It overwrites the cloud's weights."""
    x = cloud.states
    log_w = cloud.log_weights
    W = cloud.weights
    dates, N = x.shape
    cumulative = np.empty(N)

    _normalise(log_w[-1], W[-1], cumulative)
    b = _categorical(cumulative, rng.random())  # the particle through which the path goes
    path[-1] = x[-1, b]

    for t in range(dates - 2, -1, -1):
        if backward_sampling:
            for n in range(N):
                log_w[t, n] -= (path[t + 1] - x[t, n]) ** 2 / (2 * Phi)
            _normalise(log_w[t], W[t], cumulative)
            b = _categorical(cumulative, rng.random())
        else:
            b = cloud.ancestors[t + 1, b]  # as in the note to Algorithm 4; section 3.1 misprints it
        path[t] = x[t, b]


class _Setup(NamedTuple):
    model: _Model
    cloud: _Cloud
    rng: Generator


def _prepare(y: ArrayLike, initial_variance: float, particles: int, seed: int) -> _Setup:
    """Check the arguments that all three algorithms take, and allocate the particles."""
    check_whole_number("seed", seed, 0)
    with np.errstate(divide="ignore"):  # An observation may be exactly 0.
        log_squares = 2 * np.log(np.abs(_as_series("y", y)))
    model = _Model(log_squares, _as_positive("initial_variance", initial_variance))

    per_particle = len(_Cloud._fields) * DOUBLE * len(log_squares)
    check_memory(lambda particles: particles * per_particle, particles=particles)
    shape = (len(log_squares), particles)
    cloud = _Cloud(
        states=np.empty(shape),
        log_weights=np.empty(shape),
        weights=np.empty(shape),
        ancestors=np.empty(shape, np.intp),
    )
    return _Setup(model, cloud, np.random.default_rng(seed))


def _as_series(name: str, given: ArrayLike) -> Array:
    """Return the argument as finite floats of shape (T,), or say why it is not."""
    try:
        floats = np.ma.asarray(given).astype(float, casting="same_kind")
        values = np.ma.filled(floats, np.nan)  # A masked value counts as missing.
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers only. Convert it to floats.") from None
    if values.ndim != 1 or not len(values):
        raise InputError(f"{name} must be one series, of shape (T,), not of shape {values.shape}.")

    not_finite = np.flatnonzero(~np.isfinite(values))
    if len(not_finite):
        t = not_finite[0]
        raise InputError(f"{name}[{t}] is {values[t]}. Give a finite number for every date.")
    return np.ascontiguousarray(values)


def _as_positive(name: str, value: object) -> float:
    """Return the argument as a positive, finite float, or say that it is not one."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def _log_prior_at(log_prior: Callable[[float], float], Phi: float) -> float:
    """Call the user's log prior, and refuse NaN and +∞."""
    if not callable(log_prior):
        raise InputError("log_prior must be a function of Phi, like invgamma(3, scale=1).logpdf.")
    value = float(log_prior(Phi))
    if math.isnan(value) or value == math.inf:
        raise InputError(f"log_prior({Phi}) is {value}. It must give a finite number or -inf.")
    return value


def _check_some_weight(log_likelihood: float) -> None:
    """Refuse the result of a filter in which no particle could explain some observation."""
    if not math.isfinite(log_likelihood):
        raise InputError(
            "At some date every particle has weight zero. Rescale y to a variance near 1, and "
            "look for a Phi or an initial_variance of extreme size."
        )

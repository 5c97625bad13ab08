"""The variance of a mean over Markov chains, by Geyer's initial monotone sequence."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.parallel import Team

_BATCH = 5


def autocovariances(centred: Array) -> Array:
    """At every lag along the last axis, with the chain's length as divisor."""
    from scipy import fft

    length = centred.shape[-1]
    size = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(centred, size)
    return fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :length] / length


def asymptotic_variance(covariances: Array) -> Array:
    """The sum over all lags, both ways. Sums of pairs of lags are made positive and falling."""
    even = covariances.shape[-1] // 2 * 2
    pairs = covariances[..., 0:even:2] + covariances[..., 1:even:2]
    kept = np.maximum(np.minimum.accumulate(pairs, axis=-1), 0)
    return np.maximum(2 * kept.sum(axis=-1) - covariances[..., 0], 0)


def cautious_variance(covariances: Array) -> float:
    """The same for one quantity whose chain is not reversible, and never below its variance.

    Over-relaxation makes early lags dip, which would end the sum before a slow tail. The means
    of a few draws in a row have no such dip.
    """
    both_ways = np.concatenate([covariances[:0:-1], covariances])
    window = 1 - np.abs(np.arange(1 - _BATCH, _BATCH)) / _BATCH
    batched = np.convolve(both_ways, window)[len(covariances) + _BATCH - 2 :: _BATCH]
    return float(
        max(asymptotic_variance(covariances), asymptotic_variance(batched), covariances[0])
    )


def ess_and_rhat(draws: Array) -> tuple[Array, Array]:
    """Effective sample size and R-hat from chains split in half. `draws` is (..., chain, draw).

    A quantity that never moves has ESS 0 and an infinite R-hat.
    """
    means, covariances = _of_halves(draws)
    mean = covariances.mean(axis=-2, dtype=np.float64)
    return _judge(mean, means.var(axis=-1, ddof=1), means.shape[-1])


def spread_ess_and_rhat(draws: Array, chains: int, team: Team) -> tuple[Array, Array]:
    """Collective. The same, where `draws` (chain, element, draw) are a rank's own chains."""
    own, elements, length = draws.shape
    means, covariances = np.empty((2 * own, elements)), np.empty((2 * own, elements, length // 2))
    for i, chain in enumerate(draws):  # One by one, so that no bit depends on the others.
        pair = slice(2 * i, 2 * i + 2)
        means[pair], covariances[pair] = (
            a.swapaxes(0, 1) for a in _of_halves(chain[:, None].copy())
        )
    halves = 2 * chains
    between = team.sum((means - team.sum(means) / halves) ** 2) / (halves - 1)
    return _judge(team.sum(covariances) / halves, between, halves)


def _of_halves(draws: Array) -> tuple[Array, Array]:
    """Their means and autocovariances."""
    half = draws.shape[-1] // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=-2)
    means = halves.mean(axis=-1, dtype=np.float64)
    return means, autocovariances((halves - means[..., None]).astype(np.float32))


def _judge(covariances: Array, between: Array, halves: int) -> tuple[Array, Array]:
    half = covariances.shape[-1]
    within, pooled = covariances[..., 0] * half / (half - 1), covariances[..., 0] + between
    count, moves = halves * half, within > 0
    within, pooled = np.where(moves, within, 1.0), np.where(moves, pooled, 1.0)
    time = asymptotic_variance(covariances + between[..., None]) / pooled
    ess = count / np.maximum(time, 1 / np.log10(count))
    return np.where(moves, ess, 0.0), np.where(moves, np.sqrt(pooled / within), np.inf)

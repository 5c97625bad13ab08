"""The variance of a mean over Markov chains, by Geyer's initial monotone sequence."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.parallel import Team

_BATCH = 5  # draws in a row whose mean is free of over-relaxation's dip


class _Halves(NamedTuple):
    """The moments of chains that are split in half, so that a drift shows as disagreement."""

    means: Array  # (..., half-chain)
    autocovariances: Array  # (..., half-chain, lag)


def autocovariances(centred: Array) -> Array:
    """Return the autocovariance at every lag along the last axis, with its length as divisor."""
    from scipy import fft

    length = centred.shape[-1]
    padded_length = fft.next_fast_len(2 * length, real=True)  # so that no lag wraps round
    spectrum = fft.rfft(centred, padded_length)
    power = spectrum.real**2 + spectrum.imag**2
    return fft.irfft(power, padded_length)[..., :length] / length


def asymptotic_variance(covariances: Array) -> Array:
    """Sum the autocovariances (..., lag) over all lags, both ways: n times the mean's variance.

    In a reversible chain the sums of pairs of lags are positive and falling. Forcing the estimates
    to be so cuts off the noise of the long lags.
    """
    even_length = covariances.shape[-1] // 2 * 2
    pairs = covariances[..., 0:even_length:2] + covariances[..., 1:even_length:2]
    monotone = np.maximum(np.minimum.accumulate(pairs, axis=-1), 0)
    return np.maximum(2 * monotone.sum(axis=-1) - covariances[..., 0], 0)


def cautious_variance(covariances: Array) -> float:
    """Return the asymptotic variance of one quantity whose chain is not reversible.

    Over-relaxation makes early lags dip, which would end the sum before a slow tail. The means
    of a few draws in a row have no such dip. The result is never below the quantity's variance.
    """
    both_ways = np.concatenate([covariances[:0:-1], covariances])
    triangle = 1 - np.abs(np.arange(1 - _BATCH, _BATCH)) / _BATCH
    smoothed = np.convolve(both_ways, triangle)
    lag_zero = len(covariances) + _BATCH - 2
    of_batches = smoothed[lag_zero::_BATCH]  # _BATCH times the batch means' autocovariances
    return float(
        max(asymptotic_variance(covariances), asymptotic_variance(of_batches), covariances[0])
    )


def ess_and_rhat(draws: Array) -> tuple[Array, Array]:
    """Return the effective sample size and the split R-hat of `draws` (..., chain, draw).

    A quantity that never moves has ESS 0 and an infinite R-hat.
    """
    halves = _split_chains(draws)
    return _ess_and_rhat_from_moments(
        covariances=halves.autocovariances.mean(axis=-2, dtype=np.float64),
        between=halves.means.var(axis=-1, ddof=1),
        half_chains=halves.means.shape[-1],
    )


def spread_ess_and_rhat(draws: Array, chains: int, team: Team) -> tuple[Array, Array]:
    """Return `ess_and_rhat` of `chains` chains that are spread over the ranks, which all call it.

    `draws` (chain, element, draw) are this rank's own chains.
    """
    own_chains, elements, length = draws.shape
    means = np.empty((2 * own_chains, elements))
    covariances = np.empty((2 * own_chains, elements, length // 2))
    for i, chain in enumerate(draws):  # One by one, so that no bit depends on the others.
        halves = _split_chains(chain[:, None].copy())
        means[2 * i : 2 * i + 2] = halves.means.swapaxes(0, 1)
        covariances[2 * i : 2 * i + 2] = halves.autocovariances.swapaxes(0, 1)

    half_chains = 2 * chains
    grand_mean = team.sum(means) / half_chains
    between = team.sum((means - grand_mean) ** 2) / (half_chains - 1)
    return _ess_and_rhat_from_moments(team.sum(covariances) / half_chains, between, half_chains)


def _split_chains(draws: Array) -> _Halves:
    length = draws.shape[-1] // 2
    halves = np.concatenate([draws[..., :length], draws[..., -length:]], axis=-2)
    means = halves.mean(axis=-1, dtype=np.float64)
    centred = (halves - means[..., None]).astype(np.float32)
    return _Halves(means, autocovariances(centred))


def _ess_and_rhat_from_moments(
    covariances: Array, between: Array, half_chains: int
) -> tuple[Array, Array]:
    """Return ESS and R-hat, from the half-chains' mean autocovariances (..., lag).

    `between` (...) is the variance of their means.
    """
    length = covariances.shape[-1]
    within = covariances[..., 0] * length / (length - 1)
    pooled = covariances[..., 0] + between

    moves = within > 0
    within = np.where(moves, within, 1.0)
    pooled = np.where(moves, pooled, 1.0)
    rhat = np.sqrt(pooled / within)

    # Chains that disagree count as correlated at every lag.
    autocorrelation_time = asymptotic_variance(covariances + between[..., None]) / pooled
    draws = half_chains * length
    shortest_time = 1 / np.log10(draws)  # It keeps the ESS of an antithetic chain finite.
    ess = draws / np.maximum(autocorrelation_time, shortest_time)
    return np.where(moves, ess, 0.0), np.where(moves, rhat, np.inf)

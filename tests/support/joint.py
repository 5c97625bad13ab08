"""The model simulated forward in plain NumPy, as docs/reference/models.md states it.

With every cell empty this draws from the joint distribution of parameters and data. With some
given, it is importance sampling from the prior: no Markov chain and no filter is involved.
"""

import numpy as np
from scipy import stats

from smc2mpi.model.particles import Particles
from tests.support.monte_carlo import Estimate, average, weighted_average

ANCHOR_VARIANCE = 4.0


class Joint(dict):
    """The unknowns as in `Particles`, the scales `omega` (N, K, T) and `y` (N, p + T, K)."""

    def __getattr__(self, name):
        return self[name]

    def take(self, index):
        return Joint({name: values[index] for name, values in self.items()})

    def particles(self, gaps):
        """With the cells of y at the mask `gaps` as latent values."""
        unknowns = {n: np.array(v) for n, v in self.items() if n not in ("y", "omega")}
        return Particles(unknowns, latent=np.ascontiguousarray(self.y[:, gaps]))


def regressors(y, lags, deterministic=None):
    """(..., T, d + Kp) from (..., p + T, K). By default the one deterministic term is a 1."""
    lagged = [y[..., lags - lag : -lag, :] for lag in range(1, lags + 1)]
    terms = np.ones((1, 1)) if deterministic is None else deterministic
    terms = np.broadcast_to(terms, (*lagged[0].shape[:-1], terms.shape[1]))
    return np.concatenate([terms, *lagged], axis=-1)


def residuals(A, Pi, y, deterministic=None):
    """r = A (y − Π z), as (..., K, T)."""
    terms = 1 if deterministic is None else deterministic.shape[1]
    lags = (Pi.shape[-1] - terms) // Pi.shape[-2]
    return A @ (y[..., lags:, :].mT - Pi @ regressors(y, lags, deterministic).mT)


def units(prior):
    scales = prior.calibration.scales
    return scales if prior.job.prior.scale_free else np.ones(len(scales))


def minnesota(prior, own=None, cross=None):
    """The mean (K, n) and the variances (..., K, n) of Π, before any sum of coefficients."""
    job, settings, (scales, persistence, *_) = prior.job, prior.job.prior, prior.calibration
    own, cross = (settings.rho1, settings.rho1 * settings.rho2) if own is None else (own, cross)
    K, terms = len(scales), prior.deterministic(1).shape[1]
    mean = np.zeros((K, terms + K * job.model.lags))
    variances = np.empty((*np.shape(own), *mean.shape))
    variances[..., :terms] = settings.intercept_variance * units(prior)[:, None]
    for i, j, lag in np.ndindex(K, K, job.model.lags):
        first = own if i == j else cross * scales[i] / scales[j]
        variances[..., i, terms + lag * K + j] = first / (lag + 1) ** settings.rho3
        mean[i, terms + lag * K + j] = persistence[i] * (i == j and lag == 0)
    return mean, variances


def _draw_mean(prior, count, rng):
    draws = _draw_minnesota(prior, count, rng)
    K = len(prior.names)
    lags = prior.job.model.lags
    slopes = draws["Pi"][:, :, -K * lags :]
    slopes[:, np.tile(prior.is_cut_off, lags)] = 0.0
    if stated := list(prior.job.prior.steady_state.values()):
        mu = rng.normal([one.mean for one in stated], [one.sd for one in stated], (count, K))
        draws["Pi"][:, :, 0] = mu - np.einsum("nki,ni->nk", slopes, np.tile(mu, lags))
        draws["steady_state"] = mu
    return draws


def _draw_minnesota(prior, count, rng):
    settings = prior.job.prior
    scales = prior.calibration.scales
    initial_means = prior.calibration.initial_means
    draws = {}
    if settings.shrinkage == "learned":
        draws["own_shrinkage"] = rng.exponential(settings.own_shrinkage_mean, count)
        draws["cross_shrinkage"] = rng.exponential(settings.cross_shrinkage_mean, count)
    mean, variances = minnesota(prior, *draws.values())
    size, normals = mean.shape[1], rng.normal(size=(count, *mean.shape))
    if settings.sum_of_coefficients is None:
        return draws | {"Pi": mean + normals * np.sqrt(variances)}
    lagged = np.tile(np.diag(initial_means), prior.job.model.lags)
    sums = np.pad(lagged, [(0, 0), (size - lagged.shape[1], 0)])
    added = sums.T @ sums / (settings.sum_of_coefficients**2 * scales[:, None, None])
    root = np.linalg.cholesky(np.eye(size) / variances[..., None] + added)
    return draws | {"Pi": mean + np.linalg.solve(root.mT, normals[..., None])[..., 0]}


def _draw_impact(prior, count, rng):
    settings, scales, full = (
        prior.job.prior,
        prior.calibration.scales,
        prior.job.model.impact == "full",
    )
    K, draws = len(scales), {}
    variances = settings.a_variance * np.divide.outer(units(prior), units(prior))
    if full or settings.shrinkage == "learned":
        draws["impact_shrinkage"] = rng.exponential(settings.impact_shrinkage_mean, count)
        variances = np.multiply.outer(draws["impact_shrinkage"], np.divide.outer(scales, scales))
    free = (1 - np.eye(K)) * ~prior.is_cut_off if full else np.tri(K, k=-1)
    return draws | {"A": np.eye(K) + free * rng.normal(size=(count, K, K)) * np.sqrt(variances)}


def _draw_volatility(prior, dates, count, rng):
    settings, law, centre = prior.job.prior, prior.job.model.volatility, np.log(units(prior))
    shape = count, len(centre)
    draws = {
        "Phi": settings.phi_scale / rng.gamma(settings.phi_shape, size=shape) * (law != "constant")
    }
    rho, mu, x = 1, 0, rng.normal(centre, np.sqrt(settings.initial_variance), shape)
    if law == "mean-reverting":
        mean, sd = settings.volatility_persistence_mean, settings.volatility_persistence_sd
        rho = stats.truncnorm.rvs(
            (-1 - mean) / sd, (1 - mean) / sd, mean, sd, shape, random_state=rng
        )
        mu = rng.normal(centre, np.sqrt(settings.volatility_mean_variance), shape)
        x = rng.normal(mu, np.sqrt(draws["Phi"] / (1 - rho**2)))
        draws |= {"volatility_persistence": rho, "volatility_mean": mu}
    paths = np.empty((*shape, dates))
    for t in range(dates):
        x = paths[..., t] = rng.normal(mu + rho * (x - mu), np.sqrt(draws["Phi"]))
    return draws | {"log_lambda": paths}


def _draw_shocks(prior, shape, rng):
    settings, law = prior.job.prior, prior.job.model.shocks
    if law == "student":
        low, high = settings.degrees_of_freedom_min, settings.degrees_of_freedom_max
        nu = 1.0 * rng.integers(low, high + 1, shape[:2])
        return {
            "degrees_of_freedom": nu,
            "omega": nu[..., None] / rng.chisquare(nu[..., None], shape),
        }
    if law == "outliers":
        p = rng.beta(settings.outlier_alpha, settings.outlier_beta or 117.5, shape[:2])
        sizes = rng.integers(2, settings.outlier_max + 1, shape)
        return {
            "outlier_probability": p,
            "omega": np.where(rng.random(shape) < p[..., None], sizes**2, 1),
        }
    return {"omega": np.ones(shape)}


def draw_parameters(prior, dates, count, rng):
    draws = Joint(_draw_impact(prior, count, rng) | _draw_mean(prior, count, rng))
    draws |= _draw_volatility(prior, dates, count, rng)
    draws |= _draw_shocks(prior, draws.log_lambda.shape, rng)
    return draws


def simulate(prior, values, count, rng, exponents=None):
    """Draws that fill the NaN of `values` (p + T, K), and the log weights (N, T) of each date."""
    K, lags = values.shape[1], prior.job.model.lags
    dates, full = len(values) - lags, prior.job.model.impact == "full"
    draws = draw_parameters(prior, dates, count, rng)
    draws["y"], log_weights = np.tile(values, (count, 1, 1)), np.zeros((count, dates))
    variances = (np.exp(draws.log_lambda) + prior.floors[:, None]) * draws.omega
    for t in range(dates):
        window, A, row = draws.y[:, t : t + lags + 1], draws.A, draws.y[:, lags + t]
        z = regressors(window, lags, prior.deterministic(dates)[t : t + 1])[:, 0]
        fitted, variance = np.einsum("nki,ni->nk", draws.Pi, z), variances[:, :, t]
        if full:
            root = np.linalg.inv(A) * np.sqrt(variance)[:, None]
            if exponents is not None and exponents[t, 0] == 1:
                row[:] = fitted + np.einsum("nki,ni->nk", root, rng.normal(size=(count, K)))
                continue
            if exponents is not None:
                row[:], log_weights[:, t] = _temper_date(fitted, root, exponents[t, 0], rng)
                continue
            # The same Gaussian in Cholesky form, to take the cells one at a time.
            lower = np.linalg.qr(root.mT, mode="r").mT
            diagonal = np.diagonal(lower, axis1=1, axis2=2)
            A, variance = np.linalg.inv(lower / diagonal[:, None]), diagonal**2
        for k in range(K):
            mean = fitted[:, k] - np.einsum("nj,nj->n", A[:, k, :k], row[:, :k] - fitted[:, :k])
            own = variance[:, k]
            if not np.isnan(values[lags + t, k]):
                log_weights[:, t] += _log_normal(row[:, k] - mean, own)
                continue
            if exponents is not None and 0 < exponents[t, k] < 1:
                mean, own, log_chance = _temper(mean, own, exponents[t, k])
                log_weights[:, t] += log_chance
            row[:, k] = mean + np.sqrt(own) * rng.normal(size=count)
    return draws, log_weights


def _temper_date(mean, root, exponent, rng):
    """`_temper` for a whole date, along the principal axes of its covariance root · root'."""
    axes, deviations, _ = np.linalg.svd(root)
    mean, variance, log_chances = _temper(
        np.einsum("nki,nk->ni", axes, mean), deviations**2, exponent
    )
    return np.einsum("nki,ni->nk", axes, rng.normal(mean, np.sqrt(variance))), log_chances.sum(
        axis=1
    )


def _log_normal(error, variance):
    return -0.5 * (np.log(2 * np.pi * variance) + error**2 / variance)


def _temper(mean, variance, exponent):
    """The law of an unknown y under N(y; mean, λ)^γ · N(y; 0, v), and its mass as a log chance.

    The first factor is N(y; mean, λ/γ) times λ^((1 − γ)/2), which alone would make the joint
    distribution improper. The second involves only y, so it changes no posterior given y, and it
    bounds the mass: the maximum is at mean 0 and λ = (1 − γ) v. Rejection sampling is then exact.
    """

    def log_mass(mean, variance):
        wide = variance / exponent + ANCHOR_VARIANCE
        with np.errstate(divide="ignore"):  # A variance lost to rounding has no chance.
            return (1 - exponent) / 2 * np.log(variance) + _log_normal(mean, wide)

    log_chance = log_mass(mean, variance) - log_mass(0, (1 - exponent) * ANCHOR_VARIANCE)
    share = ANCHOR_VARIANCE / (variance / exponent + ANCHOR_VARIANCE)
    return share * mean, share * variance / exponent, log_chance


class Posterior:
    """Given the cells of `values` that are not NaN, by importance sampling."""

    def __init__(self, prior, values, count=400_000):
        self.draws, by_date = simulate(prior, values, count, np.random.default_rng(0))
        self._running = by_date.cumsum(axis=1)
        self.log_weights = self._running[:, -1]

    def log_evidence(self):
        """Through each date."""
        mean, error, freedom = average(np.exp(self._running))
        return Estimate(np.log(mean), error / mean, freedom)

    def mean(self, values):
        """Of `values` (N, n)."""
        return weighted_average(values[:, None], self.log_weights[:, None])

    def resample(self, count, rng):
        weights = np.exp(self.log_weights)
        return self.draws.take(rng.choice(len(weights), count, p=weights / weights.sum()))

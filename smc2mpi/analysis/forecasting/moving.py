"""Draws from the posterior given the data and a scenario, by Particle Gibbs.

A long scenario, such as the path of a policy rate, says so much about the future volatilities that
hardly any blind draw of them fits it. But its conditions are observations like any others. So the
sample is lengthened by empty dates, the conditions become known or bounded sums of their latent
cells, and chains run on that sample as they do in `fit`.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting.futures import Futures, outlook_of, standard_normals
from smc2mpi.analysis.forecasting.recent_cells import RecentWindow, standardised_shocks
from smc2mpi.analysis.forecasting.targets import Targets, sample_of
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.job.settings import KernelSettings
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.observation.system import Combinations
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations, Sample
from smc2mpi.model.sweep import Tuning
from smc2mpi.samplers.autocorrelation import ess_and_rhat
from smc2mpi.samplers.gibbs import Gibbs
from smc2mpi.samplers.guides import guide_from, uses_iterative_draw

CHAINS = 16  # With any number of series, they fill the vector lanes.
_FEWEST_DRAWS_PER_CHAIN = 32  # from which an effective sample size can be estimated
_BURN_IN = 100
_TUNING = Tuning(correlation=-0.6, period=3)
_NO_SPREAD = 1e-9  # relative to a value's size: the scenario fixes it


class Moved(NamedTuple):
    """S draws given a scenario, one chain's after another, with a future that meets it for each."""

    draws: Draws
    futures: Futures


class ScenarioChains:
    """Chains on the sample and the dates of a scenario, whose horizon may be longer."""

    def __init__(
        self,
        start: Moved,
        table: Table,
        targets: Targets,
        exogenous: Array,
        kernel: KernelSettings,
        seed: int,
    ) -> None:
        """The chains begin at evenly spaced draws of `start`. `exogenous` is (H, E)."""
        draws = start.draws
        self._model = draws.model
        self._table = table
        self._exogenous = exogenous
        self._key = derive_key(seed, "scenario")
        self._window = RecentWindow(table, draws.lags)
        self._added_dates = targets.dates_reached
        self._draws_per_chain = max(math.ceil(draws.size / CHAINS), _FEWEST_DRAWS_PER_CHAIN)
        self.sweeps = 0

        chosen = np.arange(CHAINS) * draws.size // CHAINS
        states = self._lengthened(draws.take(chosen), start.futures.take(chosen))
        observations = self._observations(draws, targets)
        guide = None
        if uses_iterative_draw(self._model, kernel):
            guide = guide_from(self._model, kernel, observations, states, self._key)
        numbers = np.arange(CHAINS)
        self._gibbs = Gibbs(observations, self._model, kernel, states, numbers, guide, _TUNING)
        self._advance(_BURN_IN)

    def draw(self, spacing: int, rng: np.random.Generator) -> Moved:
        """Go on, and return the states after every `spacing` sweeps."""
        count = self._draws_per_chain
        states = self._gibbs.state.allocate(count)
        for i in range(count):
            self._advance(spacing)
            states.put(slice(i, None, count), self._gibbs.state)
        return self._split(states, rng)

    def _advance(self, sweeps: int) -> None:
        for sweep in range(self.sweeps, self.sweeps + sweeps):
            self._gibbs.sweep(derive_key(self._key, sweep))
        self.sweeps += sweeps
        if not self._gibbs.is_finite():
            raise InputError(
                "scenario: the sampler breaks down on its values. Check their units: by default"
                " they are in model units."
            )

    def _observations(self, draws: Draws, targets: Targets) -> Observations:
        """Return the data, followed by empty dates on which the targets hold."""
        table = self._table
        past = sample_of(table, draws.lags)
        exogenous = table.exogenous.rows(draws.lags, len(table.values))
        exogenous = np.vstack([exogenous, self._exogenous[: self._added_dates]])
        intercept = np.ones((len(exogenous), int(draws.has_intercept)))
        empty_dates = np.full((self._added_dates, past.K), np.nan)
        longer = Sample(
            np.vstack([past.published, empty_dates]),
            draws.lags,
            deterministic=np.hstack([intercept, exogenous]),
            schedule=table.schedule,
            bounds=table.bounds,
        )

        of_data = past.combinations.matrix(len(longer.gaps))
        weights = targets.on_cells(self._added_dates, past.K)
        fixed = slice(targets.exact)
        known = Combinations.of_matrix(
            np.vstack([of_data, weights[fixed]]),
            np.concatenate([past.combinations.values, targets.lower[fixed]]),
        )

        # A lower bound on a sum is a ceiling on its negative.
        ranges = slice(targets.exact, None)
        at_bounds = past.ceilings_before(past.steps)
        bounded = np.vstack([at_bounds.matrix(len(longer.gaps)), weights[ranges], -weights[ranges]])
        limits = np.concatenate([at_bounds.values, targets.upper[ranges], -targets.lower[ranges]])
        is_stated = np.isfinite(limits)
        ceilings = Combinations.of_matrix(bounded[is_stated], limits[is_stated])
        return longer.up_to(longer.steps)._replace(combinations=known, ceilings=ceilings)

    def _lengthened(self, draws: Draws, futures: Futures) -> Particles:
        """Return the draws with their futures as latent cells, and their last log λ carried on."""
        added = self._added_dates
        future_cells = futures.paths()[:, :added].reshape(draws.size, -1)
        return draws.particles.but(
            latent=np.hstack([futures.latent, future_cells]),
            log_lambda=np.pad(draws.particles["log_lambda"], [(0, 0), (0, 0), (0, added)], "edge"),
        )

    def _split(self, states: Particles, rng: np.random.Generator) -> Moved:
        """Part the chains' states into past and future, and carry them on to the horizon."""
        added = self._added_dates
        count, K, dates = states["log_lambda"].shape
        key = derive_key(self._key, "futures", self.sweeps)
        log_lambda = states["log_lambda"].astype(np.float64)
        past_cells, future_cells = np.split(states["latent"], [-added * K], axis=1)
        past = states.but(latent=past_cells, log_lambda=log_lambda[:, :, : dates - added])
        draws = Draws(self._model, past)

        last_rows = draws.completed(self._table, slice(-draws.lags, None))
        values = np.hstack([last_rows, future_cells.reshape(count, added, K)])
        within = standardised_shocks(
            draws, values, self._exogenous[:added], log_lambda[:, :, -added:].mT, key
        )

        shape = (count, len(self._exogenous) - added, K)
        later_variances = self._model.variances_ahead(
            past,
            log_lambda[:, :, -1],
            standard_normals(rng, shape),
            np.arange(count),
            derive_key(key, "later"),
        )
        deviations = np.hstack([within.deviations, np.sqrt(later_variances)])
        futures = Futures(
            outlook=outlook_of(draws, self._table, self._exogenous, deviations),
            shocks=np.hstack([within.shocks, standard_normals(rng, shape)]),
            latent=past_cells,
            recent=self._window.cells_of(draws, derive_key(key, "recent")),
        )
        return Moved(draws, futures)


def lowest_ess(futures: Futures) -> float:
    """Return the lowest effective sample size of any value, or running sum, of the chains' paths.

    Each counts by its rank, which has no heavy tails, and by that rank's distance from the middle,
    which shows how well the width of its band is known.
    """
    paths = futures.paths()
    count = len(paths)
    recent_cells = futures.latent[:, futures.latent.shape[1] - futures.recent.on_cells.shape[1] :]
    columns = [paths.reshape(count, -1), paths.cumsum(axis=1).reshape(count, -1), recent_cells]
    values = np.hstack(columns).T
    is_free = np.ptp(values, axis=1) > _NO_SPREAD * np.abs(paths).mean()

    centred_ranks = values[is_free].argsort().argsort() - (count - 1) / 2
    by_chain = np.vstack([centred_ranks, np.abs(centred_ranks)]).reshape(
        -1, CHAINS, count // CHAINS
    )
    ess, _ = ess_and_rhat(by_chain / count)
    return float(ess.min(initial=count))

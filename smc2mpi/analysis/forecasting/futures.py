"""Simulated futures as a linear function of standard normal noise, which a scenario changes."""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting.recent_cells import RecentCells
from smc2mpi.analysis.forecasting.simulate import Outlook, simulate
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.kernels.base.random import derive_key


class Futures(NamedTuple):
    """S paths over H dates, each with the latent cells from which it starts."""

    outlook: Outlook
    shocks: Array  # (S, H, K), standardised
    latent: Array  # (S, cells)
    recent: RecentCells  # those of them that may change

    @property
    def size(self) -> int:
        """The number of paths, S."""
        return len(self.shocks)

    @property
    def noise(self) -> Array:
        """(S, HK + d): the shocks, and then the coordinates of the recent cells."""
        return np.hstack([self.shocks.reshape(self.size, -1), self.recent.coordinates])

    def paths(self) -> Array:
        """Return the values (S, H, K) of the series."""
        return simulate(self.outlook, self.shocks)

    def take(self, which: Array | slice) -> "Futures":
        """Return the paths at the positions `which`."""
        return Futures(
            self.outlook.take(which),
            self.shocks[which],
            self.latent[which],
            self.recent.take(which),
        )

    def with_noise(self, noise: Array) -> "Futures":
        """Return the futures that other `noise` (S, HK + d) brings about."""
        shocks, coordinates = np.split(noise, [self.shocks[0].size], axis=1)
        change = coordinates - self.recent.coordinates

        on_cells = self.recent.on_cells
        latent = self.latent.copy()
        latent[:, latent.shape[1] - on_cells.shape[1] :] += np.einsum(
            "smd,sd->sm", on_cells, change
        )
        last_rows = self.outlook.recent + np.einsum("spkd,sd->spk", self.recent.on_lags, change)
        return Futures(
            outlook=self.outlook._replace(recent=last_rows),
            shocks=shocks.reshape(self.shocks.shape),
            latent=latent,
            recent=self.recent._replace(coordinates=coordinates),
        )

    def afresh(self, shocks: Array, rng: np.random.Generator) -> "Futures":
        """Return the futures with these `shocks` (S, H, K), and the recent cells drawn again."""
        coordinates = rng.standard_normal(self.recent.coordinates.shape)
        return self.with_noise(np.hstack([shocks.reshape(self.size, -1), coordinates]))


def free_futures(draws: Draws, table: Table, exogenous: Array, seed: int) -> Futures:
    """Give each draw future volatilities and shocks, for the H dates of `exogenous` (H, E)."""
    rng_for_volatility, rng_for_shocks = np.random.default_rng(seed).spawn(2)
    shape = (draws.size, len(exogenous), len(table.names))
    variances = draws.model.variances_ahead(
        draws.particles,
        latest=draws.log_lambda[:, -1],
        normals=standard_normals(rng_for_volatility, shape),
        numbers=np.arange(draws.size),
        key=derive_key(seed, "scales"),
    )
    return Futures(
        outlook=outlook_of(draws, table, exogenous, np.sqrt(variances)),
        shocks=standard_normals(rng_for_shocks, shape),
        latent=draws.missing,
        recent=RecentCells.none(draws),
    )


def outlook_of(draws: Draws, table: Table, exogenous: Array, deviations: Array) -> Outlook:
    """Gather what the paths need, given the shocks' standard `deviations` (S, H, K)."""
    return Outlook(
        slopes=draws.slopes,
        drifts=draws.drifts(exogenous),
        A_inverse=dynamics.impact(draws.A),
        recent=draws.completed(table, slice(-draws.lags, None)),
        deviations=deviations,
    )


def standard_normals(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Draw (S, H, K) date by date, so that a longer horizon leaves the earlier dates alone."""
    count, horizon, K = shape
    return rng.standard_normal((horizon, count, K)).swapaxes(0, 1)

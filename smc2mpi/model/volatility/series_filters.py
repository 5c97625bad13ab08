"""The filters of one series, one for each of a rank's outer particles, and the paths they leave.

A `SeriesFilters` is in one of two states.

On own paths. Each outer particle has one path of log λ, up to the current date, and there are no
clouds. `start`, `rewind` and `settle` lead here. `extend` proposes paths that are one date longer,
and `adopt` takes them.

Filtering. Each outer particle has a cloud, which began on its own path at the *root*: the last date
of the state above. `open_clouds`, `look_back` and `propagate` lead here. Each date since the root
is on record, so that `trace` can follow an inner particle's lineage back to the own path.

The calls between two moves of the population come in this order:

    start                                   after a move
    look_back, resample                     the restart, if there are dates to look back on
    propagate, (weigh), resample            for each new date
    trace, release                          before the next move

Anticipation takes a new date by `settle`, `extend` and `adopt` instead, and so needs no clouds.

Below, `count` is the number of outer particles, and N that of the particles in a cloud.
"""

from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key, keyed_normals, keyed_uniforms
from smc2mpi.kernels.base.simd import LANES, aligned_zeros, in_lanes
from smc2mpi.kernels.filters import bootstrap, resampling
from smc2mpi.kernels.filters.extension import extend_paths, make_tree
from smc2mpi.kernels.filters.genealogy import Genealogy
from smc2mpi.kernels.filters.look_back import LookBack, propagate_conditionally
from smc2mpi.model.volatility.likelihood import Transition
from smc2mpi.model.volatility.own_paths import OwnPaths


class Clouds(NamedTuple):
    """The inner particles of one series' filters, and their ancestry."""

    states: Array  # (groups, N, LANES): log λ at the current date
    genealogy: Genealogy


class CloudPool:
    """Memory for clouds, lent to one series after another: fresh pages would be slow."""

    def __init__(self, bank: bootstrap.Bank) -> None:
        self._shape = bank.log_weights.shape
        self._free: list[Clouds] = []

    def borrow(self) -> Clouds:
        """Return clouds with an empty genealogy and arbitrary states."""
        if self._free:
            return self._free.pop()
        return Clouds(aligned_zeros(self._shape, np.float32), Genealogy(self._shape))

    def give_back(self, clouds: Clouds) -> None:
        clouds.genealogy.generations.clear()
        self._free.append(clouds)


class Propagation(NamedTuple):
    """The record of one filtered date, from which its states can be rebuilt."""

    key: int  # of its shocks
    generation: int  # how many resamplings came before it
    conditional: bool  # whether slot 0 followed the particle's own path


class Extension(NamedTuple):
    """Own paths carried one date on."""

    log_densities: Array  # (count,): the log of an estimate of the new residual's density
    first_date: int  # from which the paths are new
    paths: Array  # (count, L + 1): from that date to the new one


class SeriesFilters:
    """The filters of one series. See the module's docstring for its states and order of calls."""

    # Set by `start`, for one population.
    transition: Transition
    _motions: Array  # (2, 3, count): the step to the first date of the sample, and to later ones
    _lane_motions: Array  # (2, 3, groups, LANES): the same, in single precision
    _own: OwnPaths

    # Set by `rewind`.
    _own_dates: int  # how many dates come from the own paths; the root is the last of them
    _roots: Array  # (count,): log λ at the root

    def __init__(self, bank: bootstrap.Bank, pool: CloudPool | None = None) -> None:
        self._bank = bank
        self._pool = CloudPool(bank) if pool is None else pool
        # On own paths these are None and empty.
        self._clouds: Clouds | None = None
        self._propagations: list[Propagation] = []

    @property
    def dates(self) -> int:
        """The number of dates covered so far, by the own paths and then by the clouds."""
        return self._own_dates + len(self._propagations)

    @property
    def cloud(self) -> Array:
        """The inner particles' log λ, (groups, N, LANES). Only while filtering."""
        return self._require_clouds().states

    @property
    def genealogy(self) -> Genealogy:
        """The resamplings since the root. Only while filtering."""
        return self._require_clouds().genealogy

    def _require_clouds(self) -> Clouds:
        assert self._clouds is not None, "The filters are on their own paths, and have no clouds."
        return self._clouds

    # Going to the own paths.

    def start(self, paths: Array, transition: Transition, first: int) -> None:
        """Take a new population's `paths` (count, T), and stand on them before date `first`.

        The dates before `first` are final: no later call may look back on them.
        """
        self.transition = transition
        self._motions = np.array([transition.motion(0), transition.motion(1)])
        self._lane_motions = in_lanes(self._motions.astype(np.float32))
        self._own = OwnPaths(paths, fixed_dates=first)
        self.rewind(first)

    def rewind(self, dates: int) -> None:
        """Forget the clouds, and stand at the end of the first `dates` dates of the own paths."""
        self._own_dates = dates
        self._roots = self._state_before(dates)
        self._close_clouds()

    def settle(self, key: int) -> None:
        """Make one lineage of each filter the particle's own path, and forget the others."""
        if not self._propagations:
            return
        everyone = np.arange(len(self._own))
        recent = self.trace(everyone, self.dates, key, start=self._own.fixed_dates)
        self._own.replace_recent(recent.astype(np.float32))
        self.rewind(self.dates)

    def release(self) -> None:
        """Let go of the population's paths and of the clouds. Only `start` may follow."""
        self._own = OwnPaths(np.empty((0, 0)), fixed_dates=0)
        self._close_clouds()

    def _close_clouds(self) -> None:
        if self._clouds is not None:
            self._pool.give_back(self._clouds)
        self._clouds = None
        self._propagations = []

    def _state_before(self, date: int) -> Array:
        """Return the own paths at the date before, (count,), in single precision as clouds are.

        Before the first date it is the law's mean: the first step carries the variance of x_0.
        """
        if date == 0:
            return self.transition.mean.astype(np.float32)
        return self._own.between(date - 1, date)[:, 0].astype(np.float32)

    # On own paths.

    def copy_own_paths(self, block: slice, out: Array, first: int) -> None:
        """Put a block of own paths, from date `first`, in `out` (particles, dates)."""
        self._own.between(first, first + out.shape[1], block, out)

    def law_from(self, first: int) -> tuple[Array, Array]:
        """Return the own paths before date `first`, and the motions of its step and later ones."""
        return self._state_before(first), self._motions[[min(first, 1), 1]]

    def extend(self, residuals: Array, floor: float, law: Any, key: int) -> Extension:
        """Return the own paths carried one date on (see `extend_paths`). It changes nothing.

        The `residuals` (count, L + 1) are those of the look-back and then of the new date.
        """
        count = len(residuals)
        look_back_dates = residuals.shape[1] - 1
        first = self.dates - look_back_dates

        path = np.zeros((look_back_dates + 1, count), np.float32)
        path[:-1] = self._own.between(first, self.dates).T
        look_back = self._make_look_back(first, path, residuals, floor)
        roots = in_lanes(self._state_before(first))
        tree = make_tree(look_back_dates, particles=self._bank.log_weights.shape[1])
        log_estimates = extend_paths(roots, look_back, law, self._bank, tree, key)

        return Extension(
            log_densities=log_estimates.ravel()[:count] - bootstrap.LOG_2PI / 2,
            first_date=first,
            paths=look_back.path.reshape(look_back_dates + 1, -1)[:, :count].T,
        )

    def adopt(self, extension: Extension) -> None:
        """Make the extended paths the own paths, and stand at their new date."""
        self._own.replace_from(extension.first_date, extension.paths)
        self.rewind(self.dates + 1)

    def _make_look_back(self, first: int, path: Array, residuals: Array, floor: float) -> LookBack:
        """Lay out `path` (L, count) and `residuals` (count, L), from date `first`, in lanes."""
        return LookBack(
            path=in_lanes(path),
            squares=in_lanes((residuals**2).T),
            motions=self._lane_motions[[min(first, 1), 1]],
            floor=floor,
        )

    # Filtering.

    def open_clouds(self) -> None:
        """Begin to filter, with all inner particles on their root. While filtering, do nothing."""
        if self._clouds is None:
            self._clouds = self._pool.borrow()
            self._clouds.states[:] = in_lanes(self._roots)[:, None, :]

    def look_back(self, residuals: Array, floor: float, laws: tuple[Any, Any], key: int) -> None:
        """Restart the filters over the L dates after the root, around the own paths.

        `residuals` (count, L) are those dates'. The second of the `laws` is for the last date, and
        the first for the others. It sets the bank's log weights, so `resample` must follow.
        """
        first = self._own_dates
        stop = first + residuals.shape[1]
        look_back = self._make_look_back(first, self._own.between(first, stop).T, residuals, floor)
        keys = [derive_key(key, date) for date in range(first, stop)]
        law, last_law = laws

        self.open_clouds()
        propagate_conditionally(self.cloud, look_back, law, last_law, self._bank, np.array(keys))
        for date_key in keys:
            self._propagations.append(Propagation(date_key, generation=0, conditional=True))

    def propagate(self, key: int) -> None:
        """Move the clouds one date on."""
        self.open_clouds()
        bootstrap.propagate(self.cloud, self._lane_motions[min(self.dates, 1)], self._bank, key)
        generation = len(self.genealogy.generations)
        self._propagations.append(Propagation(key, generation, conditional=False))

    def resample(self, key: int) -> None:
        """Resample the clouds by the bank's log weights, which must be this series'."""
        self.open_clouds()
        parents = self.genealogy.next_parents()
        resampling.resample(self.cloud, parents, self._bank, key)
        self.genealogy.record(parents)

    def draw_slots(self, chosen: Array, key: int) -> Array:
        """Draw a slot of each chosen filter, uniformly: resampling left their weights equal."""
        particles = self.cloud.shape[1]
        uniforms = keyed_uniforms(key, self._bank.numbers.ravel()[chosen])
        return np.minimum((uniforms * particles).astype(np.int64), particles - 1)

    # Draws, in either state.

    def latest(self, chosen: Array, key: int) -> Array:
        """Draw log λ at the current date for each chosen outer particle."""
        if not self._propagations:
            return self._roots[chosen]
        return self.cloud[chosen // LANES, self.draw_slots(chosen, key), chosen % LANES]

    def trace(self, chosen: Array, dates: int, key: int, start: int = 0) -> Array:
        """Draw a path for each chosen outer particle, (len(chosen), dates − start).

        It is the own path up to the root, then one lineage of the filter up to the current date,
        and then, if `dates` goes further, a draw from the law of log λ.
        """
        paths = np.empty((len(chosen), dates - start))
        root_column = self._own_dates - start
        paths[:, :root_column] = self._own.between(start, self._own_dates, chosen)

        x = self._roots[chosen].astype(np.float64)
        if self._propagations:
            filtered = paths[:, root_column : self.dates - start]
            self._rebuild_lineages(chosen, key, out=filtered)
            x = filtered[:, -1]

        numbers = self._bank.numbers.ravel()[chosen]
        for date in range(self.dates, dates):
            drift, rho, sd = self._motions[min(date, 1)][:, chosen]
            shocks = keyed_normals(derive_key(key, "ahead", date), numbers, 1)[:, 0]
            x = drift + rho * x + sd * shocks
            paths[:, date - start] = x
        return paths

    def _rebuild_lineages(self, chosen: Array, key: int, out: Array) -> None:
        """Draw a lineage of each chosen filter, and put its states since the root in `out`.

        Past states are not stored. The genealogy says in which slot the lineage was at each date,
        and that date's key gives the slot's shock again.
        """
        lineages = self.genealogy.lineages(chosen, self.draw_slots(chosen, key))
        chosen_bank = self._bank._replace(numbers=in_lanes(self._bank.numbers.ravel()[chosen]))
        motions = self._motions[:, :, chosen]

        # The dates of the look-back come first. There slot 0 took the own path, and no shock.
        look_back_dates = sum(propagation.conditional for propagation in self._propagations)
        own = self._own.between(self._own_dates, self._own_dates + look_back_dates, chosen)

        x = self._roots[chosen].astype(np.float64)
        for t, propagation in enumerate(self._propagations):
            slots = lineages[propagation.generation]
            shocks = bootstrap.recall_shocks(in_lanes(slots), chosen_bank, propagation.key)
            drift, rho, sd = motions[min(self._own_dates + t, 1)]
            x = drift + rho * x + sd * shocks.ravel()[: len(chosen)]
            if propagation.conditional:
                x = np.where(slots == 0, own[:, t], x)
            out[:, t] = x

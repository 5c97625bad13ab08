"""The filters of one series, one for each of a rank's outer particles, and the paths they leave."""

from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key, keyed_normals, keyed_uniforms
from smc2mpi.kernels.base.simd import LANES, aligned_zeros, in_lanes
from smc2mpi.kernels.filters import bootstrap as steps
from smc2mpi.kernels.filters.extension import BRANCHES, extend_paths
from smc2mpi.kernels.filters.genealogy import Genealogy
from smc2mpi.model.volatility.likelihood import Transition


class Propagation(NamedTuple):
    """What it takes to rebuild one date of a traced line."""

    key: int
    generation: int  # how many resamplings came before it
    conditional: bool  # whether slot 0 followed the particle's own path


class Room(NamedTuple):
    """It serves one series and one population after another: fresh pages would be slow."""

    cloud: Array
    genealogy: Genealogy


class SeriesFilters:
    """The filters of one series. A path that is only extended needs no cloud, and borrows none."""

    def __init__(self, bank: steps.Bank, spare: list[Room] | None = None) -> None:
        self._bank, self._spare = bank, [] if spare is None else spare
        self._borrowed: Room | None = None
        self._propagations: list[Propagation] = []

    @property
    def _room(self) -> Room:
        if self._borrowed is None:
            shape = self._bank.log_weights.shape
            if not self._spare:
                self._spare.append(Room(aligned_zeros(shape, np.float32), Genealogy(shape)))
            self._borrowed = self._spare.pop()
            self._borrowed.cloud[:] = in_lanes(self._roots)[:, None, :]
        return self._borrowed

    @property
    def cloud(self) -> Array:
        return self._room.cloud

    @property
    def genealogy(self) -> Genealogy:
        return self._room.genealogy

    def _give_back(self) -> None:
        if self._borrowed is not None:
            self.genealogy.generations.clear()
            self._spare.append(self._borrowed)
        self._borrowed, self._propagations = None, []

    def start(self, paths: Array, transition: Transition, first: int) -> None:
        """Put every particle where `paths` (N, T) are at the date before `first`."""
        self.transition = transition
        self._motions = np.array([transition.motion(0), transition.motion(1)])
        self._in_lanes = in_lanes(self._motions.astype(np.float32))
        # A path is in two pieces, so that settling on another copies only its last dates.
        self._old, self._new = paths[:, :first], paths[:, first:]
        self.rewind(first)

    def settle(self, key: int) -> None:
        """Make one line of each filter the particle's own path, and forget the others."""
        if self._propagations:
            everyone = np.arange(len(self._old))
            self._new = self.trace(everyone, self.dates, key, self._old.shape[1]).astype(np.float32)
            self.rewind(self.dates)

    def extend(self, residuals: Array, floor: float, law: Any, key: int) -> Array:
        """See `extend_paths`. The (N, L + 1) residuals end at the next date."""
        count, dates = residuals.shape
        first, lines = self.dates + 1 - dates, -(-self._bank.log_weights.shape[1] // BRANCHES)
        path = np.zeros((dates, count), np.float32)
        path[:-1] = self.own(slice(None), first, self.dates).T
        history = self._history(in_lanes(path), residuals, first, [key], floor)
        room = aligned_zeros((dates + 2 * BRANCHES + 1, lines, LANES), np.float32)
        logs = extend_paths(in_lanes(self._before(first)), history, law, self._bank, room)
        self._extension = history.path.reshape(dates, -1)[:, :count].T
        return logs.ravel()[:count] - steps.LOG_2PI / 2

    def advance(self) -> None:
        """Make the last extension the particles' own paths."""
        dates, split = self.dates + 1, self._old.shape[1]
        kept = self._new[:, : dates - self._extension.shape[1] - split]
        self._new = np.concatenate([kept, self._extension], axis=1)
        self.rewind(dates)

    def own(self, chosen: Array | slice, start: int, stop: int, out: Array | None = None) -> Array:
        """The particles' own paths over these dates."""
        split = self._old.shape[1]
        new = self._new[chosen, max(start - split, 0) : max(stop - split, 0)]
        return np.concatenate([self._old[chosen, start:stop], new], axis=1, out=out)

    def rewind(self, first: int) -> None:
        """Forget the clouds, and put every particle on its own path at the date before `first`."""
        self._first, self._roots = first, self._before(first)
        self._give_back()

    def _before(self, date: int) -> Array:
        """In single precision, as the clouds are."""
        x = self.own(slice(None), date - 1, date)[:, 0] if date else self.transition.mean
        return x.astype(np.float32)

    def _history(
        self, path: Array, residuals: Array, first: int, keys: list[int], floor: float
    ) -> steps.History:
        motions = self._in_lanes[[min(first, 1), 1]]
        return steps.History(path, in_lanes((residuals**2).T), motions, np.array(keys), floor)

    def release(self) -> None:
        self._old = self._new = np.empty((0, 0))
        self._give_back()

    @property
    def dates(self) -> int:
        return self._first + len(self._propagations)

    def look_back(self, residuals: Array, floor: float, laws: tuple[Any, Any], key: int) -> None:
        """Weigh continuations over the dates of `residuals` (N, L). `resample` must follow."""
        dates = range(self._first, self._first + residuals.shape[1])
        keys = [derive_key(key, date) for date in dates]
        path = in_lanes(self.own(slice(None), dates.start, dates.stop).T)
        history = self._history(path, residuals, self._first, keys, floor)
        steps.propagate_conditionally(self.cloud, history, laws, self._bank)
        self._propagations += [Propagation(key, 0, True) for key in keys]

    def propagate(self, key: int) -> None:
        steps.propagate(self.cloud, self._in_lanes[min(self.dates, 1)], self._bank, key)
        self._propagations.append(Propagation(key, len(self.genealogy.generations), False))

    def resample(self, key: int) -> None:
        parents = self.genealogy.room()
        steps.resample(self.cloud, parents, self._bank, key)
        self.genealogy.record(parents)

    def draw_slots(self, chosen: Array, key: int) -> Array:
        """A slot of each chosen filter, uniformly: resampling left their weights equal."""
        levels = keyed_uniforms(key, self._bank.numbers.ravel()[chosen])
        return np.minimum((levels * self.cloud.shape[1]).astype(np.int64), self.cloud.shape[1] - 1)

    def latest(self, chosen: Array, key: int) -> Array:
        if not self._propagations:
            return self._roots[chosen]
        return self.cloud[chosen // LANES, self.draw_slots(chosen, key), chosen % LANES]

    def trace(self, chosen: Array, dates: int, key: int, start: int = 0) -> Array:
        """One line of each chosen filter, from `start` to `dates`. Dates ahead follow the law."""
        traced = bool(self._propagations)
        lines = self.genealogy.lines(chosen, self.draw_slots(chosen, key)) if traced else chosen
        numbers, motions = self._bank.numbers.ravel()[chosen], self._motions[:, :, chosen]
        bank = self._bank._replace(numbers=in_lanes(numbers))
        out, x = np.empty((len(chosen), dates - start)), self._roots[chosen].astype(np.float64)
        out[:, : self._first - start] = self.own(chosen, start, self._first)
        conditional = sum(made.conditional for made in self._propagations)  # They come first.
        own = self.own(chosen, self._first, self._first + conditional)
        for date, made in enumerate(self._propagations, self._first):
            slots, (drift, rho, step) = lines[made.generation], motions[min(date, 1)]
            shocks = steps.recall_shocks(in_lanes(slots), bank, made.key).ravel()[: len(chosen)]
            x = drift + rho * x + step * shocks
            if made.conditional:
                x = np.where(slots == 0, own[:, date - self._first], x)
            out[:, date - start] = x
        for date in range(self.dates, dates):
            drift, rho, step = motions[min(date, 1)]
            shocks = keyed_normals(derive_key(key, "ahead", date), numbers, 1)[:, 0]
            x = out[:, date - start] = drift + rho * x + step * shocks
        return out

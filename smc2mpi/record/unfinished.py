"""The horizons of an on-line forecast that wait for values of the exogenous regressors.

A run forecasts with the regressors' later values in the file, so near the end of the file its
forecasts stop short. An update brings those values, but by then the particles of the origin are
gone. They are not needed: each simulated path is linear in the regressors' values. So the paths are
kept as simulated with 0 for each unknown value, together with their responses to a unit of it.

They are kept in double precision. Rounded to single precision like any forecast, the finished
paths are then those of one run over all the data.
"""

from dataclasses import dataclass

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.rebasing import on_base_of
from smc2mpi.storage.tree import Tree

_DRAWS_AND_MEANS = slice(0, 2)  # The third part, the deviations, does not depend on the regressors.


@dataclass
class Unfinished:
    """The last n horizons of one forecast, of which the first lacks a regressor's value.

    Attributes:
        simulated: (3, S, n, K), with 0 for the unknown values.
        responses: (E, S, n, K), to a unit of each regressor, by the dates since.
        columns: (E,), the places among the deterministic terms of the regressors that lack values.
        known: (dates, E), their values from the first date to the last horizon; NaN if unknown.
    """

    simulated: Array
    responses: Array
    columns: Array
    known: Array

    @property
    def horizons(self) -> int:
        """The number n of horizons that wait."""
        return int(self.simulated.shape[2])

    @classmethod
    def joined(cls, parts: list["Unfinished"]) -> "Unfinished":
        """Return one forecast from the ranks' shares of its S simulations."""
        return cls(
            simulated=np.concatenate([part.simulated for part in parts], axis=1),
            responses=np.concatenate([part.responses for part in parts], axis=1),
            columns=parts[0].columns,
            known=parts[0].known,
        )

    def finish(self, deterministic: Array) -> Array:
        """Take in a release's deterministic terms (dates, d), and give up the finished horizons.

        Returns their simulations, (3, S, finished, K).
        """
        n = self.horizons
        released = on_base_of(self.known, deterministic[: len(self.known), self.columns])[-n:]
        ahead = self.known[-n:]  # a view
        has_arrived = np.isnan(ahead) & ~np.isnan(released)
        for h, regressor in np.argwhere(has_arrived):
            effects = released[h, regressor] * self.responses[regressor, :, : n - h]
            self.simulated[_DRAWS_AND_MEANS, :, h:] += effects
        ahead[has_arrived] = released[has_arrived]

        still_waiting = horizons_waiting(ahead)
        finished = self.simulated[:, :, : n - still_waiting]
        self.simulated = self.simulated[:, :, n - still_waiting :]
        self.responses = self.responses[:, :, :still_waiting]
        return finished

    def to_tree(self) -> Tree:
        """Return the fields by name, from which the class can be called again."""
        return dict(vars(self))


def horizons_waiting(ahead: Array) -> int:
    """Count the rows of `ahead` (horizons, regressors) from the first with an unknown value on."""
    lacks_value = np.isnan(ahead).any(axis=1)
    return int(np.logical_or.accumulate(lacks_value).sum())

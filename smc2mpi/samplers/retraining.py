"""Carrying survivors to a revised release by sweeps alone, with no weights.

A late or withdrawn quarter, or a level that fills a gap, changes the dimension of the posterior, so
no weights lead from the old one to the new. The chains are then burned in again, as they were on
the training sample, but from a far better start. That costs about as much as one move. A
replay takes every revision so, since a bridge would cost one move or more.
"""

from collections.abc import Iterator

import numpy as np

from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.bridge import Bridge
from smc2mpi.parallel import Team
from smc2mpi.samplers.chains import Chains
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.guides import pilot_guide
from smc2mpi.samplers.revision import Crossing
from smc2mpi.samplers.smc2 import Restart
from smc2mpi.samplers.target import Target


def start_retraining(bridge: Bridge, restart: Restart) -> tuple[Restart, Crossing]:
    """Give survivors of the old posterior the latent cells of the new release."""
    latent = bridge.off(bridge.onto(restart.survivors["latent"]))
    position = restart.position._replace(moves=restart.position.moves + 1)
    restart = restart._replace(survivors=restart.survivors.but(latent=latent), position=position)
    return restart, Crossing(fraction=0.0, stages=1, anchors=np.empty((2, 0)))


class Retraining:
    """It stands in for a `Revision`. The crossing's fraction is the share of the sweeps made."""

    def __init__(
        self, target: Target, team: Team, sweeps: int, restart: Restart, crossing: Crossing
    ) -> None:
        self._target = target
        self._team = team
        self._sweeps = sweeps
        self._observations = target.sample.up_to(restart.position.seen)
        self.restart = restart
        self.crossing = crossing

    def run(self) -> Iterator[Event]:
        """Make the sweeps that are left."""
        target = self._target
        settings = target.job.smc
        total = self._sweeps
        key = derive_key(target.job.seed, "retraining", self.restart.position.moves)

        guide = pilot_guide(target, self._observations)
        start = self.restart.survivors
        chains = Chains(target, self._observations, start, settings.chains, self._team, guide)
        for sweeps in chains.stretches(round(self.crossing.fraction * total), total):
            chains.advance(key, sweeps)
            self.restart = self.restart._replace(survivors=chains.state())
            self.crossing = self.crossing._replace(fraction=sweeps.stop / total)
            yield Event.PAUSE

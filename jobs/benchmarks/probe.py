"""The `smc2mpi` command with a stopwatch on each phase: probe FIGURES.json ARGUMENTS...

A barrier before each collective separates waiting for other ranks from communication itself.
What the root does while the others wait counts as the phase "alone".
"""

import json
import pickle
import resource
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

from smc2mpi.cli import cli
from smc2mpi.parallel import Team, world
from smc2mpi.runner.fit import _Fit
from smc2mpi.runner.smc.forecasting import Forecaster
from smc2mpi.runner.smc.sequential import Run, Sequential
from smc2mpi.samplers import smc2
from smc2mpi.samplers.chains import Chains
from smc2mpi.samplers.population import Population
from smc2mpi.samplers.smc2 import Smc2

PHASES = {
    "move": [(Chains, "advance")],
    "filter": [(Smc2, "_assimilate"), (Smc2, "resample"), (Population, "renew")],
    "guide": [(smc2, "survivors_guide")],
    "forecast": [(Forecaster, "forecast"), (Forecaster, "flush")],
    "alone": [(Run, "_report_date")],
    "checkpoint": [(Sequential, "save"), (_Fit, "_save")],
    "results": [(Sequential, "_write_results"), (_Fit, "_store"), (_Fit, "_finish")],
}


class Stopwatch:
    """Each moment counts for the innermost phase."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.sent: Counter[str] = Counter()
        self.collectives: Counter[str] = Counter()
        self._phases, self._since = ["other"], time.perf_counter()

    def lap(self) -> None:
        now, phase = time.perf_counter(), self._phases[-1]
        self.seconds[phase] = self.seconds.get(phase, 0.0) + now - self._since
        self._since = now

    def timed(self, phase: str, function: Any) -> Any:
        def call(*arguments: Any, **keywords: Any) -> Any:
            self.lap()
            self._phases.append(phase)
            try:
                return function(*arguments, **keywords)
            finally:
                self.lap()
                self._phases.pop()

        return call

    def collective(self, function: Any) -> Any:
        def call(team: Team, name: str, value: Any, *more: Any) -> Any:
            kind = "forecast" if self._phases[-1] == "forecast" else name
            self.sent[kind] += len(pickle.dumps(value, protocol=5))
            self.collectives[kind] += 1
            self.timed("waiting", team._communicator.Barrier)()
            return self.timed("communication", function)(team, name, value, *more)

        return call


def main() -> None:
    watch, team = Stopwatch(), world()
    for phase, methods in PHASES.items():
        for owner, name in methods:
            setattr(owner, name, watch.timed(phase, getattr(owner, name)))
    Team._call, on_root = watch.collective(Team._call), Team.on_root
    Team.on_root = lambda team, action: on_root(team, watch.timed("alone", action))
    cli.main(sys.argv[2:], standalone_mode=False)
    watch.lap()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figures = team.gather(
        {
            "seconds": dict(watch.seconds),
            "sent": dict(watch.sent),
            "collectives": dict(watch.collectives),
            "megabytes": peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
        }
    )
    if team.is_root:
        Path(sys.argv[1]).write_text(json.dumps(figures))


if __name__ == "__main__":
    main()

"""A leg of a replay: the way from the posterior of one vintage to that of the next.

If the vintage revises history, the survivors of the old posterior first make one chain's length of
sweeps on the revised data. `update` would cross a bridge instead, each stage of which costs as
much, and a yearly revision takes many. The new cells are then assimilated as in any run.

All functions are collective. Only the root's history counts.
"""

from collections.abc import Callable
from typing import NamedTuple

from smc2mpi.model.bridge import Bridge
from smc2mpi.parallel import Team
from smc2mpi.record.digests import digest
from smc2mpi.record.history import History, Vintage
from smc2mpi.record.problem import Problem, stored_problem
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.sharding import scatter_crossing, scatter_restart
from smc2mpi.samplers.retraining import Retraining, start_retraining
from smc2mpi.samplers.revision import Crossing, relabelled
from smc2mpi.samplers.smc2 import Restart, Smc2, first_restart
from smc2mpi.storage.tree import Tree


class Leg(NamedTuple):
    """The work on one vintage, at a point from which it can go on."""

    problem: Problem
    history: History
    restart: Restart
    crossing: Crossing | None  # how far the sweeps on revised data have come, if any are left


class Arrival(NamedTuple):
    """What the next leg needs of the one before."""

    problem: Problem
    history: History
    last_move: Restart
    closing: Restart  # survivors from just before the ragged edge

    @classmethod
    def of_results(cls, results: Tree, team: Team) -> "Arrival":
        """Return the end of a finished replay, whose record is on the root."""
        problem, history = _read(results, team)
        resume = results.get("resume", {})
        last_move = scatter_restart(resume.get("last_move", {}), team)
        return cls(problem, history, last_move, scatter_restart(resume.get("closing", {}), team))


def fresh_leg(problem: Problem, label: str, team: Team) -> Leg:
    """Begin by training on the vintage with this `label`. The evidence starts again."""
    history = History.empty(problem)
    history.vintages[0] = history.vintages[0]._replace(source=label)
    return Leg(problem, history, first_restart(problem.target(), team), crossing=None)


def next_leg(arrival: Arrival, problem: Problem, label: str) -> Leg:
    """Begin to carry a posterior on to the vintage with this `label`."""
    old = arrival.problem
    history = arrival.history
    floors = (old.specification.floors, problem.specification.floors)
    bridge = Bridge(old.sample, problem.sample, floors)
    history.drop_ragged_stages(old.sample)

    if not bridge.needed:
        history.vintages[-1] = history.vintages[-1]._replace(digest=digest(problem.table))
        return Leg(problem, history, relabelled(arrival.last_move, bridge), crossing=None)

    first_row = old.sample.lags + old.sample.settled // old.sample.K
    history.vintages.append(Vintage(label, first_row, digest(problem.table), stages=1))
    return Leg(problem, history, *start_retraining(bridge, arrival.closing))


def resumed_leg(checkpoint: Tree, team: Team) -> Leg:
    """Return the leg in a checkpoint, which is on the root."""
    problem, history = _read(checkpoint, team)
    restart = scatter_restart(checkpoint["resume"]["last_move"] if team.is_root else {}, team)
    return Leg(problem, history, restart, scatter_crossing(checkpoint, team))


def _read(tree: Tree, team: Team) -> tuple[Problem, History]:
    problem = team.on_root(lambda: stored_problem(tree))
    return problem, History.from_tree(tree) if team.is_root else History.empty(problem)


def travel(leg: Leg, driver: Driver, save: Callable[[Leg], None]) -> Smc2:
    """Do the rest of a leg's work, and return the sampler at the end of the vintage's data.

    Whenever a checkpoint is due, `save` is given the leg as it then stands.
    """
    target = leg.problem.target()

    def pause(restart: Restart, crossing: Crossing | None = None) -> None:
        driver.pause(restart, lambda: save(leg._replace(restart=restart, crossing=crossing)))

    restart = leg.restart
    if leg.crossing is not None:
        sweeps = target.job.smc.chain_length
        retraining = Retraining(target, driver.team, sweeps, restart, leg.crossing)
        for _ in retraining.run():
            pause(retraining.restart, retraining.crossing)
        restart = retraining.restart

    sampler = Smc2(target, driver.team, restart)
    pause(sampler.restart)
    for _ in sampler.run():
        pause(sampler.restart)

    leg.history.published = leg.history.whole_trace(sampler.trace, target.sample.K)
    return sampler

"""Moves the chains' states between the ranks and the root's files. All functions are collective.

A file holds all chains in order, so work can be resumed on any number of ranks.
"""

from smc2mpi.model.particles import Particles, concatenate
from smc2mpi.parallel import Team
from smc2mpi.record.history import trace_from_tree, trace_to_tree
from smc2mpi.samplers.revision import Crossing
from smc2mpi.samplers.smc2 import Position, Restart
from smc2mpi.storage.tree import Tree


def gather_chains(states: Particles, team: Team) -> Tree:
    """Return all chains' states on the root, and an empty tree elsewhere."""
    from_each_rank = team.gather(states)
    return dict(concatenate(from_each_rank)) if team.is_root else {}


def scatter_chains(tree: Tree, team: Team) -> Particles:
    """Return this rank's share of the states in the root's tree."""
    shares = []
    if team.is_root:
        states = Particles(tree)
        shares = [states.take(team.share(states.count, rank)) for rank in range(team.size)]
    return team.scatter(shares)


def gather_restart(restart: Restart, team: Team) -> Tree:
    """Return a restart point of SMC² as a tree, which is whole on the root only."""
    tree = {"survivors": gather_chains(restart.survivors, team)} | restart.position._asdict()
    if team.is_root:
        tree["trace"] = trace_to_tree(restart.trace)
    return tree


def scatter_restart(tree: Tree, team: Team) -> Restart:
    """Return the restart point in the root's tree, with this rank's share of the survivors."""
    position = team.on_root(lambda: Position._make(tree[name] for name in Position._fields))
    trace = team.on_root(lambda: trace_from_tree(tree["trace"]))
    survivors = scatter_chains(tree.get("survivors", {}), team)
    return Restart(survivors, position, tuple(trace))


def scatter_crossing(checkpoint: Tree, team: Team) -> Crossing | None:
    """Return how far the root's checkpoint is on the way to revised data, if it is on that way."""

    def read() -> Crossing | None:
        resume = checkpoint["resume"]
        return Crossing(**resume["crossing"]) if "crossing" in resume else None

    return team.on_root(read)

"""The chains' states between the ranks and the root's files, whatever the number of ranks."""

from smc2mpi.model.particles import Particles, concatenate
from smc2mpi.parallel import Team
from smc2mpi.record.ledger import trace_from_tree, trace_to_tree
from smc2mpi.samplers.smc2 import Position, Restart
from smc2mpi.storage.tree import Tree


def gather_chains(states: Particles, team: Team) -> Tree:
    """All chains' states on the root; an empty tree elsewhere."""
    parts = team.gather(states)
    return dict(concatenate(parts)) if parts else {}


def scatter_chains(tree: Tree, team: Team) -> Particles:
    """Each rank's share of the states in the root's tree."""
    if not team.is_root:
        return team.scatter([])
    states = Particles(tree)
    return team.scatter([states.take(team.share(states.count, r)) for r in range(team.size)])


def gather_restart(restart: Restart, team: Team) -> Tree:
    """Whole on the root only."""
    tree = {"survivors": gather_chains(restart.survivors, team)} | restart.position._asdict()
    return tree | {"trace": trace_to_tree(restart.trace)} if team.is_root else tree


def scatter_restart(tree: Tree, team: Team) -> Restart:
    position, trace = team.on_root(
        lambda: (Position._make(tree[n] for n in Position._fields), trace_from_tree(tree["trace"]))
    )
    return Restart(scatter_chains(tree.get("survivors", {}), team), position, tuple(trace))

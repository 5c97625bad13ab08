"""The collectives, under pytest-mpi."""

import numpy as np
import pytest

from smc2mpi.errors import InputError
from smc2mpi.parallel import launcher_rank, world

pytestmark = pytest.mark.mpi(min_size=3)


def test_the_world_is_what_the_launcher_started():
    team = world()
    assert team.allgather(launcher_rank()) == list(range(team.size))


@pytest.mark.parametrize("count", [0, 1, 2, 7, 9])
def test_shares_are_even_and_join_in_order(count):
    team = world()
    assert team.join(team.share(count)).tolist() == list(range(count))
    assert np.ptp(team.allgather(len(team.share(count)))) <= 1


def test_parcels_reach_the_ranks_they_are_for():
    team, ranks = world(), range(world().size)
    assert team.exchange([(team.rank, to) for to in ranks]) == [(r, team.rank) for r in ranks]
    assert team.scatter([10 * rank for rank in ranks]) == 10 * team.rank
    funnelled = []
    team.funnel(team.rank, funnelled.append)
    assert funnelled == team.gather(team.rank) == (list(ranks) if team.is_root else [])


def test_one_ranks_refusal_is_raised_on_all():
    def refuse(*_):
        raise InputError("no")

    team = world()
    for collective in (
        lambda: team.on_root(refuse),
        lambda: team.funnel(team.rank, refuse),
        lambda: team.raise_any(InputError("no") if team.rank == 2 else None),
    ):
        with pytest.raises(InputError, match="no"):
            collective()


def test_a_team_knows_that_other_teams_share_its_machine():
    team = world().split(world().rank % 2)
    assert team.allgather(world().rank) == list(range(world().rank % 2, world().size, 2))
    assert team.ranks_on_this_machine == world().size

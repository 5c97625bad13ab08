"""The collectives, under pytest-mpi."""

import numpy as np
import pytest

from smc2mpi.errors import InputError
from smc2mpi.launcher import launcher_rank
from smc2mpi.parallel import Team, world

pytestmark = pytest.mark.mpi(min_size=3)


def test_the_world_is_what_the_launcher_started():
    team = world()
    assert team.allgather(launcher_rank()) == list(range(team.size))


@pytest.mark.parametrize("count", [0, 1, 2, 7, 9])
def test_shares_are_even_and_join_in_order(count):
    team = world()
    assert team.join(team.share(count)).tolist() == list(range(count))
    assert (team.owners(count, team.share(count)) == team.rank).all()
    assert np.ptp(team.allgather(len(team.share(count)))) <= 1


def test_parcels_reach_the_ranks_they_are_for():
    team, ranks = world(), range(world().size)
    assert team.exchange([(team.rank, to) for to in ranks]) == [(r, team.rank) for r in ranks]
    assert team.scatter([10 * rank for rank in ranks]) == 10 * team.rank
    funnelled = []
    team.send_to_root_in_turn(team.rank, funnelled.append)
    assert funnelled == team.gather(team.rank) == (list(ranks) if team.is_root else [])


def test_one_ranks_refusal_is_raised_on_all():
    def refuse(*_):
        raise InputError("no")

    team = world()
    for collective in (
        lambda: team.on_root(refuse),
        lambda: team.send_to_root_in_turn(team.rank, refuse),
        lambda: team.on_each(refuse if team.rank == 1 else int),
        lambda: team.raise_any(InputError("no") if team.rank == 2 else None),
    ):
        with pytest.raises(InputError, match="no"):
            collective()


def test_a_team_knows_that_other_teams_share_its_machine():
    team = world().split(world().rank % 2)
    assert team.allgather(world().rank) == list(range(world().rank % 2, world().size, 2))
    assert team.ranks_on_this_machine == world().size


@pytest.mark.parametrize("count", [1, 2, 50])
def test_a_sum_has_the_bits_of_one_process(count):
    rows = np.random.default_rng(count).normal(size=(count, 4)) * [1e-200, 1.0, 1e200, 0.0]
    ours = world().sum(rows[world().share(count)])
    assert ours.tobytes() == Team().sum(rows).tobytes()
    assert (np.abs(ours - rows.sum(axis=0)) <= 1e-12 * np.abs(rows).sum(axis=0) * count).all()


def test_a_sum_keeps_one_ranks_nan():
    rows = np.array([[np.nan if world().rank == 1 else 1.0, 1.0]])
    np.testing.assert_array_equal(world().sum(rows), [np.nan, world().size])

"""Any number of ranks gives the bytes of one process. Under pytest-mpi."""

import os
import shutil
import signal
from pathlib import Path

import pytest

import smc2mpi
from smc2mpi import parallel
from smc2mpi.parallel import Team, world
from smc2mpi.runner.driver import Driver
from smc2mpi.storage.draws import Draft
from tests.support import tiny_job

pytestmark = pytest.mark.mpi(min_size=3)

FULL_DISK = Path("/dev/full")


@pytest.fixture
def folder(tmp_path):
    return world().on_root(lambda: tmp_path)


def on_ranks(count, action):
    """Act as if only the first `count` ranks had been launched."""
    team = world().split(world().rank < count)
    if world().rank < count:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(parallel, "world", lambda: team if count > 1 else Team())
            action()
    world().allgather(None)


@pytest.mark.parametrize(
    "overrides",
    [
        pytest.param({}, id="4 chains"),
        pytest.param({"smc.chains": 2, "mcmc.chains": 2}, id="2 chains"),
        pytest.param(
            {"smc.chains": 5, "mcmc.chains": 5, "model.volatility": "constant"}, id="IBIS"
        ),
        pytest.param({"smc.train_end": "none", "prior.calibration_end": "1971-12"}, id="untrained"),
        pytest.param({"smc.algorithm": "paper"}, id="paper"),
        pytest.param(
            {"smc.chains": 2, "smc.anticipate": "always", "kernel.solver": "iterative"},
            id="2 chains, as for large systems",
        ),
        pytest.param(tiny_job.BANK, id="bank"),
        *(pytest.param(keys, id=name) for name, keys in tiny_job.FAMILY.items()),
        pytest.param(tiny_job.MIXED, id="mixed"),
    ],
)
@pytest.mark.parametrize("commands", [["fit"], ["run", "update"]], ids=" ".join)
def test_one_two_and_three_ranks_give_the_same_bytes(commands, overrides, folder):
    for command in commands:
        options = {} if command == "update" else {"overrides": overrides}
        for count in (1, 2, 3):
            out = folder / str(count)
            on_ranks(count, lambda: tiny_job.work(command, out, quiet=True, **options))  # noqa: B023
            tiny_job.assert_identical(out, folder / "1")
            assert (out / "results.h5").read_bytes() == (folder / "1/results.h5").read_bytes()


def test_a_rank_without_a_chain_takes_part_in_a_mixed_run_and_in_its_retraining(folder):
    keys = tiny_job.MIXED | {"smc.chains": 2, "model": {"shocks": "outliers", "impact": "full"}}

    def run_and_update():
        tiny_job.work("run", out, overrides=keys, quiet=True)
        tiny_job.work("update", out, release="withdrawn.csv", quiet=True)

    for count in (1, 3):
        out = folder / str(count)
        on_ranks(count, run_and_update)
    tiny_job.assert_identical(folder / "3", folder / "1")


@pytest.mark.parametrize("command", ["run", "fit"])
@pytest.mark.parametrize("others_see", ["the folder", "nothing", "a stale draft"])
def test_ranks_write_their_own_draws_only_where_they_see_the_roots_file(
    command, others_see, folder, tmp_path, monkeypatch
):
    own, funnelled, funnel = tmp_path / f"node{world().rank}", [], Team.send_to_root_in_turn
    own.mkdir()
    stale = own / "results.partial.h5"
    if world().rank == 2 and others_see != "the folder":
        monkeypatch.setattr(Draft, "__setstate__", on_disk_of(stale), raising=False)
        if others_see == "a stale draft":
            stale.write_bytes(bytes(2**20))
    monkeypatch.setattr(
        Team, "send_to_root_in_turn", lambda *given: funnelled.append(funnel(*given))
    )
    tiny_job.work(command, folder / "out", quiet=True)
    assert bool(funnelled) == (command == "run" and others_see != "the folder")
    assert not stale.exists() or not any(stale.read_bytes())
    on_ranks(1, lambda: tiny_job.assert_identical(folder / "out", tiny_job.finished(command)))


def on_disk_of(path):
    """For a rank on whose node the draft's path leads to another file."""
    return lambda draft, state: vars(draft).update(state, path=path)


def test_a_full_disk_under_one_rank_stops_all_and_loses_nothing(folder, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(smc2mpi.Smc2mpiError, match="No space"):
        if world().rank == 1:
            patch.setattr(Draft, "write_through", lambda draft: setattr(draft, "path", FULL_DISK))
        tiny_job.work("run", folder / "out", quiet=True)
    assert not (folder / "out" / "results.h5").exists()
    world().allgather(None)
    tiny_job.work("run", folder / "out", quiet=True)
    on_ranks(1, lambda: tiny_job.assert_identical(folder / "out", tiny_job.finished("run")))


def test_spare_ranks_get_a_warning_that_names_a_better_setting(folder, capsys):
    tiny_job.work("fit", folder, overrides={"mcmc.chains": 2})
    advice = f"Use 2 ranks, or start a new run with --set mcmc.chains={world().size}"
    assert capsys.readouterr().err.count(advice) == world().is_root


def test_alternatives_run_side_by_side_when_there_are_more_ranks_than_chains(folder, monkeypatch):
    job, overrides = tiny_job.file("alternatives.toml"), {"smc.chains": 2}
    on_ranks(1, lambda: smc2mpi.run(job, folder / "plain", overrides=overrides, quiet=True))
    check_machine, teams = Driver.check_machine, {}

    def note_team(driver, problem):
        teams[driver.folder.path.name] = driver.team.allgather(world().rank)
        check_machine(driver, problem)

    monkeypatch.setattr(Driver, "check_machine", note_team)
    results = smc2mpi.run(job, folder / "shared", overrides=overrides, quiet=True)
    if world().size == 3:
        assert teams == ({"p2": [2]} if world().rank == 2 else {"p1": [0, 1], "constant": [0, 1]})
    assert list(results) == ["p1", "p2", "constant"]
    for name in results:
        tiny_job.assert_identical(folder / "shared" / name, folder / "plain" / name)


def test_a_signal_to_one_rank_stops_all_and_fewer_ranks_resume(folder, monkeypatch):
    report = Driver.report

    def signal_once_there_are_rows(driver, *done, **facts):
        if world().rank == 2 and driver.folder.evidence.exists():
            os.kill(os.getpid(), signal.SIGUSR1)
        report(driver, *done, **facts)

    monkeypatch.setattr(Driver, "report", signal_once_there_are_rows)
    with pytest.raises(smc2mpi.Stopped, match="SIGUSR1"):
        tiny_job.work("run", folder / "out")
    on_ranks(2, lambda: tiny_job.work("run", folder / "out"))
    on_ranks(1, lambda: tiny_job.assert_identical(folder / "out", tiny_job.finished("run")))


@pytest.mark.parametrize("argument", ["data", "overrides", "out"])
def test_ranks_that_ask_for_different_things_are_all_refused(argument, folder):
    data = smc2mpi.check(tiny_job.file("job.toml")).data
    call = {"out": folder / "out", "data": data, "overrides": {"seed": 2}}
    if world().rank == 2:
        call[argument] = {"out": folder / "other", "data": 2 * data, "overrides": {"seed": 3}}[
            argument
        ]
    with pytest.raises(smc2mpi.InputError, match=f"Ranks 0 and 2 differ in: {argument}\\."):
        tiny_job.work("fit", **call)
    assert not any(folder.iterdir())


def test_copies_of_a_job_file_count_as_one_job_only_with_the_same_data(folder, tmp_path):
    own = tmp_path / f"rank{world().rank}"
    own.mkdir()
    job = shutil.copy(tiny_job.file("job.toml"), own)
    shutil.copy(tiny_job.file("revised.csv" if world().rank == 1 else "data.csv"), own / "data.csv")
    with pytest.raises(smc2mpi.InputError, match="Ranks 0 and 1 differ in: job"):
        smc2mpi.fit(job, folder / "out")

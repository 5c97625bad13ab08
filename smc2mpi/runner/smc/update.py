"""`update`: carry a finished run on to a new release of its data.

If the release only adds rows or fills in a ragged edge, the run goes on from its last move, to the
same bits as one run over all the data. If it revises history, the population is first moved along
a bridge from the old posterior to the new one, and a new vintage begins. A filled interior gap, a
withdrawn value and a series' first held stretch count as revisions.

The work has a checkpoint of its own, named after the old and the new table. Nothing else in the
folder counts as changed until results.h5 is replaced in one step, so a failed update leaves the run
as it was. What `news` needs of the old results is kept beforehand; see `record/rounds.py`.
"""

from pathlib import Path

import numpy as np

from smc2mpi.errors import InputError
from smc2mpi.model.bridge import Bridge
from smc2mpi.record.digests import digest, whole_digest
from smc2mpi.record.history import History, Vintage
from smc2mpi.record.problem import Problem, stored_problem
from smc2mpi.record.rounds import keep_round, last_release
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.failures import named_failures
from smc2mpi.runner.requests import Release
from smc2mpi.runner.sharding import scatter_crossing, scatter_restart
from smc2mpi.runner.smc.release import with_release
from smc2mpi.runner.smc.run import restore_tables
from smc2mpi.runner.smc.sequential import Sequential, save_restart
from smc2mpi.samplers.retraining import Retraining, start_retraining
from smc2mpi.samplers.revision import Crossing, Revision, relabelled, step_onto
from smc2mpi.samplers.smc2 import Restart
from smc2mpi.storage.checkpoint import Checkpoint
from smc2mpi.storage.draws import read_record
from smc2mpi.storage.folder import Folder, run_folders
from smc2mpi.storage.tree import Tree


def runs_to_update(path: Path) -> dict[str, int]:
    """Return the number of chains of each run in a folder, by name. A single run is named ''."""
    chains = {}
    for folder in run_folders(path):
        if not folder.results.exists():
            raise InputError(f"{folder.path} is not finished. Resume it before updating it.")
        name = "" if folder.path == path else folder.path.name
        record = read_record(folder.results, skip=("posterior",))
        chains[name] = stored_problem(record).chains
    return chains


def update(release: Release, driver: Driver) -> None:
    """Start or resume the update of the run in the driver's folder. Collective."""
    team = driver.team
    folder = driver.folder
    results = Tree()  # It is large, so it stays on the root.

    def read_problems() -> tuple[Problem, Problem]:
        results.update(read_record(folder.results, skip=("posterior",)))
        old = stored_problem(results)
        return old, with_release(old, release, driver)

    with driver.holding_folder():
        old, new = team.on_root(read_problems)
        if _has_same_data(old, new):
            driver.progress.say(f"{folder.path} already holds these data.")
            team.on_root(lambda: restore_tables(folder, results))
            team.on_root(lambda: _keep_unchanged_round(old, release, folder))
        else:
            _carry_on(old, new, results, release, driver)

        if team.is_root:
            for path in folder.path.glob("update-*.h5"):
                path.unlink()


def _has_same_data(old: Problem, new: Problem) -> bool:
    """Say whether a release changes nothing. A rebasing may change the levels alone."""
    same_levels = np.array_equal(old.table.levels, new.table.levels, equal_nan=True)
    return same_levels and whole_digest(old.table) == whole_digest(new.table)


def _keep_unchanged_round(problem: Problem, release: Release, folder: Folder) -> None:
    """Count a release that changes nothing as a round. A repeated command keeps its news."""
    if last_release(folder.path, problem) != release.file_names:
        keep_round(folder.path, problem, release.file_names)


def _carry_on(old: Problem, new: Problem, results: Tree, release: Release, driver: Driver) -> None:
    """Replace the results, under the update's own checkpoint, and then the run's checkpoint."""
    driver.check_machine(new)
    name = f"update-{whole_digest(old.table)[:8]}-{whole_digest(new.table)[:8]}.h5"
    driver.checkpoint = Checkpoint(driver.folder.path / name)
    with named_failures(new):
        sequential = _Update(old, new, driver).reach_new_history(results, release)
        folder = driver.folder.path
        driver.team.on_root(lambda: keep_round(folder, sequential.problem, release.file_names))
        sequential.run()

    driver.checkpoint = Checkpoint(driver.folder.checkpoint)
    sequential.save()
    driver.warn_of_outdated_files()


class _Update:
    """The part of an update that comes before the new cells. It is collective throughout."""

    def __init__(self, old: Problem, new: Problem, driver: Driver) -> None:
        self._old = old
        self._driver = driver
        self._aim_at(new)

    def _aim_at(self, new: Problem) -> None:
        old = self._old
        self._new = new
        self._target = new.target()
        variance_floors = (old.specification.floors, new.specification.floors)
        self._bridge = Bridge(old.sample, new.sample, variance_floors)

    def reach_new_history(self, results: Tree, release: Release) -> Sequential:
        """Cross any revisions, or resume doing so, and return what assimilates the new cells."""
        checkpoint = Tree()  # Like `results`, it is on the root alone.

        def load_checkpoint() -> bool:
            checkpoint.update(self._driver.load_checkpoint() or {})
            return bool(checkpoint)

        is_resuming = self._driver.team.on_root(load_checkpoint)
        if is_resuming:
            # An earlier release may have begun this update, and have read the data its own way.
            self._aim_at(self._driver.team.on_root(lambda: stored_problem(checkpoint)))
            history = self._read_history(checkpoint)
            restart, crossing = self._resume(checkpoint)
        else:
            history = self._read_history(results)
            self._record_release(history, release)
            restart, crossing = self._start(results)

        history.drop_ragged_stages(self._bridge.old)
        if crossing is not None:
            restart = self._cross(history, restart, crossing)
        return Sequential(self._new, self._driver, history, restart)

    def _read_history(self, tree: Tree) -> History:
        """Return the stored history on the root, and an empty one elsewhere."""
        if self._driver.team.is_root:
            return History.from_tree(tree)
        return History.empty(self._new)

    def _read_restart(self, tree: Tree, name: str) -> Restart:
        team = self._driver.team
        return scatter_restart(tree["resume"][name] if team.is_root else {}, team)

    def _start(self, results: Tree) -> tuple[Restart, Crossing | None]:
        """Return the state to start from, and its place on the bridge if history is revised."""
        bridge = self._bridge
        if bridge.needed:
            closing = self._read_restart(results, "closing")
            if not bridge.is_passable:
                return start_retraining(bridge, closing)
            return step_onto(bridge, closing, self._target, self._driver.team)
        return relabelled(self._read_restart(results, "last_move"), bridge), None

    def _resume(self, checkpoint: Tree) -> tuple[Restart, Crossing | None]:
        """Return the saved state, and its place on the bridge if it had not got across."""
        restart = self._read_restart(checkpoint, "last_move")
        self._driver.progress.say("Resuming the update.")
        return restart, scatter_crossing(checkpoint, self._driver.team)

    def _record_release(self, history: History, release: Release) -> None:
        """Begin a vintage if history is revised, and finish and score the waiting forecasts."""
        old_sample = self._bridge.old
        table = self._new.table
        if self._bridge.needed:
            first_row = old_sample.lags + old_sample.settled // old_sample.K
            history.earlier_values[len(history.vintages) - 1] = self._old.table.values
            history.vintages.append(
                Vintage(release.description, first_row, digest(table), stages=0)
            )
        else:
            history.vintages[-1] = history.vintages[-1]._replace(digest=digest(table))

        # Forecasts from a ragged edge are provisional, and are made again with the new cells.
        history.forecasts.drop_after(old_sample.lags + old_sample.settled // old_sample.K)
        history.forecasts.finish_horizons(self._new.sample.deterministic, self._new.table.bounds)
        history.score_release(table)

    def _cross(self, history: History, restart: Restart, crossing: Crossing) -> Restart:
        """Move the population the rest of the way to the posterior of the revised history."""
        driver = self._driver
        revision: Revision | Retraining
        if self._bridge.is_passable:
            revision = Revision(self._target, driver.team, self._bridge, restart, crossing)
        else:
            settings = self._target.job.smc
            sweeps = max(settings.burn_in, settings.chain_length)
            revision = Retraining(self._target, driver.team, sweeps, restart, crossing)

        def save() -> None:
            place = revision.crossing._asdict()
            save_restart(driver, self._new, history, revision.restart, crossing=place)

        for _ in revision.run():
            driver.report(at=f"{revision.crossing.fraction:.0%} of the way through the revisions")
            driver.pause(revision.restart, save)

        stages = revision.crossing.stages
        history.vintages[-1] = history.vintages[-1]._replace(stages=stages)
        driver.progress.say(f"Moved to the revised history (stages: {stages}).")
        return revision.restart

"""`update`: carry a finished run on to a new release of its data.

The work has a checkpoint of its own, named after the old and the new table. Nothing else in the
folder changes until results.h5 is replaced in one step, so a failed update leaves the run as it
was.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.model.bridge import Bridge, relabel_latent
from smc2mpi.model.calibration import resolutions
from smc2mpi.model.checks import IncompleteStart, check_table
from smc2mpi.model.held import find_held
from smc2mpi.record.ledger import Ledger, Vintage
from smc2mpi.record.notes import find_notes
from smc2mpi.record.problem import Problem, RunProblem, digest, stored_problem, whole_digest
from smc2mpi.record.tables import write_tables
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.failures import named_failures
from smc2mpi.runner.requests import Release
from smc2mpi.runner.resources import check_disk
from smc2mpi.runner.sequential import Sequential, save_restart
from smc2mpi.runner.sharding import scatter_restart
from smc2mpi.samplers.revision import Crossing, Revision, step_onto
from smc2mpi.samplers.smc2 import Restart
from smc2mpi.storage.checkpoint import Checkpoint
from smc2mpi.storage.draws import read_record
from smc2mpi.storage.folder import only_folder
from smc2mpi.storage.tree import Tree


def update(release: Release, driver: Driver) -> None:
    team, folder, stored = driver.team, driver.folder, Tree()

    def read() -> tuple[Problem, Problem]:
        stored.update(read_record(folder.results, skip=("posterior",)))
        old = stored_problem(stored)
        return old, _with_release(old, release, driver)

    team.on_root(lambda: _refuse_unfinished(driver))
    with driver.holding_folder():
        old, new = team.on_root(read)
        if whole_digest(old.table) == whole_digest(new.table):
            driver.progress.say(f"{folder.path} already holds these data.")
            team.on_root(lambda: write_tables(folder, old, Ledger.from_tree(stored)))
        else:
            driver.check_machine(new)
            name = f"update-{whole_digest(old.table)[:8]}-{whole_digest(new.table)[:8]}.h5"
            driver.checkpoint = Checkpoint(folder.path / name)
            with named_failures(new):
                sequential = _Update(old, new, driver).reach_new_history(stored, release)
                sequential.run()
            driver.checkpoint = Checkpoint(folder.checkpoint)
            sequential.save()
            driver.tell_of_outdated()
        for path in folder.path.glob("update-*.h5") if team.is_root else ():
            path.unlink()


class _Update:
    def __init__(self, old: Problem, new: Problem, driver: Driver) -> None:
        self._new, self._driver, self._target = new, driver, new.target()
        self._bridge = Bridge(
            old.sample, new.sample, (old.specification.floors, new.specification.floors)
        )

    def reach_new_history(self, stored: Tree, release: Release) -> Sequential:
        """Cross any revisions, or resume doing so. What is left is to assimilate the new cells."""
        team, bridge, saved = self._driver.team, self._bridge, Tree()
        resuming = team.on_root(
            lambda: saved.update(self._driver.load_checkpoint() or {}) or bool(saved)
        )
        ledger = Ledger.from_tree(saved or stored) if team.is_root else Ledger.open(self._new)
        resume, crossing = (saved or stored).get("resume", {}), None
        start = "closing" if bridge.needed and not resuming else "last_move"
        restart = scatter_restart(resume.get(start, {}), team)
        if resuming:
            self._driver.progress.say("Resuming the update.")
            crossing = team.on_root(
                lambda: Crossing(**resume["crossing"]) if "crossing" in resume else None
            )
        else:
            self._enter_vintage(ledger, release)
            if bridge.needed:
                restart, crossing = step_onto(bridge, restart, self._target, team)
            else:
                latent = relabel_latent(
                    restart.survivors["latent"], bridge.old.gaps, bridge.new.gaps
                )
                restart = restart._replace(survivors=restart.survivors.but(latent=latent))
        if crossing is not None:
            restart = self._cross(ledger, restart, crossing)
        return Sequential(self._new, self._driver, ledger, restart)

    def _enter_vintage(self, ledger: Ledger, release: Release) -> None:
        old, table = self._bridge.old, self._new.table
        if self._bridge.needed:
            source = str(release.source) if isinstance(release.source, Path) else "a DataFrame"
            ledger.vintages.append(Vintage(source, old.lags + old.settled // old.K, "", 0))
        ledger.vintages[-1] = ledger.vintages[-1]._replace(digest=digest(table))
        ledger.book.settle(table.values)
        ledger.published = [stage for stage in ledger.published if stage.step < old.settled]

    def _cross(self, ledger: Ledger, restart: Restart, crossing: Crossing) -> Restart:
        driver = self._driver
        revision = Revision(self._target, driver.team, self._bridge, restart, crossing)

        def save() -> None:
            save_restart(
                driver, self._new, ledger, revision.restart, crossing=revision.crossing._asdict()
            )

        for _ in revision.run():
            driver.report(at=f"{revision.crossing.fraction:.0%} of the way through the revisions")
            driver.pause(revision.restart, save)
        ledger.vintages[-1] = ledger.vintages[-1]._replace(stages=revision.crossing.stages)
        driver.progress.say(f"Moved to the revised history (stages: {revision.crossing.stages}).")
        return revision.restart


def _refuse_unfinished(driver: Driver) -> None:
    folder = driver.folder
    if not only_folder(folder.path).results.exists():
        raise InputError(f"{folder.path} is not finished. Resume it before updating it.")


def _with_release(old: Problem, release: Release, driver: Driver) -> Problem:
    from smc2mpi.data.changes import describe_changes
    from smc2mpi.data.read import read_release

    if not isinstance(old, RunProblem):
        raise InputError(f"{driver.folder.path} holds a fit. Only a run can be updated: fit again.")
    table = read_release(old.job.data, old.table, *release)
    try:
        check_table(table, old.job.model.lags)
    except IncompleteStart as refusal:
        raise InputError(f"{refusal.args[0]}. Fill the cell in, or start a new run.") from None
    calibration = old.calibration._replace(resolution=_resolutions(old, table))
    new = replace(old, table=table, calibration=calibration)
    reached = old.sample.steps
    if new.sample.steps < reached:
        date, name = old.cell(reached - 1)
        raise InputError(f"The new data end before '{name}' at {date}, which the run has seen.")
    if new.sample.settled < old.sample.settled:
        date = old.cell(reached - 1)[0]
        raise InputError(f"The new data end at {date} with fewer values than the run has seen.")
    check_disk(new, driver.folder.path)
    fresh = [f"Warning: {text}" for text in new.warnings() if text not in old.warnings()]
    fresh += [f"Note: {text}" for text in find_notes(new) if text not in find_notes(old)]
    for line in describe_changes(old.table, new.table) + fresh:
        driver.progress.say(line)
    return new


def _resolutions(old: Problem, table: Table) -> Array:
    """A series keeps its resolution, and gains one with its first held stretch.

    A run of format version 1 may have met some without one. Its model stays until a longer one.
    """
    steps = old.calibration.resolution.copy()
    for k in np.flatnonzero(steps == 0).tolist():
        then, now = find_held(old.table, k), find_held(table, k)
        if now and (not then or now.last - now.first > then.last - then.first):
            steps[k] = resolutions(old.job, table)[k]
    return steps

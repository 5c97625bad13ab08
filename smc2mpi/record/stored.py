"""A finished results.h5, as the analyses and the report read it."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from smc2mpi.arrays import Array
from smc2mpi.data.vintages.revisions import Revisions
from smc2mpi.errors import InputError, check_whole_number
from smc2mpi.model.particles import Particles
from smc2mpi.record import posterior, tables
from smc2mpi.record.captions import read_captions
from smc2mpi.record.history import History
from smc2mpi.record.problem import ReplayProblem, RunProblem, stored_problem
from smc2mpi.record.realtime import RealTime, read_vintages
from smc2mpi.storage.draws import read_record
from smc2mpi.storage.folder import Folder, only_folder
from smc2mpi.storage.tree import Tree


class Stored:
    """A finished fit, and what a run has in common with one.

    The draws stay in the file until they are asked for. `stamp` is the file's time of modification
    when the rest, its `record`, was read.
    """

    def __init__(self, path: Path, file: Path, stamp: int, record: Tree) -> None:
        self.path = path  # of the folder, as the user gave it
        problem = stored_problem(record)
        captions = read_captions(file.parent, problem.job)
        self.problem = replace(problem, table=replace(problem.table, captions=captions))
        self.job = self.problem.job
        self.table = self.problem.table
        self.diagnostics = record["diagnostics"]  # ess_*, rhat_* and spectral_radius
        self._file = file
        self._stamp = stamp
        self._record = record

    @property
    def folder(self) -> Path:
        """The folder as an absolute path, which survives a change of the current folder."""
        return self._file.parent.resolve()

    @property
    def file(self) -> Path:
        """The path of results.h5, refused if an update has replaced it since it was opened."""
        if not self._file.exists() or self._file.stat().st_mtime_ns != self._stamp:
            raise InputError(f"{self._file} has changed since it was loaded. Load it again.")
        return self._file

    @property
    def explosive_share(self) -> float:
        """The posterior probability that the VAR has a root on or outside the unit circle."""
        return float((self.diagnostics["spectral_radius"] >= 1).mean())

    def rows(self, count: int, seed: int = 0) -> Array:
        """Return the rows of `count` equally weighted draws: a run's resampled, a fit's thinned."""
        check_whole_number("draws", count, 1)
        check_whole_number("seed", seed, 0)
        log_weights = posterior.read_log_weights(self.file, self.problem)
        offset = np.random.default_rng(seed).random()
        return posterior.equally_weighted_rows(log_weights, count, offset)

    def latent(self, count: int) -> Array:
        """Return equally weighted draws of the missing values: (count, empty cells)."""
        return posterior.read_latent(self.file, self.problem, self.rows(count))

    def particles(self, count: int, seed: int = 0, paths: bool = True) -> Particles:
        """Return `count` equally weighted draws. Without `paths`, log λ has no dates."""
        return posterior.read_particles(self.file, self.problem, self.rows(count, seed), paths)


class StoredRun(Stored):
    """A finished run, which also has evidence and on-line forecasts."""

    @cached_property
    def history(self) -> History:
        """The run's vintages, forecasts and trace."""
        return History.from_tree(self._record)

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """The table of evidence.csv, indexed by date."""
        table = tables.evidence_table(self.problem, self.history, self.history.published)
        return table.set_index("date")

    @cached_property
    def trace(self) -> pd.DataFrame:
        """A row for each reweighting."""
        return tables.trace_table(self.problem, self.history)

    @cached_property
    def predictive(self) -> pd.DataFrame:
        """The table of predictive.csv."""
        return tables.forecast_table(self.problem, self.history)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The table of scores.csv."""
        return tables.score_table(self.problem, self.history)


class StoredReplay(StoredRun):
    """A finished replay: the run of its last vintage, and the forecasts from every vintage."""

    @property
    def realtime(self) -> RealTime:
        """The forecasts from every vintage."""
        assert self.history.realtime is not None
        return self.history.realtime

    @cached_property
    def vintages(self) -> dict[str, Revisions]:
        """Each series in every vintage of its source, also those after the last that was taken."""
        return read_vintages(Folder(self.folder).vintages)


def open_stored(path: Path) -> Stored:
    """Open the finished fit or run in a folder."""
    file = only_folder(path).results.absolute()
    if not file.exists():
        raise InputError(f"{path} is not finished. See `smc2mpi status {path}`.")

    stamp = file.stat().st_mtime_ns
    record = read_record(file)
    kinds = {RunProblem.kind: StoredRun, ReplayProblem.kind: StoredReplay}
    return kinds.get(record["kind"], Stored)(path, file, stamp, record)


def as_replay(stored: Stored) -> StoredReplay:
    """Return `stored` if it is a replay, and refuse a run or a fit."""
    if not isinstance(stored, StoredReplay):
        raise InputError(
            f"{stored.path} holds a {stored.problem.kind}. Real-time forecasts come from `replay`."
        )
    return stored


def as_run(stored: Stored) -> StoredRun:
    """Return `stored` if it is a run, and refuse a fit."""
    if not isinstance(stored, StoredRun):
        raise InputError(
            f"{stored.path} holds a fit. Evidence and on-line forecasts come from `run`."
        )
    return stored

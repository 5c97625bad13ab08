"""A finished results.h5, as the analyses and the report read it."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError, check_whole_number
from smc2mpi.model.particles import Particles
from smc2mpi.record import posterior, tables
from smc2mpi.record.ledger import Ledger
from smc2mpi.record.problem import RunProblem, stored_problem
from smc2mpi.storage.draws import read_record
from smc2mpi.storage.folder import only_folder
from smc2mpi.storage.tree import Tree


class Stored:
    """A fit, and what a run has in common with one."""

    def __init__(self, path: Path, file: Path, stamp: int, record: Tree) -> None:
        self.path, self._file, self._stamp, self._record = path, file, stamp, record
        self.problem, self.figures = stored_problem(record), record["diagnostics"]
        self.job, self.table = self.problem.job, self.problem.table

    @property
    def folder(self) -> Path:
        """`path`, wherever the current folder is now."""
        return self._file.parent.resolve()

    @property
    def file(self) -> Path:
        """For reading on demand, which must not mix two states of the run."""
        if not self._file.exists() or self._file.stat().st_mtime_ns != self._stamp:
            raise InputError(f"{self._file} has changed since it was loaded. Load it again.")
        return self._file

    @property
    def explosive_share(self) -> float:
        return float((self.figures["spectral_radius"] >= 1).mean())

    def rows(self, count: int, seed: int = 0) -> Array:
        """The numbers of `count` equally weighted draws: a run's resampled, a fit's thinned."""
        check_whole_number("draws", count, 1)
        check_whole_number("seed", seed, 0)
        logs = posterior.read_log_weights(self.file, self.problem)
        return posterior.equally_weighted_rows(logs, count, np.random.default_rng(seed).random())

    def latent(self, count: int) -> Array:
        return posterior.read_latent(self.file, self.problem, self.rows(count))

    def particles(self, count: int, seed: int = 0, paths: bool = True) -> Particles:
        return posterior.read_particles(self.file, self.problem, self.rows(count, seed), paths)


class StoredRun(Stored):
    @cached_property
    def ledger(self) -> Ledger:
        return Ledger.from_tree(self._record)

    @cached_property
    def evidence(self) -> pd.DataFrame:
        table = tables.evidence_table(self.problem, self.ledger, self.ledger.published)
        return table.set_index("date")

    @cached_property
    def trace(self) -> pd.DataFrame:
        return tables.trace_table(self.problem, self.ledger)

    @cached_property
    def predictive(self) -> pd.DataFrame:
        return tables.forecast_table(self.problem, self.ledger)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return tables.score_table(self.problem, self.ledger)


def open_stored(path: Path) -> Stored:
    file = only_folder(path).results.absolute()
    if not file.exists():
        raise InputError(f"{path} is not finished. See `smc2mpi status {path}`.")
    stamp, record = file.stat().st_mtime_ns, read_record(file)
    kind = StoredRun if record["kind"] == RunProblem.kind else Stored
    return kind(path, file, stamp, record)


def as_run(stored: Stored) -> StoredRun:
    if not isinstance(stored, StoredRun):
        raise InputError(
            f"{stored.path} holds a fit. Evidence and on-line forecasts come from `run`."
        )
    return stored

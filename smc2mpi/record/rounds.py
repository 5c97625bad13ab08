"""What a run's folder keeps of the results that each update replaces.

A *round* is the data of one release, and the draws from which `forecast` then started by default.
Of their volatility paths and latent values, which are most of a posterior, it has only the end.

A round's file is written before the results are replaced, and is named after the data that are to
replace them. It counts only once results.h5 holds those data. So the one step that completes an
update also makes its round the latest, and a failed update leaves the earlier news as it was.
"""

import re
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError, check_whole_number
from smc2mpi.model.particles import Particles, concatenate, stored_type
from smc2mpi.record import posterior
from smc2mpi.record.digests import whole_digest
from smc2mpi.record.problem import Problem, RunProblem, stored_problem
from smc2mpi.record.stored import Stored, open_stored
from smc2mpi.storage.atomic import writing
from smc2mpi.storage.checkpoint import read_checked, write_checked
from smc2mpi.storage.tree import Tree

KEPT_ROUNDS = 6
KEPT_DRAWS = 2000  # as many as a forecast takes by default

# The recent past is long enough for what came before it to have no say in the latest latent values.
_RECENT_DATES = 36
_RECENT_PERIODS = 5  # of the slowest series

_FILE_NAME = re.compile(r"round-(\d+)-([0-9a-f]+)\.h5")


class Round(NamedTuple):
    """A run's data and equally weighted draws at one time."""

    problem: Problem
    # The distinct draws. log λ has only its last dates, and an old latent cell holds its mean.
    distinct: Particles
    rows: Array  # (KEPT_DRAWS,), sorted: each draw's row in results.h5, with repeats

    @property
    def particles(self) -> Particles:
        """The draws with their repeats, in the order in which a forecast takes them."""
        _, positions = np.unique(self.rows, return_inverse=True)
        return self.distinct.take(positions)


class _RoundFile(NamedTuple):
    number: int
    successor: str  # the `_fingerprint` of the results that were to replace it
    path: Path


def first_recent_row(problem: Problem) -> int:
    """Return the first row of the recent past, of which a round keeps each draw's own values."""
    table = problem.table
    dates = max(_RECENT_DATES, _RECENT_PERIODS * int(table.schedule.spans.max()))
    return max(len(table.values) - dates, problem.job.model.lags)


def present_round(stored: Stored) -> Round:
    """Return the round that the results hold."""
    problem = stored.problem
    rows = stored.rows(KEPT_DRAWS)
    distinct_rows = np.unique(rows)
    dates = _volatility_dates(problem)

    block_length = max(int(posterior.BLOCK_BYTES / posterior.bytes_per_draw(problem)), 1)
    blocks = []
    for first in range(0, len(distinct_rows), block_length):
        block_rows = distinct_rows[first : first + block_length]
        block = posterior.read_particles(stored.file, problem, block_rows)
        blocks.append(block.but(log_lambda=block["log_lambda"][:, :, -dates:].copy()))
    distinct = concatenate(blocks)

    latent = distinct["latent"]
    is_old = ~_is_recent_cell(problem)
    latent[:, is_old] = latent[:, is_old].mean(axis=0)
    return Round(problem, distinct, rows)


def keep_round(folder: Path, following: Problem, release: str) -> None:
    """Keep the round in the folder's results.h5, which the results of `following` will replace.

    `release` names the files that bring its data. For the root alone.
    """
    stored = open_stored(folder)
    earlier = _completed(folder, stored.problem)
    number = earlier[-1].number + 1 if earlier else 1
    path = folder / f"round-{number}-{_fingerprint(following)}.h5"

    # Those of updates that were given up must be gone before another takes their number.
    _remove_all_but(folder, [*(file.path for file in earlier), path])
    if not path.exists():  # A resumed update has it already.
        write_checked(path, _to_tree(present_round(stored)) | {"release": release})
    latest = [file.path for file in earlier[-(KEPT_ROUNDS - 1) :]]
    _remove_all_but(folder, [*latest, path])


def forget_rounds(folder: Path) -> None:
    """Remove every round, as a run must that starts afresh in the folder."""
    _remove_all_but(folder, [])


def last_release(folder: Path, problem: Problem) -> str | None:
    """Return the `release` that brought the results of `problem`, if its round is kept."""
    earlier = _completed(folder, problem)
    tree = read_checked(earlier[-1].path) if earlier else None
    return None if tree is None else tree["release"]


def count_rounds(stored: Stored) -> int:
    """Return the number of earlier rounds that the folder has."""
    return len(_completed(stored.file.parent, stored.problem))


def earlier_round(stored: Stored, back: int = 1) -> Round:
    """Return the round of `back` updates ago."""
    check_whole_number("back", back, 1)
    if not isinstance(stored.problem, RunProblem):
        raise InputError(f"{stored.path} holds a fit. Only a run is updated, and so has news.")

    earlier = _completed(stored.file.parent, stored.problem)
    if not earlier:
        raise InputError(
            f"{stored.path} has no earlier round to compare with. Its next `update` will keep one."
        )
    if back > len(earlier):
        raise InputError(
            f"back must be {len(earlier)} or less: {stored.path} keeps no more rounds."
        )

    path = earlier[-back].path
    tree = read_checked(path)
    if tree is None:
        raise InputError(
            f"{path} is damaged, so that round cannot be compared with. The results are not "
            "affected, and the next `update` will have news again."
        )
    found = _from_tree(tree)
    table = replace(found.problem.table, captions=stored.table.captions)
    return found._replace(problem=replace(found.problem, table=table))


def _volatility_dates(problem: Problem) -> int:
    """Return how many last dates of log λ count: those from the first recent empty cell on."""
    sample = problem.sample
    gap_dates = sample.gaps // sample.K
    recent = gap_dates[gap_dates + sample.lags >= first_recent_row(problem)]
    return sample.dates - int(recent.min(initial=sample.dates - 1))


def _is_recent_cell(problem: Problem) -> Array:
    """Return (empty cells,): which bear on the recent past, or on a discontinued series' level."""
    sample = problem.sample
    dates, series = np.divmod(sample.gaps, sample.K)
    own_rows = np.arange(len(sample.published))[:, None]
    last_published = np.where(np.isnan(sample.published), 0, own_rows).max(axis=0)
    reach = max(sample.lags, sample.schedule.weights.shape[1])
    first_rows = np.minimum(last_published, first_recent_row(problem)) - reach
    return dates + sample.lags >= first_rows[series]


def _to_tree(kept: Round) -> Tree:
    draws = {name: values.astype(stored_type(name)) for name, values in kept.distinct.items()}
    latent = draws.pop("latent")
    return kept.problem.to_tree() | {
        "rows": kept.rows,
        "draws": draws,
        "latent": {"recent": latent[:, _is_recent_cell(kept.problem)], "others": latent[0]},
    }


def _from_tree(tree: Tree) -> Round:
    problem = stored_problem(tree)
    distinct = Particles(tree["draws"])
    latent = np.tile(tree["latent"]["others"], (distinct.count, 1))
    latent[:, _is_recent_cell(problem)] = tree["latent"]["recent"]
    log_lambda = distinct["log_lambda"].astype(np.float64)
    return Round(problem, distinct.but(latent=latent, log_lambda=log_lambda), tree["rows"])


def _fingerprint(problem: Problem) -> str:
    """Return a short hash of a run's data, the levels included."""
    table = problem.table
    levels = np.nan_to_num(table.levels + 0.0, nan=np.inf).astype("<f8")
    return sha256(whole_digest(table).encode() + levels.tobytes()).hexdigest()[:8]


def _files(folder: Path) -> list[_RoundFile]:
    """Return the folder's files of rounds, oldest first."""
    found = []
    for path in folder.iterdir():
        match = _FILE_NAME.fullmatch(path.name)
        if match:
            found.append(_RoundFile(int(match[1]), match[2], path))
    return sorted(found)


def _completed(folder: Path, present: Problem) -> list[_RoundFile]:
    """Return the files of the rounds that led up to the `present` results, oldest first."""
    files = _files(folder)
    fingerprint = _fingerprint(present)
    while files and files[-1].successor != fingerprint:
        files.pop()
    return files


def _remove_all_but(folder: Path, wanted: list[Path]) -> None:
    for file in _files(folder):
        if file.path not in wanted:
            with writing(file.path):
                file.path.unlink()

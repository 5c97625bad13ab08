"""What can be said of a folder without disturbing whoever works in it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smc2mpi.runner.progress import describe
from smc2mpi.storage.folder import Folder


@dataclass(frozen=True)
class Status:
    """How far one run or fit has come, as ``status`` returns it. Print it for a one-line summary.

    Attributes:
        path: The output folder.
        state: ``"running"``, ``"finished"``, ``"stopped"`` (by a signal or a time limit),
            ``"failed"`` (with an error) or ``"killed"`` (without notice). In the last three
            cases, the call that started the work resumes it.
        done: The share of the work that is done, from 0 to 1.
        at: The last date that a run reported, or the last sweep of a fit.
        log_evidence: A run's log marginal likelihood up to that date.
        ess: The effective sample size of a run's particles at that date.
        seconds_left: An estimate of the time remaining.

    The last four are ``None`` where they are not known.
    """

    path: Path
    state: str
    done: float
    at: str | None = None
    log_evidence: float | None = None
    ess: float | None = None
    seconds_left: float | None = None

    def __str__(self) -> str:
        if self.state == "finished":
            if self.log_evidence is None:
                return f"{self.path}: finished"
            return f"{self.path}: finished, log evidence {self.log_evidence:.1f}"

        facts = {name: value for name, value in vars(self).items() if value is not None}
        advice = "" if self.state == "running" else ". Not alive; the same command resumes it"
        return f"{self.path}: {self.state}, {self.done:.0%} done, {describe(facts)}{advice}"


def read_status(folder: Folder) -> Status:
    """Return the folder's status. Its lock and its files count for more than status.json."""
    noted = folder.read_status()
    if folder.is_alive():
        state = "running"
    elif folder.results.exists() and not _is_going_further(folder, noted):
        state = "finished"
        if noted.get("state") != "finished":  # Its figures are not those of the results.
            noted = {}
        noted = noted | {"done": 1.0}
    elif noted.get("state") in ("stopped", "failed"):
        state = noted["state"]
    else:
        state = "killed"

    return Status(
        folder.path,
        state,
        done=noted.get("done", 0.0),
        at=noted.get("at"),
        log_evidence=noted.get("log_evidence"),
        ess=noted.get("ess"),
        seconds_left=noted.get("seconds_left"),
    )


def _is_going_further(folder: Folder, noted: dict[str, Any]) -> bool:
    """Return whether an update, a replay or a longer fit goes on beside finished results."""
    if folder.draft.exists() or noted.get("state") == "stopped" or noted.get("vintages_left"):
        return True
    return any(folder.path.glob("update-*.h5"))

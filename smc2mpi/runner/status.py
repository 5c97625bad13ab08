"""What can be said of a folder without disturbing whoever works in it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smc2mpi.runner.progress import describe
from smc2mpi.storage.folder import Folder


@dataclass(frozen=True)
class Status:
    """`state` is "running", "finished", "stopped", "failed" or "killed"."""

    path: Path
    state: str
    done: float  # the share of the work
    at: str | None = None  # the last date, or sweep, reported
    log_evidence: float | None = None
    ess: float | None = None
    seconds_left: float | None = None

    def __str__(self) -> str:
        if self.state == "finished":
            evidence = (
                "" if self.log_evidence is None else f", log evidence {self.log_evidence:.1f}"
            )
            return f"{self.path}: finished{evidence}"
        facts = {name: value for name, value in vars(self).items() if value is not None}
        advice = "" if self.state == "running" else ". Not alive; the same command resumes it"
        return f"{self.path}: {self.state}, {self.done:.0%} done, {describe(facts)}{advice}"


def read_status(folder: Folder) -> Status:
    noted = folder.read_status()
    if folder.is_alive():
        state = "running"
    elif folder.results.exists() and not _is_going_further(folder, noted):
        state = "finished"
        noted = (noted if noted.get("state") == state else {}) | {"done": 1.0}
    else:
        state = noted["state"] if noted.get("state") in ("stopped", "failed") else "killed"
    facts = {name: noted.get(name) for name in ("at", "log_evidence", "ess", "seconds_left")}
    return Status(folder.path, state, noted.get("done", 0.0), **facts)


def _is_going_further(folder: Folder, noted: dict[str, Any]) -> bool:
    """Whether an update or a longer fit has begun beside finished results."""
    begun = folder.draft.exists() or noted.get("state") == "stopped"
    return begun or any(folder.path.glob("update-*.h5"))

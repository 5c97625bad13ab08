"""An output folder: its files' names, its lock, and the status that a live run leaves there."""

import json
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from smc2mpi.errors import InputError
from smc2mpi.storage.versions import STAMP, check_version

_LOCK_PATIENCE = 3.0  # seconds; `status` holds the lock for an instant, a dying process a little
_HEARTBEAT_LIFE = 60.0


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.results = path / "results.h5"
        self.draft = path / "results.partial.h5"
        self.checkpoint = path / "checkpoint.h5"
        self.evidence = path / "evidence.csv"
        self.forecasts = path / "predictive.csv"
        self.scores = path / "scores.csv"
        self._status = path / "status.json"
        self._lock = FileLock(path / ".lock")

    @property
    def is_started(self) -> bool:
        return self.results.exists() or any(self.path.glob("checkpoint*.h5"))

    def lock(self) -> None:
        """Make the folder, and take it. The system frees the lock when its holder dies."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=_LOCK_PATIENCE)
        except Timeout:
            raise self._busy() from None
        except OSError as error:
            raise InputError(f"Cannot use the folder {self.path}: {error.strerror}.") from None
        # Some cluster file systems lock within one node only, so also listen for a heartbeat.
        if beat := self._heartbeat_elsewhere():
            time.sleep(2 * _LOCK_PATIENCE)
            if self._heartbeat_elsewhere() not in (beat, None):
                self._lock.release()
                raise self._busy()

    def unlock(self) -> None:
        self._lock.release()

    def is_alive(self) -> bool:
        if self.read_status().get("state") == "running":
            try:
                with self._lock.acquire(timeout=0):
                    pass
            except Timeout:
                return True
            except OSError:  # Someone else's folder: only the heartbeat can tell.
                return time.time() - self.read_status()["time"] < _HEARTBEAT_LIFE
        return self._heartbeat_elsewhere() is not None

    def write_status(self, status: dict[str, Any]) -> None:
        """It is only advice, so it is not synced and a failure does not end the run."""
        with suppress(OSError):
            draft = self._status.with_name(".status.new")
            here = {"host": socket.gethostname(), "time": time.time()}
            draft.write_text(json.dumps(STAMP | status | here, indent=1))
            draft.replace(self._status)

    def read_status(self) -> dict[str, Any]:
        try:
            status = json.loads(self._status.read_text())
        except (OSError, ValueError):
            return {}
        check_version(status.get("format_version", 0), self._status)
        return status

    def _heartbeat_elsewhere(self) -> float | None:
        status = self.read_status()
        running = status.get("state") == "running" and status["host"] != socket.gethostname()
        return (
            status["time"] if running and time.time() - status["time"] < _HEARTBEAT_LIFE else None
        )

    def _busy(self) -> InputError:
        status = self.read_status()
        holder = f" (process {status['pid']} on {status['host']})" if "pid" in status else ""
        return InputError(
            f"Another smc2mpi is working in {self.path}{holder}. Wait, or use another folder."
        )


def run_folders(path: Path) -> list[Folder]:
    """The folder itself, or else those of the alternatives and seeds inside it."""
    inside = sorted(child for child in path.iterdir() if child.is_dir()) if path.is_dir() else []
    if Folder(path).is_started:
        return [Folder(path)]
    if folders := [folder for child in inside if (folder := Folder(child)).is_started]:
        return folders
    raise InputError(
        f"{path} holds no run or fit." if path.is_dir() else f"There is no folder {path}."
    )

"""An output folder: its files' names, its lock, and the status that a live run leaves there."""

import errno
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
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524)  # The last is Linux's ENOTSUPP.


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
        # A marker file in place of a real lock would outlive a holder that is killed.
        self._lock = FileLock(path / ".lock", fallback_to_soft=False)

    @property
    def is_started(self) -> bool:
        return (
            self.results.exists() or self._status.exists() or any(self.path.glob("checkpoint*.h5"))
        )

    def notice_of_outdated(self) -> str | None:
        """Of forecasts, comparisons and reports, here or one folder up, older than the results."""
        made = ("forecast.csv", "compare.csv", "report/report.html")
        places = [self.path / name for name in made]
        if (
            len(list(self.path.parent.glob("*/results.h5"))) > 1
        ):  # It is one of a job's alternatives.
            places += [self.path.parent / name for name in made[1:]]
        written = self.results.stat().st_mtime
        old = [str(path) for path in places if path.is_file() and path.stat().st_mtime < written]
        if not old:
            return None
        return f"Out of date, since made from earlier results: {', '.join(old)}. Make them again."

    def lock(self) -> None:
        """Make the folder, and take it. The system frees the lock when its holder dies."""
        self.read_status()  # refuses a newer format
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=_LOCK_PATIENCE)
        except Timeout:
            raise self._busy() from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise InputError(f"Cannot use the folder {self.path}: {error.strerror}.") from None
        # Some cluster file systems lock within one node only, or not at all.
        if beat := self._heartbeat(elsewhere=self._lock.is_locked):
            time.sleep(2 * _LOCK_PATIENCE)
            if self._heartbeat(elsewhere=False) not in (beat, None):
                self._lock.release()
                raise self._busy()

    def unlock(self) -> None:
        self._lock.release()

    def is_alive(self) -> bool:
        if self.read_status().get("state") != "running":
            return False
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            return True
        except OSError:  # No locks here, or someone else's folder.
            return self._heartbeat(elsewhere=False) is not None
        self._lock.release()
        return self._heartbeat(elsewhere=True) is not None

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

    def _heartbeat(self, elsewhere: bool) -> float | None:
        """The time of a recent sign of life; with `elsewhere`, only of one from another host."""
        status = self.read_status()
        if status.get("state") != "running" or time.time() - status["time"] > _HEARTBEAT_LIFE:
            return None
        return None if elsewhere and status["host"] == socket.gethostname() else status["time"]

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
    if path.is_file():
        raise InputError(f"{path} is a file. Name the folder of a run or fit.")
    raise InputError(
        f"{path} holds no run or fit." if path.is_dir() else f"There is no folder {path}."
    )


def only_folder(path: Path) -> Folder:
    """For what takes one run or fit, and not a job's alternatives."""
    folders = run_folders(path)
    if folders[0].path != path:
        names = ", ".join(folder.path.name for folder in folders)
        raise InputError(f"{path} holds alternatives, each in a folder. Choose one: {names}.")
    return folders[0]

"""An output folder: its files' names, its lock, and the status that a live run leaves there.

Two things keep a second process out of a folder that is in use. The first is a file lock, which the
system frees when its holder dies. But some cluster file systems have no locks, or lock within one
node only. So a live run also keeps rewriting status.json with the time: its *heartbeat*.

The heartbeat is the weaker guard. It cannot part two jobs that start within seconds of each other,
and by it a killed run still looks alive for up to a minute.
"""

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

# Seconds to wait for the lock. `status` holds it for an instant, a dying process a bit longer.
_LOCK_PATIENCE = 3.0
_HEARTBEAT_LIFE = 60.0  # Seconds for which a status counts as a sign of life.

# The errors by which a file system says that it has no locks.
_LINUX_ENOTSUPP = 524  # which Python's errno lacks
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, _LINUX_ENOTSUPP)

# What other commands make from results. The second kind may cover all the alternatives of a job.
_OUTPUTS_OF_ONE = ("forecast.csv", "news.csv")
_OUTPUTS_OF_SEVERAL = ("compare.csv", "target_scores.csv", "report/report.html")


class Folder:
    """The output folder of one run or fit. It need not exist yet."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.results = path / "results.h5"
        self.draft = path / "results.partial.h5"
        self.checkpoint = path / "checkpoint.h5"
        self.evidence = path / "evidence.csv"
        self.forecasts = path / "predictive.csv"
        self.scores = path / "scores.csv"
        self.realtime = path / "realtime.csv"
        self.realtime_scores = path / "realtime_scores.csv"
        self.vintages = path / "vintages.h5"
        self._status = path / "status.json"
        # A marker file in place of a real lock would outlive a holder that is killed.
        self._lock = FileLock(path / ".lock", fallback_to_soft=False)

    @property
    def is_started(self) -> bool:
        """Whether a run or fit has left results, a status or a checkpoint here."""
        if self.results.exists() or self._status.exists():
            return True
        return any(self.path.glob("checkpoint*.h5"))

    def notice_of_outdated(self) -> str | None:
        """Return a message that lists forecasts, comparisons and reports older than the results.

        It is None if there are none.
        """
        outputs = [self.path / name for name in _OUTPUTS_OF_ONE + _OUTPUTS_OF_SEVERAL]
        results_side_by_side = list(self.path.parent.glob("*/results.h5"))
        if len(results_side_by_side) > 1:  # This is one of a job's alternatives.
            outputs += [self.path.parent / name for name in _OUTPUTS_OF_SEVERAL]

        results_time = self.results.stat().st_mtime
        old = [path for path in outputs if path.is_file() and path.stat().st_mtime < results_time]
        if not old:
            return None
        listed = ", ".join(map(str, old))
        return f"Out of date, since made from earlier results: {listed}. Make them again."

    def lock(self) -> None:
        """Make the folder and take it for this process. If it is in use, raise an `InputError`."""
        self.read_status()  # This refuses a folder of a newer format before anything is written.
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=_LOCK_PATIENCE)
        except Timeout:
            raise self._busy_error() from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise InputError(f"Cannot use the folder {self.path}: {error.strerror}.") from None

        if self._is_heartbeat_going():
            self._lock.release()
            raise self._busy_error()

    def unlock(self) -> None:
        """Give the folder up."""
        self._lock.release()

    def is_alive(self) -> bool:
        """Return whether a process is working in the folder, without waiting to find out."""
        if self.read_status().get("state") != "running":
            return False
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            return True
        except OSError:  # No locks here, or someone else's folder.
            return self._last_heartbeat(other_hosts_only=False) is not None
        self._lock.release()
        return self._last_heartbeat(other_hosts_only=True) is not None

    def write_status(self, status: dict[str, Any]) -> None:
        """Replace status.json by `status`, with the host and the time.

        It is only advice, so it is not flushed to the disk, and a failure does not end the run.
        """
        with suppress(OSError):
            heartbeat = {"host": socket.gethostname(), "time": time.time()}
            draft = self._status.with_name(".status.new")
            draft.write_text(json.dumps(STAMP | status | heartbeat, indent=1))
            draft.replace(self._status)

    def read_status(self) -> dict[str, Any]:
        """Return the contents of status.json, or {} if it is missing or unreadable."""
        try:
            status = json.loads(self._status.read_text())
        except (OSError, ValueError):
            return {}
        check_version(status.get("format_version", 0), self._status)
        return status

    def _is_heartbeat_going(self) -> bool:
        """Return whether another process is renewing the status, waiting a while if it may be."""
        # Holding the lock proves that no process on this host has the folder.
        first = self._last_heartbeat(other_hosts_only=self._lock.is_locked)
        if not first:
            return False
        time.sleep(2 * _LOCK_PATIENCE)
        second = self._last_heartbeat(other_hosts_only=False)
        return second is not None and second != first

    def _last_heartbeat(self, other_hosts_only: bool) -> float | None:
        """Return the time of the status, if it is recent and says "running"; otherwise None."""
        status = self.read_status()
        if status.get("state") != "running":
            return None
        if time.time() - status["time"] > _HEARTBEAT_LIFE:
            return None
        if other_hosts_only and status["host"] == socket.gethostname():
            return None
        return status["time"]

    def _busy_error(self) -> InputError:
        status = self.read_status()
        holder = f" (process {status['pid']} on {status['host']})" if "pid" in status else ""
        return InputError(
            f"Another smc2mpi is working in {self.path}{holder}. Wait, or use another folder."
        )


def run_folders(path: Path) -> list[Folder]:
    """Return the run or fit at `path`, or else those of the alternatives and seeds inside it."""
    if path.is_file():
        raise InputError(f"{path} is a file. Name the folder of a run or fit.")
    if not path.is_dir():
        raise InputError(f"There is no folder {path}.")

    children = sorted(child for child in path.iterdir() if child.is_dir())
    itself = Folder(path)
    if itself.is_started:
        return [itself]

    started = [folder for folder in map(Folder, children) if folder.is_started]
    if not started:
        raise InputError(f"{path} holds no run or fit.")
    return started


def only_folder(path: Path) -> Folder:
    """Return the run or fit at `path`, and refuse a folder that holds a job's alternatives."""
    folders = run_folders(path)
    if folders[0].path != path:
        names = ", ".join(folder.path.name for folder in folders)
        raise InputError(f"{path} holds alternatives, each in a folder. Choose one: {names}.")
    return folders[0]

"""Telling how far a run is: a bar on a terminal, log lines elsewhere, and status.json."""

import os
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from smc2mpi.storage.folder import Folder

_SECONDS_BETWEEN_LINES = 15
_SECONDS_BETWEEN_STATUSES = 1
_LAUNCHERS = ("mpiexec", "mpirun", "prterun", "orterun")


def duration_in_words(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return (
        f"{hours}h {minutes:02}m"
        if hours
        else f"{minutes}m {seconds:02}s"
        if minutes
        else f"{seconds}s"
    )


def describe(status: dict[str, Any]) -> str:
    """'2008-10, log evidence −410.2, ESS 3,912, about 1m 05s left'."""
    parts = [status.get("at", "starting")]
    if "log_evidence" in status:
        parts += [f"log evidence {status['log_evidence']:.1f}", f"ESS {status['ess']:,.0f}"]
    if status.get("seconds_left") is not None:
        parts.append(f"about {duration_in_words(status['seconds_left'])} left")
    return ", ".join(parts)


def _is_on_terminal() -> bool:
    """A launcher gives its ranks pipes, so there it is the launcher's own stderr that tells."""
    with suppress(OSError, psutil.Error):
        for parent in psutil.Process().parents():
            if parent.name().startswith(_LAUNCHERS):
                return os.readlink(f"/proc/{parent.pid}/fd/2").startswith(("/dev/pts", "/dev/tty"))
    return sys.stderr.isatty()


class Progress:
    """Used on the root rank. `name` tells the alternatives of a job apart."""

    def __init__(self, folder: Folder, name: str, quiet: bool) -> None:
        self._folder, self._quiet, self._prefix = folder, quiet, f"{name}: " if name else ""
        self._status: dict[str, Any] = {"state": "running", "pid": os.getpid(), "done": 0.0}
        self._start: tuple[float, float] | None = None
        self._line_time = time.monotonic()
        self._heartbeat: threading.Thread | None = None
        self._closing = threading.Event()
        self._has_bar = not quiet and _is_on_terminal()
        self._bar: Any = None

    def say(self, message: str) -> None:
        if self._bar is not None:
            self._bar.write(self._prefix + message, file=sys.stderr)
        elif not self._quiet:
            print(self._prefix + message, file=sys.stderr, flush=True)

    def recall(self) -> None:
        """Tell what the last start told, until this one has news."""
        noted = self._folder.read_status()
        self._status |= {n: noted[n] for n in ("done", "at", "log_evidence", "ess") if n in noted}

    def update(self, done: float | None = None, **facts: Any) -> None:
        """`done` is the share of the work behind us."""
        now, status = time.monotonic(), self._status
        status |= facts
        if done is not None:
            status["done"] = done
            # The pace counts from the first report, which leaves out compiling and resuming.
            started, done_then = self._start = self._start or (now, done)
            if done > done_then and now - started > 1:
                status["seconds_left"] = (now - started) * (1 - done) / (done - done_then)
        if self._heartbeat is None:
            self._folder.write_status(status)
            self._heartbeat = threading.Thread(target=self._beat, daemon=True)
            self._heartbeat.start()
        if self._has_bar:
            self._draw_bar()
        elif now - self._line_time > _SECONDS_BETWEEN_LINES:
            self._line_time = now
            self.say(f"{status['done']:4.0%}  {describe(status)}")

    def close(self, state: str) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
        if self._heartbeat is not None:  # A refused start leaves the folder as it was.
            self._closing.set()
            self._heartbeat.join()
            self._folder.write_status(self._status | {"state": state})

    def _beat(self) -> None:
        """In a thread, so that other nodes see life also while the kernels compile."""
        while not self._closing.wait(_SECONDS_BETWEEN_STATUSES):
            self._folder.write_status(self._status)

    def _draw_bar(self) -> None:
        if self._bar is None:
            from tqdm import tqdm

            layout = self._prefix + "{percentage:3.0f}%|{bar:12}| {desc}"
            width = {"dynamic_ncols": True} if sys.stderr.isatty() else {"ncols": 79}
            self._bar = tqdm(total=1.0, bar_format=layout, leave=False, miniters=0, **width)
        self._bar.set_description_str(describe(self._status), refresh=False)
        self._bar.update(min(self._status["done"], 1.0) - self._bar.n)

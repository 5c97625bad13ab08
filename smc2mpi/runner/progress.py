"""Telling how far a run is: a bar on a terminal, log lines elsewhere, and status.json."""

import os
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from smc2mpi.storage.folder import Folder
from smc2mpi.waiting import allowed_silence

_SECONDS_BETWEEN_STATUSES = 1
_SECONDS_BEFORE_ESTIMATING = 1  # the time left
_RECALLED_FACTS = ("done", "at", "log_evidence", "ess")
_LAUNCHERS = ("mpiexec", "mpirun", "prterun", "orterun")


def duration_in_words(seconds: float) -> str:
    """Return a duration like '2h 05m', '1m 05s' or '12s'."""
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours}h {minutes:02}m"
    if minutes:
        return f"{minutes}m {seconds:02}s"
    return f"{seconds}s"


def describe(status: dict[str, Any]) -> str:
    """Return a line like '2008-10, log evidence −410.2, ESS 3,912, about 1m 05s left'."""
    parts = [status.get("at", "starting")]
    if "log_evidence" in status:
        parts.append(f"log evidence {status['log_evidence']:.1f}")
        parts.append(f"ESS {status['ess']:,.0f}")
    if status.get("seconds_left") is not None:
        parts.append(f"about {duration_in_words(status['seconds_left'])} left")
    return ", ".join(parts)


def _is_on_terminal() -> bool:
    """Return whether what is written to stderr ends up on a terminal.

    An MPI launcher gives its ranks pipes, so under one it is the launcher's own stderr that tells.
    """
    with suppress(OSError, psutil.Error):
        for parent in psutil.Process().parents():
            if parent.name().startswith(_LAUNCHERS):
                its_stderr = os.readlink(f"/proc/{parent.pid}/fd/2")
                return its_stderr.startswith(("/dev/pts", "/dev/tty"))
    return sys.stderr.isatty()


class Progress:
    """The root rank's messages and status. `name` tells the alternatives of a job apart."""

    def __init__(self, folder: Folder, name: str, quiet: bool) -> None:
        self._folder = folder
        self._quiet = quiet
        self._prefix = f"{name}: " if name else ""
        self._status: dict[str, Any] = {"state": "running", "pid": os.getpid(), "done": 0.0}
        self._first_report: tuple[float, float] | None = None  # its time, and the share done
        self._start_time = time.monotonic()
        self._last_line_time = self._start_time
        self._heartbeat: threading.Thread | None = None
        self._closing = threading.Event()
        self._has_bar = not quiet and _is_on_terminal()
        self._bar: Any = None

    def say(self, message: str) -> None:
        """Print a line on stderr, above the bar if there is one."""
        if self._bar is not None:
            self._bar.write(self._prefix + message, file=sys.stderr)
        elif not self._quiet:
            print(self._prefix + message, file=sys.stderr, flush=True)

    def recall(self) -> None:
        """Take over the last status of the work that is resumed, until there is news."""
        earlier = self._folder.read_status()
        self._status |= {name: earlier[name] for name in _RECALLED_FACTS if name in earlier}

    def update(self, done: float | None = None, **facts: Any) -> None:
        """Note and show the share of the work that is `done`, and any other facts."""
        now = time.monotonic()
        status = self._status
        status |= facts
        if done is not None:
            status["done"] = done
            self._estimate_time_left(now, done)

        if self._heartbeat is None:
            self._folder.write_status(status)
            self._heartbeat = threading.Thread(target=self._keep_writing_status, daemon=True)
            self._heartbeat.start()

        if self._has_bar:
            self._draw_bar()
        else:
            self._say_status_if_due()

    def close(self, state: str) -> None:
        """Remove the bar, and write the final `state` to status.json."""
        if self._bar is not None:
            self._bar.close()
            self._bar = None
        if self._heartbeat is not None:  # A refused start leaves the folder as it was.
            self._closing.set()
            self._heartbeat.join()
            self._folder.write_status(self._status | {"state": state})

    def _estimate_time_left(self, now: float, done: float) -> None:
        """Extrapolate the speed since the first report, which leaves out compiling and resuming."""
        if self._first_report is None:
            self._first_report = (now, done)
        started, done_at_start = self._first_report
        elapsed = now - started
        if done > done_at_start and elapsed > _SECONDS_BEFORE_ESTIMATING:
            self._status["seconds_left"] = elapsed * (1 - done) / (done - done_at_start)

    def _keep_writing_status(self) -> None:
        """Renew status.json and the log from a thread, to show life also while kernels compile."""
        while not self._closing.wait(_SECONDS_BETWEEN_STATUSES):
            self._folder.write_status(self._status)
            if not self._has_bar:
                self._say_status_if_due()

    def _say_status_if_due(self) -> None:
        now = time.monotonic()
        if now - self._last_line_time > allowed_silence(now - self._start_time):
            self._last_line_time = now
            self.say(f"{self._status['done']:4.0%}  {describe(self._status)}")

    def _draw_bar(self) -> None:
        if self._bar is None:
            from tqdm import tqdm

            layout = self._prefix + "{percentage:3.0f}%|{bar:12}| {desc}"
            width = {"dynamic_ncols": True} if sys.stderr.isatty() else {"ncols": 79}
            self._bar = tqdm(total=1.0, bar_format=layout, leave=False, miniters=0, **width)
        self._bar.set_description_str(describe(self._status), refresh=False)
        self._bar.update(min(self._status["done"], 1.0) - self._bar.n)

"""Requests to stop early: signals, and a time budget."""

import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from smc2mpi.errors import InputError

_SIGNALS = [getattr(signal, n) for n in ("SIGUSR1", "SIGTERM", "SIGINT") if hasattr(signal, n)]
_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


def parse_duration(given: float | str) -> float:
    """Seconds from a number, or from text such as '90m', '2h' or '1:30:00'."""
    text = str(given).strip().lower()
    if match := re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([smhd]?)", text):
        return float(match[1]) * _UNITS[match[2]]
    if match := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text):
        return sum(
            int(part or 0) * _UNITS[u] for part, u in zip(match.groups(), "dhms", strict=True)
        )
    raise InputError(
        f"--max-time: '{given}' is no duration. Write it like 90s, 45m, 2h or 1:30:00."
    )


class Stopper:
    """Only notes a request. The ranks act on it together, at a sampler's next pause."""

    def __init__(self, max_time: float | str | None = None) -> None:
        self._deadline = None if max_time is None else time.monotonic() + parse_duration(max_time)
        self._signal: str | None = None

    def reason(self) -> str | None:
        out_of_time = self._deadline is not None and time.monotonic() > self._deadline
        return self._signal or ("--max-time" if out_of_time else None)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Catch the signals, and give the caller's handlers back afterwards."""
        wanted = _SIGNALS if threading.current_thread() is threading.main_thread() else []
        before = {number: signal.signal(number, self._note) for number in wanted}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _: Any) -> None:
        self._signal = signal.Signals(number).name


def ignore_signals() -> None:
    """For a process on its way out: SLURM repeats its TERM, which must not change the exit code."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)

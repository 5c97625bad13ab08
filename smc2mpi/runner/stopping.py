"""Requests to stop early: signals, and a time budget.

USR1 is what the SLURM scripts send ahead of the time limit, TERM a polite kill, and INT Ctrl-C.
"""

import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from smc2mpi.errors import InputError

_SIGNAL_NAMES = ("SIGUSR1", "SIGTERM", "SIGINT")  # Windows lacks the first.
_SIGNALS = [getattr(signal, name) for name in _SIGNAL_NAMES if hasattr(signal, name)]
_SECONDS_IN = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


def parse_duration(given: float | str) -> float:
    """Return the seconds in a number, or in text such as '90m', '2h', '1:30:00' or '2-00:00:00'."""
    text = str(given).strip().lower()

    with_unit = re.fullmatch(r"(?P<number>\d+\.?\d*|\.\d+)\s*(?P<unit>[smhd]?)", text)
    if with_unit:
        return float(with_unit["number"]) * _SECONDS_IN[with_unit["unit"]]

    as_in_slurm = re.fullmatch(r"(?:(?P<d>\d+)-)?(?P<h>\d+):(?P<m>\d\d):(?P<s>\d\d)", text)
    if as_in_slurm:
        counts = as_in_slurm.groupdict(default="0")
        return sum(int(count) * _SECONDS_IN[unit] for unit, count in counts.items())

    raise InputError(
        f"--max-time: '{given}' is no duration. Write it like 90s, 45m, 2h or 1:30:00."
    )


class Stopper:
    """Notes a request to stop. The ranks act on it together, at a sampler's next pause."""

    def __init__(self, max_time: float | str | None = None) -> None:
        self._deadline = None if max_time is None else time.monotonic() + parse_duration(max_time)
        self._signal: str | None = None

    def reason(self) -> str | None:
        """Return the signal or option that asks this rank to stop, or None."""
        if self._signal:
            return self._signal
        if self._deadline is not None and time.monotonic() > self._deadline:
            return "--max-time"
        return None

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Catch the signals, and give the caller's handlers back afterwards."""
        earlier_handlers = {}
        if threading.current_thread() is threading.main_thread():  # No other may set handlers.
            for number in _SIGNALS:
                earlier_handlers[number] = signal.signal(number, self._note)
        try:
            yield
        finally:
            for number, handler in earlier_handlers.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _frame: Any) -> None:
        self._signal = signal.Signals(number).name


def ignore_signals() -> None:
    """Shield an exiting process: SLURM repeats its TERM, which must not change the exit code."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)

"""Telling a user who waits for a command that it is still at work, and on what.

Slow code names its steps with `now_doing`, which prints nothing. Only the command line listens.
"""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SHORTEST_SILENCE = 3.0  # seconds
_LONGEST_SILENCE = 15.0
_SILENCE_PER_ELAPSED = 0.2  # Lines come less often in a long wait, to keep a log short.

_step = ""


def now_doing(step: str) -> None:
    """Name the step that begins, as in 'drawing the impulse responses'."""
    global _step
    _step = step


def allowed_silence(elapsed: float) -> float:
    """Return the seconds that may pass without a line, after `elapsed` seconds of work."""
    return min(max(_SILENCE_PER_ELAPSED * elapsed, _SHORTEST_SILENCE), _LONGEST_SILENCE)


@contextmanager
def breaking_silence(command: str) -> Iterator[None]:
    """While the block lasts, print a line on stderr every few seconds. A quick one prints none."""
    started = time.monotonic()
    finished = threading.Event()

    def keep_telling() -> None:
        while not finished.wait(allowed_silence(time.monotonic() - started)):
            elapsed = time.monotonic() - started
            with suppress(OSError):  # The reader of a pipe may have gone.
                sys.stderr.write(f"{command}: {_step or 'working'} ({elapsed:.0f}s)\n")
                sys.stderr.flush()

    now_doing("")
    teller = threading.Thread(target=keep_telling, daemon=True)
    teller.start()
    try:
        yield
    finally:
        finished.set()
        teller.join()

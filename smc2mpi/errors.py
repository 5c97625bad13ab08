"""The exceptions and warnings that smc2mpi raises on purpose, and helpers for their messages.

The command line reports each exception in one message, without a traceback.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral


class Smc2mpiError(Exception):
    """The base class of smc2mpi's own exceptions. Catch it to catch them all.

    Its message says what went wrong. It is itself raised when the work cannot go on although the
    input is valid, for example on a full disk. Under MPI, `fit`, `run` and `update` raise it on
    every process at once.

    Attributes:
        exit_code: The status with which the `smc2mpi` command exits; 1 for this class.
    """

    exit_code = 1


class InputError(Smc2mpiError, ValueError):
    """Raised when a job, a data file, an output folder or an argument cannot be used.

    The message names the cause. It is also a `ValueError`. The `smc2mpi` command exits with 2.
    """

    exit_code = 2


class Stopped(Smc2mpiError):
    """Raised when `fit`, `run` or `update` stops early, at `max_time` or on a signal (Ctrl-C).

    The work so far is saved in the output folder. Make the same call again to resume it: the
    results are those of an uninterrupted call. The `smc2mpi` command exits with 75.
    """

    exit_code = 75


class Smc2mpiWarning(UserWarning):
    """The category of the warnings that a result may be unreliable.

    Each function and method issues those that bear on what it returns, once a call, and under MPI
    on the first process only. Having read them, you can silence them::

        warnings.simplefilter("ignore", smc2mpi.Smc2mpiWarning)
    """


class RoundingWarning(Smc2mpiWarning, RuntimeWarning):
    """The warning that rounding errors have spoiled a result."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the known word nearest to `word`, or "" if none is near."""
    by_folded_case = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded_case, n=1)
    if not nearest:
        return ""
    return f" Did you mean '{by_folded_case[nearest[0]]}'?"


def check_whole_number(name: str, value: object, least: int) -> None:
    """Raise an `InputError` unless the argument `name` is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")

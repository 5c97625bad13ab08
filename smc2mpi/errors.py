"""The failures that the command reports in one message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral


class Smc2mpiError(Exception):
    """A failure whose message says all that the user needs."""

    exit_code = 1


class InputError(Smc2mpiError, ValueError):
    """A bad job, data file, folder or argument. The message names the cause."""

    exit_code = 2


class Stopped(Smc2mpiError):
    """A signal or the time budget ended the work early. The same call resumes it."""

    exit_code = 75


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' for the known word nearest to `word`, or nothing if none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def check_whole_number(name: str, value: object, least: int) -> None:
    """Refuse an argument that is not a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")

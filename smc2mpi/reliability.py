"""How a warning that a result is unreliable reaches the user.

A warning is a sentence. It stands in the `warnings` of a result, or is passed to `warn` by the
analysis that finds the fault. Each public call gathers those that arise within it. When it returns,
it issues each of them once, as an `Smc2mpiWarning` at the caller's line. The command line gathers
them in the same way, and prints them before its tables.

Under MPI only the first rank issues them. Since it does so after the work, a filter that turns
warnings into errors cannot leave the other ranks waiting in a sampler.
"""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from smc2mpi.errors import Smc2mpiWarning
from smc2mpi.launcher import launcher_rank

Gathered = dict[str, type[Smc2mpiWarning]]  # the category of each sentence, in order of arrival

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_Class = TypeVar("_Class", bound=type)

_MARK = "Warning: "  # begins a note that is a warning
_gathered: ContextVar[Gathered | None] = ContextVar("gathered", default=None)


def warn(*texts: str, category: type[Smc2mpiWarning] = Smc2mpiWarning) -> None:
    """Hand warnings to the call that is gathering them, or issue them if there is none."""
    _pass_on(dict.fromkeys(texts, category))


def is_warning(note: str) -> bool:
    """Tell whether one of a forecast's notes is a warning."""
    return note.startswith(_MARK)


def warnings_among(notes: list[str]) -> list[str]:
    """Return the notes that are warnings, as sentences without their mark."""
    texts = [note.removeprefix(_MARK) for note in notes if is_warning(note)]
    return [text[0].upper() + text[1:] for text in texts]


@contextmanager
def gathering() -> Iterator[Gathered]:
    """Keep back the warnings that arise in the block. What becomes of them is up to the caller."""
    gathered: Gathered = {}
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)


def take_gathered() -> list[str]:
    """Return the warnings that have been kept back so far, and forget them."""
    gathered = _gathered.get() or {}
    texts = list(gathered)
    gathered.clear()
    return texts


def issues_warnings(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Make a public function issue the warnings that arose within it, each once, as it returns."""

    @wraps(function)
    def issuing(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Value:
        with gathering() as gathered:
            value = function(*args, **kwargs)
        _pass_on(gathered)
        return value

    return issuing


def methods_issue_warnings(cls: _Class) -> _Class:
    """Make a class's constructor and public methods issue its `warnings`, and any of their own.

    `summary` is left alone, since its text holds them.
    """
    for name, member in list(vars(cls).items()):
        is_public = name == "__init__" or not name.startswith("_")
        if inspect.isfunction(member) and is_public and name != "summary":
            setattr(cls, name, issues_warnings(_with_warnings_of_self(member)))
    return cls


def _with_warnings_of_self(method: Callable[..., _Value]) -> Callable[..., _Value]:
    @wraps(method)
    def warning(self: Any, *args: Any, **kwargs: Any) -> _Value:
        value = method(self, *args, **kwargs)
        warn(*self.warnings)
        return value

    return warning


def _pass_on(found: Gathered) -> None:
    """Add warnings to those being gathered, or else issue them at the caller's caller."""
    gathered = _gathered.get()
    if gathered is not None:
        gathered.update(found)
    elif launcher_rank() == 0:
        for text, category in found.items():
            warnings.warn(text, category, stacklevel=3)

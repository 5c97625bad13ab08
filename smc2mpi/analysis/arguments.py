"""Arguments that choose among names, and labels that keep clear of the user's own."""

from collections.abc import Collection, Iterable, Sequence

from smc2mpi.errors import InputError, suggestion

Choice = str | Sequence[str] | None


def chosen(argument: str, choice: Choice, known: Sequence[str]) -> list[str]:
    """One name or several; all of `known` for None."""
    if not isinstance(choice, Iterable | None):
        raise InputError(f"{argument}: give a name or a list of names, not {choice!r}.")
    names = [choice] if isinstance(choice, str) else list(known if choice is None else choice)
    if not names:
        raise InputError(f"{argument}: the list is empty. Leave it out to take all.")
    for name in names:
        check_among(argument, name, known)
    return names


def check_among(argument: str, word: str, known: Sequence[str]) -> None:
    if word not in known:
        hint = suggestion(str(word), known) or f" Choose from {', '.join(known)}."
        raise InputError(f"{argument}: there is no {word!r}.{hint}")


def apart(label: str, taken: Collection[str]) -> str:
    """`label`, in as many brackets as it takes."""
    while label in taken:
        label = f"({label})"
    return label

"""Arguments that the analyses share, and labels that keep clear of the user's own."""

from collections.abc import Collection, Iterable, Sequence

from smc2mpi.errors import InputError, suggestion

# Of every analysis, so that by default all use the same draws and their results can be combined.
DEFAULT_DRAWS = 2000

# One name, several, or None for all.
Choice = str | Sequence[str] | None


def chosen(argument: str, choice: Choice, known: Sequence[str]) -> list[str]:
    """Return the names that `choice` picks from `known`. A refusal begins with `argument`."""
    if choice is None:
        names = list(known)
    elif isinstance(choice, str):
        names = [choice]
    elif isinstance(choice, Iterable):
        names = list(choice)
    else:
        raise InputError(f"{argument}: give a name or a list of names, not {choice!r}.")

    if not names:
        raise InputError(f"{argument}: the list is empty. Leave it out to take all.")
    for name in names:
        check_among(argument, name, known)
    return names


def check_among(argument: str, word: str, known: Sequence[str]) -> None:
    """Refuse a `word` that is not in `known`, and suggest what may have been meant."""
    if word not in known:
        hint = suggestion(str(word), known) or f" Choose from {', '.join(known)}."
        raise InputError(f"{argument}: there is no {word!r}.{hint}")


def distinct_label(label: str, taken: Collection[str]) -> str:
    """Return `label` in as many brackets as it takes to differ from every name in `taken`.

    If a series is itself called "baseline", the component of that name becomes "(baseline)".
    """
    while label in taken:
        label = f"({label})"
    return label

"""Names for series that a file knows by several labels, such as a country and an indicator.

Any label names a series if no other has it, and so do several joined by commas or dots. The series
("Chad", "TCD", "GDP") answers to "Chad", to "Chad, GDP" and to "TCD.GDP".
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from smc2mpi.data.cells.grid import folded, looks_numeric

Labels = tuple[str, ...]  # those of one series

_JOINT = re.compile(r" ?[,.] ?")  # between the labels in "chad, gdp" or "m.i15.de"
_CODE_AND_TITLE = re.compile(r"([\w.-]+): ?(.+)")  # SDMX's "de: germany"


class _Place(NamedTuple):
    """Where a word stands among the labels of a series. Places compare from left to right."""

    column: int
    part: int  # within a label such as "M,I15,DE"


def plain_names(series: Sequence[Labels]) -> list[str]:
    """Name each series by its labels in as few columns as tell all the series apart."""
    if not series:
        return []
    columns = sorted(_distinguishing_columns(series))
    return [", ".join(labels[k] for k in columns if labels[k]) for labels in series]


def series_named(name: str, headings: Sequence[str], series: Sequence[Labels]) -> list[int]:
    """Return the positions of the series that `name` fits; if it fits some exactly, only those."""
    exact = [n for n, labels in enumerate(series) if name in labels]
    if exact:
        return exact

    text = folded(name)
    occurrences = _occurrences(text, headings, series)
    # "DE, FR" is not "FR, DE" in a table of trade, where a label is found in several columns.
    order_matters = any(len({place for _, place in found}) > 1 for found in occurrences.values())

    @cache
    def matches(rest: str) -> dict[int, _Place]:
        """Map each series with all the labels in `rest` to the last place where they can begin.

        A label may itself hold commas and dots, so every way to cut `rest` in two is tried.
        """
        found = list(occurrences.get(rest, ()))
        for joint in _JOINT.finditer(rest):
            heads = occurrences.get(rest[: joint.start()])
            if not heads:
                continue
            tails = matches(rest[joint.end() :])
            for n, place in heads:
                if n in tails and (place < tails[n] or not order_matters):
                    found.append((n, place))
        return dict(sorted(found))

    return list(matches(text))


def _distinguishing_columns(series: Sequence[Labels]) -> tuple[int, ...]:
    """Choose few columns of labels that tell the series apart, preferring words to numbers."""

    @cache
    def count_distinct(columns: tuple[int, ...]) -> int:
        return len({tuple([labels[k] for k in columns]) for labels in series})

    example = series[0]
    preferred = sorted(
        range(len(example)), key=lambda k: looks_numeric(example[k]) or not example[k]
    )
    needed = len(set(series))

    for k in preferred:
        if count_distinct((k,)) == needed:
            return (k,)

    # No column does it alone. Add each that helps, then drop those that later ones made needless.
    chosen: tuple[int, ...] = ()
    for k in preferred:
        if count_distinct(chosen) == needed:
            break
        if count_distinct((*chosen, k)) > count_distinct(chosen):
            chosen = (*chosen, k)
    for k in chosen[::-1]:
        others = tuple(j for j in chosen if j != k)
        if others and count_distinct(others) == needed:
            chosen = others
    return chosen


def _occurrences(
    text: str, headings: Sequence[str], series: Sequence[Labels]
) -> dict[str, set[tuple[int, _Place]]]:
    """Map each label that occurs within `text` to the series that have it, and its place there."""
    occurrences = defaultdict(set)
    for k, heading in enumerate(headings):
        column = [labels[k] for labels in series]
        words_in_text = defaultdict(list)
        for label in set(column):
            for word, part in _aliases(label, heading):
                if word and word in text:
                    words_in_text[label].append((word, _Place(k, part)))

        for n, label in enumerate(column):
            for word, place in words_in_text.get(label, ()):
                occurrences[word].add((n, place))
    return occurrences


def _aliases(label: str, heading: str) -> Iterator[tuple[str, int]]:
    """Yield what a label may be called, each with the number of its part within the label."""
    text = folded(label)
    yield text, 0

    if "\\" in heading:  # Eurostat's "M,I15,DE" under "freq,unit,geo\TIME_PERIOD"
        for part, word in enumerate(text.split(",")):
            yield word.strip(), part

    if match := _CODE_AND_TITLE.fullmatch(text):
        code, title = match.groups()
        yield code, 0
        yield title, 0

"""Names for series that a file knows by several labels, such as a country and an indicator.

Any label names a series if no other has it, and so do several joined by commas or dots.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from smc2mpi.data.cells.grid import folded, looks_numeric

Labels = tuple[str, ...]


def plain_names(series: Sequence[Labels]) -> list[str]:
    """For each series, its labels in as few columns as tell them all apart; words before codes."""
    if not series:
        return []

    @cache
    def count(columns: tuple[int, ...]) -> int:
        return len({tuple([labels[k] for k in columns]) for labels in series})

    every = range(len(series[0]))
    order = sorted(every, key=lambda k: looks_numeric(series[0][k]) or not series[0][k])
    most = len(set(series))
    chosen: tuple[int, ...] = next(((k,) for k in order if count((k,)) == most), ())
    for k in order:
        if count(chosen) < most and count((*chosen, k)) > count(chosen):
            chosen = (*chosen, k)
    for k in chosen[::-1]:
        if (rest := tuple(j for j in chosen if j != k)) and count(rest) == most:
            chosen = rest
    return [", ".join(filter(None, (labels[k] for k in sorted(chosen)))) for labels in series]


def series_named(name: str, headings: Sequence[str], series: Sequence[Labels]) -> list[int]:
    """The positions of the series that `name` fits; if it fits some exactly, only those."""
    if exact := [n for n, labels in enumerate(series) if name in labels]:
        return exact
    text = folded(name)
    # For each word of the name, the series that have it and where among their labels.
    places: dict[str, set[tuple[int, tuple[int, int]]]] = defaultdict(set)
    for k, heading in enumerate(headings):
        column = [labels[k] for labels in series]
        words = {
            label: [(word, j) for word, j in _words(label, heading) if word and word in text]
            for label in set(column)
        }
        for n, label in enumerate(column):
            for word, j in words[label]:
                places[word].add((n, (k, j)))
    # "DE, FR" is not "FR, DE" in a table of trade, where a label is found in several columns.
    ordered = any(len({place for _, place in found}) > 1 for found in places.values())

    @cache
    def starts(rest: str) -> dict[int, tuple[int, int]]:
        """The series that have all the labels in `rest`, and the last place where they begin."""
        found = list(places.get(rest, ()))
        for cut in re.finditer(r" ?[,.] ?", rest):
            if heads := places.get(rest[: cut.start()]):
                tails = starts(rest[cut.end() :])
                found += [(n, p) for n, p in heads if n in tails and (p < tails[n] or not ordered)]
        return dict(sorted(found))

    return list(starts(text))


def _words(label: str, heading: str) -> Iterator[tuple[str, int]]:
    """What a label may be called, each with its place within the label."""
    text = folded(label)
    yield text, 0
    if "\\" in heading:  # Eurostat's "M,I15,DE" under "freq,unit,geo\TIME_PERIOD"
        yield from ((word.strip(), j) for j, word in enumerate(text.split(",")))
    if coded := re.fullmatch(r"([\w.-]+): ?(.+)", text):  # SDMX's "DE: Germany"
        yield from ((word, 0) for word in coded.groups())

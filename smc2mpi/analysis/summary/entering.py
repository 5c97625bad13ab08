"""How each series enters the model, in words, unless it simply has a value at every date."""

from collections.abc import Iterator

import numpy as np

from smc2mpi.data.table import Table
from smc2mpi.model.observation.known import known_combinations
from smc2mpi.record.problem import Problem

_PERIOD_NOUNS = {"weekly": "week", "monthly": "month", "quarterly": "quarter", "annual": "year"}
_MOST_WEIGHTS_SHOWN = 7


def how_series_enter(problem: Problem) -> list[str]:
    """Return a few sentences on each series that is aggregated, incomplete or has a known sum."""
    table = problem.table
    texts = []
    for k, name in enumerate(table.names):
        sentences = [
            *_on_conversion(table, k),
            *_on_frequency(table, k),
            *_on_extent(table, k),
            *_on_level_sums(table, k),
        ]
        if sentences:
            texts.append(f"{name}: {' '.join(sentences)}")
    return texts


def empty_counts(table: Table) -> list[int]:
    """Count each series' missing values, at its own frequency."""
    return [int(np.isnan(table.own_values(k)).sum()) for k in range(len(table.names))]


def _on_conversion(table: Table, k: int) -> Iterator[str]:
    name = table.names[k]
    conversion = table.conversions.get(name)
    if conversion is None:
        return

    frequency = table.aggregations.get(name, table.calendar).frequency
    statistic = "mean" if conversion.method == "average" else "last"
    source = "business-day" if conversion.frequency == "business" else conversion.frequency
    yield (
        f"It is the {statistic} of each {_PERIOD_NOUNS[frequency]}'s {source} values. An "
        "unfinished period is left empty."
    )


def _on_frequency(table: Table, k: int) -> Iterator[str]:
    aggregation = table.aggregations.get(table.names[k])
    if aggregation is None:
        return

    date = _PERIOD_NOUNS[table.calendar.frequency]
    period = _PERIOD_NOUNS[aggregation.frequency]
    weights = np.trim_zeros(table.schedule.weights[k], "b")
    multiples = np.round(weights / weights.min()).astype(int)
    if len(weights) == 1:
        meaning = f"that of the {period}'s last {date}"
    elif multiples.max() == 1:
        meaning = f"the mean of {len(weights)} latent {date}s"
    else:
        shown = ", ".join(map(str, multiples))
        if len(weights) > _MOST_WEIGHTS_SHOWN:
            shown = f"1, 2, ..., {multiples.max()}, ..., 2, 1"
        meaning = (
            f"a mean of {len(weights)} latent {date}s, with weights ({shown}) / {multiples.sum()}"
        )

    yield f'It is {aggregation.frequency}, with aggregation = "{aggregation.method}".'
    yield f"Each value is {meaning}, and is used once its {period} is over."


def _on_extent(table: Table, k: int) -> Iterator[str]:
    """Yield the periods of the first and last values, unless those are the sample's own ends."""
    known_rows = np.flatnonzero(~np.isnan(table.values[:, k]))
    first = int(known_rows[0])
    last = int(known_rows[-1])
    if first > 0 or last < len(table.values) - 1:
        extent = f"{table.period_label(first, k)} to {table.period_label(last, k)}"
        yield f"Its values run from {extent}."


def _on_level_sums(table: Table, k: int) -> Iterator[str]:
    gap_ends = [
        known.last_row
        for known in known_combinations(table)
        if known.series == k and np.isnan(table.values[known.last_row, k])
    ]
    if gap_ends:
        latest = table.period_label(gap_ends[-1], k)
        which = "its gap, which ends" if len(gap_ends) == 1 else "each gap, of which the last ends"
        yield f"The levels around {which} at {latest}, tie down the missing changes."

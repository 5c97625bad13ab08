"""The columns of words in a panel that vary over time, such as a country's currency regime.

As labels they would cut each country into spells. They are variables, like the numbers beside them.
"""

from collections import defaultdict

from smc2mpi.data.layout.long.columns import LongColumns
from smc2mpi.data.layout.long.rows import Groups, Key


def lasting_labels(groups: Groups, columns: LongColumns) -> list[int]:
    """Return the columns of labels that stay the same within each unit of the panel.

    The units are told apart by as few labels as leave no date repeated, the leftmost if there is a
    choice. If no date recurs at all, nothing shows what a unit is, and every label is kept.
    """
    if len(columns.labels) < 2:
        return columns.labels
    dates = {
        key: {tuple([row.cells[k] for k in columns.dates]) for row in rows}
        for key, rows in groups.items()
    }
    if not _repeats_a_date(dates, places=[]):
        return columns.labels

    needed = list(range(len(columns.labels)))
    for place in reversed(range(len(columns.labels))):
        others = [other for other in needed if other != place]
        if not _repeats_a_date(dates, others):
            needed = others

    def count_units(places: list[int]) -> int:
        return len({_part(key, places) for key in groups})

    unit_count = count_units(needed)
    return [
        k for place, k in enumerate(columns.labels) if count_units([*needed, place]) == unit_count
    ]


def _repeats_a_date(dates: dict[Key, set[Key]], places: list[int]) -> bool:
    """Return whether two groups share a date, and the labels at these places in their keys."""
    merged: dict[Key, set[Key]] = defaultdict(set)
    for key, own_dates in dates.items():
        earlier = merged[_part(key, places)]
        if not earlier.isdisjoint(own_dates):
            return True
        earlier |= own_dates
    return False


def _part(key: Key, places: list[int]) -> Key:
    return tuple([key[place] for place in places])

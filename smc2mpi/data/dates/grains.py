"""Dates of different grain: whether one lies within another."""

from datetime import date

from smc2mpi.data.dates.spellings import Stamp

# From fine to coarse, each with the value of data.frequency that takes it.
FREQUENCY_OF = {
    "day": "daily",
    "week": "weekly",
    "month": "monthly",
    "quarter": "quarterly",
    "year": "annual",
}
GRAINS = list(FREQUENCY_OF)
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}


def period_of(day: date, grain: str) -> int:
    """The number of the day, week, month, quarter or year that holds `day`."""
    if grain in _MONTHS_IN:
        return (12 * day.year + day.month - 1) // _MONTHS_IN[grain]
    return (day.toordinal() - 1) // (7 if grain == "week" else 1)


def agree(one: Stamp, other: Stamp) -> bool:
    """Whether the finer lies within the coarser."""
    grain = max(one.grain, other.grain, key=GRAINS.index)
    return period_of(one.day, grain) == period_of(other.day, grain)


def fits(grain: str, frequency: str | None) -> bool:
    """Whether `frequency` asks for dates of this grain."""
    return FREQUENCY_OF[grain] == frequency or (grain, frequency) == ("day", "business")

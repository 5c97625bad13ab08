"""Dates of different grain: whether one lies within another.

A date's grain is how finely it is spelled: 1959 is a year, 1959Q1 a quarter and 1959-01-31 a day.
It need not be the frequency of the data, since monthly data may be dated by days.
"""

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
    """Return the number of the day, week, month, quarter or year that holds `day`."""
    if grain in _MONTHS_IN:
        return (12 * day.year + day.month - 1) // _MONTHS_IN[grain]
    days = day.toordinal() - 1  # since 1 January of the year 1, a Monday
    return days // 7 if grain == "week" else days


def agree(one: Stamp, other: Stamp) -> bool:
    """Return whether the finer date lies within the coarser."""
    grain = max(one.grain, other.grain, key=GRAINS.index)
    return period_of(one.day, grain) == period_of(other.day, grain)


def fits(grain: str, frequency: str | None) -> bool:
    """Return whether `frequency` asks for dates of this grain."""
    if frequency == "business":
        return grain == "day"
    return FREQUENCY_OF[grain] == frequency

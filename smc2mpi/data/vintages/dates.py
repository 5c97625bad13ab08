"""The date of a vintage.

A vintage that is dated by its month holds what was public at the end of that month. So it counts
from the month's last day, and is never used before it existed.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from smc2mpi.data.dates.calendar import MONTHS_IN
from smc2mpi.data.dates.grains import FREQUENCY_OF
from smc2mpi.data.dates.spellings import Stamp, has_dots, read_date
from smc2mpi.errors import InputError

_DAYS = ("day", "week")  # the grains that are dated by a day
# 2021-04, 2021-04-15, 20210415, 2021m04, 2021_4 or 2021Q2, among any other text.
_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?P<year>(19|20)\d\d)"
    r"([-_.]?q(?P<quarter>[1-4])|[-_.m]?(?P<month>1[0-2]|0?[1-9])([-_.]?(?P<day>[0-3]\d))?)(?!\d)",
    re.IGNORECASE,
)


class VintageDate(NamedTuple):
    """When a vintage was public."""

    day: int  # since 1970
    label: str  # like 2008-11, or 2008-11-14


def last_day(stamp: Stamp) -> int:
    """Return the last day of a year, quarter or month, or else the day itself, since 1970."""
    day = np.datetime64(stamp.day, "D")
    if stamp.grain not in _DAYS:
        next_month = day.astype("datetime64[M]") + MONTHS_IN[FREQUENCY_OF[stamp.grain]]
        day = next_month.astype("datetime64[D]") - 1
    return int(day.astype(np.int64))


def vintage_date(stamp: Stamp) -> VintageDate:
    """Return the date from which a vintage counts. A quarter or a year goes by its last month."""
    day = last_day(stamp)
    unit = "D" if stamp.grain in _DAYS else "M"
    return VintageDate(day, str(np.datetime64(day, "D").astype(f"datetime64[{unit}]")))


def read_vintage_dates(
    texts: Iterable[str], date_order: str | None, where: str
) -> dict[str, VintageDate]:
    """Return the date that each text spells. Messages say `where` they stand."""
    distinct = list(dict.fromkeys(texts))
    if date_order:
        orders = [date_order == "day-first"]
    else:
        orders = [True] if any(map(has_dots, distinct)) else [False, True]

    attempts = [[read_date(text, day_first) for text in distinct] for day_first in orders]
    readings = [list(filter(None, stamps)) for stamps in attempts if all(stamps)]
    if not readings:
        fewest_failures = min(attempts, key=lambda stamps: stamps.count(None))
        text = distinct[fewest_failures.index(None)]
        raise InputError(f"{where}: the vintage '{text}' is not a date. Write it like 2008-11-14.")
    if readings[0] != readings[-1]:
        raise InputError(
            f"{where}: the vintages may have the day or the month first. Say which in "
            "data.date_order."
        )
    return dict(zip(distinct, map(vintage_date, readings[0]), strict=True))


def date_in_name(name: str) -> VintageDate | None:
    """Return the date in a file's name, such as fred-md-2021-04.csv, if it has one."""
    match = _DATE_IN_NAME.search(name)
    if match is None:
        return None
    if match["quarter"]:
        text = f"{match['year']}Q{match['quarter']}"
    else:
        text = "-".join(part.zfill(2) for part in match.group("year", "month", "day") if part)
    stamp = read_date(text, day_first=False)
    return None if stamp is None else vintage_date(stamp)

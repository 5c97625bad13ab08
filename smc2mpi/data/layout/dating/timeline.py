"""From a column of dates to a calendar, and each row's place in it."""

from datetime import date, timedelta
from statistics import mode
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.cells.grid import as_text
from smc2mpi.data.dates.calendar import MONTHS_IN, Calendar, is_too_coarse, period_number
from smc2mpi.data.dates.spellings import Stamp, colon_as_quarter, has_dots, read_date
from smc2mpi.data.layout.parts import Layout
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
_MOST_PERIODS = 5_000_000


class Timeline(NamedTuple):
    calendar: Calendar
    positions: Array  # (rows of the file,)


def find_timeline(layout: Layout, settings: DataSettings) -> Timeline:
    if not layout.date_columns or settings.frequency == "none":
        if settings.frequency not in (None, "none"):
            raise InputError(
                f"data.frequency is {settings.frequency}, but {layout.grid.name} has no dates that"
                " can be recognised. Name their column in data.date_column."
            )
        return Timeline(Calendar("none", 1, len(layout.rows)), np.arange(len(layout.rows)))
    texts = _date_texts(layout)
    if _are_row_numbers(texts) and settings.frequency is None:
        return _placed(layout, texts, np.array([int(text) for text in texts]), "none")

    quarters = [colon_as_quarter(text) for text in texts]
    # 1959:4 followed by 1960:1, and never a 1959:5.
    implied = settings.frequency is None and len({text[:4] for text in texts}) > 1
    if (implied or settings.frequency == "quarterly") and all("Q" in text for text in quarters):
        texts = quarters

    orders = [False, True]
    if settings.date_order or has_dots(texts[0]):
        orders = [settings.date_order != "month-first"]
    readings = [[read_date(text, day_first) for text in texts] for day_first in orders]
    readable = [[stamp for stamp in stamps if stamp] for stamps in readings if all(stamps)]
    if not readable:
        k = min(readings, key=lambda stamps: stamps.count(None)).index(None)
        problem = f"'{texts[k]}' is not a date like the others" if texts[k] else "the date is empty"
        raise InputError(
            f"{layout.grid.place(layout.rows[k])}: {problem}. Write dates like 1959-01-31, 1959-01"
            ' or 1959Q1, or see data.date_column, data.date_order and data.frequency = "none".'
        )
    return _only_regular(layout, texts, readable, settings.frequency)


def _date_texts(layout: Layout) -> list[str]:
    texts = [as_text(cell).removesuffix(".0") for cell in layout.columns[layout.date_columns[0]]]
    if all(len(text) == 5 and text.isdecimal() for text in texts):
        days = [_SPREADSHEET_DAY_ZERO + timedelta(int(text)) for text in texts]
        # Spreadsheets count from 1900 or 1904. Firsts of months show that it was 1900.
        if all(day.day == 1 for day in days):
            return [day.isoformat() for day in days]
        raise InputError(
            f"{layout.grid.place(layout.rows[0])}: the date {texts[0]} looks like a spreadsheet's"
            ' day number. Format the column as dates, or set data.frequency = "none".'
        )
    return texts


def _are_row_numbers(texts: list[str]) -> bool:
    counted = all(text.isdecimal() and len(text) < 10 for text in texts)
    return counted and min(map(int, texts)) < 1000


def _only_regular(
    layout: Layout, texts: list[str], readings: list[list[Stamp]], frequency: str | None
) -> Timeline:
    """The reading that makes a calendar: 1/1, 2/1, ..., 12/1, 1/1 are months, not days."""
    if readings[0] == readings[-1]:
        return _dated(layout, texts, readings[0], frequency)
    timelines, failures = [], []
    for stamps in readings:
        try:
            timelines.append(_dated(layout, texts, stamps, frequency))
        except InputError as failure:
            failures.append((len({stamp.day.day for stamp in stamps}), failure))
    if not timelines:  # the reading that keeps to one day of the month was meant
        raise min(failures, key=lambda failure: failure[0])[1]
    timelines = [t for t in timelines if 2 * len(texts) >= len(t.calendar)] or timelines
    one, other = timelines[0], timelines[-1]
    if one.calendar != other.calendar or (one.positions != other.positions).any():
        k = next(k for k, (a, b) in enumerate(zip(*readings, strict=True)) if a != b)
        raise InputError(
            f"{layout.grid.place(layout.rows[k])}: '{texts[k]}' may have the day or the month"
            ' first. Set data.date_order to "day-first" or "month-first".'
        )
    return one


def _dated(layout: Layout, texts: list[str], stamps: list[Stamp], given: str | None) -> Timeline:
    frequency = given or _frequency(stamps)
    weekday = mode(stamp.day.weekday() for stamp in stamps)
    for row, text, stamp in zip(layout.rows, texts, stamps, strict=True):
        weekend = frequency == "business" and stamp.day.weekday() > 4
        if weekend or is_too_coarse(stamp, frequency):
            raise InputError(
                f"{layout.grid.place(row)}: '{text}' does not fit {frequency} data. Mend it, or"
                " see data.frequency."
            )
    days = [stamp.day for stamp in stamps]
    if frequency == "weekly":  # a holiday moves a week's date by a day or two
        days = [day + timedelta((weekday - day.weekday() + 3) % 7 - 3) for day in days]
    numbers = np.array([period_number(day, frequency) for day in days])
    timeline = _placed(layout, texts, numbers, frequency)
    steps = np.diff(np.sort(timeline.positions))
    regular = 2 * (steps == 1).sum() >= len(steps) and 2 * len(days) >= len(timeline.calendar)
    if frequency == "weekly":
        regular &= 2 * sum(stamp.day.weekday() == weekday for stamp in stamps) > len(stamps)
    if given is None and not regular:
        raise InputError(
            f"{layout.grid.name}: the dates from '{texts[0]}' to '{texts[-1]}' have no regular"
            f' spacing. Mend them, or set data.frequency: "{frequency}" takes the skipped dates'
            ' as gaps, and "none" ignores the dates.'
        )
    return timeline


def _frequency(stamps: list[Stamp]) -> str:
    days = sorted({stamp.day for stamp in stamps})
    steps = np.diff([day.toordinal() for day in days])
    if len(days) > 1 and np.median(steps) < 26:
        if np.median(steps) >= 6:
            return "weekly"
        return "daily" if any(day.weekday() > 4 for day in days) else "business"
    months = np.diff([period_number(day, "monthly") for day in days])
    grains = {stamp.grain for stamp in stamps}
    if "quarter" in grains:
        return "quarterly"
    spacing = np.gcd.reduce(months) if len(days) > 1 else 12 if grains == {"year"} else 1
    return next(name for name, size in reversed(MONTHS_IN.items()) if spacing % size == 0)


def _placed(layout: Layout, texts: list[str], numbers: Array, frequency: str) -> Timeline:
    positions = (numbers - numbers.min()) // (7 if frequency == "weekly" else 1)
    calendar = Calendar(frequency, int(numbers.min()), int(positions.max()) + 1)
    seen: dict[int, int] = {}
    for k, position in enumerate(positions.tolist()):
        if (earlier := seen.setdefault(position, k)) != k:
            raise InputError(
                f"{layout.grid.place(layout.rows[k])}: the date {calendar.label(position)} is"
                f" repeated; row {layout.rows[earlier].number} has '{texts[earlier]}'."
                " Keep one row for each date, or if the rows are of different series, name the"
                " columns that tell them apart in data.series_columns."
            )
    steps = np.sign(np.diff(positions))
    astray = np.flatnonzero(steps != (1 if steps.sum() >= 0 else -1))
    # Shuffled rows that fill the calendar are harmless. With gaps, a date may be mistyped.
    if len(astray) and len(calendar) > len(positions):
        k = int(astray[0])
        raise InputError(
            f"{layout.grid.place(layout.rows[k + 1])}: '{texts[k + 1]}' is out of order after"
            f" '{texts[k]}'. Mend the date, or sort the rows."
        )
    if len(calendar) > _MOST_PERIODS:
        raise InputError(
            f"{layout.grid.name}: '{texts[0]}' to '{texts[-1]}' are neither dates nor row numbers."
            ' Set data.frequency = "none" to ignore them.'
        )
    return Timeline(calendar, positions)

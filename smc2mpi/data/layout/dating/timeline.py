"""From a column of dates to a calendar, and each row's place in it.

Rows may be oldest first or newest first. A skipped date is a gap, and is never closed up. Dates
with dots have the day first; with slashes, the reading that makes a regular calendar is taken.
"""

from datetime import date, timedelta
from statistics import mode
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.cells.grid import as_text
from smc2mpi.data.dates.calendar import (
    FIFTY_TWO_WEEKS,
    MONTHS_IN,
    Calendar,
    begins_week_of_year,
    is_too_coarse,
    period_number,
)
from smc2mpi.data.dates.spellings import Stamp, colon_as_quarter, has_dots, read_date
from smc2mpi.data.layout.parts import Layout
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
_MOST_PERIODS = 5_000_000
_FRIDAY = 4
# The median step between dates, in days, from which they are weeks or months. A holiday may
# shorten either.
_SHORTEST_WEEK = 6
_SHORTEST_MONTH = 26


class Timeline(NamedTuple):
    """The periods from a file's earliest date to its latest, and which of them each row is."""

    calendar: Calendar
    positions: Array  # (rows of the file,)


def find_timeline(layout: Layout, settings: DataSettings) -> Timeline:
    """Return the timeline of a table. Without dates, its rows are numbered from 1."""
    if not layout.date_columns or settings.frequency == "none":
        if settings.frequency not in (None, "none"):
            raise InputError(
                f"data.frequency is {settings.frequency}, but {layout.grid.name} has no dates that"
                " can be recognised. Name their column in data.date_column."
            )
        row_count = len(layout.rows)
        return Timeline(Calendar("none", first=1, length=row_count), np.arange(row_count))

    texts = _date_texts(layout)
    if _are_row_numbers(texts) and settings.frequency is None:
        row_numbers = np.array([int(text) for text in texts])
        return _timeline_of_periods(layout, texts, row_numbers, "none")

    texts = _with_colons_as_quarters(texts, settings.frequency)
    readings = _readings(layout, texts, settings.date_order)
    return _only_regular_timeline(layout, texts, readings, settings.frequency)


def _date_texts(layout: Layout) -> list[str]:
    """Return each row's date as text, with a spreadsheet's day numbers spelled out."""
    cells = layout.columns[layout.date_columns[0]]
    texts = [as_text(cell).removesuffix(".0") for cell in cells]
    are_day_numbers = all(len(text) == 5 and text.isdecimal() for text in texts)
    if not are_day_numbers:
        return texts

    # Spreadsheets count from 1900 or 1904. Firsts of months show that it was 1900.
    days = [_SPREADSHEET_DAY_ZERO + timedelta(days=int(text)) for text in texts]
    if all(day.day == 1 for day in days):
        return [day.isoformat() for day in days]
    raise InputError(
        f"{layout.grid.place(layout.rows[0])}: the date {texts[0]} looks like a spreadsheet's"
        ' day number. Format the column as dates, or set data.frequency = "none".'
    )


def _are_row_numbers(texts: list[str]) -> bool:
    """Return whether these are whole numbers that begin too low to be years."""
    are_whole = all(text.isdecimal() and len(text) < 10 for text in texts)
    return are_whole and min(map(int, texts)) < 1000


def _with_colons_as_quarters(texts: list[str], frequency: str | None) -> list[str]:
    """Read 1959:4 as a quarter if the job says so, or if the year turns with never a 1959:5."""
    quarters = [colon_as_quarter(text) for text in texts]
    if not all("Q" in text for text in quarters):
        return texts
    years = {text[:4] for text in texts}
    if frequency == "quarterly" or (frequency is None and len(years) > 1):
        return quarters
    return texts


def _readings(layout: Layout, texts: list[str], date_order: str | None) -> list[list[Stamp]]:
    """Return the dates as read month first, day first, or both: whichever reads them all."""
    if date_order:
        orders = [date_order != "month-first"]
    elif has_dots(texts[0]):
        orders = [True]
    else:
        orders = [False, True]

    attempts = [[read_date(text, day_first) for text in texts] for day_first in orders]
    readings = [list(filter(None, stamps)) for stamps in attempts if all(stamps)]
    if readings:
        return readings

    best_attempt = min(attempts, key=lambda stamps: stamps.count(None))
    k = best_attempt.index(None)
    problem = f"'{texts[k]}' is not a date like the others" if texts[k] else "the date is empty"
    if 2 * best_attempt.count(None) < len(texts) and not date_order:
        # To ignore the dates would make an observation of a row of weights or totals.
        raise InputError(
            f"{layout.grid.place(layout.rows[k])}: {problem}. Mend the date, or if these values"
            " are totals, weights or the like, delete them."
        )
    raise InputError(
        f"{layout.grid.place(layout.rows[k])}: {problem}. Write dates like 1959-01-31, 1959-01"
        ' or 1959Q1, or see data.date_column, data.date_order and data.frequency = "none".'
    )


def _only_regular_timeline(
    layout: Layout, texts: list[str], readings: list[list[Stamp]], frequency: str | None
) -> Timeline:
    """Take the reading that makes a calendar: 1/1, 2/1, ..., 12/1, 1/1 are months, not days."""
    if readings[0] == readings[-1]:
        return _timeline_of_dates(layout, texts, readings[0], frequency)

    timelines = []
    failures: dict[int, InputError] = {}  # by how many days of the month the reading uses
    for stamps in readings:
        try:
            timelines.append(_timeline_of_dates(layout, texts, stamps, frequency))
        except InputError as failure:
            days_of_month = {stamp.day.day for stamp in stamps}
            failures.setdefault(len(days_of_month), failure)
    if not timelines:  # the reading that keeps to one day of the month was meant
        raise failures[min(failures)]

    half_filled = [timeline for timeline in timelines if 2 * len(texts) >= len(timeline.calendar)]
    timelines = half_filled or timelines
    one = timelines[0]
    other = timelines[-1]
    if one.calendar == other.calendar and (one.positions == other.positions).all():
        return one

    month_first, day_first = readings
    k = next(k for k in range(len(texts)) if month_first[k] != day_first[k])
    raise InputError(
        f"{layout.grid.place(layout.rows[k])}: '{texts[k]}' may have the day or the month"
        ' first. Set data.date_order to "day-first" or "month-first".'
    )


def _timeline_of_dates(
    layout: Layout, texts: list[str], stamps: list[Stamp], given_frequency: str | None
) -> Timeline:
    """Place the dates on a calendar. If its frequency must be inferred, they must be regular."""
    frequency = given_frequency or _inferred_frequency(stamps)
    for row, text, stamp in zip(layout.rows, texts, stamps, strict=True):
        is_day_off = frequency == "business" and stamp.day.weekday() > _FRIDAY
        if is_day_off or is_too_coarse(stamp, frequency):
            raise InputError(
                f"{layout.grid.place(row)}: '{text}' does not fit {frequency} data. Mend it, or"
                " see data.frequency."
            )

    days = [stamp.day for stamp in stamps]
    keeps_weekday = True
    if frequency == "weekly":
        weekdays = [day.weekday() for day in days]
        usual_weekday = mode(weekdays)
        keeps_weekday = 2 * weekdays.count(usual_weekday) > len(days)
        if not keeps_weekday and all(map(begins_week_of_year, days)):
            frequency = FIFTY_TWO_WEEKS
        else:
            days = [_nearest_weekday(day, usual_weekday) for day in days]

    periods = np.array([period_number(day, frequency) for day in days])
    timeline = _timeline_of_periods(layout, texts, periods, frequency)
    is_aligned = keeps_weekday or frequency == FIFTY_TWO_WEEKS
    if given_frequency is None and not (is_aligned and _is_regular(timeline)):
        raise InputError(
            f"{layout.grid.name}: the dates from '{texts[0]}' to '{texts[-1]}' have no regular"
            f' spacing. Mend them, or set data.frequency: "{frequency}" takes the skipped dates'
            ' as gaps, and "none" ignores the dates.'
        )
    return timeline


def _nearest_weekday(day: date, weekday: int) -> date:
    """Return the day within three of `day` that falls on `weekday`, to undo a holiday's shift."""
    shift = (weekday - day.weekday() + 3) % 7 - 3
    return day + timedelta(days=shift)


def _is_regular(timeline: Timeline) -> bool:
    """Return whether at least half the steps are of one period, and half the periods have a row."""
    steps = np.diff(np.sort(timeline.positions))
    mostly_consecutive = 2 * int((steps == 1).sum()) >= len(steps)
    mostly_filled = 2 * len(timeline.positions) >= len(timeline.calendar)
    return mostly_consecutive and mostly_filled


def _inferred_frequency(stamps: list[Stamp]) -> str:
    days = sorted({stamp.day for stamp in stamps})
    if len(days) > 1:
        usual_step = np.median(np.diff([day.toordinal() for day in days]))
        if usual_step < _SHORTEST_WEEK:
            has_weekends = any(day.weekday() > _FRIDAY for day in days)
            return "daily" if has_weekends else "business"
        if usual_step < _SHORTEST_MONTH:
            return "weekly"

    grains = {stamp.grain for stamp in stamps}
    if "quarter" in grains:
        return "quarterly"
    if len(days) == 1:
        return "annual" if grains == {"year"} else "monthly"

    months = [period_number(day, "monthly") for day in days]
    months_apart = np.gcd.reduce(np.diff(months))
    for frequency in ("annual", "quarterly"):
        if months_apart % MONTHS_IN[frequency] == 0:
            return frequency
    return "monthly"


def _timeline_of_periods(
    layout: Layout, texts: list[str], periods: Array, frequency: str
) -> Timeline:
    """Return the timeline of rows with these `period_number`s (rows,), or with row numbers."""
    step = 7 if frequency == "weekly" else 1
    positions = (periods - periods.min()) // step
    calendar = Calendar(frequency, first=int(periods.min()), length=int(positions.max()) + 1)
    timeline = Timeline(calendar, positions)

    _refuse_repeated_dates(layout, texts, timeline)
    # Shuffled rows that fill the calendar are harmless. With gaps, a date may be mistyped.
    if len(calendar) > len(positions):
        _refuse_disorder(layout, texts, positions)
    if len(calendar) > _MOST_PERIODS:
        raise InputError(
            f"{layout.grid.name}: '{texts[0]}' to '{texts[-1]}' are neither dates nor row numbers."
            ' Set data.frequency = "none" to ignore them.'
        )
    return timeline


def _refuse_repeated_dates(layout: Layout, texts: list[str], timeline: Timeline) -> None:
    first_row_at: dict[int, int] = {}
    for k, position in enumerate(timeline.positions.tolist()):
        earlier = first_row_at.setdefault(position, k)
        if earlier != k:
            label = timeline.calendar.label(position)
            raise InputError(
                f"{layout.grid.place(layout.rows[k])}: the date {label} is"
                f" repeated; row {layout.rows[earlier].number} has '{texts[earlier]}'."
                " Keep one row for each date, or if the rows are of different series, name the"
                " columns that tell them apart in data.series_columns."
            )


def _refuse_disorder(layout: Layout, texts: list[str], positions: Array) -> None:
    """Refuse a step against the direction, forwards or backwards in time, that most rows take."""
    directions = np.sign(np.diff(positions))
    usual_direction = 1 if directions.sum() >= 0 else -1
    contrary = np.flatnonzero(directions != usual_direction)
    if len(contrary) > 0:
        k = int(contrary[0])
        raise InputError(
            f"{layout.grid.place(layout.rows[k + 1])}: '{texts[k + 1]}' is out of order after"
            f" '{texts[k]}'. Mend the date, or sort the rows."
        )

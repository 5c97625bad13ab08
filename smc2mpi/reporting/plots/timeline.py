"""A real date axis, on which a period stands at its first day, as in pandas.

Data without dates have their row numbers instead.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num, num2date
from matplotlib.ticker import Formatter, Locator, MaxNLocator

from smc2mpi.analysis.periods import Periods
from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import MONTHS_IN
from smc2mpi.reporting.plots.canvas import ROUND_STEPS

# The spacings of ticks that are tried, from the closest.
_TICK_DAYS = (1, 2, 7, 14)
_TICK_YEARS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000)
_TICK_MONTHS = (1, 2, 3, 6, *(12 * years for years in _TICK_YEARS))
_DAYS_IN_A_MONTH = 30.44
_MOST_TICKS = 12

# The inches that a tick needs, by what its label shows.
_YEAR_INCHES = 0.42
_MONTH_INCHES = 0.65
_DAY_INCHES = 0.9


def places(periods: Periods, rows: Array) -> Array:
    """Return where the periods that hold `rows` stand: datetime64, or numbers without dates."""
    calendar = periods.calendar
    if len(rows) == 0:
        return calendar.axis()[:0]
    days = calendar.slice(rows.min(), rows.max() + 1).axis()[rows - rows.min()]
    if periods.by is None:
        return days
    months = days.astype("datetime64[M]").astype(np.int64)
    return _first_days(months - months % _months_in(periods))


def as_numbers(x: Array) -> Array:
    """Return `places` as the numbers that matplotlib draws at."""
    return date2num(x) if x.dtype.kind == "M" else x.astype(float)


def time_axis(panel: Axes, periods: Periods, first: float, last: float) -> None:
    """Show the span from `first` to `last`, both `as_numbers`, with ticks to suit `periods`."""
    margin = 0.015 * (last - first) or 1
    panel.set_xlim(first - margin, last + margin)
    if periods.calendar.frequency == "none":
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=ROUND_STEPS))
        return

    panel.xaxis_date()
    locator = _RoundDates(panel, _months_in(periods))
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(_DateLabels(locator))


def _months_in(periods: Periods) -> int:
    """Return the months in a period, or 0 if it is shorter than one."""
    if periods.by is None:
        return MONTHS_IN.get(periods.calendar.frequency, 0)
    return 12 // (periods.per_year or 1)


def _first_days(months_since_1970: Array) -> Array:
    return months_since_1970.astype("datetime64[M]").astype("datetime64[D]")


class _RoundDates(Locator):
    """As many round dates as fit, also after the user has changed the limits.

    They are never closer than the periods shown, which have `period_months`.
    """

    def __init__(self, panel: Axes, period_months: int) -> None:
        self._panel = panel
        self.period_months = period_months
        self.tick_months = 12  # the latest spacing, or 0 if that is in days

    def __call__(self) -> Sequence[float]:
        low, high = sorted(self._panel.get_xlim())
        inches = self._panel.get_window_extent().width / self._panel.figure.dpi

        def fits(days_apart: float, label_inches: float) -> bool:
            return (high - low) / days_apart <= min(inches / label_inches, _MOST_TICKS)

        if self.period_months == 0:
            for days in _TICK_DAYS:
                if fits(days, _DAY_INCHES):
                    self.tick_months = 0
                    return list(np.arange(np.ceil(low), high, days))

        for months in _TICK_MONTHS:
            label_inches = _YEAR_INCHES if months >= 12 else _MONTH_INCHES
            is_whole = months % max(self.period_months, 1) == 0
            if is_whole and fits(months * _DAYS_IN_A_MONTH, label_inches):
                break
        self.tick_months = months

        first, last = (12 * day.year + day.month - 1 for day in num2date([low, high]))
        since_year_zero = np.arange(first - first % months, last + 1, months)
        ticks = date2num(_first_days(since_year_zero - 12 * 1970))
        return list(ticks[ticks >= low])


class _DateLabels(Formatter):
    """Labels like 2026, 2026Q4, 2026-10 or 2026-10-05, as fine as the ticks are spaced."""

    def __init__(self, locator: _RoundDates) -> None:
        self._ticks = locator

    def __call__(self, x: float, pos: int | None = None) -> str:
        day = num2date(x)
        if self._ticks.tick_months >= 12:
            return str(day.year)
        if self._ticks.period_months == 3:
            return f"{day.year}Q{(day.month + 2) // 3}"
        return f"{day:%Y-%m}" if self._ticks.tick_months else f"{day:%Y-%m-%d}"

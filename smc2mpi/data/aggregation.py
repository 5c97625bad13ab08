"""Series that are published less often than the model's dates, such as GDP in a monthly model.

Such a *slow* series is never seen at a single date. Each published value is exactly a weighted mean
of its latent values, and stands in the table at the last date of its period. For a quarter among
months the weights are

                     average                  last (end of period)
    none, log        (1, 1, 1) / 3            (0, 0, 1)
    diff, dlog       (1, 2, 3, 2, 1) / 9      (1, 1, 1) / 3

The triangle is that of Mariano and Murasawa (2003). The weights sum to one, so the latent values
are in the same units as the published ones.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import MONTHS_IN, Calendar

LEVEL_TRANSFORMS = ("none", "log")
CHANGE_TRANSFORMS = ("diff", "dlog")


class Aggregation(NamedTuple):
    """How a slow series' published values relate to the model's dates."""

    frequency: str  # "quarterly" or "annual"
    method: str  # "average" or "last"

    def span(self, calendar: Calendar) -> int:
        """Return the number of the calendar's dates in one period."""
        return MONTHS_IN[self.frequency] // MONTHS_IN[calendar.frequency]

    def weights(self, calendar: Calendar, transform: str) -> Array:
        """Return the weights of a published value on the latent ones, from its own date back."""
        mean_of_period = np.full(self.span(calendar), 1 / self.span(calendar))
        of_level = mean_of_period if self.method == "average" else np.ones(1)
        if transform in LEVEL_TRANSFORMS:
            return of_level
        # A change on the period before is the sum of the changes at each date in between.
        return np.convolve(of_level, mean_of_period)

    def label(self, calendar: Calendar, row: int) -> str:
        """Return the period that holds a row of the calendar, like 2008Q4 or 2008."""
        period = (calendar.first + row) // self.span(calendar)
        return Calendar(self.frequency, period, 1).label(0)


class Schedule(NamedTuple):
    """When each of K series is published, and what is published then."""

    weights: Array  # (K, longest): from the date of publication back; (1, 0, ...) unless slow
    spans: Array  # (K,): the dates from one value to the next
    first_period: int  # the calendar's number for row 0

    @classmethod
    def every_date(cls, K: int) -> "Schedule":
        """Return the schedule of series that all have the model's frequency."""
        return cls(np.ones((K, 1)), np.ones(K, np.int64), first_period=0)

    @property
    def is_slow(self) -> Array:
        """(K,): which series are published less often than the model's dates."""
        return self.spans > 1

    def is_due(self, first_row: int, stop_row: int) -> Array:
        """Return (rows, K): whether a period of each series ends in these rows."""
        next_periods = self.first_period + np.arange(first_row, stop_row) + 1
        return next_periods[:, None] % self.spans == 0

    def due_rows(self, k: int, rows: int) -> Array:
        """Return those of the first `rows` rows in which a period of series k ends."""
        span = self.spans[k]
        first_due = -(self.first_period + 1) % span
        return np.arange(first_due, rows, span)

    def published(self, paths: Array, first_row: int) -> Array:
        """Return what would be published of `paths` (..., rows, K), which begin at `first_row`.

        A slow series is NaN but at the ends of its periods, and where its weights reach before the
        paths' first row.
        """
        rows = paths.shape[-2]
        is_due = self.is_due(first_row, first_row + rows)
        published = paths.copy()
        for k in np.flatnonzero(self.is_slow):
            weights = np.trim_zeros(self.weights[k], "b")
            published[..., k] = np.nan
            for row in np.flatnonzero(is_due[:, k]):
                if row + 1 >= len(weights):
                    oldest_first = paths[..., row + 1 - len(weights) : row + 1, k]
                    published[..., row, k] = (oldest_first * weights[::-1]).sum(axis=-1)
        return published

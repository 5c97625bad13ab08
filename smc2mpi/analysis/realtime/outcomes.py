"""One series in every vintage, in the units and periods in which it is scored.

Growth is always taken within one vintage, since the next may have another base. A level is put back
on the base of the vintage from which it was forecast.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.periods import Periods
from smc2mpi.analysis.realtime.quantiles import Measure
from smc2mpi.analysis.units import growth_span, is_growth_rate
from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.rebasing import on_base_of
from smc2mpi.data.series.columns import Column
from smc2mpi.data.series.merge import DEFAULT_METHOD, on_dates_of
from smc2mpi.data.series.transforms import apply
from smc2mpi.data.table import Table
from smc2mpi.data.vintages.revisions import Revisions
from smc2mpi.errors import InputError

LATEST = "latest"
_ORDINALS = {"first": 1, "second": 2, "third": 3}
_GROWTH_TRANSFORMS = ("dlog", "dlog2", "dpct")

Release = int | str  # a number from 1, or LATEST


def read_release(given: int | str) -> Release:
    """Return the release that the user names: "first", "third", 3 or "latest"."""
    text = str(given).strip().casefold()
    if text == LATEST:
        return LATEST
    if text in _ORDINALS:
        return _ORDINALS[text]
    if text.isdecimal() and len(text) < 10 and int(text) > 0:
        return int(text)
    raise InputError(f"release must be first, latest or a number such as 3, not {given!r}.")


def release_in_words(release: Release) -> str:
    """Return 'the first release', 'the latest release' or 'release 5'."""
    words = {number: word for word, number in _ORDINALS.items()} | {LATEST: LATEST}
    return f"the {words[release]} release" if release in words else f"release {release}"


class Outcomes(NamedTuple):
    """The values that n forecasts are scored against."""

    values: Array  # (n,), NaN if there is none yet
    days: Array  # (n,): on which each came out, since 1970; infinite if it has not


class SeriesHistory:
    """Series k of a table in R releases, which are the vintages that changed it.

    Attributes:
        days: (R,), of the releases.
        labels: The P periods that any release reaches, from the table's first.
        values: (R, P), in the measure; NaN where a release has none.
    """

    def __init__(self, revisions: Revisions, table: Table, k: int, measure: Measure) -> None:
        self._transform = table.transforms[k]
        self._level_bound = table.level_bounds[k]
        self._scale = table.scales[k]
        self._units = measure.units
        own = _at_own_frequency(revisions, table, k)

        periods = Periods(own.calendar, measure.by)
        self._per_year = periods.per_year or 0
        numbers = range(periods.holding(0), periods.holding(len(own.calendar) - 1) + 1)
        self._edges = periods.edges(numbers.start, numbers.stop)

        first_row = own.calendar.position(table.period_label(0, k), "data.start")
        skipped = max(periods.holding(first_row) - numbers.start, 0)
        self.labels = [periods.label(number) for number in numbers[skipped:]]
        self.days = np.unique(own.days)
        self.values = np.array([self._measured(levels)[skipped:] for _, levels in own.releases()])

    def as_of(self, day: int) -> Array:
        """Return the (P,) values that were public on a day, which is after the first release."""
        return self.values[np.searchsorted(self.days, day, side="right") - 1]

    def outcomes(self, days: Array, periods: Array, release: Release) -> Outcomes:
        """Return the outcomes of n forecasts, made on these `days` of these `periods`.

        A period is its position among `labels`, or −1. There is no outcome for a value that had
        been out before, and was only withdrawn on the day.
        """
        first_releases = self._release_numbers(1)[periods]
        releases = self._release_numbers(release)[periods]
        is_out = (periods >= 0) & (releases >= 0) & (self.days[first_releases] > days)

        values = np.full(len(days), np.nan)
        for i in np.flatnonzero(is_out):
            values[i] = self._on_base_of(days[i], releases[i])[periods[i]]
        return Outcomes(values, np.where(is_out, self.days[releases], np.inf))

    def _release_numbers(self, release: Release) -> Array:
        """Return (P,): which of the R releases gives each period's outcome, or −1."""
        has_value = ~np.isnan(self.values)
        if release == LATEST:
            numbers = len(has_value) - 1 - has_value[::-1].argmax(axis=0)
            return np.where(has_value.any(axis=0), numbers, -1)
        is_reached = has_value.cumsum(axis=0) >= int(release)
        return np.where(is_reached.any(axis=0), is_reached.argmax(axis=0), -1)

    def _on_base_of(self, day: int, release: int) -> Array:
        """Return a release's (P,) values, on the base that the series had on a day."""
        values = self.values[release]
        is_modelled = self._units == "model"
        if is_growth_rate(self._units, self._transform) or self._transform in _GROWTH_TRANSFORMS:
            return values
        transform = self._transform if is_modelled else "none"
        return on_base_of(self.as_of(day)[:, None], values[:, None], [transform])[:, 0]

    def _measured(self, levels: Array) -> Array:
        """Return one release by period, as `calendar_tables.of_one_series` does for a path."""
        levels = np.maximum(levels, self._level_bound)
        if self._units == "model":
            values = self._means(apply(levels, self._transform, self._scale))
        elif is_growth_rate(self._units, self._transform):
            lag, power = growth_span(self._units, self._per_year)
            means = self._means(levels)
            earlier = np.concatenate([np.full(lag, np.nan), means])[: len(means)]
            with np.errstate(all="ignore"):
                values = 100 * ((means / earlier) ** power - 1)
        else:
            values = self._means(levels)
        return np.where(np.isfinite(values), values, np.nan)

    def _means(self, values: Array) -> Array:
        """Return the mean of `values` (dates,) over each period; NaN unless it has them all."""
        edges = self._edges
        padded = np.pad(values, (-edges[0], edges[-1] - len(values)), constant_values=np.nan)
        return np.add.reduceat(padded, edges[:-1] - edges[0]) / np.diff(edges)


def _at_own_frequency(revisions: Revisions, table: Table, k: int) -> Revisions:
    """Return a series at the frequency at which it enters the model."""
    name = table.names[k]
    target = table.calendar
    if name in table.aggregations:
        target = Calendar(table.aggregations[name].frequency, first=0, length=0)
    if revisions.calendar.frequency == target.frequency:
        return revisions

    method = table.conversions[name].method if name in table.conversions else DEFAULT_METHOD
    columns = {}
    for day, levels in revisions.releases():
        with suppress(InputError):  # An early vintage may not cover one whole period.
            column = Column(name, levels, revisions.calendar, "none", scale=1.0)
            columns[day] = on_dates_of(column, target, method)
    calendar = next(iter(columns.values())).calendar
    return Revisions.of_vintages(calendar, [(day, own.values) for day, own in columns.items()])

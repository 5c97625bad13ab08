"""A scenario's conditions as bounds on linear functions of what is unknown.

The unknowns of a series are its latent cells and its future path. Its published values are linear
in those, and so are its levels or their logarithms, the changes in these, and their means over a
period. A *form* is such a function: a constant, followed by a weight on each unknown.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting.scenario_file import Condition, Place, Scenario
from smc2mpi.analysis.units import growth_span, is_growth_rate, units_in_words
from smc2mpi.arrays import Array
from smc2mpi.data.series.transforms import LOGARITHMIC, ROWS_LOST
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.model.observation.initial_rows import with_initial_rows
from smc2mpi.model.observation.known import known_combinations
from smc2mpi.model.sample import Sample

_PROPOSALS_FOR_RANGES = 32  # for each draw
# A condition follows from others if less than this share of its weights lies outside their span.
_LEAST_NOVELTY = 1e-9
_ROUNDING = 1e-12  # of a form's largest weight: what is left of weights that cancel
# The weights of a level on those before it, oldest first, by the order of differencing.
_ON_EARLIER_LEVELS = {0: np.empty(0), 1: np.array([1.0]), 2: np.array([-1.0, 2.0])}


class Targets(NamedTuple):
    """Bounds on n weighted sums, each over one series' latent cells and future path.

    Those whose bounds are equal come first.
    """

    series: Array  # (n,), positions in the ordering
    loadings: Array  # (n, H), the weights on the future path
    on_latent: Array  # (n, cells), the weights on the table's latent cells
    lower: Array  # (n,)
    upper: Array  # (n,)
    names: Array  # (n,), for messages

    @property
    def exact(self) -> int:
        """How many have equal bounds."""
        return int((self.lower == self.upper).sum())

    @property
    def has_ranges(self) -> bool:
        """Whether any have unequal bounds."""
        return self.exact < len(self.series)

    @property
    def tries(self) -> int:
        """The number of proposals for each draw. Without ranges they would all be the same."""
        return _PROPOSALS_FOR_RANGES if self.has_ranges else 1

    @property
    def is_nowcast(self) -> Array:
        """(n,): which ones concern no future date."""
        return np.count_nonzero(self.loadings, axis=1) == 0

    @property
    def dates_reached(self) -> int:
        """The number of future dates up to the last that any concerns, and 1 at least."""
        return int(np.flatnonzero(self.loadings.any(axis=0)).max(initial=0)) + 1

    def on_cells(self, dates: int, K: int) -> Array:
        """Return the weights on the latent cells, and then on each cell of the next `dates`."""
        n = len(self.series)
        on_future = np.zeros((n, dates, K))
        on_future[np.arange(n), :, self.series] = self.loadings[:, :dates]
        return np.hstack([self.on_latent, on_future.reshape(n, -1)])

    def take(self, which: Array) -> "Targets":
        """Return the targets at the positions `which`, in the same order."""
        return Targets(*(field[which] for field in self))

    def values_on(self, paths: Array, latent: Array) -> Array:
        """Return the sums (S, n) on future `paths` (S, H, K) and `latent` cells (S, cells)."""
        of_future = np.einsum("shn,nh->sn", paths[:, :, self.series], self.loadings)
        return of_future + latent @ self.on_latent.T


def targets_of(scenario: Scenario, draws: Draws, table: Table) -> Targets:
    """Turn a scenario into bounds on linear functions of the latent cells and the future path.

    A condition is on the value as it will be published.
    """
    conditions = scenario.conditions
    sample = sample_of(table, draws.lags)
    series = np.array([condition.place.series for condition in conditions])
    loadings = np.zeros((len(conditions), scenario.horizon))
    on_latent = np.zeros((len(conditions), len(sample.gaps)))
    bounds = np.empty((len(conditions), 2))

    for k in np.unique(series).tolist():
        forms = _Forms(sample, table, k, scenario)
        own_cells = sample.gaps % sample.K == k
        for i in np.flatnonzero(series == k):
            form = forms.of(conditions[i].place)
            on_latent[i, own_cells] = form[1 : -scenario.horizon]
            loadings[i] = form[-scenario.horizon :]
            bounds[i] = forms.linearised(conditions[i]) - form[0]

    names = np.array([condition.place.name(table) for condition in conditions])
    targets = Targets(series, loadings, on_latent, bounds[:, 0], bounds[:, 1], names)
    _check_bounds(targets, scenario.units, table)
    _check_independent(targets, sample)
    return targets.take(np.argsort(targets.lower != targets.upper, kind="stable"))


def sample_of(table: Table, lags: int) -> Sample:
    """Return the table's latent cells, and what is known of them."""
    published = with_initial_rows(table, lags)
    known = known_combinations(table)
    return Sample(published, lags, schedule=table.schedule, known=known, bounds=table.bounds)


class _Forms:
    """The forms of series k in a scenario's units."""

    def __init__(self, sample: Sample, table: Table, k: int, scenario: Scenario) -> None:
        self._table = table
        self._k = k
        self._transform = table.transforms[k]
        self._units = scenario.units
        self._is_rate = is_growth_rate(scenario.units, self._transform)
        if scenario.units != "model" and self._transform == "dpct":
            raise InputError(
                f"scenario: '{table.names[k]}' has the transformation dpct, whose levels are not"
                " linear in the shocks. State the scenario in model units."
            )

        first_row = len(table.values) - len(table.levels)  # The levels begin before the table.
        is_due = table.schedule.is_due(first_row, len(table.values) + scenario.horizon)[:, k]
        self._rows = first_row + np.flatnonzero(is_due)
        self._forms = self._published(np.append(sample.values[:, k], [np.nan] * scenario.horizon))
        if scenario.units != "model":
            self._undo_differences()

    def of(self, place: Place) -> Array:
        """Return the form of a place. Its constant is NaN if it needs a level that is lacking."""
        form = self._mean_over(place)
        if self._is_rate:
            lag, _ = growth_span(self._units, place.periods.per_year or 0)
            form -= self._mean_over(place._replace(period=place.period - lag))
        weights = form[1:]
        weights[np.abs(weights) < _ROUNDING * np.abs(weights).max()] = 0.0
        return form

    def linearised(self, condition: Condition) -> Array:
        """Return the bounds (2,) that a condition puts on its form."""
        bounds = np.array([condition.lower, condition.upper])
        if self._units == "model" or self._transform not in LOGARITHMIC:
            return bounds

        power = 1
        if self._is_rate:
            _, power = growth_span(self._units, condition.place.periods.per_year or 0)
            bounds = 1 + bounds / 100
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(bounds, 0)) / power

    def _mean_over(self, place: Place) -> Array:
        first_row = place.periods.first_row(place.period)
        is_within = (self._rows >= first_row) & (self._rows <= place.last_row)
        if first_row < self._rows[0] and not is_within.any():
            return np.full(self._forms.shape[1], np.nan)
        return self._forms[is_within].mean(axis=0)

    def _published(self, values: Array) -> Array:
        """Return the form of each published value, given the model's `values`, NaN if unknown."""
        table = self._table
        is_unknown = np.isnan(values)
        positions = np.cumsum(is_unknown)  # in a form, of each row that is unknown
        weights = np.trim_zeros(table.schedule.weights[self._k], "b")

        forms = np.zeros((len(self._rows), 1 + is_unknown.sum()))
        for form, row in zip(forms, self._rows.tolist(), strict=True):
            if row < 0:
                form[0] = np.nan
            elif row < len(table.values) and not np.isnan(table.values[row, self._k]):
                form[0] = table.values[row, self._k]
            else:
                for delay, weight in enumerate(weights):
                    earlier = max(row - delay, 0)  # Row 0 stands in, as in the likelihood.
                    if is_unknown[earlier]:
                        form[positions[earlier]] += weight
                    else:
                        form[0] += weight * values[earlier]
        return forms

    def _undo_differences(self) -> None:
        """Make the forms those of the levels, or of their logarithms. A published level stands."""
        table = self._table
        levels = table.levels[:, self._k]
        if self._transform in LOGARITHMIC:
            with np.errstate(divide="ignore", invalid="ignore"):
                levels = np.log(levels)
        on_earlier = _ON_EARLIER_LEVELS[ROWS_LOST[self._transform]]

        forms = self._forms
        forms /= table.scales[self._k]
        for i, row in enumerate(self._rows + len(levels) - len(table.values)):
            if row < len(levels) and not np.isnan(levels[row]):
                forms[i] = 0
                forms[i, 0] = levels[row]
            elif i < len(on_earlier):
                forms[i, 0] = np.nan
            else:
                forms[i] += on_earlier @ forms[i - len(on_earlier) : i]


def _check_bounds(targets: Targets, units: str, table: Table) -> None:
    """Refuse an upper bound that is NaN, for want of a level, or −∞, the logarithm of zero."""
    usable = targets.upper > -np.inf
    if usable.all():
        return

    i = usable.argmin()
    if np.isnan(targets.upper[i]):
        problem = "needs an earlier level that the data lack. Use model units"
    else:
        problem = "would have a level of zero or less, but the model takes its logarithm"
    words = units_in_words(units, table, targets.series[i])
    raise InputError(f"scenario: {targets.names[i]} ({words}) {problem}.")


def _check_independent(targets: Targets, sample: Sample) -> None:
    """Refuse a condition whose sum is settled by the data, or by those of the other conditions."""
    of_data = sample.combinations.matrix(len(sample.gaps))
    of_targets = np.hstack([targets.on_latent, targets.loadings])
    of_data = np.pad(of_data, [(0, 0), (0, targets.loadings.shape[1])])
    series_of_data = sample.gaps[sample.combinations.last_cells] % sample.K

    for k in np.unique(targets.series):
        basis = np.linalg.qr(of_data[series_of_data == k].T).Q
        data_alone = basis
        for i in np.flatnonzero(targets.series == k):
            weights = of_targets[i]
            if not _outside_span(weights, data_alone).any():
                raise InputError(
                    f"scenario: {targets.names[i]} is known from the data. Leave that cell blank."
                )
            novel = _outside_span(weights, basis)
            if not novel.any():
                raise InputError(
                    f"scenario: {targets.names[i]} follows from the values that other conditions"
                    " fix or bound. State an average, or all the dates within it, but not both."
                )
            basis = np.column_stack([basis, novel / np.linalg.norm(novel)])


def _outside_span(weights: Array, basis: Array) -> Array:
    """Return the part of `weights` orthogonal to `basis`, or zeros if that is only rounding."""
    outside = weights - basis @ (weights @ basis)
    outside -= basis @ (outside @ basis)  # A second pass takes off the first one's rounding.
    return outside * (np.linalg.norm(outside) > _LEAST_NOVELTY * np.linalg.norm(weights))

"""The way from one round's forecast to the next, a cause at a time (Bańbura and Modugno, 2014).

1. Under the old draws, each series' revisions come in. A withdrawn value counts as one.
2. Each new value then adds its surprise times its weight. The surprise is what came less what was
   expected after step 1. The weight is its effect on the forecast, given all the new data.
3. The new draws replace the old ones.

A shadow rate is not Gaussian given the data, so its posterior mean stands in for it as data. A new
value at the bound is a release of that mean, and step 3 brings the new means of the earlier ones.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.arguments import distinct_label
from smc2mpi.analysis.forecasting.future_regressors import future_regressors
from smc2mpi.analysis.news.expectations import Data, Expectations
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.model.observation.known import Combination, known_combinations
from smc2mpi.record.rounds import Round
from smc2mpi.waiting import now_doing

REVISION = "revision"
RELEASE = "release"
RE_ESTIMATION = "re-estimation"


class Cause(NamedTuple):
    """Why a forecast changed. The last three are for a release, in model units."""

    source: str
    kind: str
    source_date: str = ""
    expected: float = np.nan
    actual: float = np.nan


class Step(NamedTuple):
    """The forecast once a cause, and all before it, have had their effect."""

    cause: Cause | None  # None for the old forecast
    table: Table  # the history from which it goes on
    values: Array  # (1 + B, rows, K), as `Expectations.averaged` gives them


class _Release(NamedTuple):
    """A new value: a weighted sum of one series' values, which may be a single one."""

    known: Combination
    date: str
    with_one_more: Data  # the new data, if this value had been higher by 1


def steps_between(old: Round, new: Round, horizon: int) -> Iterator[Step]:
    """Yield the steps, with forecasts up to `horizon` dates after the new data."""
    lower_bounds = new.problem.table.lower_bounds
    for step in _steps_of_shadow_values(old, new, horizon):
        table = replace(step.table, lower_bounds=lower_bounds).raised_to_bounds()
        yield Step(step.cause, table, np.maximum(step.values, table.bounds))


def _steps_of_shadow_values(old: Round, new: Round, horizon: int) -> Iterator[Step]:
    model = Expectations(old)
    new_model = Expectations(new)
    old_table = _with_shadow_means(old.problem.table, model)
    new_table = _with_shadow_means(new.problem.table, new_model)
    final_table = new_table

    # Until step 3, a value that was at its bound in both rounds keeps its old mean.
    stayed = np.nonzero(
        old.problem.table.is_at_bound & new.problem.table.is_at_bound[: len(old_table.values)]
    )
    new_table = replace(new_table, values=new_table.values.copy())
    new_table.values[stayed] = old_table.values[stayed]

    lags = new.problem.job.model.lags
    rows = len(new_table.values)
    future = future_regressors(new_table, horizon, None, "model").values
    new_exogenous = np.vstack([new_table.exogenous.rows(0, rows), future])
    exogenous = old_table.exogenous.continued_by(new_table.exogenous).rows(0, rows + horizon)

    table = old_table
    data = Data.of(table, lags, exogenous)
    expected = model.given(data)
    yield Step(None, table, model.averaged(expected, data))

    for k, name in enumerate(table.names):
        now_doing(f"weighing the revisions of {name}")
        revised = _revised(table, new_table, k)
        if revised is not table:
            table = revised
            data = Data.of(table, lags, exogenous)
            expected = model.given(data)
        yield Step(Cause(name, REVISION), table, model.averaged(expected, data))

    for regressor in new_table.exogenous.regressors:
        columns = new_table.exogenous.columns_of(regressor)
        exogenous[:, columns] = new_exogenous[:, columns]
        expected = model.given(data._replace(exogenous=exogenous))
        yield Step(Cause(regressor.name, REVISION), table, model.averaged(expected, data))

    new_data = Data.of(new_table, lags, new_exogenous)
    given_all = model.given(new_data)
    before_releases = expected
    for release in _releases(table, new_table, new_data, model.first_row):
        known = release.known
        name = table.names[known.series]
        now_doing(f"weighing the release of {name} for {release.date}")
        foreseen = _sum_of(before_releases, known, model.first_row)
        weights = model.given(release.with_one_more) - given_all
        expected = expected + weights * (known.value - foreseen)[:, None, None]
        cause = Cause(name, RELEASE, release.date, float(foreseen.mean()), known.value)
        yield Step(cause, table, model.averaged(expected, data))

    cause = Cause(distinct_label("(model)", table.names), RE_ESTIMATION)
    final_data = Data.of(final_table, lags, new_exogenous)
    yield Step(cause, final_table, new_model.averaged(new_model.given(final_data), final_data))


def _with_shadow_means(table: Table, model: Expectations) -> Table:
    """Return a round's table with no bounds, and its shadow rates' means where they bind."""
    values = np.where(table.is_at_bound, model.means, table.values)
    return replace(table, values=values, lower_bounds={})


def _revised(table: Table, new: Table, k: int) -> Table:
    """Return `table` with the new values and levels of series k, wherever it had any."""
    values = table.values.copy()
    levels = table.levels.copy()
    later_rows = len(new.values) - len(table.values)
    for own, of_new in ((values, new.values), (levels, new.levels)):
        column = np.full(len(own), np.nan)
        shared = of_new[: len(of_new) - later_rows, k][-len(own) :]
        column[len(own) - len(shared) :] = shared
        own[:, k] = np.where(np.isnan(own[:, k]), np.nan, column)

    pairs = ((values, table.values), (levels, table.levels))
    if all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
        return table
    return replace(table, values=values, levels=levels)


def _releases(old: Table, new: Table, data: Data, first_row: int) -> Iterator[_Release]:
    """Yield, by series, what the `new` table knows from `first_row` on and the `old` does not."""
    lags = data.sample.lags
    was_empty = np.ones(new.values.shape, bool)
    was_empty[: len(old.values)] = np.isnan(old.values)
    is_new = was_empty & ~np.isnan(data.sample.values)

    old_sums = {_identity(known) for known in known_combinations(old)}
    sums = [known for known in known_combinations(new) if known.last_row >= lags]

    observations = data.observations
    for k in range(len(new.names)):
        for row in (first_row + np.flatnonzero(is_new[first_row:, k])).tolist():
            values = observations.values.copy()
            values[row, k] += 1
            known = Combination(row, k, np.ones(1), float(new.values[row, k]))
            higher = observations._replace(values=values)
            yield _Release(known, new.period_label(row, k), data._replace(observations=higher))

        for i, known in enumerate(sums):
            is_recent = known.last_row + 1 - len(known.weights) >= first_row
            if known.series == k and is_recent and _identity(known) not in old_sums:
                values = observations.combinations.values.copy()
                values[i] += 1
                combinations = observations.combinations._replace(values=values)
                higher = observations._replace(combinations=combinations)
                date = new.period_label(known.last_row, k)
                if np.isnan(new.values[known.last_row, k]):
                    date = f"sum to {date}"  # of the changes across a missing level
                yield _Release(known, date, data._replace(observations=higher))


def _identity(known: Combination) -> tuple[int, int, int]:
    return known.series, known.last_row, len(known.weights)


def _sum_of(expected: Array, known: Combination, first_row: int) -> Array:
    """Return the (S,) weighted sums of `expected` (S, n, K), which begins at `first_row`."""
    stop = known.last_row + 1 - first_row
    return expected[:, stop - len(known.weights) : stop, known.series] @ known.weights

"""What the package chose or left out on the user's behalf, in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from smc2mpi.data.series.frequencies import spaced_frequency
from smc2mpi.model.calibration import stated_resolutions
from smc2mpi.model.held import find_held
from smc2mpi.model.observation.initial_rows import first_known_row
from smc2mpi.model.observation.known import known_combinations
from smc2mpi.record.look_ahead import find_look_ahead
from smc2mpi.record.problem import Problem, RunProblem

_SLIGHT_WEIGHT = 0.2  # of a latent value in a published one; a month has 1/9 of a quarter's growth


def find_notes(problem: Problem) -> list[str]:
    """Return the notes that `check`, the start of the work and the summary print."""
    return [
        *_on_chosen_frequencies(problem),
        *_on_external_series(problem),
        *_on_lower_bounds(problem),
        *_on_chosen_resolutions(problem),
        *_on_stand_ins(problem),
        *_on_lone_first_values(problem),
        *_on_unused_level_sums(problem),
        *(use.sentence for use in find_look_ahead(problem)),
        *_on_narrowed_start(problem),
        *_on_unknown_exogenous_values(problem),
    ]


def _on_external_series(problem: Problem) -> Iterator[str]:
    """Say if they were moved to the front of the order that the job gives."""
    job = problem.job
    names = problem.table.names
    stated = job.model.order or [entry.name for entry in job.data.series or ()]
    if job.model.external and [name for name in stated if name in names] != list(names):
        yield f"The external series come first, so the order is {', '.join(names)}."


def _on_chosen_frequencies(problem: Problem) -> Iterator[str]:
    """Say how the series of another frequency enter, where the job does not."""
    table = problem.table
    model = table.calendar.frequency
    entries = {entry.name: entry for entry in problem.job.data.series or ()}
    names_by_way: dict[str, list[str]] = {}
    for k, name in enumerate(table.names):
        entry = entries.get(name)
        if entry and entry.aggregation:
            continue
        if name in table.conversions:
            way = (
                f"{table.conversions[name].frequency}, and averaged over each whole period. For "
                'the last value instead, set aggregation = "last"'
            )
        elif name in table.aggregations:
            way = (
                f"{table.aggregations[name].frequency}, and taken as the average of unobserved "
                f'{model} values. For end-of-period values, set aggregation = "last"'
            )
        elif entry and entry.frequency:
            continue
        elif spacing := spaced_frequency(table.values[:, k], table.calendar):
            way = (
                f"spaced like {spacing} data, but taken as {model} with gaps. For averages of "
                f'whole periods, set frequency = "{spacing}"'
            )
        else:
            continue
        names_by_way.setdefault(way, []).append(f"'{name}'")

    for way, names in names_by_way.items():
        verb = "is" if len(names) == 1 else "are"
        yield f"{', '.join(names)} {verb} {way} in data.series."


def _on_lower_bounds(problem: Problem) -> Iterator[str]:
    table = problem.table
    lags = problem.job.model.lags
    for name, bound in table.lower_bounds.items():
        rows = np.flatnonzero(table.is_at_bound[:, table.names.index(name)])
        if len(rows) == 0:
            continue
        dates = [table.calendar.label(row) for row in rows.tolist()]
        span = f"at {dates[0]}"
        if len(dates) > 1:
            span = f"at {len(dates):,} dates from {dates[0]} to {dates[-1]}"
        text = (
            f"'{name}' is at or below its bound of {bound:g} {span}. Its shadow rate is estimated "
            "there. Forecasts and scores are of the larger of that and the bound."
        )
        if rows[0] < lags:
            text += " In the initial rows, which the model takes as given, it is as published."
        yield text


def _on_chosen_resolutions(problem: Problem) -> Iterator[str]:
    table = problem.table
    stated = stated_resolutions(problem.job)
    for k, name in enumerate(table.names):
        resolution = problem.calibration.resolution[k]
        if resolution == 0 or name in stated:
            continue

        habit = "often stands still"
        held = find_held(table, k)
        if held is not None:
            span = f"{table.period_label(held.first, k)} to {table.period_label(held.last, k)}"
            if held.is_straight:
                habit = f"runs in a straight line from {span}"
            else:
                habit += f", longest at {held.value:.10g} from {span}"
        yield (
            f"'{name}' {habit}. It is given resolution = {resolution:g}, in "
            "model units, which keeps the variance of its shocks above resolution^2 / 12. Its "
            "entry in data.series may state another."
        )


def _on_stand_ins(problem: Problem) -> Iterator[str]:
    """Yield a note for each series that lacks a value that is due in the initial rows."""
    table = problem.table
    lags = problem.job.model.lags
    for k, name in enumerate(table.names):
        first_row = first_known_row(table, k)
        if first_row >= table.schedule.spans[k]:
            yield (
                f"'{name}' starts late, at {table.period_label(first_row, k)}. Its first value "
                "stands in for it in the initial rows, which the model takes as given. Any other "
                "values before its start are estimated."
            )
            continue

        is_empty = np.isnan(table.values[:lags, k]) & table.schedule.is_due(0, lags)[:, k]
        if is_empty.any():
            yield (
                f"'{name}' has no value at {table.period_label(int(is_empty.argmax()), k)}, in the "
                "initial rows, which the model takes as given. The value before stands in for it."
            )


def _on_lone_first_values(problem: Problem) -> Iterator[str]:
    """Name the slow series whose first latent value must alone account for a published mean."""
    table = problem.table
    first_row = problem.job.model.lags
    for k, name in enumerate(table.names):
        weight = table.schedule.weights[k, 0]
        if weight < _SLIGHT_WEIGHT and not np.isnan(table.values[first_row, k]):
            yield (
                f"The initial rows hold all of {table.period_label(first_row, k)} but its last "
                f"date. So the latent value of '{name}' at {problem.date(0)} must alone account "
                "for that period's, and may be far out. To avoid that, start a date later."
            )


def _on_unused_level_sums(problem: Problem) -> Iterator[str]:
    """Name the series with gaps whose surrounding levels only a new folder would use."""
    table = problem.table
    if table.uses_level_sums:
        return

    # Such a table has no slow series, so all these combinations are sums across gaps.
    sums = known_combinations(replace(table, uses_level_sums=True))
    series = sorted({known.series for known in sums if known.last_row >= problem.job.model.lags})
    if series:
        names = ", ".join(f"'{table.names[k]}'" for k in series)
        yield (
            f"The levels around the gaps in {names} give the sum of the missing changes. An "
            "earlier smc2mpi started this folder, so it does not use that sum, and its estimates "
            "of those changes need not add up to it. To use it, run the job in a new folder."
        )


def _on_narrowed_start(problem: Problem) -> Iterator[str]:
    if problem.startup_steps:
        date = problem.cell(problem.startup_steps - 1).date
        yield (
            "The first dates come in under a narrower prior, which is widened to the stated "
            f"one at {date}. The log evidence is that of the stated prior from {date} on."
        )


def _on_unknown_exogenous_values(problem: Problem) -> Iterator[str]:
    if not isinstance(problem, RunProblem):
        return

    table = problem.table
    end = len(table.values)
    future = table.exogenous.rows(end, end + problem.online_horizon)  # (H, regressors)
    unknown_cells = np.argwhere(np.isnan(future))
    if len(unknown_cells) == 0:
        return

    rows_ahead, column = unknown_cells[0]  # The earliest one stops the forecasts.
    date = table.calendar.label(end + rows_ahead)
    yield (
        f"The exogenous '{table.exogenous.names[column]}' has no value at {date}, so the on-line "
        "forecasts stop short of that date until an update brings it. They use its later values in "
        "the file as if known."
    )

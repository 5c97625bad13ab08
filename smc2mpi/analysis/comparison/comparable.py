"""When two log evidences are densities of the same thing, so that their difference means something.

The runs must have the same observations, with the same resolutions and lower bounds, the same
evaluation dates and the same data vintages. What they know of their empty cells counts among the
observations. Lags, orderings, priors and the samplers' settings may differ.
"""

from dataclasses import replace

import numpy as np

from smc2mpi.analysis.comparison.find_runs import Runs, RunsAndFits
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.model.observation.known import known_combinations
from smc2mpi.record.stored import StoredRun

_ROUNDING = 1e-8  # by which two sums may differ, as they do after a change of base year


def comparable_runs(results: RunsAndFits) -> Runs:
    """Return `results` as runs, or raise an `InputError` that says why they cannot be compared."""
    runs = {}
    for name, stored in results.items():
        if not isinstance(stored, StoredRun):
            raise InputError(
                f"{stored.path} holds a fit, which has no evidence. Compare folders made by `run`."
            )
        runs[name] = stored

    first_name, *other_names = runs
    checks = (
        _difference_in_data,
        _difference_in_bounds,
        _difference_in_resolutions,
        _difference_in_dates,
        _difference_in_known_sums,
        _difference_in_vintages,
    )
    for name in other_names:
        for describe in checks:
            difference = describe(runs[first_name], runs[name])
            if difference:
                raise InputError(f"Cannot compare {first_name} with {name}: {difference}")
    return runs


def _difference_in_data(one: StoredRun, other: StoredRun) -> str | None:
    one_table = one.table
    other_table = other.table
    if one.problem.date(0) == other.problem.date(0):
        # More lags may bring more initial rows, which are conditioned on and not modelled.
        fewest_lags = min(one.job.model.lags, other.job.model.lags)
        one_table = _from_row(one_table, one.job.model.lags - fewest_lags)
        other_table = _from_row(other_table, other.job.model.lags - fewest_lags)

    difference = one_table.difference(other_table)
    if difference:
        return (
            f"{difference}. Evidence is comparable only on the same observations. To compare the "
            "forecasts of a series that both have, use --target NAME."
        )
    return None


def _from_row(table: Table, row: int) -> Table:
    calendar = table.calendar.slice(row, len(table.values))
    return replace(table, values=table.values[row:], calendar=calendar)


def _difference_in_bounds(one: StoredRun, other: StoredRun) -> str | None:
    for name in one.table.names:
        bounds = [run.table.lower_bounds.get(name, "unset") for run in (one, other)]
        if bounds[0] != bounds[1]:
            return (
                f"the lower_bound of '{name}' is {bounds[0]} against {bounds[1]}. A date at a "
                "bound adds a probability to the evidence, and any other a density. To compare "
                "their forecasts, use --target NAME."
            )
    return None


def _difference_in_resolutions(one: StoredRun, other: StoredRun) -> str | None:
    """Describe the first series whose resolutions differ, whether stated or chosen.

    A resolution h caps the density of a value that stands still at about 1 / h, so the finer one
    would win by log(h / h′) at every such date, whatever the models.
    """
    other_resolutions = dict(
        zip(other.table.names, other.problem.calibration.resolution, strict=True)
    )
    for name, resolution in zip(one.table.names, one.problem.calibration.resolution, strict=True):
        if resolution != other_resolutions[name]:
            return (
                f"the resolution of '{name}' is {resolution:g} against "
                f"{other_resolutions[name]:g}. It says how the data were recorded, and the finer "
                "one gains evidence wherever the series stands still. State the same resolution "
                "in data.series for both."
            )
    return None


def _difference_in_dates(one: StoredRun, other: StoredRun) -> str | None:
    one_span = _evaluation_span(one)
    other_span = _evaluation_span(other)
    if one_span == other_span:
        return None

    if one.problem.training_dates or other.problem.training_dates:
        advice = "Give them the same smc.train_end."
    else:
        advice = (
            "From the prior they begin after the initial rows: move data.start a row back for "
            "each further lag."
        )
    return f"the evaluation dates are {one_span} against {other_span}. {advice}"


def _evaluation_span(run: StoredRun) -> str:
    dates = run.evidence.index
    return f"{dates[0]} to {dates[-1]}"


def _difference_in_known_sums(one: StoredRun, other: StoredRun) -> str | None:
    """Describe the first sum of missing values that only one run uses, or that differs."""
    shared_dates = min(one.problem.sample.dates, other.problem.sample.dates)
    one_sums = _known_sums(one.table, shared_dates)
    other_sums = _known_sums(other.table, shared_dates)

    for date, name in sorted(one_sums.keys() | other_sums.keys()):
        one_sum = one_sums.get((date, name), np.nan)
        other_sum = other_sums.get((date, name), np.nan)
        if np.isclose(one_sum, other_sum, rtol=_ROUNDING, atol=_ROUNDING):
            continue

        subject = f"what the levels of '{name}' say of its missing changes up to {date}"
        if one.table.uses_level_sums == other.table.uses_level_sums:
            return f"they differ in {subject}. Give them the same data file and data.start."
        older = other if one.table.uses_level_sums else one
        return (
            f"only one uses {subject}, so their evidence is of different observations. An earlier "
            f"smc2mpi made {older.path}. Run its job again in a new folder."
        )
    return None


def _known_sums(table: Table, last_dates: int) -> dict[tuple[str, str], float]:
    """Return the combinations that become known in a table's last dates, by date and series."""
    first_row = len(table.values) - last_dates
    return {
        (table.period_label(known.last_row, known.series), table.names[known.series]): known.value
        for known in known_combinations(table)
        if known.last_row >= first_row
    }


def _difference_in_vintages(one: StoredRun, other: StoredRun) -> str | None:
    advice = "Update them with the same releases, in the same order."
    one_starts = _vintage_starts(one)
    other_starts = _vintage_starts(other)
    if one_starts != other_starts:
        return (
            f"the vintages begin at {', '.join(one_starts)} against {', '.join(other_starts)}. "
            f"{advice}"
        )

    # The last vintage is the present table, which has been compared cell by cell.
    for number, start in enumerate(one_starts[:-1]):
        one_vintage = one.history.vintages[number]
        other_vintage = other.history.vintages[number]
        if one_vintage.digest != other_vintage.digest:
            return (
                f"vintage {number}, from {start}, held other data ({one_vintage.source} against "
                f"{other_vintage.source}). {advice}"
            )
    return None


def _vintage_starts(run: StoredRun) -> list[str]:
    return [run.table.calendar.label(vintage.first_row) for vintage in run.history.vintages]

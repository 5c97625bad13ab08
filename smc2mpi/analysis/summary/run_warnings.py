"""Warnings about the evidence of a run, read from its trace.

The trace has a row for each stage: one for each observation, and more where it was tempered.
"""

import math
from collections.abc import Iterator

import numpy as np

from smc2mpi.data.table import Table
from smc2mpi.record.caveats import warnings_on_updates
from smc2mpi.record.problem import Problem
from smc2mpi.record.stored import StoredRun
from smc2mpi.record.tables import ALL_SERIES

# An observation that needs this many tempering stages is far outside the model's predictions.
_STAGES_OF_AN_OUTLIER = 5
_LONGEST_EVENT = 12  # dates in a row that a dummy covers
# With chains shorter than this many autocorrelation times, the error bars come out too small.
_CHAIN_LENGTH_IN_TIMES = 20
_LARGEST_STD_ERROR = 1.0  # of the final log evidence
_MOST_CELLS_NAMED = 5  # in one warning


def run_warnings(run: StoredRun) -> list[str]:
    """Return the warnings on collapsed weights, outliers, Monte Carlo error and updates."""
    return [
        *_collapse_warnings(run),
        *_outlier_warnings(run),
        *_monte_carlo_warnings(run),
        *warnings_on_updates(run.problem, run.history),
    ]


def _collapse_warnings(run: StoredRun) -> Iterator[str]:
    """Warn of observations that left almost no ESS. Only the paper's algorithm lets that happen."""
    settings = run.job.smc
    particles = settings.chains * settings.chain_length
    collapsed = run.trace[run.trace["ess"] < settings.ess_collapse * particles]
    if settings.algorithm != "paper" or collapsed.empty:
        return

    cells = [
        f"{_describe_cell(run.table, stage.date, stage.series)} (ESS {stage.ess:,.0f})"
        for stage in collapsed.sort_values("ess").itertuples()
    ]
    yield (
        f"The {particles:,} particles collapsed on {_list_some(cells)}. From there on the evidence "
        'may be too low by far more than its std_error. Use smc.algorithm = "tempered".'
    )


def _outlier_warnings(run: StoredRun) -> Iterator[str]:
    """Warn of the observations that needed many tempering stages, the worst first."""
    trace = run.trace
    if not run.problem.training_dates:
        early_dates = trace["date"].unique()[: _dates_under_the_prior(run.problem)]
        trace = trace[~trace["date"].isin(early_dates)]
    trace = trace[~trace["date"].isin(_dates_of_events(run.table))]

    stages = trace.groupby(["date", "series"]).size()
    stages = stages.sort_values(ascending=False, kind="stable")
    cells = [
        f"{_describe_cell(run.table, date, series)} ({count} stages)"
        for (date, series), count in stages.items()
        if count >= _STAGES_OF_AN_OUTLIER
    ]
    if cells:
        yield (
            f"Far outside the model's predictions: {_list_some(cells)}. Tempering kept the "
            "evidence valid, but such values weigh heavily on it. Check that they are not typos."
        )


def _dates_of_events(table: Table) -> list[str]:
    """Return the dates that the user's dummies mark as out of the ordinary.

    They are the first few dates of each spell of a dummy, since a long spell is a regime, in which
    a typo is as likely as ever. A column of the file may be a seasonal dummy, so there only the
    first date other than 0 counts: its effect still has its wide prior then.
    """
    exogenous = table.exogenous
    is_on = exogenous.rows(0, len(table.values)) != 0
    is_dummy = ~np.isnan(exogenous.later)

    rows: list[int] = []
    for e in range(len(exogenous.names)):
        rows_on = np.flatnonzero(is_on[:, e])
        if not is_dummy[e]:
            rows.extend(rows_on[:1])
            continue
        spells = np.split(rows_on, np.flatnonzero(np.diff(rows_on) > 1) + 1)
        for spell in spells:
            rows.extend(spell[:_LONGEST_EVENT])
    return [table.calendar.label(row) for row in rows]


def _dates_under_the_prior(problem: Problem) -> int:
    """Return how many first dates are all surprises to a run that starts from a wide prior.

    They last for 2 K (p + 1) dates, about twice the coefficients of an equation, or for the
    sampler's start-up if that is longer.
    """
    K = len(problem.table.names)
    p = problem.job.model.lags
    startup_dates = math.ceil(problem.startup_steps / K)
    return max(2 * K * (p + 1), startup_dates)


def _monte_carlo_warnings(run: StoredRun) -> Iterator[str]:
    """Warn if the chains are too short for `std_error` to hold, or else if that error is large."""
    chain_length = run.job.smc.chain_length
    autocorrelation_time = _mean_autocorrelation_time(run)
    shortest_length = autocorrelation_time * _CHAIN_LENGTH_IN_TIMES
    std_error = run.evidence["std_error"].iloc[-1]

    if shortest_length > chain_length:
        # Twice the shortest length, rounded up to a multiple of 100.
        advised_length = 100 * np.ceil(shortest_length / 50)
        yield (
            f"smc.chain_length = {chain_length} is too short: the weights stay correlated for "
            f"{autocorrelation_time:.0f} sweeps or more, so std_error is too small and the "
            f"evidence may be too low. Raise it to {advised_length:.0f} or more, in a new folder."
        )
    elif std_error > _LARGEST_STD_ERROR:
        yield (
            f"The log evidence has a standard error of {std_error:.1f}, and is biased down by "
            "half its square or more. Four times smc.chains would halve that error."
        )


def _mean_autocorrelation_time(run: StoredRun) -> float:
    """Average the weights' autocorrelation time over the stretches between moves.

    Each stretch counts by what it adds to the variance of the log evidence.
    """
    trace = run.trace
    is_last_stage = trace.index == len(trace) - 1
    stretch_ends = trace[trace["moved"] | is_last_stage]
    # The lower limit keeps the weights positive, so that their sum is never zero.
    added_variances = np.diff(stretch_ends["variance"], prepend=0.0).clip(min=1e-300)
    return np.average(stretch_ends["autocorrelation_time"], weights=added_variances)


def _describe_cell(table: Table, date: str, series: str) -> str:
    """Name a stage's date, or its series and that series' period."""
    if series == ALL_SERIES:
        return date
    row = table.calendar.labels.index(date)
    return f"'{series}' at {table.period_label(row, table.names.index(series))}"


def _list_some(cells: list[str]) -> str:
    text = ", ".join(cells[:_MOST_CELLS_NAMED])
    if len(cells) > _MOST_CELLS_NAMED:
        text += f" and {len(cells) - _MOST_CELLS_NAMED} more"
    return text

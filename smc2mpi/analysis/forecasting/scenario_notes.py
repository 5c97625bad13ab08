"""A scenario in words, so that a forecast says what it was conditioned on and in which units."""

import numpy as np

from smc2mpi.analysis.forecasting.scenario_file import Conditions, Scenario
from smc2mpi.analysis.units import units_in_words
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table


def describe_conditions(scenario: Scenario, table: Table, units: str) -> list[str]:
    """Return a sentence for each series that is fixed, then for each that has ranges."""
    on_fixed = _sentences(scenario.fixed, table, units, sign="= ")
    on_ranges = _sentences(scenario.ranges, table, units, sign="")
    return on_fixed + on_ranges


def _sentences(conditions: Conditions, table: Table, units: str, sign: str) -> list[str]:
    sentences = []
    for k in np.unique(conditions.series):
        own = conditions.series == k
        cells = []
        for step, value in zip(conditions.steps[own], conditions.values[own], strict=True):
            date = table.period_label(len(table.values) + step, k)
            cells.append(f"{_in_words(value)} at {date}")
        words = units_in_words(units, table, k)
        sentences.append(f"Conditioned on '{table.names[k]}' {sign}{', '.join(cells)} ({words}).")
    return sentences


def _in_words(value: Array) -> str:
    """Describe a fixed value, or a range (2,) of which one end may be infinite."""
    if value.ndim == 0:
        return f"{value:.10g}"

    low, high = value
    if np.isfinite(low) and np.isfinite(high):
        return f"from {low:.10g} to {high:.10g}"
    if np.isfinite(low):
        return f"at least {low:.10g}"
    return f"at most {high:.10g}"

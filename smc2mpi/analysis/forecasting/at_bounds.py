"""A scenario on a series with a lower bound, restated for its shadow rate.

The actual rate is the larger of the shadow rate and the bound. So a value at or below the bound
says only that the shadow rate is at or below it, as it does in the data.
"""

import numpy as np

from smc2mpi.analysis.forecasting.scenario_file import Condition, Scenario
from smc2mpi.analysis.shadow_rates import bound_in
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError


def on_shadow_rates(scenario: Scenario, table: Table) -> Scenario:
    """Return the same scenario as conditions on the model's own values."""
    conditions = []
    for condition in scenario.conditions:
        if np.isfinite(table.bounds[condition.place.series]):
            bound = _bound_in_units(condition, scenario.units, table)
            lower = condition.lower if condition.lower > bound else -np.inf
            condition = Condition(condition.place, lower, max(condition.upper, bound))
        if np.isfinite(condition.lower) or np.isfinite(condition.upper):
            conditions.append(condition)
    return scenario._replace(conditions=sorted(conditions, key=lambda one: not one.is_fixed))


def _bound_in_units(condition: Condition, units: str, table: Table) -> float:
    """Return the bound of a condition's series, if the condition is linear in its shadow rate."""
    place = condition.place
    k = place.series
    if place.is_average(table):
        raise InputError(
            f"scenario: {place.name(table)} is an average, which cannot be stated for a series "
            "with a lower bound. Give its value at each date."
        )
    if units != "model" and table.transforms[k] != "none":
        raise InputError(
            f"scenario: '{table.names[k]}' has a lower bound on its logarithm. State the scenario "
            "in model units."
        )
    return bound_in(units, table, k)

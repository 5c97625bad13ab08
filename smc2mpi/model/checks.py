"""What makes a table unfit for the model, before any sampling."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from smc2mpi.data.series.cut import ON_SPARSE, too_sparse
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.model.relations import refuse_relations

_LARGEST = 1e12  # Squares of residuals pass through single precision.


class IncompleteStart(InputError):
    """The initial rows have a gap. `args` are the cause, and the first date from which none do."""

    def __str__(self) -> str:
        return f"{self.args[0]}: set data.start to {self.args[1]}."


def check_table(table: Table, lags: int) -> None:
    values, label = table.values, table.calendar.label
    if len(values) <= lags:
        raise InputError(
            f"Too few rows for model.lags = {lags}: the first {lags} are initial conditions, and "
            f"the table has {len(values)}."
        )
    _refuse_dummies(table)
    _check_initial_rows(table, lags)
    for row, k in np.argwhere(np.abs(values) > _LARGEST)[:1]:
        raise InputError(
            f"'{table.names[k]}' is {values[row, k]:.3g} at {label(row)}, beyond the limit of "
            f"{_LARGEST:g}. If that is no typo, give the series a smaller `scale` or take logs."
        )
    _check_exogenous(table, lags)
    refuse_relations(table, lags)


def _refuse_dummies(table: Table) -> None:
    for name, levels in zip(table.names, table.levels[-len(table.values) :].T, strict=True):
        if np.isin(levels[~np.isnan(levels)], (0, 1)).all():
            raise InputError(
                f"'{name}' is only ever 0 or 1, so it has no shocks to model. Move it from "
                "data.series to data.exogenous."
            )


def _check_initial_rows(table: Table, lags: int) -> None:
    empty, label = np.isnan(table.values), table.calendar.label
    for row, k in np.argwhere(empty[:lags])[-1:]:
        for name, column in zip(table.names, table.values.T, strict=True):
            if cause := too_sparse(name, column, lags + 1):
                raise InputError(f"{cause}, as model.lags = {lags} needs. {ON_SPARSE}")
        cause = (
            f"'{table.names[k]}' is empty at {label(row)}, within the first {lags} rows. They are "
            "initial conditions and must be complete"
        )
        complete = ~sliding_window_view(empty[:-1].sum(axis=1), lags).any(axis=1)
        if complete.any():
            raise IncompleteStart(cause, label(int(complete.argmax())))
        raise InputError(f"{cause}, as no {lags} rows are. Leave out the series with most gaps.")


def _check_exogenous(table: Table, lags: int) -> None:
    values, label = table.exogenous.rows(lags, len(table.values)), table.calendar.label
    for row, e in np.argwhere(~(np.abs(values) <= _LARGEST))[:1]:
        name, value = table.exogenous.names[e], values[row, e]
        state = "is empty" if np.isnan(value) else f"is {value:.3g}, beyond {_LARGEST:g},"
        raise InputError(
            f"data.exogenous: '{name}' {state} at {label(lags + row)}. A regressor needs a value "
            "at every date of the sample: mend the cell, or choose a sample without that date."
        )

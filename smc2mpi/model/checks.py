"""What makes a table unfit for the model, before any sampling."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from smc2mpi.data.series.cut import SPARSE_ADVICE, describe_sparseness
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.model.relations import refuse_relations

_LARGEST = 1e12  # Squares of residuals pass through single precision.


class IncompleteStart(InputError):
    """The initial rows have a gap. `args` are the cause, and the first date from which none do."""

    def __str__(self) -> str:
        cause, start = self.args
        return f"{cause}: set data.start to {start}."


def check_table(table: Table, lags: int) -> None:
    """Raise an `InputError` if a VAR with these lags cannot be estimated on the table."""
    if len(table.values) <= lags:
        raise InputError(
            f"Too few rows for model.lags = {lags}: the first {lags} are initial conditions, and "
            f"the table has {len(table.values)}."
        )
    _refuse_dummies(table)
    _check_initial_rows(table, lags)
    _refuse_huge_values(table)
    _check_exogenous(table, lags)
    refuse_relations(table, lags)


def _refuse_dummies(table: Table) -> None:
    sample_levels = table.levels[-len(table.values) :]
    for name, levels in zip(table.names, sample_levels.T, strict=True):
        if np.isin(levels[~np.isnan(levels)], (0, 1)).all():
            raise InputError(
                f"'{name}' is only ever 0 or 1, so it has no shocks to model. Move it from "
                "data.series to data.exogenous."
            )


def _check_initial_rows(table: Table, lags: int) -> None:
    """Refuse a gap in the first p rows, and say where the sample could start instead."""
    # A slow series, and one that has yet to begin, get stand-ins: see `with_initial_rows`.
    has_begun = np.logical_or.accumulate(~np.isnan(table.values))
    empty = np.isnan(table.values) & has_begun & ~table.schedule.is_slow
    if not empty[:lags].any():
        return
    for k in np.flatnonzero(empty.any(axis=0)):
        if cause := describe_sparseness(table.names[k], table.values[:, k], lags + 1):
            raise InputError(f"{cause}, as model.lags = {lags} needs. {SPARSE_ADVICE}")

    row, k = np.argwhere(empty[:lags])[-1]
    cause = (
        f"'{table.names[k]}' is empty at {table.calendar.label(row)}, within the first {lags} "
        "rows. They are initial conditions and must be complete"
    )
    row_has_gap = empty[:-1].any(axis=1)
    could_start = ~sliding_window_view(row_has_gap, lags).any(axis=1)
    if could_start.any():
        raise IncompleteStart(cause, table.calendar.label(int(could_start.argmax())))
    raise InputError(f"{cause}, as no {lags} rows are. Leave out the series with most gaps.")


def _refuse_huge_values(table: Table) -> None:
    huge = np.abs(table.values) > _LARGEST
    if huge.any():
        row, k = np.argwhere(huge)[0]
        raise InputError(
            f"'{table.names[k]}' is {table.values[row, k]:.3g} at {table.period_label(row, k)}, "
            f"beyond the limit of {_LARGEST:g}. If that is no typo, give the series a smaller "
            "`scale` or take logs."
        )


def _check_exogenous(table: Table, lags: int) -> None:
    values = table.exogenous.rows(lags, len(table.values))
    unusable = np.isnan(values) | (np.abs(values) > _LARGEST)
    if not unusable.any():
        return
    row, column = np.argwhere(unusable)[0]
    value = values[row, column]
    fault = "is empty" if np.isnan(value) else f"is {value:.3g}, beyond {_LARGEST:g},"
    raise InputError(
        f"data.exogenous: '{table.exogenous.names[column]}' {fault} at "
        f"{table.calendar.label(lags + row)}. A regressor needs a value "
        "at every date of the sample: mend the cell, or choose a sample without that date."
    )

"""When two log evidences are densities of the same thing, so that their difference means something.

Lags, orderings, priors and the samplers' settings may differ.
"""

from dataclasses import replace

from smc2mpi.analysis.comparison.find_runs import Found, Runs
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.record.stored import StoredRun


def comparable_runs(found: Found) -> Runs:
    """`found`, if it holds only runs that can be compared."""
    runs = {}
    for name, stored in found.items():
        if not isinstance(stored, StoredRun):
            raise InputError(
                f"{stored.path} holds a fit, which has no evidence. Compare folders made by `run`."
            )
        runs[name] = stored
    (first_name, first), *others = runs.items()
    for name, other in others:
        for find in (_in_data, _in_dates, _in_vintages):
            if difference := find(first, other):
                raise InputError(f"Cannot compare {first_name} with {name}: {difference}")
    return runs


def _in_data(one: StoredRun, other: StoredRun) -> str | None:
    ours, theirs = one.table, other.table
    lags = one.job.model.lags, other.job.model.lags
    if one.problem.date(0) == other.problem.date(0):
        # More lags may bring more initial rows, which are conditioned on and not modelled.
        ours, theirs = (
            _from_row(t, p - min(lags)) for t, p in zip((ours, theirs), lags, strict=True)
        )
    if difference := ours.difference(theirs):
        return f"{difference}. Evidence is comparable only on the same observations."
    return None


def _from_row(table: Table, row: int) -> Table:
    calendar = table.calendar.slice(row, len(table.values))
    return replace(table, values=table.values[row:], calendar=calendar)


def _in_dates(one: StoredRun, other: StoredRun) -> str | None:
    ours, theirs = (f"{r.evidence.index[0]} to {r.evidence.index[-1]}" for r in (one, other))
    if ours == theirs:
        return None
    mend = (
        "Give them the same smc.train_end."
        if one.problem.training_dates or other.problem.training_dates
        else "From the prior they begin after the initial rows: move data.start a row back for "
        "each further lag."
    )
    return f"the evaluation dates are {ours} against {theirs}. {mend}"


def _in_vintages(one: StoredRun, other: StoredRun) -> str | None:
    mend = "Update them with the same releases, in the same order."
    ours, theirs = (
        [r.table.calendar.label(vintage.first_row) for vintage in r.ledger.vintages]
        for r in (one, other)
    )
    if ours != theirs:
        return f"the vintages begin at {', '.join(ours)} against {', '.join(theirs)}. {mend}"
    # The last vintage is the present table, which has been compared cell by cell.
    earlier = (r.ledger.vintages[:-1] for r in (one, other))
    for number, (a, b) in enumerate(zip(*earlier, strict=True)):
        if a.digest != b.digest:
            return (
                f"vintage {number}, from {ours[number]}, held other data ({a.source} against "
                f"{b.source}). {mend}"
            )
    return None

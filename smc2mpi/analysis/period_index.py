"""Our tables with pandas periods in place of their dates, which are text."""

import re
from typing import TypeVar

import pandas as pd

from smc2mpi.errors import InputError

_Table = TypeVar("_Table", pd.DataFrame, pd.Series)

# How each kind of period is written, by pandas' name for it, from the shortest to the longest.
_SPELLINGS = {
    "D": re.compile(r"\d{4}-\d\d-\d\d"),
    "M": re.compile(r"\d{4}-\d\d"),
    "Q": re.compile(r"\d{4}Q[1-4]"),
    "Y": re.compile(r"\d{4}"),
}


def with_periods(table: _Table) -> _Table:
    """Return a copy of `table` that is indexed by its dates, as periods. See `api.with_periods`."""
    if isinstance(table, pd.DataFrame | pd.Series) and isinstance(table.index, pd.PeriodIndex):
        return table.copy()
    if isinstance(table, pd.DataFrame | pd.Series) and table.index.name == "date":
        dated = table.copy()
    elif isinstance(table, pd.DataFrame) and "date" in table.columns:
        dated = table.set_index("date")
        if "origin" in dated.columns:
            dated["origin"] = _as_periods(pd.Index(dated["origin"]))
    else:
        raise InputError("with_periods needs a pandas table with a column or an index of `date`.")

    labels = dated.index
    dated.index = _as_periods(labels)
    is_mixed = not labels.astype(str).equals(dated.index.astype(str))
    if is_mixed and isinstance(dated, pd.DataFrame):
        dated.insert(0, "period", labels.to_numpy(), allow_duplicates=True)
    return dated.sort_index(kind="stable")


def _as_periods(labels: pd.Index) -> pd.PeriodIndex:
    """Return dates as periods of the shortest kind among them. A longer one stands at its end."""
    positions, distinct = pd.factorize(labels.astype(str), use_na_sentinel=False)
    kinds = [_kind(str(label)) for label in distinct]
    shortest = min(kinds, key=list(_SPELLINGS).index, default="D")
    periods = [
        pd.Period(label, kind).asfreq(shortest, how="end")
        for label, kind in zip(distinct, kinds, strict=True)
    ]
    return pd.PeriodIndex(periods, freq=shortest, name=labels.name)[positions]


def _kind(label: str) -> str:
    for kind, spelling in _SPELLINGS.items():
        if spelling.fullmatch(label):
            return kind
    raise InputError(f"with_periods: '{label}' is not a date. Undated data have no periods.")

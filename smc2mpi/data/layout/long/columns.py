"""Which columns of a long table hold dates, values and labels."""

import re
from collections.abc import Sequence
from itertools import filterfalse, islice
from typing import NamedTuple

from smc2mpi.data.cells.grid import (
    Cell,
    Row,
    as_text,
    folded,
    is_missing,
    is_word,
    looks_numeric,
    spells_date,
)
from smc2mpi.data.layout.dating.date_column import find_date_columns
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.data.layout.parts import Layout, find_column
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

# In order of preference.
VALUE_HEADINGS = (
    *("obs_value", "value", "observation value", "values", "data_value", "datavalue"),
    *("valeur", "wert", "valor"),
)
_TIME_HEADINGS = ("time_period", "ref_date", "période de référence")
_COUNTER_HEADINGS = ("rownames", "unnamed")
# These say something of one observation, and nothing of which series it is in.
_ATTRIBUTE_HEADING = re.compile(
    r"obs_.*|observation .*"  # "obs_status"
    r"|(.*[ _])?(flags?|footnotes?|comments?|notes?)([ _]codes?)?"  # "footnote_codes"
    r"|(conf_)?status|symbole?|statut|latest|period_?name|last[ _]update.*|decimals"
    r"|confidentiality.*"
)
_CELLS_JUDGED = 50  # different ones, to tell whether a column holds numbers


class LongColumns(NamedTuple):
    """The positions of a long table's columns, by what they hold."""

    dates: tuple[int, ...]
    values: list[int]  # several in a panel
    labels: list[int]


def find_long_columns(sample: Layout, settings: DataSettings) -> LongColumns:
    """Sort the columns, supposing that the table is long. `sample` holds some of its rows."""
    headings = [bare_heading(name) for name in sample.names]
    dates = _date_columns(sample, headings, settings)
    others = [k for k in range(len(headings)) if k not in dates]
    numeric = [k for k in others if are_numbers(sample.columns[k])]
    given_labels = [
        find_column(sample, name, "data.series_columns") for name in settings.series_columns or ()
    ]

    if settings.value_column is not None:
        values = [find_column(sample, settings.value_column, "data.value_column")]
    else:
        values = _value_columns(headings, others, [k for k in numeric if k not in given_labels])
    if settings.series_columns is not None:
        return LongColumns(dates, values, given_labels)

    candidates = {k for k in set(others).difference(values) if _may_head_labels(headings[k])}
    doubtful = candidates.intersection(numeric)
    doubtful |= {k for k in candidates - doubtful if _are_dates(sample.columns[k])}
    labels = sorted(candidates - doubtful)
    for k in sorted(doubtful):
        is_named = sample.names[k] != "" and headings[k] not in _COUNTER_HEADINGS
        if is_named and _acts_as_label(sample.rows, k, labels, dates):
            labels.append(k)
    return LongColumns(dates, values, sorted(labels))


def bare_heading(cell: Cell) -> str:
    """Return a heading without its explanation: 'OBS_VALUE: Observation value' as 'obs_value'."""
    code, _, _ = folded(cell).partition(":")
    return code.strip()


def first_word(cell: Cell) -> str:
    """Return a cell's text up to the first space, which is a value without its flag."""
    word, _, _ = as_text(cell).partition(" ")
    return word


def count_distinct(rows: list[Row], columns: Sequence[int]) -> int:
    """Count the different combinations of cells that the rows have in these columns."""
    return len({tuple([row.cells[k] for k in columns]) for row in rows})


def are_numbers(cells: Sequence[Cell]) -> bool:
    """Return whether a column mostly holds numbers, perhaps with flags."""
    different = dict.fromkeys(cells)
    judged = list(islice(filterfalse(is_missing, different), _CELLS_JUDGED))
    numbers = sum(looks_numeric(first_word(cell)) for cell in judged)
    if 2 * numbers <= len(judged):
        return False
    # "10 years" and "1 Jan 1959" also begin with a number.
    return not all(map(is_word, judged)) and not _are_dates(judged)


def _date_columns(sample: Layout, headings: list[str], settings: DataSettings) -> tuple[int, ...]:
    if settings.date_column is not None:
        return (find_column(sample, settings.date_column, "data.date_column"),)
    for word in _TIME_HEADINGS:
        if word in headings:
            return (headings.index(word),)

    try:
        return find_date_columns(sample.grid.name, sample.names, sample.rows, VALUE_HEADINGS)
    except InputError:
        # Several columns hold dates. If just one is headed so, the others are dates of release.
        headed = [k for k, word in enumerate(headings) if word in DATE_HEADINGS]
        if len(headed) != 1:
            raise
        return tuple(headed)


def _value_columns(headings: list[str], candidates: list[int], numeric: list[int]) -> list[int]:
    """Return the column headed like 'value', or else all columns of numbers, as in a panel."""
    not_values = (*DATE_HEADINGS, *_COUNTER_HEADINGS, "")
    panel = [k for k in numeric if headings[k] not in not_values]
    headed = [k for word in VALUE_HEADINGS for k in candidates if headings[k] == word]
    if not headed:
        return panel
    if headings[headed[0]] == "values" and len(panel) > 1:  # just the name of one of the variables
        return panel
    return headed[:1]


def _may_head_labels(heading: str) -> bool:
    if heading in DATE_HEADINGS or heading in VALUE_HEADINGS:
        return False
    return not _ATTRIBUTE_HEADING.fullmatch(heading)


def _acts_as_label(rows: list[Row], k: int, labels: list[int], dates: tuple[int, ...]) -> bool:
    """Return whether column `k`, of numbers or dates, is a label.

    It is one if the other labels determine it, as a country does its code. It is one, too, if it
    tells apart rows of the same labels and date, and leaves the average series two rows or more.
    """
    series_without = count_distinct(rows, labels)
    series_with = count_distinct(rows, [*labels, k])
    if series_with == series_without:
        return True

    observations_without = count_distinct(rows, [*labels, *dates])
    observations_with = count_distinct(rows, [*labels, *dates, k])
    return observations_with > observations_without and 2 * series_with <= len(rows)


def _are_dates(cells: Sequence[Cell]) -> bool:
    different = set(cells) - {""}
    return 2 * sum(map(spells_date, different)) > len(different)

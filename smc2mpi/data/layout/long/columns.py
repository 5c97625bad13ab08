"""Whether a table is long, and which of its columns hold dates, values and labels."""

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
from smc2mpi.data.layout.date_column import find_date_columns
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.data.layout.parts import Layout, find_column
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

VALUE_HEADINGS = (
    *("obs_value", "value", "observation value", "values", "data_value", "datavalue"),
    *("valeur", "wert", "valor"),
)
TIME_HEADINGS = ("time_period", "ref_date", "période de référence")
# These say something of one observation, and nothing of which series it is in.
_ATTRIBUTE = re.compile(
    r"obs_.*|observation .*|(.*[ _])?(flags?|footnotes?|comments?|notes?)([ _]codes?)?"
    r"|(conf_)?status|symbole?|statut|latest|period_?name|last[ _]update.*|decimals"
    r"|confidentiality.*"
)


class LongColumns(NamedTuple):
    dates: tuple[int, ...]
    values: list[int]  # several in a panel
    labels: list[int]


def bare_heading(cell: Cell) -> str:
    """'OBS_VALUE: Observation value' as 'obs_value'."""
    return folded(cell).partition(":")[0].strip()


def find_long_columns(sample: Layout, settings: DataSettings) -> LongColumns:
    """The columns' parts, supposing that the table is long. `sample` holds some of its rows."""
    headings = [bare_heading(name) for name in sample.names]
    dates = _date_columns(sample, headings, settings)
    others = [k for k in range(len(headings)) if k not in dates]
    numeric = [k for k in others if are_numbers(sample.columns[k])]
    given = [find_column(sample, n, "data.series_columns") for n in settings.series_columns or ()]
    if settings.value_column is not None:
        values = [find_column(sample, settings.value_column, "data.value_column")]
    else:
        headed = [k for word in VALUE_HEADINGS for k in others if headings[k] == word]
        free = [k for k in numeric if k not in given and headings[k] not in (*DATE_HEADINGS, "")]
        free = [k for k in free if headings[k] not in ("rownames", "unnamed")]
        is_one_of_many = headed and len(free) > 1 and headings[headed[0]] == "values"
        values = free if is_one_of_many or not headed else headed[:1]
    if settings.series_columns is not None:
        return LongColumns(dates, values, given)
    others = [k for k in others if k not in values and not _ATTRIBUTE.fullmatch(headings[k])]
    others = [k for k in others if headings[k] not in (*DATE_HEADINGS, *VALUE_HEADINGS)]
    doubtful = [k for k in others if k in numeric or _are_dates(sample.columns[k])]
    labels = [k for k in others if k not in doubtful]
    # Numbers and dates are labels if they go with the other labels, or tell repeated dates apart.
    for k in doubtful:
        if sample.names[k] and headings[k] not in ("rownames", "unnamed"):
            series, seen = distinct(sample.rows, labels), distinct(sample.rows, [*labels, *dates])
            grown = distinct(sample.rows, [*labels, k])
            tells = distinct(sample.rows, [*labels, *dates, k]) > seen
            if grown == series or (tells and 2 * grown <= len(sample.rows)):
                labels.append(k)
    return LongColumns(dates, values, sorted(labels))


def distinct(rows: list[Row], columns: Sequence[int]) -> int:
    return len({tuple([row.cells[k] for k in columns]) for row in rows})


def _date_columns(sample: Layout, headings: list[str], settings: DataSettings) -> tuple[int, ...]:
    if settings.date_column is not None:
        return (find_column(sample, settings.date_column, "data.date_column"),)
    for word in TIME_HEADINGS:
        if word in headings:
            return (headings.index(word),)
    try:
        return find_date_columns(sample.grid.name, sample.names, sample.rows, VALUE_HEADINGS)
    except InputError:  # the others are dates of release
        headed = [k for k, word in enumerate(headings) if word in DATE_HEADINGS]
        if len(headed) != 1:
            raise
        return tuple(headed)


def are_numbers(cells: Sequence[Cell]) -> bool:
    filled = list(islice(filterfalse(is_missing, dict.fromkeys(cells)), 50))
    numbers = sum(looks_numeric(as_text(cell).partition(" ")[0]) for cell in filled)
    return 2 * numbers > len(filled) and not all(map(is_word, filled)) and not _are_dates(filled)


def _are_dates(cells: Sequence[Cell]) -> bool:
    different = set(cells) - {""}
    return 2 * sum(map(spells_date, different)) > len(different)

"""Which column holds the dates."""

import re

from smc2mpi.data.cells.grid import Row, as_text, folded, looks_numeric
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.header import DATE_HEADINGS, spells_date
from smc2mpi.errors import InputError

_COUNTER_HEADINGS = ("", "row", "obs", "t", "index", "unnamed: 0")


def find_date_columns(source: str, names: list[str], rows: list[Row]) -> tuple[int, ...]:
    """None, one, or the column of years and that of their months or quarters."""
    headings = [folded(name) for name in names]
    rows = [row for row in rows if any(map(looks_numeric, row.cells))] or rows
    if not rows:
        return ()
    sample = rows[:: max(len(rows) // 12, 1)]
    # By content, so that an index which repeats a column is no rival to it.
    spelled = {
        tuple(row.cells[k] for row in rows): k
        for k in range(len(names))
        if 2 * sum(spells_date(row.cells[k]) for row in sample) >= len(sample)
    }
    if not spelled and "year" in headings and "day" not in headings:
        for part in ("month", "quarter"):
            if part in headings:
                return headings.index("year"), headings.index(part)
    found = list(spelled.values()) or [
        k for k, word in enumerate(headings) if word in DATE_HEADINGS
    ]
    if len(found) > 1:
        listed = " and ".join(f"'{names[k]}'" if names[k] else "the first column" for k in found)
        raise InputError(f"{source} may have its dates in {listed}. Name one in data.date_column.")
    if not found and _labels_rows(headings[0], [as_text(row.cells[0]) for row in rows]):
        return (0,)
    return tuple(found)


def _labels_rows(heading: str, texts: list[str]) -> bool:
    """Whether a first column that spells no dates still says when each row is.

    Taking such a file for undated would hide its gaps, and its order if the newest row is first.
    """
    if not all(text.isdecimal() for text in texts):
        # Dates in a spelling that is not known, which the timeline will refuse by name.
        worded = [text for text in texts if not looks_numeric(text)]
        with_year = [text for text in worded if re.search(r"(?<![\d.,])(19|20)\d\d(?!\d)", text)]
        return 2 * len(with_year) > len(texts)
    if heading in _COUNTER_HEADINGS:
        return True
    if len(texts) < 4 or not all(map(is_date, texts)):
        return False
    years = sorted(map(int, texts))
    return len(texts[0]) > 4 or years == list(range(years[0], years[0] + len(years)))

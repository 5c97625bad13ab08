"""How large a source may be. Its cells are held in memory."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from smc2mpi.errors import InputError
from smc2mpi.memory import size_in_words, spare_memory

MOST_BYTES = 500_000_000
MOST_LINES = 10_000_000
MOST_CELLS = 50_000_000
TAKE_LESS = "Save the series that you need in a smaller file."

# What Python takes for the rows of a DataFrame, on their way to a table.
_BYTES_PER_CELL = 60
_BYTES_PER_ROW = 400


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would search a million rows again and again in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def check_bytes(name: str, size: int) -> None:
    """Refuse a file that is too large."""
    if size > MOST_BYTES:
        raise InputError(
            f"{name} holds more than the limit of {MOST_BYTES / 1e6:g} MB. {TAKE_LESS}"
        )


def check_lines(name: str, count: int) -> None:
    """Refuse a file with too many lines."""
    if count > MOST_LINES:
        raise InputError(f"{name} has more than the limit of {MOST_LINES:,} lines. {TAKE_LESS}")


def check_cells(name: str, rows: int, columns: int, advice: str = TAKE_LESS) -> None:
    """Refuse a table with too many cells."""
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{name} makes a table of {rows:,} rows by {columns:,} columns, beyond the limit of"
            f" {MOST_CELLS:,} cells. {advice}"
        )


def frame_fits(rows: int, columns: int) -> bool:
    """Return whether the cells of a DataFrame are within the limit, and fit in the memory."""
    return rows * columns <= MOST_CELLS and _frame_bytes(rows, columns) <= spare_memory()


def check_frame(name: str, rows: int, columns: int, advice: str = TAKE_LESS) -> None:
    """Refuse a DataFrame whose cells are too many for the limit or for the memory."""
    check_cells(name, rows, columns, advice)
    if not frame_fits(rows, columns):
        raise InputError(
            f"{name} has {rows:,} rows by {columns:,} columns, which need about"
            f" {size_in_words(_frame_bytes(rows, columns))} of memory, and there is"
            f" {size_in_words(spare_memory())} to spare. {advice}"
        )


def _frame_bytes(rows: int, columns: int) -> int:
    return rows * (_BYTES_PER_ROW + columns * _BYTES_PER_CELL)

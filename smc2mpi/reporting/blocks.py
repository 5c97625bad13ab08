"""What a page is made of: sections of paragraphs, images and tables.

All text is plain, and the template escapes it.
"""

import io
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import pandas as pd
from matplotlib.figure import Figure

_DOTS_PER_INCH = 160
Item = TypeVar("Item")


class Image(NamedTuple):
    """A figure, which is embedded in the page and also saved under the name `file`."""

    file: str
    caption: str
    png: bytes


class TextTable(NamedTuple):
    """A table whose cells have been formatted."""

    caption: str
    head: list[str]
    rows: list[list[str]]
    word_columns: int  # how many leading columns hold words and not numbers


Block = str | Image | TextTable  # A string is a paragraph.


class Section(NamedTuple):
    """A numbered part of the page."""

    title: str
    blocks: list[Block]


def signature(file: str) -> str:
    """Return the mark inside a file of a report, by which a later report may replace that file.

    It holds the file's name, so that a renamed copy counts as the user's own.
    """
    return f"smc2mpi report ({file})"


def image(stem: str, caption: str, figure: Figure) -> Image:
    """Render a figure as the signed file `stem`.png."""
    file = f"{stem}.png"
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": signature(file)})
    return Image(file, caption, buffer.getvalue())


def text_table(caption: str, table: pd.DataFrame, word_columns: int = 0) -> TextTable:
    """Make a block of a formatted table.

    Its index and its first `word_columns` columns are set flush left. The others hold numbers,
    which are set flush right and get a true minus sign.
    """
    first_number = table.index.nlevels + word_columns
    table = table.reset_index(allow_duplicates=True)

    rows = []
    for cells in table.to_numpy():
        words = [str(cell) for cell in cells[:first_number]]
        numbers = [str(cell).replace("-", "−") for cell in cells[first_number:]]
        rows.append(words + numbers)

    head = [str(column) for column in table.columns]
    return TextTable(caption, head, rows, word_columns=first_number)


def split_among_figures(items: Sequence[Item], most: int) -> list[tuple[str, Sequence[Item]]]:
    """Split items into nearly equal parts of at most `most`, each after the suffix for its file.

    The suffixes are "-1", "-2" and so on, or empty if one figure holds all.
    """
    if len(items) == 0:
        return []
    if len(items) <= most:
        return [("", items)]

    figures = math.ceil(len(items) / most)
    size = math.ceil(len(items) / figures)
    return [(f"-{i + 1}", items[i * size : (i + 1) * size]) for i in range(figures)]

"""What a page is made of. All text is plain, and the template escapes it."""

import io
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import pandas as pd
from matplotlib.figure import Figure

_DOTS_PER_INCH = 160
T = TypeVar("T")


class Image(NamedTuple):
    file: str
    caption: str
    png: bytes


class Grid(NamedTuple):
    caption: str
    head: list[str]
    rows: list[list[str]]
    words: int  # the leading columns that hold words and not numbers


Block = str | Image | Grid


class Section(NamedTuple):
    title: str
    blocks: list[Block]


def signature(file: str) -> str:
    """Inside each file of a report. It holds the name, so that a renamed copy is the user's."""
    return f"smc2mpi report ({file})"


def image(stem: str, caption: str, figure: Figure) -> Image:
    file, buffer = f"{stem}.png", io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": signature(file)})
    return Image(file, caption, buffer.getvalue())


def grid(caption: str, table: pd.DataFrame, words: int = 0) -> Grid:
    """From a table of text. Its index and its first `words` columns are set flush left."""
    levels, table = table.index.nlevels, table.reset_index(allow_duplicates=True)
    rows = [[str(cell) for cell in row] for row in table.to_numpy()]
    for row in rows:
        row[levels + words :] = [cell.replace("-", "−") for cell in row[levels + words :]]
    return Grid(caption, list(map(str, table.columns)), rows, levels + words)


def pages(items: Sequence[T], most: int) -> list[tuple[str, Sequence[T]]]:
    """Nearly equal parts of at most `most`, each with the suffix for its file's name."""
    count = -(-len(items) // most)
    if count <= 1:
        return [("", items)] * count
    size = -(-len(items) // count)
    return [(f"-{i + 1}", items[i * size : (i + 1) * size]) for i in range(count)]

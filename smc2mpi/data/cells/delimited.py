"""CSV, TSV and the like: from bytes to rows of text."""

import codecs
import csv
import re
from itertools import islice

from smc2mpi.data.cells.grid import Cell, Grid, Row
from smc2mpi.data.cells.limits import check_lines
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
# The comma comes last, since files with other separators have it in their numbers.
_SEPARATORS = "\t;|,"


class _Trimmed(dict[str, Cell]):
    """One trimmed copy of each text, since a long file repeats its labels on every line."""

    def __missing__(self, field: str) -> Cell:
        if len(self) > 200_000:
            self.clear()
        cell = self[field] = field.strip()
        return cell


def read_delimited(raw: bytes, name: str, settings: DataSettings) -> Grid:
    text, guessed = _decode(raw, name, settings.encoding)
    for invisible in "\ufeff\u200b\x1a":
        text = text.replace(invisible, "")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text or re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise InputError(f"{name} is neither a text table nor a workbook. Save it as one.")
    check_lines(name, text.count("\n"))
    separator = settings.separator or _find_separator(text)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    lines = map(re.Match.group, re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    trimmed = _Trimmed().__getitem__
    rows = []
    line = 1
    try:
        for fields in reader:
            if reader.line_num > line and _swallows_rows(fields, separator):
                raise csv.Error
            cells = list(map(trimmed, fields))
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, line {line}: a quotation mark is never closed.") from None
    return Grid(name, rows, separator, guessed)


def _decode(raw: bytes, name: str, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its letters beyond ASCII are a guess."""
    marked = [known for known, marks in _MARKS.items() if raw.startswith(marks)]
    encoding = marked[0] if marked else encoding
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8"), False
    except UnicodeError:
        if encoding:
            raise InputError(
                f"{name} is not valid {encoding} text. Save it as UTF-8, or mend data.encoding."
            ) from None
    # Digits and dates are the same in every code page. Only names are in doubt.
    return raw.decode("cp1252", errors="replace"), True


def _find_separator(text: str) -> str:
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return declared[1]
    numbered = (line for line in reversed(text.split("\n")) if re.search(r"\d", line))
    lines = list(islice(numbered, 200))
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines]
    # A tab after another separator is only padding.
    lines = [line.replace(",\t", ",").replace(";\t", ";") for line in lines]
    counts = {mark: sum(mark in line.strip() for line in lines) for mark in _SEPARATORS}
    most = max(counts.values())
    if 2 * most >= len(lines) > 0:
        return next(mark for mark in _SEPARATORS if counts[mark] >= 0.8 * most)
    return " " if 2 * sum(" " in line.strip() for line in lines) > len(lines) else ","


def _swallows_rows(fields: list[str], separator: str) -> bool:
    """Whether a field of several lines has rows of numbers in it, rather than wrapped words."""
    numbers = re.compile(rf"\n.*\d\s*{re.escape(separator)}\s*-?\d")
    return any(numbers.search(field) for field in fields)

"""CSV, TSV and the like: from bytes to rows of text."""

import codecs
import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice

from smc2mpi.data.cells.grid import LONGEST_TEXT, Cell, Grid, Row, trimmed
from smc2mpi.data.cells.limits import MOST_BYTES, check_cells, check_lines
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

# UTF-32's mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_INVISIBLE = "\ufeff\u200b\x1a"  # a byte order mark, a zero-width space, DOS's end of file
# The comma comes last, since files with other separators have it in their numbers.
_SEPARATORS = "\t;|,"
_LINES_JUDGED = 200  # the last with a digit in them, to tell the separator
_MOST_SHARED_TEXTS = 200_000
_MOST_PADDING = 10  # cells of the table for each one in the file

_WEB_PAGE = re.compile(r"\s*<(!doctype|html|\?xml)", re.IGNORECASE)  # begins "<!DOCTYPE html>"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(?P<mark>.)"?\n', re.IGNORECASE)  # Excel's line "sep=;"
_LINE = re.compile(r".*\n|.+")
_SPACES_AROUND_LINE = re.compile(r"^ +| +$", re.MULTILINE)
_QUOTED_FIELD = re.compile(r'"[^"]*"')
_DIGIT = re.compile(r"\d")


class _TrimmedTexts(dict[str, Cell]):
    """One trimmed copy of each text, since a long file repeats its labels on every line."""

    def __missing__(self, field: str) -> Cell:
        if len(self) > _MOST_SHARED_TEXTS:
            self.clear()
        cell = trimmed(field)
        self[field] = cell
        return cell


def read_delimited(raw: bytes, name: str, settings: DataSettings) -> Grid:
    """Return the rows of a text file, whose encoding and separator are found unless given."""
    text, guessed_encoding = _decode(raw, name, settings.encoding)
    for invisible in _INVISIBLE:
        text = text.replace(invisible, "")
    text = text.replace("\r\n", "\n").replace("\r", "\n")

    if "\0" in text or _WEB_PAGE.match(text):
        raise InputError(f"{name} is neither a text table nor a workbook. Save it as one.")
    check_lines(name, text.count("\n"))

    separator = settings.separator or _find_separator(text)
    if separator == " ":
        text = _SPACES_AROUND_LINE.sub("", text)
    with _fields_of_any_length():
        rows = _split(text, separator, name)
    _check_ragged(rows, name)
    return Grid(name, rows, separator, guessed_encoding)


@contextmanager
def _fields_of_any_length() -> Iterator[None]:
    """Lift the csv module's limit on a field, which is shared by the whole process."""
    usual_limit = csv.field_size_limit(MOST_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(usual_limit)


def _check_ragged(rows: list[Row], name: str) -> None:
    """Refuse a file in which a few very long lines would make a huge table of the short ones."""
    widths = [len(row.cells) for row in rows]
    widest = max(widths, default=0)
    if widest * len(rows) > _MOST_PADDING * sum(widths):
        line = rows[widths.index(widest)].number
        check_cells(name, len(rows), widest, f"Shorten line {line}, which has that many.")


def _split(text: str, separator: str, name: str) -> list[Row]:
    """Return the rows that are not blank, each with the number of the line on which it begins."""
    lines = map(re.Match.group, _LINE.finditer(text))  # one at a time, to spare a copy of the text
    line_count = text.count("\n") + (0 if text.endswith("\n") else 1)
    # Only a quotation that is still open takes in the extra line at the end.
    reader = csv.reader(chain(lines, [""]), delimiter=separator, skipinitialspace=True)
    shared_text = _TrimmedTexts().__getitem__

    rows = []
    line_number = 1
    try:
        for fields in reader:
            spans_lines = reader.line_num > line_number
            if spans_lines:
                is_open = reader.line_num > line_count
                swallows_rest = is_open and len(fields[-1]) > LONGEST_TEXT
                if swallows_rest or _swallows_rows(fields, separator):
                    raise csv.Error
            cells = list(map(shared_text, fields))
            if any(cells):
                rows.append(Row(line_number, cells))
            line_number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, line {line_number}: a quotation mark is never closed.") from None
    return rows


def _decode(raw: bytes, name: str, given_encoding: str | None) -> tuple[str, bool]:
    """Return the text, and whether its letters beyond ASCII are a guess."""
    encoding = _known_encoding(raw, given_encoding)
    try:
        return raw.decode(encoding or "utf-8"), False
    except UnicodeError:
        if encoding:
            raise InputError(
                f"{name} is not valid {encoding} text. Save it as UTF-8, or mend data.encoding."
            ) from None
    # Digits and dates are the same in every code page. Only names are in doubt.
    return raw.decode("cp1252", errors="replace"), True


def _known_encoding(raw: bytes, given_encoding: str | None) -> str | None:
    """Return the encoding that a byte order mark, the job or a zero byte shows, in that order."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if raw.startswith(marks):
            return encoding
    if given_encoding is None and b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return given_encoding


def _find_separator(text: str) -> str:
    """Return the separator, judged by the last lines with digits, since titles come first.

    If one of `_SEPARATORS` is on half the lines, take the first that is on at least 80% as many
    lines as the commonest. Otherwise take the space if most lines have one, or else the comma.
    """
    if declared := _DECLARED_SEPARATOR.match(text):
        return declared["mark"]

    lines_with_digits = filter(_DIGIT.search, reversed(text.split("\n")))
    lines = []
    for line in islice(lines_with_digits, _LINES_JUDGED):
        line = _QUOTED_FIELD.sub("x", line)
        # A tab after another separator is only padding.
        line = line.replace(",\t", ",").replace(";\t", ";")
        lines.append(line.strip())

    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    highest = max(counts.values())
    if lines and 2 * highest >= len(lines):
        return next(mark for mark in _SEPARATORS if counts[mark] >= 0.8 * highest)

    lines_with_spaces = sum(" " in line for line in lines)
    return " " if 2 * lines_with_spaces > len(lines) else ","


def _swallows_rows(fields: list[str], separator: str) -> bool:
    """Return whether a field of several lines has rows of numbers in it, not wrapped words."""
    row_of_numbers = re.compile(rf"\n.*\d\s*{re.escape(separator)}\s*-?\d")  # "\n1959,2.5"
    return any(row_of_numbers.search(field) for field in fields)

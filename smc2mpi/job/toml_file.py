"""Reads a TOML file as editors save it, and explains its syntax errors."""

import codecs
import re
import tomllib
import unicodedata
from bisect import bisect_left
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smc2mpi.errors import InputError

# Odd spaces and curly quotes, which come with text pasted from a word processor or a web page.
_LOOK_ALIKES = re.compile("[\u00a0\u2009\u200b\u202f\u3000“”‘’]")
_MOST_QUOTED = 100  # characters of a line

_MOST_BYTES = 10_000_000
_MOST_LEVELS = 20  # of tables and lists within each other
_MOST_ITEMS = 1_000_000  # of a list
_MOST_DIGITS = 300  # of a whole number, so that it is within the range of floating point
_TOO_DEEP = f"tables or lists are nested more than {_MOST_LEVELS} deep."
_TOO_LONG = f"the number has more than {_MOST_DIGITS} digits."
_ENDLESS_KEY = re.compile(r"^[^.,=#\n]*(\.[^.,=#\n]+){1000}", re.MULTILINE)  # "a.a.a.a"
_KEY = re.compile(r"\s*(?P<key>[^=#]+?)\s*=")


def read_toml(path: Path) -> dict[str, Any]:
    """Return the contents of a TOML file in UTF-8 or UTF-16, with any kind of line end."""
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the job file {path}: {error.strerror}.") from None
    if len(raw) > _MOST_BYTES:
        raise InputError(f"The job file {path} is larger than {_MOST_BYTES / 1e6:g} MB.")

    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    lines = re.split("\r\n?|\n", text)
    try:
        settings = parse_toml("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        hint = _syntax_hint(str(error), lines)
        raise InputError(f"The job file {path} is not valid TOML: {error}.{hint}") from None
    except InputError as error:
        raise InputError(f"The job file {path}: {error}") from None

    # Bytes of another encoding do no harm in a comment, which never gets this far.
    if "\N{REPLACEMENT CHARACTER}" in repr(settings):
        raise InputError(f"The job file {path} is not UTF-8 text. Save it as UTF-8.")
    return settings


def parse_toml(text: str) -> dict[str, Any]:
    """Return what `tomllib.loads` does, but refuse absurd depths and numbers by their key."""
    endless_key = _ENDLESS_KEY.search(text)  # The parser's memory grows with its length squared.
    if endless_key:
        raise InputError(f"{_shortened(endless_key.group())}: {_TOO_DEEP}")

    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError:
        raise InputError(f"{_key_beyond_parser(text)}: {_TOO_DEEP}") from None
    except ValueError:  # Python limits the digits that it converts.
        raise InputError(f"{_key_beyond_parser(text)}: {_TOO_LONG}") from None

    check_extent(settings)
    return settings


def check_extent(value: Any, key: str = "", level: int = 0) -> None:
    """Refuse settings that are too deep or too long to be walked through or shown in a message."""
    if max(level, key.count(".")) > _MOST_LEVELS:
        raise InputError(f"{_shortened(key)}: {_TOO_DEEP}")

    if isinstance(value, int) and abs(value) >= 10**_MOST_DIGITS:
        raise InputError(f"{_shortened(key)}: {_TOO_LONG}")
    if isinstance(value, Mapping):
        for name, item in value.items():
            check_extent(item, f"{key}.{name}".removeprefix("."), level + 1)
    if isinstance(value, list | tuple | range):
        if value[_MOST_ITEMS:]:
            raise InputError(f"{_shortened(key)}: the list has more than {_MOST_ITEMS:,} items.")
        for item in value:
            check_extent(item, key, level + 1)


def _key_beyond_parser(text: str) -> str:
    """Return the key and line at which the parser fails with other than a syntax error."""
    lines = text.split("\n")

    def fails_within(count: int) -> bool:
        try:
            tomllib.loads("\n".join(lines[:count]))
        except tomllib.TOMLDecodeError:  # A list may be cut in the middle.
            return False
        except (RecursionError, ValueError):
            return True
        return False

    count = bisect_left(range(len(lines)), True, key=fails_within)
    for line in reversed(lines[:count]):
        assignment = _KEY.match(line[:_MOST_QUOTED])
        if assignment:
            return f"line {count}, {assignment['key']}"
    return f"line {count}"


def _shortened(key: str) -> str:
    return key if len(key) <= _MOST_QUOTED else key[:_MOST_QUOTED] + "…"


def _syntax_hint(message: str, lines: list[str]) -> str:
    """Return the line that a TOML error points to, and what is hard to see in it."""
    place = re.search(r"at line (?P<number>\d+)", message)
    line = lines[int(place["number"]) - 1] if place else lines[-1]
    hint = f" The line is {line[:_MOST_QUOTED]!r}." if line else ""

    look_alike = _LOOK_ALIKES.search(line)
    if look_alike:
        hint += f" Retype it: it has a {unicodedata.name(look_alike.group()).lower()}."
    if "\\" in line:
        hint += " Put a path with backslashes in single quotes."
    return hint

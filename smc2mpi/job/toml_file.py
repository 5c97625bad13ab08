"""Reads a TOML file as editors save it, and explains its syntax errors."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from smc2mpi.errors import InputError

# Odd spaces and curly quotes, which come with text pasted from a word processor or a web page.
_LOOK_ALIKES = re.compile("[\u00a0\u2009\u200b\u202f\u3000“”‘’]")
_MOST_QUOTED = 100  # characters of a line


def read_toml(path: Path) -> dict[str, Any]:
    """Return the contents of a TOML file in UTF-8 or UTF-16, with any kind of line end."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the job file {path}: {error.strerror}.") from None

    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    lines = re.split("\r\n?|\n", text)
    try:
        settings = tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        hint = _syntax_hint(str(error), lines)
        raise InputError(f"The job file {path} is not valid TOML: {error}.{hint}") from None

    # Bytes of another encoding do no harm in a comment, which never gets this far.
    if "\N{REPLACEMENT CHARACTER}" in repr(settings):
        raise InputError(f"The job file {path} is not UTF-8 text. Save it as UTF-8.")
    return settings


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

"""The pieces of a first job as commented TOML, which the standard library cannot write."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

from smc2mpi.starter.units import Suggestion

_MOST_LISTED = 150  # other series, by name
_COMMENT_WIDTH = 98
_UNBREAKABLE = "\0"  # stands for the spaces within a name while a comment is wrapped


def literal(value: Any) -> str:
    """Return a value as TOML. That is its JSON, except that TOML escapes the character DEL."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def assignments(keys: Mapping[str, Any]) -> str:
    """Return a line `key = value` for each key."""
    return "".join(f"{key} = {literal(value)}\n" for key, value in keys.items())


def tables(dotted_keys: Mapping[str, Any]) -> str:
    """Return keys like `model.lags` under headings like `[model]`."""
    by_table: dict[str, dict[str, Any]] = {}
    for dotted, value in dotted_keys.items():
        table, _, key = dotted.partition(".")
        by_table.setdefault(table, {})[key] = value
    return "".join(f"[{table}]\n{assignments(keys)}\n" for table, keys in by_table.items())


def series_entry(series: Suggestion, own_keys: Mapping[str, Any]) -> str:
    """Return a line of the list `data.series`, with the reason for its transformation.

    `own_keys` say where and how to read a series that is not in the main file.
    """
    keys = {"name": series.name, **own_keys, "transform": series.transform}
    entry = ", ".join(f"{key} = {literal(value)}" for key, value in keys.items())
    if series.scale != 1:
        entry += f", scale = {series.scale:g}"
    return f"  {{ {entry} }},   # {series.reason}\n"


def comment_on_others(names: list[str]) -> str:
    """Return a comment that lists the file's other series, with no name split over two lines."""
    if not names:
        return ""

    quoted = [literal(name).replace(" ", _UNBREAKABLE) for name in names[:_MOST_LISTED]]
    unlisted = len(names) - len(quoted)
    more = f" and {unlisted} more" if unlisted else ""
    sentence = f"Also in the file: {', '.join(quoted)}{more}."

    lines = textwrap.wrap(sentence, _COMMENT_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "".join(f"# {line}\n" for line in lines).replace(_UNBREAKABLE, " ")

"""From a TOML file or a mapping, and overrides, to one validated job per alternative and seed."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from smc2mpi.errors import InputError
from smc2mpi.job.settings import Job

JobSource = str | PathLike[str] | Mapping[str, Any]


def load_jobs(source: JobSource, overrides: Mapping[str, Any] | None = None) -> dict[str, Job]:
    """The jobs that `source` describes, by folder name; a plain job has the one name ''.

    `overrides` maps dotted keys to values, and wins over the file and its alternatives.
    """
    if not isinstance(source, str | PathLike | Mapping):
        raise InputError(
            f"The job should be a path or a dictionary, not {type(source).__name__}. "
            "A DataFrame goes in as `data=`."
        )
    changes = nested(overrides or {})
    given = nested(source) if isinstance(source, Mapping) else read_toml(Path(source))
    folder = Path() if isinstance(source, Mapping) else Path(source).parent
    listing = _merged(given, changes)
    alternatives = listing.get("alternatives") or {"": {}}
    if not isinstance(alternatives, dict) or not all(
        isinstance(keys, dict) for keys in alternatives.values()
    ):
        raise InputError("alternatives: write each as a table of its own, like [alternatives.p4].")
    if listing.get("alternatives"):
        _check_names(list(alternatives))

    jobs = {}
    for name, keys in alternatives.items():
        # A path in the file is relative to the file; one in an override, to where the user stands.
        settings = _merged(_anchored(_merged(given, keys), folder), _anchored(changes, Path()))
        job = _validated(settings, f"alternative '{name}': " if name else "")
        if len(set(job.seeds)) < len(job.seeds):
            raise InputError("seeds: a seed is listed twice.")
        if not job.seeds or "seed" in changes:
            jobs[name] = job
            continue
        for seed in job.seeds:
            jobs[f"{name}-seed{seed}".lstrip("-")] = job.model_copy(update={"seed": seed})
    return jobs


def parse_override(text: str) -> tuple[str, Any]:
    """'smc.chains=8' as a key and a value. What is no TOML value is taken as text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write KEY=VALUE, as in --set smc.chains=8.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


def nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """{'a.b': 1} as {'a': {'b': 1}}."""
    tree: dict[str, Any] = {}
    for key, given in dotted.items():
        value = _plain(given)
        for part in reversed(key.split(".")):
            value = {part: value}
        tree = _merged(tree, value)
    return tree


def _plain(value: Any) -> Any:
    """NumPy's and pandas' numbers and arrays as Python's own, which is what TOML gives."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the job file {path}: {error.strerror}.") from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    lines = re.split("\r\n?|\n", raw.decode("utf-16" if wide else "utf-8-sig", errors="replace"))
    try:
        settings = tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"The job file {path} is not valid TOML: {error}.{_syntax_hint(str(error), lines)}"
        ) from None
    # Bytes of another encoding do no harm in a comment, which never gets this far.
    if "\N{REPLACEMENT CHARACTER}" in repr(settings):
        raise InputError(f"The job file {path} is not UTF-8 text. Save it as UTF-8.")
    return settings


def _syntax_hint(message: str, lines: list[str]) -> str:
    """The line that a TOML error points to, and what is hard to see in it."""
    where = re.search(r"at line (\d+)", message)
    line = lines[int(where[1]) - 1] if where else lines[-1]
    hint = f" The line is {line[:100]!r}." if line else ""
    for letter in re.findall("[\u00a0\u2009\u200b\u202f\u3000“”‘’]", line)[:1]:
        hint += f" Retype it: it has a {unicodedata.name(letter).lower()}."
    if "\\" in line:
        hint += " Put a path with backslashes in single quotes."
    return hint


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], value) if both_tables else value
    return merged


def _anchored(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    data = settings.get("data")
    if not isinstance(data, Mapping) or not isinstance(data.get("path"), str | PathLike):
        return settings
    path = (folder / Path(data["path"]).expanduser()).absolute()
    return _merged(settings, {"data": {"path": str(path)}})


def _check_names(names: list[str]) -> None:
    for name in names:
        if not re.fullmatch(r"\w[\w.+-]*", name):
            raise InputError(
                f"alternatives: '{name}' names a folder, so use letters, digits, '_', '-' and '.'."
            )
    if len({name.casefold() for name in names}) < len(names):
        raise InputError("alternatives: two names differ only in letter case.")


def _validated(settings: dict[str, Any], context: str) -> Job:
    try:
        return Job.model_validate({"model": {}} | settings)
    except ValidationError as error:
        first = error.errors()[0]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in first["loc"])[1:]
    if first["type"] == "missing":
        problem = "this key is required."
    elif first["type"] == "value_error":
        problem = str(first["ctx"]["error"])
    elif first["type"] == "model_type":
        problem = f"should be a table, not {first['input']!r}."
    else:
        problem = f"{first['msg'].removeprefix('Input ')}, not {first['input']!r}."
    raise InputError(f"{context}{key or 'job'}: {problem}")

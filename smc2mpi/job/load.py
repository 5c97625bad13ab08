"""From a TOML file or a mapping, and overrides, to one validated job per alternative and seed.

An alternative's keys win over the job's own, and the overrides win over both.
"""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from smc2mpi.errors import InputError
from smc2mpi.job.settings import Job
from smc2mpi.job.toml_file import check_extent, parse_toml, read_toml

JobSource = str | PathLike[str] | Mapping[str, Any]

_MOST_JOBS = 10_000  # Each is read and checked before any is started.


def load_jobs(source: JobSource, overrides: Mapping[str, Any] | None = None) -> dict[str, Job]:
    """Return the jobs that `source` describes, by folder name; a plain job has the one name ''.

    `overrides` maps dotted keys to values.
    """
    if not isinstance(source, str | PathLike | Mapping):
        raise InputError(
            f"The job should be a path or a dictionary, not {type(source).__name__}. "
            "A DataFrame goes in as `data=`."
        )

    changes = nested(overrides or {})
    if isinstance(source, Mapping):
        given = nested(source)
        job_folder = Path()
    else:
        given = read_toml(Path(source))
        job_folder = Path(source).parent

    jobs: dict[str, Job] = {}
    for name, alternative in _alternatives(_merged(given, changes)).items():
        # A path in the file is relative to the file; one in an override, to where the user stands.
        settings = _with_absolute_paths(_merged(given, alternative), job_folder)
        settings = _merged(settings, _with_absolute_paths(changes, Path()))
        job = _validated(settings, context=f"alternative '{name}': " if name else "")

        if len(jobs) + max(len(job.seeds), 1) > _MOST_JOBS:
            raise InputError(f"seeds and alternatives: they make more than {_MOST_JOBS:,} jobs.")
        if len(set(job.seeds)) < len(job.seeds):
            raise InputError("seeds: a seed is listed twice.")
        if job.seeds and "seed" not in changes:
            for seed in job.seeds:
                jobs[f"{name}-seed{seed}".lstrip("-")] = job.model_copy(update={"seed": seed})
        else:
            jobs[name] = job
    return jobs


def parse_override(text: str) -> tuple[str, Any]:
    """Return 'smc.chains=8' as a key and a value. What is no TOML value is taken as text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write KEY=VALUE, as in --set smc.chains=8.")
    try:
        return key.strip(), parse_toml(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()
    except InputError as error:
        reason = str(error).rpartition(": ")[2]
        raise InputError(f"--set {key.strip()}: {reason}") from None


def nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """Return {'a.b': 1} as {'a': {'b': 1}}."""
    check_extent(dotted)
    tree: dict[str, Any] = {}
    for key, value in dotted.items():
        branch = _plain(value)
        for part in reversed(key.split(".")):
            branch = {part: branch}
        tree = _merged(tree, branch)
    return tree


def _plain(value: Any) -> Any:
    """Return NumPy's and pandas' numbers and arrays as Python's own, which is what TOML gives."""
    if isinstance(value, Mapping):
        # A series' `path` may be a pandas Series, which must keep its dates.
        return {key: item if key == "path" else _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` with `changes` applied. Tables are merged key by key, and lists replaced.

    An empty `steady_state` replaces the base's, as nothing else could switch it off.
    """
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        switches_off = key == "steady_state" and not value
        merged[key] = _merged(merged[key], value) if both_tables and not switches_off else value
    return merged


def _with_absolute_paths(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return the settings with the paths of the data and of each series taken from `folder`."""
    data = settings.get("data")
    if not isinstance(data, Mapping):
        return settings
    data = _with_absolute_path(data, folder)
    if isinstance(data.get("series"), list):
        data["series"] = [
            _with_absolute_path(entry, folder) if isinstance(entry, Mapping) else entry
            for entry in data["series"]
        ]
    return settings | {"data": data}


def _with_absolute_path(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    absolute = dict(keys)
    for key in ("path", "vintages"):
        if isinstance(keys.get(key), str | PathLike):
            absolute[key] = str((folder / Path(keys[key]).expanduser()).absolute())
    return absolute


def _alternatives(settings: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return each alternative's keys by its name. A job without any is its own, named ''."""
    alternatives = settings.get("alternatives")
    if not alternatives:
        return {"": {}}

    are_tables = isinstance(alternatives, dict) and all(
        isinstance(keys, dict) for keys in alternatives.values()
    )
    if not are_tables:
        raise InputError("alternatives: write each as a table of its own, like [alternatives.p4].")

    for name in alternatives:
        if not re.fullmatch(r"\w[\w.+-]*", name):
            raise InputError(
                f"alternatives: '{name}' names a folder, so use letters, digits, '_', '-' and '.'."
            )
    # Some file systems would give such names the same folder.
    if len({name.casefold() for name in alternatives}) < len(alternatives):
        raise InputError("alternatives: two names differ only in letter case.")
    return alternatives


def _validated(settings: dict[str, Any], context: str) -> Job:
    """Return the job, or refuse its first bad key in a message that begins with `context`."""
    try:
        # With an empty `model`, a job that lacks one is asked for model.lags by name.
        return Job.model_validate({"model": {}} | settings)
    except ValidationError as error:
        fault = error.errors()[0]
    raise InputError(f"{context}{_dotted_key(fault['loc'])}: {_fault_in_words(fault)}")


def _dotted_key(location: tuple[int | str, ...]) -> str:
    """Return ('data', 'series', 0, 'name') as 'data.series[1].name'. Users count from 1."""
    key = ""
    for part in location:
        key += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    return key.removeprefix(".") or "job"


def _fault_in_words(fault: Mapping[str, Any]) -> str:
    """Return one of pydantic's errors as the rest of a sentence that begins with its key."""
    if fault["type"] == "missing":
        return "this key is required."
    if fault["type"] == "value_error":  # from one of our validators
        return str(fault["ctx"]["error"])
    if fault["type"] == "model_type":
        return f"should be a table, not {fault['input']!r}."
    return f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r}."

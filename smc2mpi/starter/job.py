"""The text of a first job: its sample, and the models worth comparing."""

import json
import os
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings
from smc2mpi.job.load import load_jobs
from smc2mpi.job.reading import ReadingSettings
from smc2mpi.job.recommended import PAPER, RECOMMENDED
from smc2mpi.starter.survey import Survey, survey
from smc2mpi.starter.units import Suggestion
from smc2mpi.storage.atomic import writing


class Model(NamedTuple):
    name: str
    remark: str
    keys: dict[str, Any]


_LAGS = 2
# The first is recommended, and its keys become the job's own. The others list what they change.
MODELS = (
    Model("recommended", "the job as it is", {"model.lags": _LAGS} | RECOMMENDED),
    Model("paper", "random-walk volatility, Gaussian shocks and a fixed prior", PAPER),
    Model("more-lags", "is a longer memory needed?", {"model.lags": 2 * _LAGS}),
)
_MOST_LAGS = max(model.keys.get("model.lags", 0) for model in MODELS)
# A run's time grows with both, and a first result should take minutes.
_MOST_ROWS, _MOST_PREDICTED = 480, 120
_FEWEST_ROWS = 4 * _MOST_LAGS
_UNDATED = {"model.shocks": "student"}  # The prior of outliers counts in years.
_LISTED = 150  # other series, by name

_JOB = """\
# A job for `smc2mpi check`, `run` and `fit`. Look over the series and their transformations.
seed = 1

[data]
# {found}
path = {path}   # absolute, or relative to this file
{reading}start = {start}   # {why_start}
series = [   # in Cholesky order
{series}]
{others}
{tables}[smc]   # for `smc2mpi run`
train_end = {train_end}   # the {predicted} dates after it are predicted, and give the evidence
chains = 8   # few particles, for a quick first result; to publish, take 15 chains of 500
chain_length = 200
inner_particles = 50

# Each alternative changes some keys of the job. `smc2mpi compare` ranks them.
{alternatives}"""


def starter_job(
    file: Path, out: Path, series: Sequence[str] = (), keys: Mapping[str, Any] | None = None
) -> str:
    """The text of a job for `file`, to be saved as `out`. `keys` say how to read the file."""
    reading = _reading_keys(keys or {})
    found = survey(file, _settings(reading), series)
    start, why_start = _start(found)
    rows = found.stop - start
    if rows < _FEWEST_ROWS:
        raise InputError(
            f"{file.name} has {rows} rows from the first date at which these series are complete,"
            f" and a job needs {_FEWEST_ROWS}. Choose others with --series."
        )
    predicted, calendar = min(rows // 2, _MOST_PREDICTED), found.calendar
    dates = "rows without dates" if calendar.frequency == "none" else f"{calendar.frequency} dates"
    count = len(found.chosen) + len(found.others)
    return _JOB.format(
        found=f"Found {count} series, and {dates} from {calendar.label(0)} to"
        f" {calendar.label(found.stop - 1)}.",
        path=_toml(_relative(file, out)),
        reading="".join(f"{key} = {_toml(value)}\n" for key, value in reading.items()),
        start=_toml(calendar.label(start)),
        why_start=why_start,
        series="".join(map(_entry, found.chosen)),
        others=_others(found.others),
        tables=_tables(MODELS[0].keys | (_UNDATED if calendar.frequency == "none" else {})),
        train_end=_toml(calendar.label(found.stop - 1 - predicted)),
        predicted=predicted,
        alternatives="\n".join(map(_alternative, MODELS)),
    )


def refuse_existing(out: Path) -> None:
    if os.path.lexists(out):
        raise InputError(f"{out} exists, and is left as it is. Name another file with --out.")


def write_new(out: Path, text: str) -> None:
    refuse_existing(out)
    with writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("xb") as file:
            file.write(text.encode())


def _reading_keys(given: Mapping[str, Any]) -> dict[str, Any]:
    keys = {key.removeprefix("data."): value for key, value in given.items()}
    known = ReadingSettings.model_fields
    for key in keys:
        if key not in known:
            hint = suggestion(key, known) or f" They are {', '.join(known)}."
            raise InputError(f"--set {key}: init takes only the keys for reading a file.{hint}")
    return keys


def _settings(reading: dict[str, Any]) -> DataSettings:
    return load_jobs({"data": reading, "model": {"lags": 1}})[""].data


def _start(found: Survey) -> tuple[int, str]:
    """A row followed by enough complete ones for every model's lags, and the reason for it."""
    complete = found.complete[: found.stop]
    starts = [row for row in range(len(complete)) if complete[row : row + _MOST_LAGS + 1].all()]
    if not starts:
        raise InputError(
            f"At no {_MOST_LAGS + 1} dates in a row does every series have a value. Choose others"
            " with --series, or see data.frequency."
        )
    recent = [row for row in starts if found.stop - _MOST_ROWS <= row <= found.stop - _FEWEST_ROWS]
    if starts[0] >= found.stop - _MOST_ROWS or not recent:
        return starts[0], "the series are complete from here"
    first = found.calendar.label(starts[0])
    return recent[0], f"to keep the run short; the series are complete from {first}"


def _relative(file: Path, out: Path) -> str:
    """Relative only downwards or near by, since a job is often moved."""
    file, folder = file.expanduser().absolute(), out.absolute().parent.resolve()
    file = file.parent.resolve() / file.name
    near = file.is_relative_to(folder.parent) and folder.parent != Path(folder.anchor)
    return Path(os.path.relpath(file, folder) if near else file).as_posix()


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _entry(series: Suggestion) -> str:
    scale = "" if series.scale == 1 else f", scale = {series.scale:g}"
    entry = f"name = {_toml(series.name)}, transform = {_toml(series.transform)}{scale}"
    return f"  {{ {entry} }},   # {series.reason}\n"


def _others(names: list[str]) -> str:
    if not names:
        return ""
    more = f" and {len(names) - _LISTED} more" if names[_LISTED:] else ""
    # Lines break between names only.
    listed = ", ".join(_toml(name).replace(" ", "\0") for name in names[:_LISTED])
    lines = textwrap.wrap(
        f"Also in the file: {listed}{more}.", 98, break_long_words=False, break_on_hyphens=False
    )
    return "".join(f"# {line}\n" for line in lines).replace("\0", " ")


def _tables(keys: dict[str, Any]) -> str:
    tables: dict[str, str] = {}
    for dotted, value in keys.items():
        table, _, key = dotted.partition(".")
        tables[table] = tables.get(table, f"[{table}]\n") + f"{key} = {_toml(value)}\n"
    return "".join(f"{text}\n" for text in tables.values())


def _alternative(model: Model) -> str:
    keys = {} if model is MODELS[0] else model.keys
    lines = "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items())
    return f"[alternatives.{model.name}]   # {model.remark}\n{lines}"

"""The text of a first job: its sample, and the models worth comparing.

The sample begins where the series are complete, and has the last 480 dates at most. Its later half
is predicted, up to 120 dates, and the rest is the training sample.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings
from smc2mpi.job.load import load_jobs
from smc2mpi.job.reading import ReadingSettings
from smc2mpi.job.recommended import PAPER, RECOMMENDED
from smc2mpi.starter import toml_text
from smc2mpi.starter.files import DataFile, JointSurvey
from smc2mpi.starter.survey import Survey
from smc2mpi.storage.atomic import write_text, writing


class Model(NamedTuple):
    """One of the alternatives of a first job."""

    name: str
    remark: str
    keys: dict[str, Any]


_LAGS = 2
_SCALED = {"prior.exogenous": "scaled"}  # for any regressors that the user adds
# The first is recommended, and its keys become the job's own. The others list what they change.
MODELS = (
    Model("recommended", "the job as it is", {"model.lags": _LAGS} | RECOMMENDED | _SCALED),
    Model("paper", "random-walk volatility, Gaussian shocks and a fixed prior", PAPER),
    Model("more-lags", "is a longer memory needed?", {"model.lags": 2 * _LAGS}),
)
RECOMMENDED_MODEL = MODELS[0]
_MOST_LAGS = max(model.keys.get("model.lags", 0) for model in MODELS)
# A run's time grows with both, and a first result should take minutes.
_MOST_ROWS = 480
_MOST_PREDICTED = 120
_FEWEST_ROWS = 4 * _MOST_LAGS
_UNDATED = {"model.shocks": "student"}  # The prior of outliers counts in years.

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
chains = 4   # few, for a quick first result; four times as many halve the error of the evidence
chain_length = 800   # long enough for that error to be estimated well, also through 2020
inner_particles = 50

# Each alternative changes some keys of the job. `smc2mpi compare` ranks them.
{alternatives}"""


def data_files(paths: Sequence[Path], keys: Mapping[str, Any]) -> list[DataFile]:
    """Return the files with their keys for reading. The given `keys` are for the first."""
    if not paths:
        raise InputError("file: name at least one data file.")
    first, *others = paths
    files = [DataFile(first, _reading_keys(keys), data_settings(keys))]
    return files + [DataFile(path, {}, data_settings({})) for path in others]


def starter_job(surveyed: JointSurvey, out: Path) -> str:
    """Return the text of a job for the surveyed series, to be saved as `out`."""
    file = surveyed.main.path
    found = surveyed.found
    calendar = found.calendar

    start, why_start = _choose_start(found)
    rows = found.stop - start
    if rows < _FEWEST_ROWS:
        raise InputError(
            f"{file.name} has {rows} rows from the first date at which these series are complete,"
            f" and a job needs {_FEWEST_ROWS}. Choose others with --series."
        )
    predicted = min(rows // 2, _MOST_PREDICTED)
    last_training_row = found.stop - 1 - predicted

    model_keys = RECOMMENDED_MODEL.keys
    if calendar.frequency == "none":
        model_keys = model_keys | _UNDATED

    return _JOB.format(
        found=_file_in_words(surveyed),
        path=toml_text.literal(_path_from_job(file, out)),
        reading=toml_text.assignments(surveyed.main.keys),
        start=toml_text.literal(calendar.label(start)),
        why_start=why_start,
        series="".join(_series_entries(surveyed, out)),
        others=toml_text.comment_on_others(found.others),
        tables=toml_text.tables(model_keys),
        train_end=toml_text.literal(calendar.label(last_training_row)),
        predicted=predicted,
        alternatives="\n".join(_alternative_text(model) for model in MODELS),
    )


def refuse_existing(out: Path) -> None:
    """Raise if anything is at `out`, even a broken link."""
    if os.path.lexists(out):
        raise InputError(f"{out} exists, and is left as it is. Name another file with --out.")


def write_new(out: Path, text: str) -> None:
    """Write a file that must not exist, whole or not at all, and make its folder."""
    refuse_existing(out)
    with writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
    write_text(out, text)


def _reading_keys(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys without any `data.` in front, refusing those that are not about reading."""
    keys = {key.removeprefix("data."): value for key, value in given.items()}
    known = ReadingSettings.model_fields
    for key in keys:
        if key not in known:
            hint = suggestion(key, known) or f" They are {', '.join(known)}."
            raise InputError(f"--set {key}: init takes only the keys for reading a file.{hint}")
    return keys


def data_settings(keys: Mapping[str, Any]) -> DataSettings:
    """Validate the keys as part of a least job, which gives the same messages as any job does."""
    (job,) = load_jobs({"data": _reading_keys(keys), "model": {"lags": 1}}).values()
    return job.data


def _choose_start(found: Survey) -> tuple[int, str]:
    """Return the first row of the sample, and the reason for it.

    It must be followed by enough complete rows for every model's lags.
    """
    complete = found.complete[: found.stop]
    possible = [row for row in range(len(complete)) if complete[row : row + _MOST_LAGS + 1].all()]
    if not possible:
        raise InputError(
            f"At no {_MOST_LAGS + 1} dates in a row does every series have a value. Choose others"
            " with --series, or see data.frequency."
        )

    earliest = possible[0]
    is_too_long = found.stop - earliest > _MOST_ROWS
    of_good_length = [row for row in possible if _FEWEST_ROWS <= found.stop - row <= _MOST_ROWS]
    if is_too_long and of_good_length:
        date = found.calendar.label(earliest)
        return of_good_length[0], f"to keep the run short; the series are complete from {date}"
    return earliest, "the series are complete from here"


def _series_entries(surveyed: JointSurvey, out: Path) -> Iterator[str]:
    for entry in surveyed.found.chosen:
        file = surveyed.own_files.get(entry.name)
        own_keys = {"path": _path_from_job(file.path, out), **file.keys} if file else {}
        yield toml_text.series_entry(entry, own_keys)


def _file_in_words(surveyed: JointSurvey) -> str:
    found = surveyed.found
    calendar = found.calendar
    count = len(found.chosen) - len(surveyed.own_files) + len(found.others)
    dates = "rows without dates" if calendar.frequency == "none" else f"{calendar.frequency} dates"
    span = f"{calendar.label(0)} to {calendar.label(found.stop - 1)}"
    return f"Found {count} series, and {dates} from {span}."


def _path_from_job(file: Path, out: Path) -> str:
    """Return the data file's path as the job at `out` should give it.

    A job is often moved, with the data that lie near it. So the path is relative if the file is
    under the parent of the job's folder, unless that is the root. Otherwise it is absolute.
    """
    file = file.expanduser().absolute()
    file = file.parent.resolve() / file.name  # A link to the file keeps its own name.
    job_folder = out.absolute().parent.resolve()

    parent = job_folder.parent
    if file.is_relative_to(parent) and parent != Path(job_folder.anchor):
        return Path(os.path.relpath(file, job_folder)).as_posix()
    return file.as_posix()


def _alternative_text(model: Model) -> str:
    changes = {} if model is RECOMMENDED_MODEL else model.keys
    return f"[alternatives.{model.name}]   # {model.remark}\n{toml_text.assignments(changes)}"

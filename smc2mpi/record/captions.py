"""The label and the unit of each series, which only titles and tables use.

They are no part of the computation, so a job may change them at any time. Each `run` or `fit`, also
one that finds its folder finished, notes the job's in labels.json. That file wins over the job that
is stored with the results.
"""

import json
from pathlib import Path

from smc2mpi.data.table import Caption
from smc2mpi.errors import InputError
from smc2mpi.job.settings import Job
from smc2mpi.storage.atomic import write_text
from smc2mpi.storage.versions import STAMP, check_version

_FILE = "labels.json"


def note_captions(folder: Path, job: Job) -> None:
    """Keep the job's captions in its folder, unless it has none and never had any."""
    path = folder / _FILE
    captions = _captions_of(job)
    if not captions and not path.exists():
        return

    series = {name: caption._asdict() for name, caption in captions.items()}
    text = json.dumps(STAMP | {"series": series}, indent=1, ensure_ascii=False)
    if not path.exists() or path.read_bytes() != text.encode():
        write_text(path, text)


def read_captions(folder: Path, stored_job: Job) -> dict[str, Caption]:
    """Return the latest captions of a folder's series, by name."""
    path = folder / _FILE
    if not path.exists():
        return _captions_of(stored_job)

    try:
        noted = json.loads(path.read_text(encoding="utf-8"))
        check_version(noted["format_version"], path)
        return {
            name: Caption(label=str(words["label"]), unit=str(words["unit"]))
            for name, words in noted["series"].items()
        }
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{path} cannot be read. It holds only the labels of the series: delete it, or repeat "
            "the `run` or `fit` to write it again."
        ) from None


def _captions_of(job: Job) -> dict[str, Caption]:
    return {
        entry.name: Caption(label=entry.label or "", unit=entry.unit or "")
        for entry in job.data.series or ()
        if entry.label or entry.unit
    }

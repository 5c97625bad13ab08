"""The report on disk: one page that holds its figures, and each figure again as a file."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from smc2mpi.analysis.comparison.find_runs import Found
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.errors import InputError
from smc2mpi.reporting.blocks import Grid, Image, signature
from smc2mpi.reporting.contents import Contents, compose
from smc2mpi.storage.atomic import replacing, writing
from smc2mpi.version import __version__

_PAGE = "report.html"
_SIGNED_WITHIN = 1024  # bytes


def write_report(found: Found, folder: Path, identification: SchemeSource | None = None) -> Path:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the report with --out.")
    _refuse_foreign(folder / _PAGE)  # before the slow part
    contents = compose(found, identification)
    blocks = [block for section in contents.sections for block in section.blocks]
    files = {block.file: block.png for block in blocks if isinstance(block, Image)}
    files[_PAGE] = _render(contents, found).encode(errors="replace")
    for name in files:
        _refuse_foreign(folder / name)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, data in files.items():
            with replacing(folder / name) as draft:
                draft.write_bytes(data)
        for path in folder.glob("*.png"):
            if path.name not in files and _is_ours(path):  # An earlier report's would mislead.
                path.unlink()
    return folder / _PAGE


def _render(contents: Contents, found: Found) -> str:
    templates = Environment(
        loader=PackageLoader("smc2mpi.reporting", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["base64"] = lambda data: b64encode(data).decode()
    templates.tests["image"] = lambda block: isinstance(block, Image)
    templates.tests["grid"] = lambda block: isinstance(block, Grid)
    return templates.get_template(_PAGE).render(
        contents._asdict(),
        signature=signature(_PAGE),
        version=__version__,
        sources=[f"{name} (seed {results.job.seed})" for name, results in found.items()],
    )


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return signature(path.name).encode(errors="replace") in file.read(_SIGNED_WITHIN)
    except OSError:
        return False


def _refuse_foreign(path: Path) -> None:
    if path.exists() and not _is_ours(path):
        raise InputError(
            f"{path} exists and is not from a report. Move it, or name another folder with --out."
        )

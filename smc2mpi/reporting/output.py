"""The report on disk: one page that holds its figures, and each figure again as a file.

A report replaces the files of an earlier one in its folder, which it knows by their signature.
Any other file is left alone, and if one has a name that the report needs, nothing is written.
"""

from base64 import b64encode
from collections.abc import Collection
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from smc2mpi.analysis.comparison.find_runs import RunsAndFits
from smc2mpi.errors import InputError
from smc2mpi.reliability import gathering, warn
from smc2mpi.reporting.blocks import Image, TextTable, signature
from smc2mpi.reporting.contents import Choices, Contents, compose
from smc2mpi.storage.atomic import write_together, writing
from smc2mpi.version import __version__

_PAGE = "report.html"  # the name of the template too
_SIGNED_WITHIN = 1024  # bytes from the start of a file


def write_report(results: RunsAndFits, folder: Path, choices: Choices) -> Path:
    """Write the page and its figures to `folder`, and return the page's path."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the report with --out.")
    _check_replaceable(folder / _PAGE)  # before the slow part

    with gathering() as of_analyses:
        contents = compose(results, choices)
    contents.warnings.extend(text for text in of_analyses if text not in contents.warnings)
    warn(*contents.warnings)

    files = _figure_files(contents)
    files[_PAGE] = _render_page(contents, results).encode(errors="replace")
    for name in files:
        _check_replaceable(folder / name)

    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        write_together({folder / name: data for name, data in files.items()})
        _remove_stale_figures(folder, current=files)
    return folder / _PAGE


def _figure_files(contents: Contents) -> dict[str, bytes]:
    files = {}
    for section in contents.sections:
        for block in section.blocks:
            if isinstance(block, Image):
                files[block.file] = block.png
    return files


def _render_page(contents: Contents, results: RunsAndFits) -> str:
    templates = Environment(
        loader=PackageLoader("smc2mpi.reporting", package_path=""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["base64"] = lambda data: b64encode(data).decode()
    templates.tests["image"] = lambda block: isinstance(block, Image)
    templates.tests["text_table"] = lambda block: isinstance(block, TextTable)

    return templates.get_template(_PAGE).render(
        contents._asdict(),
        signature=signature(_PAGE),
        version=__version__,
        sources=[f"{name} (seed {stored.job.seed})" for name, stored in results.items()],
    )


def _remove_stale_figures(folder: Path, current: Collection[str]) -> None:
    """Remove the figures of an earlier report that this one lacks, since they would mislead."""
    for path in folder.glob("*.png"):
        if path.name not in current and _is_from_a_report(path):
            path.unlink()


def _is_from_a_report(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            beginning = file.read(_SIGNED_WITHIN)
    except OSError:
        return False
    return signature(path.name).encode(errors="replace") in beginning


def _check_replaceable(path: Path) -> None:
    if path.exists() and not _is_from_a_report(path):
        raise InputError(
            f"{path} exists and is not from a report. Move it, or name another folder with --out."
        )

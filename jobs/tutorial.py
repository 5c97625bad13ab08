"""Run the commands of docs/tutorial.md, and renew the output and the pictures that it shows.

A comment in the page says where the block under it comes from:

    <!-- from job.toml -->
    <!-- from compare, paragraphs 1-2 -->
"""

import re
import shlex
import shutil
from contextlib import chdir, redirect_stdout
from pathlib import Path

import click
from PIL import Image

from smc2mpi.cli import cli

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "tutorial.md"
FOLDER = ROOT / "out" / "tutorial"
PICTURE_WIDTH = 1000  # pixels

SHOWN = re.compile(
    r"(?P<opening><!-- from (?P<source>[\w.]+)(, paragraphs (?P<first>\d+)-(?P<last>\d+))? -->\n"
    r"```\w+\n).*?^```",
    re.MULTILINE | re.DOTALL,
)


def run_commands(page: str, folder: Path) -> None:
    """Run the page's smc2mpi commands in `folder`, and keep what each prints as COMMAND.out."""
    blocks = re.findall(r"^```sh\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    for line in "".join(blocks).splitlines():
        program, *arguments = shlex.split(line)
        if program != "smc2mpi":
            continue
        transcript = folder / f"{arguments[0]}.out"
        with transcript.open("w", encoding="utf-8") as file, redirect_stdout(file), chdir(folder):
            exit_code = cli.main(arguments, standalone_mode=False)
        if exit_code:
            raise click.ClickException(f"`{line}` ended with code {exit_code}.")


def paragraphs_of(printed: str) -> list[str]:
    """The paragraphs of a command's output. Warnings count as part of what they stand before."""
    paragraphs = []
    warnings = ""
    for paragraph in printed.strip("\n").split("\n\n"):
        if paragraph.startswith("Warning:"):
            warnings += f"{paragraph}\n\n"
        else:
            paragraphs.append(warnings + paragraph)
            warnings = ""
    return paragraphs


def with_output(page: str, folder: Path) -> str:
    """The page, with each block of output taken from `folder`."""

    def block(shown: re.Match[str]) -> str:
        if shown["first"]:
            printed = (folder / f"{shown['source']}.out").read_text(encoding="utf-8")
            paragraphs = paragraphs_of(printed)
            if int(shown["last"]) > len(paragraphs):
                raise click.ClickException(f"{shown['source']} prints too few paragraphs.")
            text = "\n\n".join(paragraphs[int(shown["first"]) - 1 : int(shown["last"])])
        else:
            job = (folder / shown["source"]).read_text(encoding="utf-8").strip("\n")
            text = re.sub(r'(# Also in the file: ("[^"]*", ){3}).*(\n# .*)*', r"\1...", job)
        return f"{shown['opening']}{text}\n```"

    return SHOWN.sub(block, page)


def copy_pictures(page: str, folder: Path, pictures: Path) -> None:
    """Copy the report's charts that the page shows, made small enough to commit."""
    for name in re.findall(r"\(pictures/(.+?)\)", page):
        with Image.open(folder / "run" / "report" / name) as chart:
            small = chart.convert("RGB")
        small.thumbnail((PICTURE_WIDTH, small.height), Image.Resampling.LANCZOS)
        small.quantize(128, Image.Quantize.FASTOCTREE).save(pictures / name, optimize=True)


@click.command()
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False))
def main(file: str | None) -> None:
    """Renew the tutorial from FILE, the April 2021 vintage of FRED-MD.

    Without FILE, take the output of the last time from out/tutorial.
    """
    page = PAGE.read_text(encoding="utf-8")
    if file:
        data = Path(file).read_bytes()
        shutil.rmtree(FOLDER, ignore_errors=True)
        FOLDER.mkdir(parents=True)
        (FOLDER / "2021-04.csv").write_bytes(data)
        run_commands(page, FOLDER)
    elif not FOLDER.exists():
        raise click.UsageError("There is no earlier output, so FILE is needed.")
    PAGE.write_text(with_output(page, FOLDER), encoding="utf-8")
    copy_pictures(page, FOLDER, PAGE.with_name("pictures"))
    click.echo("Renewed docs/tutorial.md. Check that its sentences still fit the output.")


if __name__ == "__main__":
    main()

"""Do the same work with this checkout and with a commit, and list the outputs that differ."""

import difflib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import click

from jobs.benchmarks.bench import ROOT, export_commit
from jobs.same_bits.workload import MODELS, PARTS

WORKLOAD = Path(__file__).with_name("workload.py")
LINES_SHOWN = 12


def do_part(part: str, tree: Path, out: Path, runs: Path) -> None:
    """Run one part of the workload with the package in `tree`, and keep its outputs in `out`."""
    unfinished = out / "unfinished"
    for folder in (unfinished, out / part):
        shutil.rmtree(folder, ignore_errors=True)
    unfinished.mkdir(parents=True)
    subprocess.run(
        [sys.executable, str(WORKLOAD), part, str(runs)],
        cwd=unfinished,
        env=os.environ | {"PYTHONPATH": str(tree)},
        check=True,
    )
    unfinished.rename(out / part)


def differences(before: Path, after: Path) -> list[str]:
    """The first lines of a diff for each recorded output that is not the same in two folders."""
    names = {path.name for folder in (before, after) for path in folder.glob("*.record")}
    found = []
    for name in sorted(names):
        old, new = (lines_of(folder / name) for folder in (before, after))
        diff = list(difflib.unified_diff(old, new, name, name, n=0, lineterm=""))
        found += [line[:200] for line in diff[1:LINES_SHOWN]]
    return found


def lines_of(path: Path) -> list[str]:
    return path.read_text(encoding="utf-8").splitlines() if path.exists() else ["(absent)"]


@click.command()
@click.argument("commit")
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    default=ROOT / "out" / "same-bits",
    help="Where the commit and its outputs are kept for next time.",
)
def main(commit: str, parts: tuple[str, ...], keep: Path) -> None:
    """Compare PARTS of a fixed workload, by default all, with what COMMIT makes of them."""
    tree = keep.resolve() / commit / "tree"
    before = tree.with_name("outputs")
    after = ROOT / "out" / "same-bits" / "now"
    if not tree.exists():
        export_commit(commit, tree)
    parts = parts or PARTS

    # The analyses of both sides read the commit's runs, so they are compared by themselves.
    only_samplers = set(parts) <= {*MODELS, "reading"}
    for part in parts if only_samplers else (*MODELS, *parts):
        if not (before / part).exists():
            do_part(part, tree, before, before)

    different = False
    for part in parts:
        do_part(part, ROOT, after, before)
        found = differences(before / part, after / part)
        count = len(list((before / part).glob("*.record")))
        verdict = "DIFFERENT" if found else "same"
        click.echo("\n".join([f"{part}: {verdict} ({count} outputs)", *found]))
        different |= bool(found)
    sys.exit(different)


main()

"""The commands and code that the manual shows, run as written but with few particles.

`sh` and `python` blocks are run, `toml` blocks are validated as jobs or identifications, and `text`
blocks are only for reading. A `toml` or `csv` block is saved if its first line, or the sentence
before it, names a file. Lines that install, submit or benchmark have tests of their own, so here
they need only name something that exists.
"""

import re
import shlex
import shutil
import tomllib
from contextlib import chdir
from pathlib import Path

import pytest

from smc2mpi.analysis.structural.identification.keys import Episode, Scheme, Shock
from smc2mpi.cli import cli
from smc2mpi.job import load
from smc2mpi.job.section import Section
from smc2mpi.job.settings import Job

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ON_FRED_MD = ["analysis", "comparing", "report", "updating"]  # They go on from the walk-through.
FEW = {"smc.chains": 3, "smc.chain_length": 30, "smc.inner_particles": 20, "smc.burn_in": 30}
FEW |= {"mcmc.draws": 40, "mcmc.burn_in": 20, "forecast.draws": 100}


def follow(page, folder):
    text, names, load_jobs = page.read_text(encoding="utf-8"), {}, load.load_jobs
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            load, "load_jobs", lambda job, keys=None: load_jobs(job, {**(keys or {}), **FEW})
        )
        pattern = r"(?:`(\w+\.csv)`:\n\n)?^```(\w+)\n(?:# (\w+\.toml)\n)?(.*?)^```"
        for table, language, job, code in re.findall(pattern, text, re.M | re.S):
            if table or job:
                Path(table or job).write_text(code, encoding="utf-8")
            if language == "toml" and "[shocks." in code:
                Scheme.model_validate(tomllib.loads(code))
            elif language == "toml":
                assert load_jobs({"model": {"lags": 1}} | tomllib.loads(code))
            elif language == "python":
                exec(code, names)
            elif language == "sh":
                for line in code.replace("\\\n", " ").splitlines():
                    execute(shlex.split(line, comments=True))


def execute(words):
    if words[:2] in (["mpiexec", "-n"], ["srun", "-n"]):
        words = words[3:]
    if words[:1] == ["smc2mpi"]:
        assert not cli.main(words[1:], standalone_mode=False)
    elif words[:1] == ["make"]:
        assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text()
    elif words[:2] == ["python", "-m"] and words[2].startswith("jobs."):
        module = ROOT / words[2].replace(".", "/")
        assert module.is_dir() or module.with_suffix(".py").exists()
    else:
        assert all((ROOT / word).exists() for word in words if word.startswith("slurm/"))


@pytest.fixture(scope="module")
def after_walkthrough(fred_md, tmp_path_factory):
    folder = tmp_path_factory.mktemp("walkthrough")
    for vintage in ("2021-04", "2022-09"):
        shutil.copyfile(fred_md(vintage), folder / f"{vintage}.csv")
    text, _, last_step = (
        (ROOT / "docs/walkthrough.md").read_text(encoding="utf-8").partition("## 5.")
    )
    (folder / "first.md").write_text(text, encoding="utf-8")
    (folder / "last.md").write_text(last_step, encoding="utf-8")
    follow(folder / "first.md", folder)
    return folder


@pytest.mark.long
@pytest.mark.parametrize("name", [*ON_FRED_MD, "walkthrough"])
def test_pages_on_fred_md(name, after_walkthrough, tmp_path):
    folder = shutil.copytree(after_walkthrough, tmp_path / "copy")
    follow(folder / "last.md" if name == "walkthrough" else ROOT / f"docs/{name}.md", folder)
    assert (folder / "us/report/report.html").exists()


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[pytest.mark.long] * (page.stem == "examples"))
        for page in PAGES
        if page.stem not in (*ON_FRED_MD, "walkthrough")
    ],
)
def test_other_pages(page, tmp_path):
    follow(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h).lower().replace(" ", "-") for h in headings
            ]


def test_every_job_key_is_documented():
    text = "".join(
        (ROOT / f"docs/{name}.md").read_text(encoding="utf-8") for name in ("jobs", "data")
    )
    keys = []
    for name, field in Job.model_fields.items():
        is_table = isinstance(field.annotation, type) and issubclass(field.annotation, Section)
        keys += field.annotation.model_fields if is_table else [name]
    assert [key for key in keys if f"`{key}`" not in text] == []


def test_every_key_of_an_identification_is_documented():
    text = (ROOT / "docs/analysis.md").read_text(encoding="utf-8")
    keys = [*Shock.model_fields, *Episode.model_fields]
    assert [key for key in keys if f"`{key}`" not in text] == []

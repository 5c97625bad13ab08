"""The commands and code that the manual shows, run as written but with small samplers.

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

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from jobs import tutorial
from smc2mpi.analysis.structural.identification.keys import Episode, Scheme, Shock
from smc2mpi.cli import cli
from smc2mpi.job import load
from smc2mpi.job.section import Section
from smc2mpi.job.settings import Job
from tests.support import vintages

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
AFTER_TUTORIAL = [
    DOCS / "how-to" / f"{name}.md"
    for name in ("own-data", "choose-a-model", "fit", "conditional-forecasts", "update")
] + [DOCS / "how-to/central-bank-models.md"]
SLOW = [DOCS / "how-to/identify-shocks.md"]
ROUND = DOCS / "how-to/forecast-round.md"
REAL_TIME = DOCS / "how-to/real-time.md"
VINTAGES = ("2021-04", "2022-09")
SMALL = {
    "smc.chains": 3,
    "smc.chain_length": 30,
    "smc.inner_particles": 20,
    "smc.burn_in": 30,
    "mcmc.draws": 40,
    "mcmc.burn_in": 20,
    "forecast.draws": 100,
}
BLOCK = re.compile(r"(?:`(\w+\.csv)`:\n\n)?^```(\w+)\n(?:# (\w+\.toml)\n)?(.*?)^```", re.M | re.S)


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture(scope="module", autouse=True)
def small_samplers():
    load_jobs = load.load_jobs
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            load, "load_jobs", lambda job, keys=None: load_jobs(job, {**(keys or {}), **SMALL})
        )
        yield


def follow(page, folder):
    namespace = {}
    with chdir(folder):
        for table, language, job, code in BLOCK.findall(text_of(page)):
            if table or job:
                Path(table or job).write_text(code, encoding="utf-8")
            if language == "toml" and "[shocks." in code:
                Scheme.model_validate(tomllib.loads(code))
            elif language == "toml":
                assert load.load_jobs({"model": {"lags": 1}} | tomllib.loads(code))
            elif language == "python":
                exec(code, namespace)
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


def write_imitation_of_fred_md(path, vintage):
    """The tutorial's series, made from the simulated economy and laid out as FRED-MD is."""
    dates = pd.date_range("1980-01", VINTAGES[-1], freq="MS", inclusive="left")
    economy = smc2mpi.simulate(economy=True, dates=len(dates)).set_axis(dates)
    yield_changes = np.random.default_rng(0).normal(0, 0.2, len(dates))
    levels = pd.DataFrame(
        {
            "INDPRO": 100 * np.exp(economy["growth"].cumsum() / 1200),
            "UNRATE": economy["unemployment"],
            "PCEPI": 100 * np.exp(economy["inflation"].cumsum() / 1200),
            "GS5": 1 + yield_changes.cumsum() - yield_changes.sum(),
        }
    )
    levels["FEDFUNDS"] = (
        levels["GS5"] + np.random.default_rng(1).normal(0, 0.1, len(dates))
    ).round(2)
    rows = levels[dates < vintage].to_csv(header=False, date_format="%m/%d/%Y", lineterminator="\n")
    path.write_text(f"sasdate,{','.join(levels)}\nTransform:,5,2,6,2,2\n{rows}", encoding="utf-8")

    noise = np.random.default_rng(2).normal(0, 0.003, len(dates))
    gdp = (levels["INDPRO"] * np.exp(noise))[dates < vintage].resample("QS").mean()[:-1]
    gdp.rename("GDPC1").rename_axis("observation_date").to_csv(path.with_name(f"gdp-{vintage}.csv"))


@pytest.fixture(scope="module", params=["simulated", "fred-md"])
def after_tutorial(request, small_samplers, fred_md, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    for vintage in VINTAGES:
        if request.param == "simulated":
            write_imitation_of_fred_md(folder / f"{vintage}.csv", vintage)
        else:
            shutil.copyfile(fred_md(vintage), folder / f"{vintage}.csv")
    tutorial.run_commands(text_of(tutorial.PAGE), folder)
    return folder


@pytest.mark.long
def test_tutorial_shows_what_its_commands_print(after_tutorial, tmp_path):
    def shown_words(page):
        """The first word of each paragraph shown. Numbers and warnings depend on the sizes."""
        blocks = [shown[0] for shown in tutorial.SHOWN.finditer(page)]
        return [
            re.findall(r"(?:```\w+\n|\n\n)\W*(?!Warning)([A-Za-z]+)", block) for block in blocks
        ]

    page = text_of(tutorial.PAGE)
    assert shown_words(page)
    assert shown_words(tutorial.with_output(page, after_tutorial)) == shown_words(page)

    tutorial.copy_pictures(page, after_tutorial, tmp_path)
    made = {path.name for path in tmp_path.iterdir()}
    assert made == {path.name for path in (DOCS / "pictures").iterdir()}


@pytest.mark.long
@pytest.mark.parametrize("page", AFTER_TUTORIAL, ids=name_of)
def test_guides_that_go_on_from_the_tutorial(page, after_tutorial, tmp_path):
    follow(page, shutil.copytree(after_tutorial, tmp_path / "copy"))


@pytest.mark.long
def test_the_forecast_round(tmp_path):
    for vintage in VINTAGES:
        write_imitation_of_fred_md(tmp_path / f"{vintage}.csv", vintage)
    follow(ROUND, tmp_path)
    made = {path.name for path in tmp_path.iterdir()}
    assert {"fans.png", "news.png", "tightening-difference.png", "round.xlsx"} <= made


@pytest.mark.long
def test_real_time(tmp_path):
    changes = vintages.changes().replace({"output": "INDPRO", "prices": "CPIAUCSL"})
    changes.to_csv(tmp_path / "vintages.csv", index=False)
    follow(REAL_TIME, tmp_path)
    assert (tmp_path / "replays/report/nowcasts.png").exists()


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=name_of(page), marks=[pytest.mark.long] if page in SLOW else [])
        for page in PAGES
        if page not in (tutorial.PAGE, ROUND, REAL_TIME, *AFTER_TUTORIAL)
    ],
)
def test_other_pages(page, tmp_path):
    follow(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    """As plain files. `make docs` checks the site, which lacks the README."""
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.M)
            anchors = [re.sub(r"[^\w\- ]", "", h).lower().replace(" ", "-") for h in headings]
            assert anchor in anchors


def test_every_job_key_is_documented():
    text = text_of(DOCS / "reference/jobs.md") + text_of(DOCS / "reference/data.md")
    keys = []
    for name, field in Job.model_fields.items():
        is_table = isinstance(field.annotation, type) and issubclass(field.annotation, Section)
        keys += field.annotation.model_fields if is_table else [name]
    assert [key for key in keys if f"`{key}`" not in text] == []


def test_every_key_of_an_identification_is_documented():
    text = text_of(DOCS / "reference/structural.md")
    keys = [*Shock.model_fields, *Episode.model_fields]
    assert [key for key in keys if f"`{key}`" not in text] == []


def test_every_command_is_documented():
    text = text_of(DOCS / "reference/commands.md")
    assert [name for name in cli.commands if f"| `{name} " not in text] == []

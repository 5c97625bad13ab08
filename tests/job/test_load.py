import re
from pathlib import Path

import pytest

from smc2mpi.errors import InputError
from smc2mpi.job.load import load_jobs, parse_override
from smc2mpi.job.settings import Job

JOB = """seed = 3  # café
[data]
path = "in/data.csv"
start = 1980-01-01
end = 2021
series = [{ name = "INDPRO", transform = 5, scale = 1200 }, "UNRATE"]
[model]
lags = 2
"""


@pytest.fixture
def load(tmp_path):
    def load(content, overrides=None):
        path = tmp_path / "job.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_jobs(path, overrides)

    return load


def test_a_job_is_read_and_survives_json(load, tmp_path):
    job = load(JOB)[""]
    assert Path(job.data.path) == tmp_path / "in" / "data.csv"
    assert (job.seed, job.data.start, job.data.end) == (3, "1980-01-01", "2021")
    series = [(entry.name, entry.transform, entry.scale) for entry in job.data.series]
    assert series == [("INDPRO", "dlog", 1200), ("UNRATE", None, 1)]
    assert Job.model_validate(job.model_dump(mode="json")) == job


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encoding_and_line_ends_change_nothing(load, encoding, line_end):
    assert load(JOB.replace("\n", line_end).encode(encoding)) == load(JOB)


def test_a_path_in_an_override_is_relative_to_the_working_folder(load):
    assert Path(load(JOB, {"data.path": "x.csv"})[""].data.path) == Path.cwd() / "x.csv"


def test_alternatives_and_seeds_multiply_and_overrides_win(load):
    text = "seeds = [1, 2]\n" + JOB + "[alternatives.p2]\n[alternatives.p4]\nmodel.lags = 4\n"
    jobs = {name: (job.model.lags, job.seed) for name, job in load(text).items()}
    assert jobs == {"p2-seed1": (2, 1), "p2-seed2": (2, 2), "p4-seed1": (4, 1), "p4-seed2": (4, 2)}
    jobs = load(text, {"model.lags": 6, "seed": 9})
    assert {name: (job.model.lags, job.seed) for name, job in jobs.items()} == {
        "p2": (6, 9),
        "p4": (6, 9),
    }


@pytest.mark.parametrize(
    ("text", "value"),
    [("k=8", 8), ("k = 1999-12", "1999-12"), ("k=constant", "constant"), ('k=["a"]', ["a"])],
)
def test_an_override_is_toml_or_else_text(text, value):
    assert parse_override(text) == ("k", value)


def test_an_override_needs_a_value():
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_override("smc.chains")


REFUSALS = [
    (JOB.replace("lags", "lag"), "model: unknown key 'lag'. Did you mean 'lags'?"),
    (JOB.replace("lags = 2", ""), "model.lags: this key is required."),
    (JOB.replace("lags = 2", "lags = 0"), "model.lags: should be greater than 0, not 0."),
    (JOB.replace("= 5", "= 8"), "data.series[1].transform: 8 is no transformation."),
    (JOB.replace("= 5", '= "dlgo"'), "Did you mean 'dlog'?"),
    (JOB.replace("scale", "scael"), "data.series[1]: unknown key 'scael'. Did you mean 'scale'?"),
    (JOB.replace("1200", "0"), "data.series[1].scale: a scale of 0"),
    (JOB.replace('"UNRATE"', "7"), "data.series[2]: write a name in quotes"),
    (JOB.replace("UNRATE", "INDPRO"), "data.series: 'INDPRO' is listed twice."),
    (JOB.replace("end = 2021", 'encoding = "klingon"'), "data.encoding: 'klingon' is no encoding"),
    (JOB.replace("end = 2021", 'separator = ";;"'), "data.separator: write one character"),
    (JOB.replace("lags ", "lags\u00a0"), "no-break space"),
    (JOB.replace('"UNRATE"', "“UNRATE”"), "left double quotation mark"),
    (JOB.replace("in/", "C:\\Users\\"), "backslashes in single quotes"),
    (JOB.replace("UNRATE", "Chômage").encode("cp1252"), "not UTF-8"),
    ("seeds = [1, 1]\n" + JOB, "a seed is listed twice"),
    (JOB + '[alternatives."../up"]', "'../up' names a folder"),
    (JOB + "[alternatives.a]\nmodel.lags = -1", "alternative 'a': model.lags"),
    ("smc = 3\n" + JOB, "smc: should be a table, not 3."),
]


@pytest.mark.parametrize(("content", "words"), REFUSALS, ids=[words for _, words in REFUSALS])
def test_a_bad_job_gets_one_message_that_names_the_key(load, content, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load(content)


def test_a_missing_job_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: No such file"):
        load_jobs(tmp_path / "absent.toml")

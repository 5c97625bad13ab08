import errno
import tomllib

import numpy as np
import pandas as pd
import pytest

from smc2mpi import api
from smc2mpi.cli.starting import init
from smc2mpi.errors import InputError, Smc2mpiError, Smc2mpiWarning
from smc2mpi.job.load import load_jobs
from smc2mpi.starter.job import MODELS

NOISE = np.random.default_rng(1).normal(size=(60, 4))
FRAME = pd.DataFrame(
    {
        "output": 100 * np.exp(np.cumsum(0.01 + 0.005 * NOISE[:, 0])),
        "rate": 5 + NOISE[:, 1],
        "share": 0.001 + 0.0001 * NOISE[:, 2],
        'Korea, "South"': NOISE[:, 3],
    },
    pd.period_range("2000Q1", periods=60, freq="Q", name="date"),
)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Runs `init` in a folder with data.csv, and gives the `[data]` table that it wrote."""
    monkeypatch.chdir(tmp_path)

    def start(*words, text=None, out="job.toml"):
        (tmp_path / "data.csv").write_text(text or FRAME.to_csv(), encoding="utf-8")
        init.main(list(words), standalone_mode=False)
        return tomllib.loads((tmp_path / out).read_text(encoding="utf-8"))["data"]

    return start


def recipes(data):
    return [(one["name"], one["transform"], one.get("scale", 1)) for one in data["series"]]


def test_the_job_has_suitable_units_a_training_sample_and_the_recommended_model_first(start):
    assert recipes(start("data.csv")) == [
        ("output", "dlog", 400),
        ("rate", "none", 1),
        ("share", "none", 10_000),
        ('Korea, "South"', "none", 1),
    ]
    jobs = load_jobs("job.toml")
    assert list(jobs) == [model.name for model in MODELS]
    assert len({job.model_dump_json() for job in jobs.values()}) == len(MODELS)
    first = jobs[MODELS[0].name]
    assert first.prior.exogenous == "scaled"
    assert first.data.start == "2000Q2" < first.smc.train_end < "2014Q4"
    assert api.check("job.toml", only=MODELS[0].name).warnings == []


@pytest.mark.parametrize(
    "words",
    [
        "data.csv --series share output rate",
        "data.csv --series share,output,rate",
        "data.csv --series share output --series rate",
        "data.csv --series=share --series output,rate --out job.toml",
        "--series share output rate data.csv --out job.toml",
        "--series share output --out job.toml data.csv --series rate",
    ],
)
def test_series_keep_their_order_however_they_are_given(start, words):
    assert [name for name, *_ in recipes(start(*words.split()))] == ["share", "output", "rate"]


def test_a_long_file_and_a_name_with_a_comma(start):
    text = FRAME.reset_index().melt("date").to_csv(index=False)
    data = start("data.csv", "--series", 'Korea, "South"', "rate,share", text=text)
    assert [name for name, *_ in recipes(data)] == ['Korea, "South"', "rate", "share"]


def test_the_sample_starts_where_the_series_are_complete(start):
    frame = FRAME.copy()
    frame.iloc[[0, 1, 2, 5], 1] = np.nan
    assert start("data.csv", text=frame.to_csv())["start"] == "2001Q3"


def test_keys_for_reading_are_asked_for_and_written_down(start):
    text = FRAME.to_csv() + "2000,1,2,3,4\n2001,4,3,2,1\n"
    with pytest.raises(InputError, match=r"data\.frequency.*--set KEY=VALUE"):
        start("data.csv", text=text)
    data = start(
        "data.csv", "--set", "frequency=quarterly", "--set", 'data.missing=["-"]', text=text
    )
    assert (data["frequency"], data["missing"]) == ("quarterly", ["-"])


def test_the_path_holds_from_another_folder(start, tmp_path):
    assert start("data.csv", "--out", "jobs/a.toml", out="jobs/a.toml")["path"] == "../data.csv"


def test_nothing_is_overwritten(start, tmp_path):
    (tmp_path / "job.toml").write_text("mine")
    with pytest.raises(InputError, match=r"job\.toml exists"):
        start("data.csv")
    assert (tmp_path / "job.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "text", "message"),
    [
        ("--series outptu", None, "Did you mean 'output'"),
        ("--series rate,rate", None, "'rate' is listed twice"),
        ("--set model.lags=3", None, "only the keys for reading"),
        ("--set decimal=x", None, "data.decimal"),
        ("", FRAME[:9].to_csv(), "has 8 rows"),
        (
            "--series rate,twice",
            FRAME.assign(twice=2 * FRAME["rate"]).to_csv(),
            "duplicates 'rate'",
        ),
    ],
    ids=range(6),
)
def test_a_job_that_would_not_run_is_not_written(start, tmp_path, words, text, message):
    with pytest.raises(InputError, match=message):
        start("data.csv", *words.split(), text=text)
    assert not (tmp_path / "job.toml").exists()


def test_fred_md_gives_six_series_as_a_forecaster_would_take_them(start, fred_md):
    assert recipes(start(str(fred_md("2026-01")))) == [
        ("INDPRO", "dlog", 1200),
        ("UNRATE", "none", 1),
        ("PCEPI", "dlog", 1200),
        ("HOUST", "log", 1),
        ("BAAFFM", "none", 1),
        ("GS5", "none", 1),
    ]


def test_the_codes_of_fred_qd_give_inflation_and_rates_in_levels(start, tmp_path):
    noise = np.random.default_rng(2).normal(size=(80, 4))
    frame = pd.DataFrame(
        {
            "GDPC1": 9000 * np.exp(np.cumsum(0.006 + 0.005 * noise[:, 0])),
            "PCECTPI": 60 * np.exp(np.cumsum(0.005 + 0.003 * noise[:, 1])),
            "UNRATE": 6 + 0.2 * noise[:, 2].cumsum(),
            "HWIx": 3000 + 10 * noise[:, 3].cumsum(),
        },
        pd.date_range("2000-03", periods=80, freq="3MS"),
    )
    rows = frame.to_csv(header=False, date_format="%m/%d/%Y")
    text = f"sasdate,{','.join(frame)}\nfactors,0,0,0,1\ntransform,5,6,2,2\n{rows}"
    assert recipes(start("data.csv", text=text)) == [
        ("GDPC1", "dlog", 400),
        ("PCECTPI", "dlog", 400),
        ("UNRATE", "none", 1),
        ("HWIx", "diff", 1),
    ]
    job = (tmp_path / "job.toml").read_text()
    assert "the file's code is dlog2" in job and "the file's code is diff" in job


def test_its_own_choice_passes_over_series_that_cannot_join_the_others(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(3).normal(size=(60, 7)), FRAME.index, [*"abcdefg"])
    frame.insert(0, "total", frame["a"] + frame["b"])
    frame.insert(3, "dummy", np.arange(60) % 5 // 4)
    frame.to_csv(tmp_path / "data.csv")
    with pytest.warns(Smc2mpiWarning, match="is left out") as caught:
        checked = api.init(tmp_path / "data.csv", tmp_path / "job.toml")
    assert list(checked.data) == ["total", *"acdef"]
    assert [str(one.message).split()[0] for one in caught] == ["'b'", "'dummy'"]


def test_a_full_disk_leaves_nothing_to_block_a_second_try(start, tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        with pytest.raises(Smc2mpiError, match="No space"):
            start("data.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]
    assert start("data.csv")

"""Every form of real-time data gives each vintage as it was written."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import smc2mpi
from smc2mpi.data.vintages.archive import read_archive
from smc2mpi.data.vintages.dates import date_in_name
from smc2mpi.job.load import load_jobs
from tests.support import vintages

DATES = pd.period_range("1998-01", periods=14, freq="M")
DAYS = pd.to_datetime(["1999-11-30", "1999-12-31", "2000-01-31", "2000-02-29"])


def archive_of(path, **keys):
    return read_archive(load_jobs({"model.lags": 1, "data": {"vintages": path} | keys})[""].data)


@st.composite
def matrices(draw):
    """Dates by vintages. All but the first eight cells may be withdrawn and restored."""
    cells = st.sampled_from([1.5, 2.25, 1000.125, np.nan])
    values = np.array(
        draw(st.lists(st.lists(cells, min_size=4, max_size=4), min_size=14, max_size=14))
    )
    values[:8] = np.nan_to_num(values[:8], nan=3.0)
    return pd.DataFrame(values, DATES, DAYS)


def changed_cells(matrix):
    before = pd.Series(np.nan, DATES)
    for day, now in matrix.items():
        for date in DATES[(now != before) & (now.notna() | before.notna())]:
            yield date, day, now[date]
        before = now


def as_changes(matrix, folder):
    rows = [("X", date, f"{day:%Y-%m}", value) for date, day, value in changed_cells(matrix)]
    table = pd.DataFrame(rows[::-1], columns=["series", "date", "vintage", "value"])
    table.to_csv(folder / "v.csv", index=False)
    return folder / "v.csv"


def as_alfred_long(matrix, folder):
    table = pd.DataFrame(changed_cells(matrix), columns=["date", "start", "X"])
    ends = table.groupby("date")["start"].shift(-1) - pd.Timedelta(days=1)
    columns = {
        "observation_date": table["date"].dt.start_time,
        "X": table["X"],
        "realtime_start_date": table["start"],
        "realtime_end_date": ends.dt.strftime("%Y-%m-%d").fillna("9999-12-31"),
    }
    # A value that is withdrawn has only an end. Another series marks the day of that vintage.
    rows = pd.DataFrame(columns).dropna(subset="X")
    marks = [(DATES[-1].start_time + pd.DateOffset(months=1), None, day, None) for day in DAYS]
    pd.concat([rows, pd.DataFrame(marks, columns=rows.columns)]).to_csv(
        folder / "v.csv", index=False
    )
    return folder / "v.csv"


def as_alfred_wide(matrix, folder):
    table = matrix.set_axis([f"X_{day:%Y%m%d}" for day in DAYS], axis=1).to_timestamp()
    table.rename_axis("observation_date").to_csv(folder / "v.csv", na_rep=".")
    return folder / "v.csv"


def as_philadelphia(matrix, folder):
    table = matrix.set_axis([f"X{day:%y}M{day.month}" for day in DAYS], axis=1)
    table.index = pd.Index(DATES.strftime("%Y:%m"), name="DATE")
    table.to_excel(folder / "v.xlsx", na_rep="#N/A")
    return folder / "v.xlsx"


def as_folder(matrix, folder):
    for day, levels in matrix.items():
        rows = "".join(f"{d},{v},7\n" for d, v in levels.dropna().items())
        (folder / f"{day:%Y-%m}.csv").write_text(f"sasdate,X,Y\nTransform:,5,2\n{rows}")
    (folder / "README.txt").write_text("No date in its name.")
    return folder


@pytest.mark.parametrize(
    "write", [as_changes, as_alfred_long, as_alfred_wide, as_philadelphia, as_folder]
)
@settings(max_examples=10)
@given(matrices())
def test_each_vintage_comes_back_as_written(write, matrix):
    with tempfile.TemporaryDirectory() as folder:
        archive = archive_of(write(matrix, Path(folder)), series=["X"])

    revisions = archive.revisions["X"]
    for day, written in matrix.items():
        levels = revisions.as_of((day - pd.Timestamp(0)).days)
        found = pd.Series(levels, revisions.calendar.labels).dropna()
        assert found.to_dict() == written.dropna().rename(index=str).to_dict()
    assert np.isnan(revisions.as_of((DAYS[0] - pd.Timestamp(0)).days - 1)).all()


def test_series_may_have_their_own_vintages_days_apart(tmp_path):
    (tmp_path / "gdp.csv").write_text(
        "DATE,ROUTPUT99Q4,ROUTPUT00Q1\n1999:Q1,1,1\n1999:Q2,2,2\n1999:Q3,3,4\n1999:Q4,#N/A,5\n"
    )
    (tmp_path / "api.csv").write_text(
        "realtime_start,realtime_end,date,value\n1999-11-05,1999-11-07,1999-09-01,7\n"
        "1999-11-08,2000-03-01,1999-09-01,8\n1999-11-08,2000-03-01,1999-10-01,9\n"
    )
    series = ["jobs", {"name": "ROUTPUT", "vintages": tmp_path / "gdp.csv"}]
    archive = archive_of(tmp_path / "api.csv", series=series)

    labels = [date.label for date in archive.dates]
    assert labels == ["1999-11-05", "1999-11-08", "1999-11", "2000-02"]
    found = [archive.columns(archive.series, date.day) for date in archive.dates]
    assert [[list(column.values) for column in columns] for columns in found] == [
        [[7]],
        [[8, 9]],
        [[8, 9], [1, 2, 3]],
        [[8, 9], [1, 2, 4, 5]],
    ]
    assert found[-1][1].calendar.labels[-1] == "1999Q4"


def test_the_files_of_fred_md_give_their_own_codes(fred_md, tmp_path):
    for vintage in ("2021-04", "2022-09"):
        (tmp_path / f"fred-md-{vintage}.csv").symlink_to(fred_md(vintage))
    keys = {"series": ["INDPRO", "UNRATE"], "transform": "file"}
    job = {"model.lags": 1, "data": keys}
    latest = smc2mpi.check(job | {"data.vintages": tmp_path})
    assert latest.data.equals(smc2mpi.check(job | {"data.path": fred_md("2022-09")}).data)


def test_a_run_takes_the_latest_vintage(tmp_path):
    vintages.changes().to_csv(tmp_path / "v.csv", index=False)
    checked = smc2mpi.check(vintages.JOB, overrides={"data.vintages": tmp_path / "v.csv"})
    expected = 400 * np.log(vintages.snapshot("2009-12")["GDP"]).diff()
    assert checked.data.loc["2009-09", "GDP"] == pytest.approx(expected.iloc[-1])


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("2021-04.csv", "2021-04"),
        ("FRED-MD_2024m3.csv", "2024-03"),
        ("release_20210415.xlsx", "2021-04-15"),
        ("qd-2021Q2.csv", "2021-06"),
        ("current.csv", None),
        ("id-1202104.csv", None),
    ],
)
def test_the_date_in_a_name(name, label):
    assert getattr(date_in_name(name), "label", None) == label


LONG = "series,date,vintage,value\nX,2000-01,2000-03,1\nX,2000-02,2000-03,2\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG + "X,2000-02,2000-03,3\n", "line 4 has the series, date and vintage of number 3"),
        (LONG + "X,2000-03,soon,3\n", "the vintage 'soon' is not a date"),
        (LONG + "X,2000-03,2000-04,high\n", "line 4"),
        (LONG.replace("X", "XX"), "no vintages of 'X'. Did you mean 'XX'"),
        (LONG.replace("2000-03", "03/04/2000"), "data.date_order"),
        ("date,X\n2000-01,1\n2000-02,2\n", "has no vintages. It needs the columns"),
        ("date,X_20000301,note\n2000-01,1,\n2000-02,2,\n", "'note' names no vintage"),
        (
            "date,X_20000401,X_20000501\n2000-01,1,\n2000-02,2,\n2000-03,3,\n2000-04,,4\n",
            "only the new and revised values",
        ),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "v.csv").write_text(text)
    with pytest.raises(smc2mpi.InputError, match=message):
        archive_of(tmp_path / "v.csv", series=["X"])


def test_a_series_with_only_its_latest_values_is_refused(tmp_path):
    (tmp_path / "v.csv").write_text(LONG)
    with pytest.raises(smc2mpi.InputError, match="'Y' has a `path`, which holds only its latest"):
        archive_of(tmp_path / "v.csv", series=["X", {"name": "Y", "path": "y.csv"}])

"""The same table, however it was saved."""

import csv
import io
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smc2mpi.data.read import read_table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from tests.support.tables import assert_identical
from tests.support.workbooks import workbook

CLEAN = "date,a,Café\n2000-01-01,1200.5,-3\n2000-02-01,980.25,\n2000-03-01,1010,4.5\n"
VALUES = [[1200.5, -3], [980.25, np.nan], [1010, 4.5]]
MONTHS = ["2000-01", "2000-02", "2000-03"]
SEMICOLONS = CLEAN.replace(",", ";")

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "titles": "US data, monthly, adjusted, final\nExported,2024-01-31\n\n" + CLEAN,
    "units": CLEAN.replace("Café\n", "Café\n,2012=100,%\n"),
    "footer": CLEAN + ",,\nTotal,3190.75,1.5\nSource: BLS, 2024\n1) Provisional, revised\n",
    "case and spaces": CLEAN.replace("date,a,Café", "DATE , A,CAFÉ ").replace(",", ", "),
    "decimal comma": "sep=;\n" + SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("1010", '"1,010"'),
    "minus sign": CLEAN.replace("-3", "−3"),
    "brackets": CLEAN.replace("-3", "(3)"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "FRED download": CLEAN.replace("date", "observation_date").replace(",\n", ",.\n"),
    "five dots": CLEAN.replace(",\n", ",.....\n"),
    "ellipsis": CLEAN.replace(",\n", ",…\n"),
    "dirty other column": CLEAN.replace("\n", ",#REF!\n"),
    "year and month": CLEAN.replace("date", "year,month").replace("-01,", ",").replace("-0", ","),
    "compact dates": CLEAN.replace("date", "Date").replace("-01,", ",").replace("2000-", "2000"),
    "day numbers": "date,a,Café\n36526,1200.5,-3\n36557,980.25,\n36586,1010,4.5\n",
}


SHEET = [
    ["A title"],
    [None, "date", "a", "Café"],
    [None, datetime(2000, 1, 1), 1200.5, "-3"],
    [None, datetime(2000, 2, 1), 980.25, "#N/A"],
    [None, "2000-03-01", 1010, 4.5],
]
SAVED["workbook"] = workbook(Notes=[["Read me"], ["Units", "%"]], Data=SHEET)


@pytest.mark.parametrize("way", SAVED)
def test_a_file_saved_another_way_gives_the_same_table(read, way):
    table = read(SAVED[way], series=["a", "Café"])
    np.testing.assert_array_equal(table.values, VALUES)
    assert (table.names, table.calendar.labels) == (("a", "Café"), MONTHS)


@pytest.mark.parametrize("way", ["titles", "units", "footer", "year and month", "workbook"])
def test_the_header_is_found_without_a_list_of_series(read, way):
    assert_identical(read(SAVED[way]), read(CLEAN))


@pytest.mark.parametrize(
    ("content", "key", "value", "first_column"),
    [
        ("date;a\n2000-01;1.234\n2000-02;2.345\n", "decimal", ",", [1234, 2345]),
        ('date,a\n2000-01,"1,234"\n2000-02,"2,345"\n', "decimal", ",", [1.234, 2.345]),
        ('date,a\n2000-01,5.25\n2000-02,"5,125"\n', "decimal", ".", [5.25, 5125]),
        ("date,a\n1/2/2000,1\n1/3/2000,2\n", "date_order", "day-first", [1, 2]),
        ("date,ВВП\n2000-01,1\n2000-02,2\n".encode("cp1251"), "encoding", "cp1251", [1, 2]),
        ("x,y,a\n2000-01,2001-02,1\n2000-02,2001-01,2\n", "date_column", "y", [2, 1]),
        ("date,a\n2000-01,1\n2000-02,-\n2000-03,3\n", "missing", ["-"], [1, np.nan, 3]),
        ("date,a\n2000Q1,1\n2000Q3,3\n", "frequency", "quarterly", [1, np.nan, 3]),
        ("when,a\nwinter 2000,1\nspring 2000,3\n", "frequency", "none", [1, 3]),
        ("Output\nbillions\n1\n2\n", "header_row", 2, [1, 2]),
        ("a\n1,5\n2,5\n", "separator", ";", [1.5, 2.5]),
        (workbook(x=[["a"], [1], [2]], y=[["a"], [3], [5]]), "sheet", "y", [3, 5]),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isidentifier() else "",
)
def test_doubt_names_the_key_that_settles_it(read, content, key, value, first_column):
    with pytest.raises(InputError, match=f"data.{key}"):
        read(content)
    np.testing.assert_array_equal(read(content, **{key: value}).values[:, 0], first_column)


def test_a_name_finds_its_sheet_whatever_the_other_names(read):
    book = workbook(
        Real=[["a", "b"], [1, 7], [2, 9], [4, 8]], Nominal=[["a", "c"], [3, 6], [5, 4], [9, 5]]
    )
    assert read(book, series=["c"]).values[:, 0].tolist() == [6, 4, 5]
    for series in (["a"], ["a", "b"], ["c", "a"]):
        with pytest.raises(InputError, match=r"'a' on the sheets 'Real', 'Nominal'.*data\.sheet"):
            read(book, series=series)
    assert read(book, series=["a", "b"], sheet="Real").values[:, 0].tolist() == [1, 2, 4]
    with pytest.raises(InputError, match="'b' on 'Real' and 'c' on 'Nominal'"):
        read(book, series=["b", "c"])


def test_a_number_can_mark_missing_values(read):
    table = read("a\n1\n-999.0\n3\n", missing=[-999])
    np.testing.assert_array_equal(table.values[:, 0], [1, np.nan, 3])


def test_fred_qd_has_factors_codes_and_quarters_dated_by_their_last_month(read):
    rows = "3/1/1959,1,5\n6/1/1959,2,4\n9/1/1959,8,6\n12/1/1959,16,9\n,,\n"
    table = read("sasdate,GDP,U\nfactors,0,1\ntransform,5,2\n" + rows, transform="file")
    assert table.transforms == ("dlog", "diff")
    assert table.calendar.labels == ["1959Q2", "1959Q3", "1959Q4"]
    np.testing.assert_allclose(table.values.T, [np.log([2, 4, 2]), [-1, 2, 3]])


@pytest.mark.parametrize(
    ("dates", "first", "last"),
    [
        ("1959:3 1959:4 1960:1 1960:2", "1959Q3", "1960Q2"),
        ("1962 1961 1960 1959", "1959", "1962"),
        ("Q3-99 Q4-99 Q1-00 Q2-00", "1999Q3", "2000Q2"),
        ("11/1/99 12/1/99 1/1/00 2/1/00", "1999-11", "2000-02"),
        ("2020-03-20 2020-03-27 2020-04-02 2020-04-10", "2020-03-20", "2020-04-10"),
        ("2000-02 2000-01 2000-04 2000-03", "2000-01", "2000-04"),
    ],
)
def test_dates_are_recognised_under_any_heading(read, dates, first, last):
    rows = [f"{date},{k}" for k, date in enumerate(dates.split())]
    labels = read("\n".join(["Zeit,a", *rows])).calendar.labels
    assert (labels[0], labels[-1], len(labels)) == (first, last, 4)


@pytest.mark.parametrize(
    ("index", "labels"),
    [
        (pd.date_range("2000-01-01", periods=3, freq="ME", tz="Asia/Tokyo"), MONTHS),
        (pd.period_range("2000-01", periods=3, freq="M"), MONTHS),
        (pd.period_range("2000Q4", periods=3, freq="Q"), ["2000Q4", "2001Q1", "2001Q2"]),
        (pd.period_range("2020-04-01", periods=3, freq="W-FRI"), ["2020-04-03", "2020-04-10"]),
        (pd.Index(MONTHS), MONTHS),
        (pd.Index([200001, 200002, 200003]), MONTHS),
        (pd.MultiIndex.from_product([[2000], [1, 2, 3]], names=["year", "month"]), MONTHS),
        (pd.RangeIndex(1990, 1993), ["1990", "1991", "1992"]),
        (pd.RangeIndex(3), ["1", "2", "3"]),
    ],
)
def test_a_frame_is_dated_by_its_index(index, labels):
    frame = pd.DataFrame(VALUES, index=index, columns=["a", "b"]).astype({"b": "Float64"})
    table = read_table(DataSettings(path="ignored.csv"), frame)
    np.testing.assert_array_equal(table.values, VALUES)
    assert table.calendar.labels[: len(labels)] == labels


def test_a_frame_is_dated_by_a_column(read):
    frame = pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"])
    for form in (frame, frame.set_index("date", drop=False)):
        assert_identical(read_table(DataSettings(), form), read(CLEAN))


DAYS = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d 00:00"]
SPELLINGS = {
    "MS": [*DAYS, "%Y-%m", "%YM%m", "%Y:%m", "%b %Y"],
    "ME": DAYS,
    "QS": DAYS,
    "YS": ["%Y", *DAYS],
    "W-SAT": DAYS,
    "B": DAYS,
    "D": DAYS,
}


@settings(max_examples=150)
@given(st.data())
def test_any_mix_of_conventions_gives_the_exact_numbers_and_dates(read, data):
    def one_of(options):
        return data.draw(st.sampled_from(list(options)))

    rule = one_of(SPELLINGS)
    days = pd.date_range(f"{one_of(range(1947, 2030))}-{one_of(range(1, 13))}", None, 30, rule)
    rng = np.random.default_rng(one_of(range(1000)))
    values = rng.normal(size=(30, 2)) * 10.0 ** rng.integers(-8, 9, 2)
    skipped = data.draw(st.sets(st.integers(1, 28), max_size=3))
    values[list(skipped)] = np.nan
    spelling, mark = one_of(SPELLINGS[rule]), one_of(".,")
    rows = [
        [days[t].strftime(spelling), *(repr(x).replace(".", mark) for x in values[t].tolist())]
        for t in range(30)[:: one_of([1, -1])]
        if t not in skipped
    ]
    rows.insert(one_of(range(27)), [])
    rows = [["Title"]] * one_of([0, 1]) + [["date", "a", "b"], *rows]
    text = io.StringIO()
    csv.writer(text, delimiter=one_of(",;\t|"), lineterminator=one_of(["\n", "\r\n"])).writerows(
        rows
    )

    table = read(text.getvalue().encode(one_of(["utf-8", "utf-8-sig", "utf-16"])))
    np.testing.assert_array_equal(table.values, values)
    periods = days.to_period("M").to_timestamp() if rule == "ME" else days
    assert (table.calendar.axis() == periods.to_numpy()).all()


PIECES = [*',;\t\n"-./:Q ()', "", "0", "7", "2000", "1e999", "é", "²", "٣", "date", "NA", "\0"]


@settings(max_examples=300)
@given(
    st.sampled_from([text for text in SAVED.values() if isinstance(text, str)]),
    st.lists(
        st.tuples(st.integers(0, 120), st.integers(0, 9), st.sampled_from(PIECES)), max_size=4
    ),
)
def test_a_damaged_file_gives_a_sound_table_or_a_message(read, text, edits):
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    with suppress(InputError):
        table = read(text)
        assert table.values.shape == (len(table.calendar.labels), len(table.names))
        assert not np.isinf(table.values).any()


def test_copies_are_found_among_thousands_of_columns():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 2000))).add_prefix("s")
    frame["s1900"] = 3 - 2 * frame["s70"]
    with pytest.raises(InputError, match="'s1900' duplicates 's70' in other units"):
        read_table(DataSettings(), frame)

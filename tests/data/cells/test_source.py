"""Kinds of file other than text and xlsx, and files that are too large."""

import gzip
import io
import tracemalloc
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from pyarrow import parquet

from smc2mpi.data.cells import limits, optional
from smc2mpi.errors import InputError

DAYS = [datetime(2000, month, 1) for month in (1, 4, 7)]
FRAME = pd.DataFrame({"date": DAYS, "a": [99.74, 2.5, 2], "b": [7, None, 9.25]})
EXPECTED = ("2000Q1", "2000Q3", {"a": [99.74, 2.5, 2], "b": [7, None, 9.25]})
TEXT = FRAME.to_csv(index=False).encode()


def saved(write, **options):
    write(content := io.BytesIO(), **options)
    return content.getvalue()


def xls(bad=None):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(0, 0, "Read me")
    sheet = book.add_sheet("Data")
    rows = [list(FRAME), *FRAME.to_numpy().tolist()]
    for n, row in enumerate(rows, 2):
        for k, value in enumerate(row):
            style = xlwt.easyxf(num_format_str="General" if k else "MMM-YY")
            if pd.notna(value):
                sheet.write(n, k, bad if bad and value == 2.5 else value, style)
    return saved(book.save)


def stata(frame, **options):
    return saved(frame.to_stata, convert_dates={"date": "tq"}, **options)


XML = """<?xml version="1.0"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
 xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="Data"><Table>
<Row ss:Index="3"><Cell ss:MergeAcross="1"><Data ss:Type="String">date</Data></Cell>
 <Cell><Data ss:Type="String">a</Data></Cell><Cell><Data ss:Type="String">b</Data></Cell></Row>
<Row><Cell><Data ss:Type="DateTime">2000-01-01T00:00:00.000</Data></Cell><Cell/>
 <Cell><Data ss:Type="Number">99.74</Data></Cell><Cell><Data ss:Type="Number">7</Data></Cell></Row>
<Row><Cell><Data ss:Type="DateTime">2000-04-01T00:00:00.000</Data></Cell>
 <Cell ss:Index="3"><Data ss:Type="Number">2.5</Data></Cell></Row>
<Row><Cell><Data ss:Type="DateTime">2000-07-01T00:00:00.000</Data></Cell><Cell/>
 <Cell><Data ss:Type="Number">2</Data></Cell><Cell><Data ss:Type="Number">9.25</Data></Cell></Row>
</Table></Worksheet></Workbook>"""

KINDS = {
    "XML": XML.encode,
    "XML in UTF-16": lambda: XML.encode("utf-16"),
    "xls": xls,
    "Stata 10": lambda: stata(FRAME, write_index=False),
    "Stata 14, single precision": lambda: stata(FRAME.astype({"a": "float32"}), version=118),
    "Stata, long": lambda: stata(FRAME.melt("date").astype({"variable": "category"})),
    "Parquet": lambda: saved(FRAME.to_parquet),
    "Parquet with an index": lambda: saved(FRAME.set_index("date").to_period("Q").to_parquet),
    "Parquet, long": lambda: saved(FRAME.melt("date").to_parquet),
    "gzip": lambda: gzip.compress(TEXT),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_is_known_by_its_content(seen, kind):
    assert seen(KINDS[kind]()) == EXPECTED


@pytest.mark.parametrize("kind", ["xls", "XML", "Stata 10", "Parquet", "gzip"])
def test_a_file_cut_short_is_refused(read, kind):
    content = KINDS[kind]()
    with pytest.raises(InputError, match="Cannot read"):
        read(content[: len(content) // 3])


def test_rows_of_an_xls_sheet_keep_their_numbers(read):
    with pytest.raises(InputError, match="sheet 'Data', row 5: 'a' at 2000-04-01 is 'oops'"):
        read(xls(bad="oops"))


@pytest.mark.parametrize(("kind", "package"), [("xls", "python-calamine"), ("Parquet", "pyarrow")])
def test_a_missing_library_gets_its_command(read, monkeypatch, kind, package):
    monkeypatch.setattr(optional, "find_spec", lambda module: None)
    with pytest.raises(InputError, match=f"pip install {package}$"):
        read(KINDS[kind]())


def test_an_archive_is_to_be_unpacked(read):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("prices.csv", TEXT)
    with pytest.raises(InputError, match=r"ZIP archive of prices\.csv\. Unpack"):
        read(content.getvalue())


def test_the_limit_counts_unpacked_bytes(read, seen, workbook, monkeypatch):
    book, padded = workbook(Data=[["a"], [1], [2]]), TEXT + b"\n" * 10_000
    monkeypatch.setattr(limits, "MOST_BYTES", len(book))
    assert seen(TEXT) == EXPECTED
    for content in (padded, gzip.compress(padded), book):
        with pytest.raises(InputError, match="more than the limit"):
            read(content)


def test_the_limit_counts_lines(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_LINES", 3)
    with pytest.raises(InputError, match="limit of 3 lines"):
        read(TEXT)


def test_a_long_file_too_large_to_spread_is_read_by_series(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 8)
    text = FRAME.melt("date").to_csv(index=False)
    assert read(text, series=["a"]).names == ("a",)
    with pytest.raises(InputError, match=r"beyond the limit of 8 cells.*data\.series"):
        read(text)


def test_a_repeated_value_label_neither_blocks_a_file_nor_merges_series(seen):
    labels = {"code": {1: "other", 2: "other"}}
    unused = stata(FRAME.assign(code=[1, 2, 2]), value_labels=labels, write_index=False)
    assert seen(unused, series=["a", "b"]) == EXPECTED

    long = FRAME.rename(columns={"a": 1, "b": 2}).melt("date", var_name="code")
    content = stata(long.astype({"code": int}), value_labels=labels, write_index=False)
    assert seen(content)[2] == {"other (1)": EXPECTED[2]["a"], "other (2)": EXPECTED[2]["b"]}


@pytest.mark.parametrize("keys", [{}, {"frequency": "weekly"}])
def test_ten_years_of_stata_weeks_keep_their_dates_and_have_no_gaps(read, keys):
    years = [pd.date_range(f"{year}-01-01", periods=52, freq="7D") for year in range(1965, 1975)]
    days = years[0].append(years[1:])
    frame = pd.DataFrame({"date": days, "a": np.sin(np.arange(520))})
    table = read(saved(frame.to_stata, convert_dates={"date": "tw"}, write_index=False), **keys)

    np.testing.assert_array_equal(table.values[:, 0], frame["a"])
    assert table.calendar.labels == list(days.strftime("%Y-%m-%d"))
    assert table.calendar.label(520) == "1975-01-01"
    assert table.calendar.position("1968-12-31", "end") == 4 * 52 - 1


@pytest.mark.parametrize("cell", ["word " * 28_000, '"' + "word\n" * 28_000 + '"'], ids=["1", "n"])
def test_a_very_long_cell_matters_only_in_a_series_that_is_used(read, seen, cell):
    text = f"date,a,b,note\n2000Q1,99.74,7,\n2000Q2,2.5,,\n2000Q3,2,9.25,{cell}"
    assert seen(text, series=["a", "b"]) == EXPECTED
    with pytest.raises(InputError, match="line 4") as refusal:
        read(text, series=["a", "note"])
    assert "quotation" not in str(refusal.value)
    assert len(str(refusal.value)) < 2000


def test_a_quotation_that_takes_in_the_rest_of_a_file_is_refused(read):
    with pytest.raises(InputError, match="line 3: a quotation mark is never closed"):
        read('a\n1\n"2\n' + "3\n" * 70_000)


def test_one_endless_line_does_not_make_a_huge_table(read):
    with pytest.raises(InputError, match="Shorten line 1"):
        read("a,b" + ",x" * 20_000 + "\n" + "1,2\n" * 5000)


@pytest.mark.parametrize("value", [None, 1.5])
def test_cells_far_to_the_right_cost_nothing(read, value):
    book = openpyxl.Workbook()
    book.active.append(["year", "a"])
    for k in range(300):
        book.active.append([1700 + k, k % 7])
        book.active.cell(k + 2, 16384, value).number_format = "0.0"
    book.active.cell(1000, 16384, value)  # below the table
    content = saved(book.save)

    tracemalloc.start()
    try:
        table = read(content, series=["a"])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert table.values[:, 0].tolist() == [k % 7 for k in range(300)]
    assert peak < 300 * 16384  # an eighth of the pointers to that many cells


@pytest.mark.parametrize("delta", [False, True])
def test_a_parquet_column_that_unpacks_to_much_is_skipped_or_named(read, monkeypatch, delta):
    table = pa.table({"a": np.arange(20.0), "note": ["x" * 300_000] * 20})
    options = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
    content = saved(lambda file: parquet.write_table(table, file, **(options if delta else {})))
    monkeypatch.setattr(limits, "MOST_BYTES", 1_000_000)

    assert read(content, series=["a"]).values[:, 0].tolist() == list(range(20))
    with pytest.raises(InputError, match=r"column 'note', holds more than the limit"):
        read(content, series=["a", "note"])


def test_a_few_series_are_read_from_a_parquet_file_with_too_many_cells(seen, monkeypatch):
    others = pd.DataFrame(np.ones((3, 50))).add_prefix("x")
    content = saved(pd.concat([others, FRAME], axis=1).set_index("date").to_parquet)
    monkeypatch.setattr(limits, "MOST_CELLS", 30)
    assert seen(content, series=["a", "b"]) == EXPECTED

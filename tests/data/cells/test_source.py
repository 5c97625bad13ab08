"""Kinds of file other than text and xlsx, and files that are too large."""

import gzip
import io
import zipfile
from datetime import datetime

import pandas as pd
import pytest
import xlwt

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


KINDS = {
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


@pytest.mark.parametrize("kind", ["xls", "Stata 10", "Parquet", "gzip"])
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

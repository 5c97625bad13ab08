import re

import numpy as np
import pandas as pd
import pytest

from smc2mpi.data.read import read_table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

TEXT = "date,gdp,rate\n2000-01,1,\n2000-02,2,-1\n2000-03,8,3\n2000-04,4,2\n2000-05,5,\n2000-06,,\n"


def test_the_sample_runs_from_the_first_full_row_to_the_last_with_a_value(read):
    table = read(TEXT)
    assert table.calendar.labels == ["2000-02", "2000-03", "2000-04", "2000-05"]
    np.testing.assert_array_equal(table.values.T, [[2, 8, 4, 5], [-1, 3, 2, np.nan]])
    assert read(TEXT, transform="diff").calendar.label(0) == "2000-03"


def test_transformation_comes_before_the_cut(read):
    series = [{"name": "gdp", "transform": 2, "scale": 10}]
    table = read(TEXT, series=series, start="2000-03", end="2000-04")
    assert table.values.tolist() == [[60], [-40]]
    np.testing.assert_array_equal(table.levels[:, 0], [np.nan] * 10 + [1, 2, 8, 4])


def test_a_skipped_month_is_a_gap_that_no_difference_bridges(read):
    table = read(TEXT.replace("2000-03,8,3\n", "") + "2000-07,1,1", series=["gdp"])
    np.testing.assert_array_equal(table.values[:, 0], [1, 2, np.nan, 4, 5, np.nan, 1])
    text = "date,a\n2000-01,1\n2000-02,3\n2000-04,4\n2000-05,9\n"
    np.testing.assert_array_equal(read(text, transform=2).values[:, 0], [2, np.nan, np.nan, 5])


def test_a_negative_level_outside_the_sample_is_harmless(read):
    table = read(TEXT, series=["rate"], transform="log", start="2000-03")
    np.testing.assert_allclose(table.values[:, 0], np.log([3, 2]))


def rows(*columns):
    return "a,b\n" + "".join(f"{a},{b}\n" for a, b in zip(*columns, strict=True))


REFUSALS = [
    (TEXT, {"series": ["gpd"]}, "no column 'gpd'. Did you mean 'gdp'?"),
    (TEXT, {"series": ["date"]}, "'date' is the column of dates"),
    (TEXT.replace("rate", "gdp"), {}, "2 columns 'gdp'"),
    (TEXT.replace(",rate", ","), {}, "column 3 has no name"),
    (TEXT.replace(",8,", ",8p,"), {}, "line 4: 'gdp' at 2000-03 is '8p', which is not a number"),
    (TEXT.replace(",8,", ",8²,"), {}, "'8²', which is not a number"),
    (TEXT.replace(",8,", ",8_0,"), {}, "'8_0', which is not a number"),
    (TEXT.replace(",8,", ",1e999,"), {}, "'1e999', which is infinite"),
    (TEXT.replace(",8,", ",1e200,"), {}, "'gdp' is 1e+200 at 2000-03, too large"),
    (TEXT.replace(",8,", ",8,000,"), {}, "line 4 has 4 fields"),
    (TEXT.replace(",8,", ","), {}, "line 4 has 2 fields"),
    (TEXT.replace(",8,", ',"8,'), {}, "line 4: a quotation mark"),
    (TEXT, {"transform": "log"}, "'rate' is -1 at 2000-02"),
    (TEXT, {"transform": "dlog", "start": "2000-03"}, "'rate' is -1 at 2000-02"),
    (TEXT.replace(",8,", ",0,"), {"transform": 7}, "'gdp' is 0 at 2000-03"),
    (TEXT, {"transform": "file"}, "no row labelled 'transform'"),
    (TEXT + "tcode,1,8", {"transform": "file"}, "code of 'rate' is '8'"),
    (TEXT, {"start": "1999-12"}, "data.start: 1999-12 is outside the data"),
    (TEXT, {"start": "2000-01", "transform": 2}, "run from 2000-02 to 2000-05"),
    (TEXT, {"end": "2000-06"}, "data.end: 2000-06 is outside the data"),
    (TEXT, {"start": "2000-04", "end": "2000-03"}, "before the start"),
    (TEXT.replace("2000-03", "2000-02"), {}, "line 4: the date 2000-02 is repeated"),
    (TEXT.replace("2000-03", "2001-03"), {}, "out of order after '2001-03'"),
    (TEXT.replace("2000-06", "2090-06"), {}, "no regular spacing"),
    (TEXT.replace("2000-03", "2000-13"), {}, "line 4: '2000-13' is not a date"),
    (TEXT.replace("2000-03", ""), {}, "line 4: the date is empty"),
    (TEXT + "date,rate,gdp\n2000-07,1,2\n", {}, "line 8 begins a second table"),
    (rows([1, 2, 4], [""] * 3), {}, "'b' is empty"),
    (rows([1, 2, 4], [7] * 3), {}, "'b' is constant (7)"),
    (rows([1, 2, 4, 9], [0.1, 0.2, 0.3, 0.4]), {"transform": 2}, "'b' is constant"),
    (rows([1, 2, 4], [1, 2, 4]), {}, "'b' duplicates 'a'."),
    (rows(range(9), range(5, 32, 3)), {}, "'b' duplicates 'a' in other units"),
    (rows([1, 2, "", ""], ["", "", 1, 2]), {}, "At no date"),
    (rows([1, 2], [3, 5]), {"transform": 3}, "too few rows"),
    ("1,2\n3,5\n", {}, "no row of series names"),
    ("a,b\n", {}, "no rows of numbers"),
    ("", {}, "is empty"),
    ("<!DOCTYPE html><p>404</p>", {}, "neither a text table nor"),
    (b"PK\x03\x04 cut short", {}, "as an xlsx workbook"),
]


@pytest.mark.parametrize(("content", "keys", "words"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_bad_data_are_refused_by_name(read, content, keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(content, **keys)


def test_a_missing_file_or_path_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read_table(DataSettings(path=tmp_path / "absent.csv"))
    with pytest.raises(InputError, match=r"data\.path"):
        read_table(DataSettings())


@pytest.mark.parametrize("vintage", ["2021-04", "2022-09"])
def test_fred_md_agrees_with_pandas_in_every_cell(fred_md, vintage):
    path = fred_md(vintage)
    frame = pd.read_csv(path, index_col=0, dtype=str).dropna(how="all").map(float)
    codes, levels = frame.iloc[0], frame.iloc[1:]
    table = read_table(DataSettings(path=path, transform="file", start="1960-01"))
    assert table.names == tuple(levels.columns)
    assert table.calendar.labels == list(pd.to_datetime(levels.index[12:]).strftime("%Y-%m"))
    np.testing.assert_array_equal(table.levels, levels)
    for k, (name, code) in enumerate(codes.items()):
        x = np.log(levels[name]) if code in (4, 5, 6) else levels[name]
        x = x / x.shift() - 1 if code == 7 else x
        for _ in range({2: 1, 3: 2, 5: 1, 6: 2, 7: 1}.get(code, 0)):
            x = x.diff()
        np.testing.assert_allclose(table.values[:, k], x[12:], rtol=0, atol=1e-13)

import csv
import io

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from smc2mpi.data.csv_out import csv_text
from tests.support.tables import assert_identical


def test_formulas_are_made_inert_and_numbers_are_not():
    frame = pd.DataFrame(
        {"=1+1": ["+x", "@x", "-x", "-1.5"], "a,b": [-0.1, np.nan, 1e-300, 2.0], "n": range(-2, 2)},
        index=pd.Index(["=a", 'say "b"', "S&P 500", "<b>x</b>"], name="@i"),
    )
    assert csv_text(frame, index=True) == (
        '\'@i,\'=1+1,"a,b",n\n\'=a,\'+x,-0.1,-2\n"say ""b""",\'@x,,-1\n'
        "S&P 500,'-x,1e-300,0\n<b>x</b>,-1.5,2.0,1\n"
    )


def test_numbers_among_text_and_dates_are_plain():
    frame = pd.DataFrame(
        {"x": [np.float64(-0.5), "a", None], "day": pd.to_datetime(["2020-04-03", None, None])}
    )
    assert csv_text(frame) == "x,day\n-0.5,2020-04-03\na,\n,\n"


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_floats_read_back_exactly(numbers):
    rows = list(csv.reader(io.StringIO(csv_text(pd.DataFrame({"x": numbers})))))
    assert [float(text) for (text,) in rows[1:]] == numbers


def test_what_is_written_reads_back_under_the_same_names(read):
    names = ["S&P 500", "a/b", "=1+1", "<b>x</b>", "$x_$", "-x", "a;b"]
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(5, 7)), columns=names)
    table = read(csv_text(frame))
    assert list(table.names) == names
    assert_identical(read(csv_text(table.frame(), index=True)), table)

import subprocess
import sys

import numpy as np
import pytest

from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from tests.support.tables import assert_identical

TEXT = "date,a,b\n2000-01,1,5\n2000-02,2,3\n2000-03,4,\n2000-04,7,9\n"
SERIES = [{"name": "a", "transform": "diff", "scale": 2}, "b"]


@pytest.fixture
def table(read):
    return read(TEXT, series=SERIES)


def test_a_table_survives_its_tree(table):
    copy = Table.from_tree(table.to_tree())
    assert_identical(copy, table)
    np.testing.assert_array_equal(copy.levels, table.levels)


def test_reordering_moves_everything_and_is_no_difference(table):
    other = table.reordered(["b", "a"])
    assert (other.transforms, other.scales) == (("none", "diff"), (1, 2))
    assert (other.values[0].tolist(), other.levels[-1].tolist()) == ([3, 2], [9, 7])
    assert other.values.flags.c_contiguous
    assert_identical(table, other)


@pytest.mark.parametrize("names", [["a"], ["a", "b", "b"], ["a", "c"]])
def test_an_order_must_list_each_series_once(table, names):
    with pytest.raises(InputError, match="order"):
        table.reordered(names)


def test_the_head_knows_no_later_level(table):
    head = table.head(2)
    assert head.frame().index.tolist() == ["2000-02", "2000-03"]
    np.testing.assert_array_equal(head.levels[:, 0], [np.nan] * 11 + [1, 2, 4])


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (TEXT, {"series": SERIES[:1]}, "only one has the series 'b'"),
        (TEXT, {}, "the transformation of 'a' is diff against none"),
        (TEXT, {"series": [SERIES[0] | {"scale": 3}, "b"]}, "scale of 'a' is 2.0 against 3.0"),
        (TEXT + "2000-05,8,1", {"series": SERIES}, "(monthly) against 2000-02 to 2000-05"),
        (TEXT.replace("4,\n", "4,6\n"), {"series": SERIES}, "'b' at 2000-03 is missing against 6"),
    ],
)
def test_the_first_difference_is_named(read, table, text, keys, words):
    assert words in table.difference(read(text, **keys))


def test_reading_a_text_file_needs_neither_pandas_nor_openpyxl():
    code = "import sys, smc2mpi.data.read; sys.exit(len({'pandas', 'openpyxl'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

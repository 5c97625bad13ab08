import io

import numpy as np
import pandas as pd
import pytest

from smc2mpi.data.changes import describe_changes
from smc2mpi.data.read import read_release, read_table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from tests.support.tables import assert_identical

OLD = "date,a,b\ntransform,2,1\n2000-01,1,5\n2000-02,2,3\n2000-03,4,6\n2000-04,7,\n"
NEW = (
    "date,c,b,a\ntransform,1,5,5\n1999-12,x,1,1\n2000-01,x,5,1\n2000-02,x,3,2\n2000-03,x,,4.5\n"
    "2000-04,x,8,9\n2000-05,x,2,10\n2000-06,x,1,15\n"
)


@pytest.fixture
def old(read):
    return read(OLD, transform="file")


def release(old, text, end=None, **renamed):
    frame = pd.read_csv(io.StringIO(text))
    return read_release(DataSettings(end="2000-04", transform="file"), old, frame, end, renamed)


def test_a_release_keeps_the_names_order_transformations_and_first_date(old):
    new = release(old, NEW.replace("c,b,a", "c,b,z"), a="z")
    assert (new.names, new.transforms) == (("a", "b"), ("diff", "none"))
    assert new.calendar.labels == ["2000-02", "2000-03", "2000-04", "2000-05", "2000-06"]
    np.testing.assert_array_equal(new.values.T, [[1, 2.5, 4.5, 1, 5], [3, np.nan, 8, 2, 1]])
    assert len(release(old, NEW, end="2000-05").values) == 4


def test_changes_are_told_in_plain_lines(old):
    assert describe_changes(old, release(old, OLD)) == []
    assert describe_changes(old, release(old, NEW)) == [
        "2 new rows: 2000-05 to 2000-06.",
        "b: 1 value filled in (2000-04).",
        "b: 1 value withdrawn (2000-03).",
        "a: 2 values revised, from 2000-03; the largest change is +1.5 at 2000-04.",
    ]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (NEW.replace("c,b,a", "c,b,z"), {}, "no column 'a'.*new name"),
        (NEW, {"q": "a"}, "Cannot rename 'q'"),
        (OLD.replace("2000-0", "2000Q"), {}, "'quarterly', but the run's is 'monthly'"),
        (OLD.replace("2000-01,1,5\n", ""), {}, "starts at 2000-03"),
        (OLD.replace("2000-04,7,\n", ""), {}, "end at 2000-03, earlier"),
        (NEW, {"end": "2000-03"}, "end at 2000-03, earlier"),
        (NEW, {"end": "2000-07"}, "outside the data"),
    ],
)
def test_a_release_that_cannot_continue_the_run_is_refused(old, text, options, words):
    with pytest.raises(InputError, match=words):
        release(old, text, **options)


def test_an_unrevised_release_equals_one_reading_of_it_all(fred_md):
    keys = {"path": fred_md(), "series": ["INDPRO", "S&P 500"], "transform": "file"}
    early = DataSettings(**keys, end="2019-12")
    updated = read_release(early, read_table(early), fred_md(), None, {})
    assert_identical(updated, read_table(DataSettings(**keys)))

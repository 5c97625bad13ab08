"""Doing what a refusal says gives the right table.

test_files.py and layout/long/test_long.py do so for the keys that settle a doubt.
"""

import re

import pytest

from smc2mpi.errors import InputError

A = [1.5, 2.5, 2]
B = [7, 8, 5]
TABLE = ("2000", "2002", {"a": A, "b": B})

ROWS = "2000,1.5,7\n2001,2.5,8\n2002,2,5\n"
DOWN = "year,a,b\n" + ROWS
OTHER_ROWS = "2000,9,1\n2001,4,3\n2002,6,2\n"
ACROSS = "name,2000,2001,2002\na,1.5,2.5,2\nb,7,8,5\n"
LONG = "name,year,value\na,2000,1.5\na,2001,2.5\na,2002,2\nb,2000,7\nb,2001,8\nb,2002,5\n"


def refusal(seen, content, **keys):
    with pytest.raises(InputError) as caught:
        seen(content, **keys)
    return str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        DOWN + ",6,20\n",
        DOWN.replace("b\n", "b\nShare,600,400\n"),
        ACROSS + ",8.5,10.5,7\n",
        LONG + ",,26\n",
    ],
)
def test_deleting_the_line_of_totals_or_weights(seen, content):
    message = refusal(seen, content)
    assert "totals" in message
    assert "data.frequency" not in message  # which would make an observation of the line

    lines = content.splitlines()
    del lines[int(re.search(r"line (\d+)", message)[1]) - 1]
    assert seen("\n".join(lines)) == TABLE


@pytest.mark.parametrize(
    ("first", "second"), [(",a,b", ",a,b"), ("year,a,b", "year,c,d"), (",a,b", ",c,d")]
)
def test_choosing_a_table_by_its_header(seen, first, second):
    content = f"By weight\n{first}\n{ROWS}\nBy count\n{second}\n{OTHER_ROWS}"
    rows = re.search(r"data.header_row to (\d+) or (\d+)", refusal(seen, content))
    assert seen(content, header_row=int(rows[1])) == TABLE
    assert list(seen(content, header_row=int(rows[2]))[2].values()) == [[9, 4, 6], [1, 3, 2]]


def test_writing_the_whole_heading_or_giving_its_row(seen):
    content = ",Price,Real\nyear,P,Price\n" + ROWS
    message = refusal(seen, content, series=["Price"])
    wholes = re.findall(r"'([^']*)' \(column", message)
    assert seen(content, series=wholes)[2] == {"Price P": A, "Real Price": B}

    assert "data.header_row" in message
    assert seen(content, series=["Price"], header_row=2)[2] == {"Price": B}


def test_giving_either_row_that_may_have_the_names(seen):
    content = ",Cargo,Berths\n,a,b\n" + ROWS
    rows = re.search(r"row (\d) or (\d)", refusal(seen, content))
    assert seen(content, header_row=int(rows[1]))[2] == {"Cargo": A, "Berths": B}
    assert seen(content, header_row=int(rows[2])) == TABLE


def test_naming_a_series_by_more_of_its_labels(seen):
    content = "geo,item,2000,2001,2002\nDE,x,1.5,2.5,2\nDE,y,7,8,5\nFR,x,3,1,9\n"
    names = re.search(r"like '(.*)' or '(.*)', in", refusal(seen, content, series=["DE"]))
    assert list(seen(content, series=names.groups())[2].values()) == [A, B]


def test_giving_names_to_series_that_have_none(seen):
    unnamed = ACROSS.replace("\na,", "\n,").replace("\nb,", "\n,")
    assert "None of its series has a name" in refusal(seen, unnamed, series=["a", "b"])
    assert seen(ACROSS, series=["a", "b"]) == TABLE


def test_setting_each_frequency_that_is_offered(seen):
    content = DOWN + "2000Q1,9,1\n2000Q2,4,3\n2000Q3,6,2\n2000Q4,5,8\n"
    annual, quarterly = re.findall(r'"(\w+)"', refusal(seen, content))
    assert seen(content, frequency=annual) == TABLE
    assert seen(content, frequency=quarterly)[2] == {"a": [9, 4, 6, 5], "b": [1, 3, 2, 8]}


@pytest.mark.parametrize(
    "content",
    [
        "2000,2001,2002,name\n1.5,2.5,2,a\n7,8,5,b\n",
        "A title\n2002-12,2001-12,2000-12,name,unit\n2,2.5,1.5,a,t\n5,8,7,b,t\n",
        "unit,2000,2001,2002,name\nt,1.5,2.5,2,a\nt,7,8,5,b\n",
        ACROSS + "Total,26\n",
        ACROSS + "Total,,,26\n",
        LONG + "Total,12006,26\n",
        LONG + "b Total,,20\nTotal:,,26\n",
        LONG + "c,2000-S1,4\nc,2000-S2,3\n",
    ],
)
def test_labels_on_the_right_lone_totals_and_half_years_need_no_advice(seen, content):
    assert seen(content) == seen(content, series=["a", "b"]) == TABLE


@pytest.mark.parametrize(
    ("content", "advice", "first_column"),
    [
        ("date,a\n36556,1\n36585,3\n", {"frequency": "none"}, [1, 3]),
        ("date,a\n59:I,1\n59:II,3\n", {"frequency": "none"}, [1, 3]),
        ("date,a\n2000-01,1\n2000-03,3\n", {"frequency": "monthly"}, [1, None, 3]),
        ("variable,value\na,1\na,2\nb,4\n", {"layout": "dates-down"}, [1, 2, 4]),
    ],
)
def test_setting_a_key_to_the_value_that_is_offered(seen, content, advice, first_column):
    message = refusal(seen, content)
    for key, value in advice.items():
        assert re.search(rf'data.{key}.*"{value}"', message)
    assert next(iter(seen(content, **advice)[2].values())) == first_column

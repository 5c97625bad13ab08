"""Headings on several rows, and several tables in one file. The figures are invented."""

from itertools import permutations

import pytest

from smc2mpi.errors import InputError

STACKED = """\
Share prices,,,,,,
,,,Smoothed,,,
,,,ratio,Excess,,
,Comp.,Dividend,or,CAPE,Real,Real
Date,P,D,CAPE,Yield,Dividend,Price
2000-01,1,2,3,4,5,6
2000-02,3,7,1,9,2,4
2000-03,2,1,8,5,9,5
"""
FIRST_VALUES = {
    "P": 1,
    "Comp.": 1,
    "Dividend D": 2,
    "CAPE": 3,
    "Excess": 4,
    "Real Dividend": 5,
    "Price": 6,
}


def test_a_name_means_one_column_whatever_else_is_asked_for(seen):
    for names in [*permutations(FIRST_VALUES, 1), *permutations(FIRST_VALUES, 2)]:
        expected = [FIRST_VALUES[name] for name in names]
        if expected != [1, 1]:
            columns = seen(STACKED, series=names)[2]
            assert [column[0] for column in columns.values()] == expected, names


@pytest.mark.parametrize("others", [[], ["Comp."], ["P", "Price"]])
def test_a_name_over_two_columns_is_refused_with_both(seen, others):
    both = r"'Dividend D' \(column 3\) or 'Real Dividend' \(column 6\)"
    with pytest.raises(InputError, match=both):
        seen(STACKED, series=[*others, "Dividend"])


def test_two_names_for_one_column_are_refused(seen):
    with pytest.raises(InputError, match=r"'P' and 'Comp.' both mean column 2"):
        seen(STACKED, series=["P", "Comp."])


def test_the_names_given_without_a_list_can_be_asked_for(seen):
    table = seen(STACKED)
    assert list(table[2]) == ["P", "D", "CAPE", "Yield", "Real Dividend", "Price"]
    assert seen(STACKED, series=list(table[2])) == table


def test_the_row_that_heads_the_first_column_names_the_series_though_another_is_fuller(seen):
    text = ",Date,Net,Gross\nDate,Fraction,Tolls,Tolls\n"
    text += "2000.01,2000.042,1,7\n2000.02,2000.125,3,5\n"
    assert seen(text, series=["Net"]) == ("2000-01", "2000-02", {"Net": [1, 3]})
    assert list(seen(text)[2])[-2:] == ["Net Tolls", "Gross Tolls"]


ROWS = "2000-01,1,7\n2000-02,3,8\n2000-03,2,5\n"
TABLE = ("2000-01", "2000-03", {"a": [1, 3, 2], "b": [7, 8, 5]})
LISTED = "SERIES\nid,label,unit\na,Cargo,t\nb,Berths,n\n\nVALUES\ndate,a,b\n" + ROWS
FILES = {
    "a list of series above": LISTED,
    "a title that names a series": "Main series:,b,\ndate,a,b\n" + ROWS,
    "a unit that is a name": "date,a,b\nUnit,b,c\n" + ROWS,
    "flags below": "date,a,b\n" + ROWS + "\nREVISED\ndate,a,b\n2000-02,,R\n",
    "a new page": "date,a,b\n" + ROWS.replace("2000-03", "date,a,b\n2000-03"),
    "weights": "Name,a,b\nCode,01,02\nShare per 1000,600,400\n" + ROWS,
    "unheaded months": ";;a;b\n2000;January;1;7\n2000;February;3;8\n2000;March;2;5\n",
    "German months": "Jahr;Monat;a;b\n2000;Januar;1;7\n2000;Februar;3;8\n2000;März;2;5\n",
    "remarks": "date,a,b,remark\n" + ROWS.replace("\n", ",Tonnes for 1 ship\n"),
    "a note in the margin": "date,a,b,\n" + ROWS.replace("8\n", "8,2003 edition\n"),
}


@pytest.mark.parametrize("way", FILES)
def test_what_stands_around_the_table_does_not_change_it(seen, way):
    assert seen(FILES[way]) == seen(FILES[way], series=["a", "b"]) == TABLE


def test_a_list_of_series_above_the_table_heads_no_column(seen):
    with pytest.raises(InputError, match="no column 'Berths'"):
        seen(LISTED, series=["Berths"])


def test_a_series_answers_to_a_code_of_digits(seen):
    text = "Name,Cargo,Flags\nNumber,00123,\nUpdated,2003-02-03,\n2000-01,1,A\n2000-02,3,A\n"
    assert seen(text, series=["00123"])[2] == {"00123": [1, 3]}


@pytest.mark.parametrize("quarter", ["Q{}", "{}. Quartal", "Quarter {}"])
def test_unheaded_quarters_follow_their_years(seen, quarter):
    rows = [f"2000,{quarter.format(q)},{q * q}\n" for q in (1, 2, 3)]
    assert seen(",,a\n" + "".join(rows)) == ("2000Q1", "2000Q3", {"a": [1, 4, 9]})

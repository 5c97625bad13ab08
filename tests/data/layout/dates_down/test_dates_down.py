"""The usual table with metadata, several frequencies, or dates in other forms."""

import re
from datetime import datetime

import pytest

from smc2mpi.errors import InputError

A, B = [1.5, 2.5, 2], [7, None, 9.25]
MONTHS = ("2000-01", "2000-03")

BUNDESBANK = """\
"";BBX.M.A;BBX.M.A_FLAGS;BBX.M.B;BBX.M.B_FLAGS
"";Umsatz / 2015=100;;Zins / 10 Jahre;
Dezimalstellen;2;;2;
Einheit;Punkte;;% p.a.;
Stand vom;03.02.2003 09:00:00 Uhr;;03.02.2003;
2000-01;1,5;;7;
2000-02;2,5;Revidiert seit 2001;.;Kein Wert vorhanden
2000-03;2;;9,25;Vorläufiger Wert
"";Bemerkung: ab 1991 Gesamtdeutschland;;;
"""
FED = """\
"Series Description","Rate, 1-year","Rate, 5-year"
"Unit:","Percent","Percent"
"Multiplier:","1","1"
"Unique Identifier: ","H15/A","H15/B"
"Time Period","A","B"
2000-01,1.5,7
2000-02,2.5,ND
2000-03,2,9.25
"""
CANADA = """\
"Table: 18-10-0000-01"
"Geography","Canada",
"Products","Total","Food"
"Reference period","2002=100",
"January 2000","1.5","7"
"February 2000","2.5",".."
"March 2000","2","9.25"

Footnotes:
1,"Prices are collected monthly."
"""
ROWS = [("1.5", "7"), ("2.5", "NA"), ("2", "9.25")]


def table(header, *fronts, separator=","):
    lines = [separator.join([front, *row]) for front, row in zip(fronts, ROWS, strict=True)]
    return "\n".join([header, *lines])


FILES = {
    "Bundesbank": (BUNDESBANK, ["BBX.M.A", "BBX.M.B"]),
    "Federal Reserve": (FED, ["A", "B"]),
    "Canada": (CANADA, ["Total", "Food"]),
    "ECB": (
        table(
            "DATE,TIME PERIOD,a,b", "2000-01-31,2000Jan", "2000-02-29,2000Feb", "2000-03-31,2000Mar"
        ),
        ["a", "b"],
    ),
    "day and month": (
        table("day,month,a,b", "1/1/2000,2000-01", "1/2/2000,2000-02", "1/3/2000,2000-03"),
        ["a", "b"],
    ),
    "year and period": (
        table("year,period,a,b", "2000,M01", "2000,M02", "2000,M03") + "\n2000,M13,2,8",
        ["a", "b"],
    ),
    "year, month and day": (
        table("year,month,day,a,b", "2000,1,31", "2000,2,29", "2000,3,31"),
        ["a", "b"],
    ),
    "short headings": (table("yr,m,a,b", "2000,1", "2000,2", "2000,3"), ["a", "b"]),
    "rownames": (table("rownames,date,a,b", "4,2000-01", "6,2000-02", "7,2000-03"), ["a", "b"]),
    "written twice": (
        table('"",X,date,a,b', "1,1,2000-01", "2,2,2000-02", "3,3,2000-03"),
        ["a", "b"],
    ),
    "write.table": (
        table("date a b", "1 2000-01", "2 2000-02", "3 2000-03", separator=" "),
        ["a", "b"],
    ),
    "write.table of zoo": (
        table("a b", '"Jan 2000"', '"Feb 2000"', '"Mar 2000"', separator=" "),
        ["a", "b"],
    ),
    "short decimal years": (table('"",a,b', "2000", "2000.083", "2000.167"), ["a", "b"]),
}


@pytest.mark.parametrize("way", FILES)
def test_the_series_are_read_with_or_without_a_list(seen, way):
    content, series = FILES[way]
    expected = (*MONTHS, dict(zip(series, [A, B], strict=True)))
    assert seen(content, series=series) == seen(content) == expected


def test_an_abs_workbook_is_read_by_title_or_by_code(seen, workbook):
    days = [datetime(2000, month, 1) for month in (1, 2, 3)]
    data = [
        [None, "Made ;  Persons ;", "Sold ;  Persons ;"],
        ["Unit", "000", "Percent"],
        ["Series Type", "Trend", "Trend"],
        ["Collection Month", 1, 1],
        ["Series Start", days[0], days[1]],
        ["No. Obs", 3, 3],
        ["Series ID", "A100X", "A200Y"],
        *zip(days, A, B, strict=True),
    ]
    index = [[data[0][k], "Trend", data[6][k], days[0], days[2], 3] for k in (1, 2)]
    book = workbook(Index=index, Data1=data, Inquiries=[["Call us"]])
    assert seen(book) == (*MONTHS, {"A100X": A, "A200Y": B})
    assert seen(book, series=["Sold ; Persons ;"])[2] == {"Sold ; Persons ;": B}
    assert seen(book, series=["Sold ; Persons ;", "A100X"])[2] == {
        "Sold ; Persons ;": B,
        "A100X": A,
    }


def test_shillers_workbook_has_headings_on_several_rows_and_october_as_one_tenth(seen, workbook):
    rows = [
        ["Stock market data"],
        [None, "S&P", None, None, "Real", "Real"],
        [None, "Comp.", "Dividend", "Date", "Price", "Total"],
        ["Date", "P", "D", "Fraction", "Price", "Price"],
        [1871.09, 1.5, 7, 1871.708, 1, 2],
        [1871.1, 2.5, None, 1871.792, 3, 4],
        [1871.11, 2, 9.25, 1871.875, 5, 7],
        [None, "Nov price is Nov 1st close"],
    ]
    assert seen(workbook(Data=rows), series=["P", "D"]) == ("1871-09", "1871-11", {"P": A, "D": B})


def test_the_bls_table_of_years_by_quarters_is_one_series(seen):
    text = "Year,Qtr1,Qtr2,Qtr3,Qtr4,Annual\n1999,,,1,2,9\n2000,4,3,5(P),,\n"
    named = "Series Id:,PRS1\nSeries Title:,Output per hour\nYears:,1999 to 2000\n\n" + text
    assert seen(named) == ("1999Q3", "2000Q3", {"PRS1": [1, 2, 4, 3, 5]})
    assert seen(named, series=["Output per hour"])[2] == {"Output per hour": [1, 2, 4, 3, 5]}
    by_year = seen(text.replace("5(P)", "5"), series=["Qtr3"])
    assert by_year == ("1999", "2000", {"Qtr3": [1, 5]})


ONS = (
    '"Title","Prices","Output"\n"CDID","D7BT","ABMI"\n"PreUnit","","£"\n"Unit","2015=100","m"\n'
    '"Release date","14-02-2003","14-02-2003"\n"Next release","20 March 2003",""\n'
    '"1999","1","3"\n"2000","2","5"\n"1999 Q4","","4"\n"2000 Q1","3","6"\n"2000 Q2","4","8"\n'
    '"2000 JAN","1.5",""\n"2000 FEB","2.5",""\n"2000 MAR","2",""\n'
)


def test_frequency_chooses_among_stacked_rows(seen):
    assert seen(ONS, series=["D7BT"], frequency="monthly") == (*MONTHS, {"D7BT": A})
    assert seen(ONS, series=["Output"], frequency="quarterly")[2] == {"Output": [4, 6, 8]}
    assert seen(ONS, frequency="annual") == ("1999", "2000", {"D7BT": [1, 2], "ABMI": [3, 5]})


@pytest.mark.parametrize(
    ("heading", "dates", "first", "last"),
    [
        ("yyyyq", "18711 18712 18713 18714", "1871Q1", "1871Q4"),
        ("when", "18713 18714 18721 18722", "1871Q3", "1872Q2"),
        ("date", "195903 195904 196001 196002", "1959Q3", "1960Q2"),
        ("date", "19599 195910 195911 195912", "1959-09", "1959-12"),
        ("rownames", "1962.25 1962.5 1962.75 1963", "1962Q2", "1963Q1"),
        ("t", "1962.125 1962.375 1962.625 1962.875", "1962Q1", "1962Q4"),
        ("when", "1960.08 1960 1959.92 1959.83", "1959-11", "1960-02"),
        ("when", "1959.042 1959.125 1959.208 1959.292", "1959-01", "1959-04"),
        ("when", "1871.09 1871.1 1871.11 1871.12", "1871-09", "1871-12"),
        ("date", "1871.01 1871.02 1871.03 1871.04", "1871-01", "1871-04"),
        ("date", "1871.01 1871.04 1871.07 1871.1", "1871Q1", "1871Q4"),
        ("date", "1871.11 1871.12 1872.1 1872.2", "1871-11", "1872-02"),
        ("date", "1959.3 1959.4 1960.1 1960.2", "1959Q3", "1960Q2"),
        ("date", "1959.03 1959.04 1960.01 1960.02", "1959Q3", "1960Q2"),
        ("date", "1959.5 1960.5 1961.5 1962.5", "1959", "1962"),
        ("week", "2020-W52 2020-W53 2021-W01 2021-W02", "2020-12-27", "2021-01-17"),
    ],
)
def test_dates_written_as_numbers_are_recognised_in_any_column(seen, heading, dates, first, last):
    rows = list(zip(dates.split(), [3, 1, 4, 2], strict=True))
    in_front = seen(f"{heading},a\n" + "".join(f"{date},{x}\n" for date, x in rows))
    assert (*in_front[:2], list(in_front[2])) == (first, last, ["a"])
    assert seen(f"a,{heading}\n" + "".join(f"{x},{date}\n" for date, x in rows)) == in_front


def dated(heading, dates):
    return f"{heading},a\n" + "".join(f"{d},{k * k}\n" for k, d in enumerate(dates.split()))


def test_frequency_settles_what_follows_the_dot(seen):
    text = dated("date", "1959.1 1959.2 1959.3")
    with pytest.raises(InputError, match=r"'1959.1' may mean 1959Q1 or 1959-01.*data.frequency"):
        seen(text)
    assert seen(text, frequency="quarterly")[:2] == ("1959Q1", "1959Q3")
    assert seen(text, frequency="monthly")[:2] == ("1959-01", "1959-03")


def test_a_series_near_2000_is_no_column_of_dates(seen):
    assert seen("a\n1950.5\n1962.25\n1971\n1990.75\n")[:2] == ("1", "4")


REFUSALS = [
    (ONS, {"series": ["D7BT"]}, "annual ('1999') and quarterly ('2000 Q1') and monthly"),
    (ONS, {"series": ["D7BT"], "frequency": "none"}, "Set data.frequency"),
    (ONS, {"series": ["ABMI"], "frequency": "monthly"}, 'to "annual" or "quarterly".'),
    (
        dated("date", "2000-01 2000-02 2000 2000-04"),
        {"frequency": "monthly"},
        "'2000' does not fit",
    ),
    (
        dated("date", "2000-01 2000-02 2000-03 2000"),
        {"frequency": "monthly"},
        "'2000' does not fit",
    ),
    (dated("date", "soon 2000-02 2000-03"), {}, "'soon' is not a date"),
    (BUNDESBANK.replace("2000-01", "Januar"), {}, "'Januar' is not a date"),
    (BUNDESBANK.replace("2000-01", "2000-1x"), {}, "'2000-1x' is not a date"),
    (dated("x", "1990.019 1990.038 1990.058 1990.077"), {"series": ["a"]}, "'1990.019' is not a"),
    (dated("x", "1990 1990.25 1990.5 1990.57 1991 1991.25"), {"series": ["a"]}, "is not a date"),
    (dated("x", "59Q1 59Q2 59Q3 59Q4"), {"series": ["a"]}, "'59Q1' is not a date"),
    (dated("x", "36556 36585 36616 36646"), {"series": ["a"]}, "spreadsheet's day number"),
    (dated("qdate", "1959-I 1959-II"), {"series": ["a"]}, "'1959-I' is not a date"),
]


@pytest.mark.parametrize(("content", "keys", "words"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_what_might_be_dates_is_never_dropped_without_a_word(read, content, keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(content, **keys)

"""Dates across the columns, in the forms that agencies use. The figures are invented."""

import re

import pytest

from smc2mpi.errors import InputError

A, B = [1.5, 2.5, 2], [7, None, 9.25]

WORLD_BANK = """\
"Data Source","Indicators",

"Last Updated Date","2024-06-28",

"Country Name","Country Code","Indicator Name","Indicator Code","2000","2001","2002","2003",
"Nowhere","NOW","Output, real","NY.OUT.KD","","","","",
"Korea, Rep.","KOR","Output, real","NY.OUT.KD","1.5","2.5","2","",
"Korea, Rep.","KOR","Prices","FP.CPI","7","","9.25","",
"Chad","TCD","Output, real","NY.OUT.KD","3","1","8","",
"""
DATABANK = """\
Series Name,Series Code,Country Name,Country Code,2000 [YR2000],2001 [YR2001],2002 [YR2002]
Output,NY.OUT,Chad,TCD,1.5,2.5,2
Prices,FP.CPI,Chad,TCD,7,..,9.25
,,,,,,
Data from database: Indicators,,,,,,
Last Updated: 06/28/2024,,,,,,
"""
OUTLOOK = """\
Country Code\tISO\tSubject Code\tCountry\tScale\t2000\t2001\t2002\tEstimates Start After\t
628\tTCD\tOUT\tChad\tBillions\t1.500\t2.500\t2.000\t2001\t
628\tTCD\tCPI\tChad\t\t7.000\tn/a\t9.250\t2002\t
632\tCOM\tOUT\tComoros\tBillions\t1,234.500\t--\t2.000\t2000\t

International Monetary Fund, a database, April 2024
"""
FINANCIAL = """\
Country Name,Country Code,Indicator Code,Attribute,2000,2000Q1,2000M1,2000M2,2000M3,2000Q2,Base Year
Chad,628,OUT,Value,6,4,1.5,2.5,2,5,2010
Chad,628,OUT,Status,,,K,,,,
Chad,628,CPI,Value,3,8,7,,9.25,1,2010
"""
EUROSTAT = """\
freq,unit,geo\\TIME_PERIOD\t2000-Q1 \t2000-Q2 \t2000-Q3
Q,I15,DE\t1.5 \t2.5 bp\t2 e
Q,I15,FR\t7 \t: c\t9.25 p
Q,PCH,FR\t: \t: @C\t1
"""
CANADA = """\
"Prices, monthly 1 2"
"Table: 18-10-0000-01"
"Release date: 2024-01-16"
""

"Geography","Canada",,,"Ontario 3",,
"Products","January 2000","February 2000","March 2000","January 2000","February 2000","March 2000"
,"2002=100",,,,,
"Total","1.5A","2.5r","2","7","x","9.25E"
"Food","1,000.5","3","4","5","F","6"

Symbol legend:
E,"use with caution"

Footnotes:
1,"Since 1992, prices are collected monthly."
"""
ACCOUNTS = """\
Table 1.1. Output
Line,,2000,,,2001
Line,,Q2,Q3,Q4,Q1
1,Output,1.5,2.5,2,
2,  Goods,7,,9.25,
"""
MONTHS, YEARS = ("2000-01", "2000-03"), ("2000", "2002")

FILES = {
    "World Bank": (WORLD_BANK, ["Korea, Rep., Output, real", "FP.CPI"], YEARS),
    "World Bank by codes": (WORLD_BANK, ["NY.OUT.KD,kor", "KOR.FP.CPI"], YEARS),
    "DataBank": (DATABANK, ["Output", "FP.CPI"], YEARS),
    "IMF outlook": (OUTLOOK.encode("utf-16-le"), ["Chad, OUT", "CPI"], YEARS),
    "Eurostat": (EUROSTAT, ["DE", "Q,I15,FR"], ("2000Q1", "2000Q3")),
    "Eurostat by parts": (EUROSTAT, ["Q.I15.DE", "I15, FR"], ("2000Q1", "2000Q3")),
    "newest first": (
        "geo\\time\t2000M03\t2000M02\t2000M01\na\t2\t2.5\t1.5\nb\t9.25\t:\t7\n",
        ["a", "b"],
        MONTHS,
    ),
    "Canada": (CANADA, ["Canada, Total", "Ontario 3, Total"], MONTHS),
    "years over quarters": (ACCOUNTS, ["Output", "Goods"], ("2000Q2", "2000Q4")),
    "R": (
        '"","X2000.01","X2000.02","X2000.03"\n"a",1.5,2.5,2\n"b",7,NA,9.25\n',
        ["a", "b"],
        MONTHS,
    ),
    "BLS": (
        'Series ID,"Jan\n2000","Feb\n2000","Mar\n2000"\na,1.5,2.5(R),2(P)\nb,7,no data,9.25\n',
        ["a", "b"],
        MONTHS,
    ),
    "marked years": (",2000,2001 (r),2002*\na,1.5,2.5,2\nb,7,,9.25\n", ["a", "b"], YEARS),
    "decimal years": (",2000,2000.083,2000.167\na,1.5,2.5,2\nb,7,,9.25\n", ["a", "b"], MONTHS),
    "day numbers": (",36526,36557,36586\na,1.5,2.5,2\nb,7,,9.25\n", ["a", "b"], MONTHS),
    "labels left blank": (
        ",,2000,2001,2002\nUS,x,4,1,2\n,y,1.5,2.5,2\nUK,x,3,1,2\n,y,7,,9.25\n",
        ["US, y", "UK, y"],
        YEARS,
    ),
}


@pytest.mark.parametrize("way", FILES)
def test_series_are_found_by_their_labels(seen, way):
    content, series, span = FILES[way]
    assert seen(content, series=series) == (*span, dict(zip(series, [A, B], strict=True)))


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (DATABANK, ["Output", "Prices"]),
        (ACCOUNTS, ["Output", "Goods"]),
        (WORLD_BANK, ["Korea, Rep., Output, real", "Korea, Rep., Prices", "Chad, Output, real"]),
        (EUROSTAT.replace(": \t: @C", "3\t4"), ["Q,I15,DE", "Q,I15,FR", "Q,PCH,FR"]),
    ],
)
def test_without_a_list_series_take_the_fewest_labels_that_tell_them_apart(seen, content, names):
    assert list(seen(content)[2]) == names
    assert seen(content) == seen(content, series=names)


def test_frequency_chooses_among_columns_of_years_quarters_and_months(seen):
    assert seen(FINANCIAL, series=["OUT"], frequency="monthly") == (*MONTHS, {"OUT": A})
    assert seen(FINANCIAL, series=["CPI"], frequency="quarterly")[2] == {"CPI": [8, 1]}


def test_header_row_names_the_row_of_dates_and_layout_turns_the_table_back(seen):
    text = "name,2000,2001,2002\na,1.5,2.5,2\nb,7,8,9.25\n"
    assert seen(text, header_row=1) == (*YEARS, {"a": A, "b": [7, 8, 9.25]})
    as_it_stands = seen(text, header_row=1, layout="dates-down", series=["2001"])
    assert as_it_stands == ("1", "2", {"2001": [2.5, 8]})


def test_vintages_over_a_column_of_dates_are_series(seen):
    text = "date,2001-01,2001-02\n2000-01,1.5,7\n2000-02,2.5,\n2000-03,2,9.25\n"
    assert seen(text, header_row=1) == (*MONTHS, {"2001-01": A, "2001-02": B})


def test_values_that_look_like_years_are_not_dates(seen):
    text = "name,a,b,c\nx,2001,2002,2003\ny,3,4,1\n"
    assert seen(text) == ("1", "2", {"a": [2001, 3], "b": [2002, 4], "c": [2003, 1]})


def test_a_workbook_with_contents_notes_and_columns_of_flags(seen, workbook):
    notes = [["Data extracted on 01/02/2024"], ["Dataset:", "Prices"], ["Unit", None, "Index"]] * 3
    data = [
        ["TIME", "2000-01", None, "2000-02", None, "2000-03"],
        ["GEO (Labels)"],
        ["Germany", 1.5, None, 2.5, "p", 2],
        ["France", 7, "b", ":", "c", 9.25, "e"],
        ["Special value"],
        [":", "not available"],
    ]
    structure = [["Geo", "Germany"], ["Geo", "France"], *[["Time", d] for d in data[0][1::2]]]
    book = workbook(Summary=[["Sheet 1", "Monthly", 2015]], Structure=structure, One=notes + data)
    expected = (*MONTHS, {"Germany": A, "France": B})
    assert seen(book, series=["Germany", "France"]) == seen(book) == expected


PLAIN = "name,2000,2001,2002,2003\na,1,2,4,3\nb,5,3,8,1\nc,2,9,1,1\n"
TRADE = "from,to,2000,2001,2002\nDE,FR,1,2,4\nFR,IT,5,3,8\n"
REFUSALS = [
    ("2000-01,2000-02,2000-03\n1,2,4\n5,3,8\n", {"header_row": 1}, "dates such as '2000-01' where"),
    (WORLD_BANK, {"series": ["KOR"]}, "2 series that 'KOR' fits, which differ in 'Indicator Name'"),
    (WORLD_BANK, {"series": ["Nowhere"]}, "'Nowhere' is empty"),
    (DATABANK, {"series": ["Price"]}, "no series 'Price'. Did you mean 'Prices'?"),
    (TRADE, {"series": ["FR, DE"]}, "no series 'FR, DE'"),
    (OUTLOOK, {"series": ["COM"]}, "line 4: 'COM' at 2001 is '--'"),
    (FINANCIAL, {"series": ["CPI"]}, 'Set data.frequency to "annual" or "quarterly" or "monthly"'),
    (PLAIN.replace(",8,", ",8 bn,"), {}, "line 3: 'b' at 2002 is '8 bn'"),
    (PLAIN.replace(",8,", ",8B,"), {}, "line 3: 'b' at 2002 is '8B'"),
    (PLAIN.replace(",8,", ","), {}, "line 3 has 4 fields"),
    (PLAIN.replace(",8,", ",8,5,"), {}, "line 3 has 6 fields"),
    (PLAIN.replace("2002", "2OO2"), {}, "'2OO2' is not a date"),
    (PLAIN.replace("2003", "2OO3"), {}, "'2OO3' is not a date"),
    (PLAIN.replace("2002", ""), {}, "the date is empty"),
    (PLAIN.replace("2002", "2001"), {}, "the date 2001 of 'a' is repeated"),
    (PLAIN.replace("c,", "a,"), {"series": ["a"]}, "2 series 'a'"),
    (PLAIN + "name,2004,2005,2006,2007\nd,1,7,3,3\n", {}, "line 5 begins a second table"),
    (PLAIN + "other,2004,2005,2006,2007\nd,1,7,3,3\n", {}, "line 5 begins a second table"),
    ("name,x,y\na,1,2\n", {"layout": "dates-across"}, "no row of data.csv has dates"),
]


@pytest.mark.parametrize(("content", "keys", "words"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_doubt_and_damage_are_refused_by_name(read, content, keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(content, **keys)

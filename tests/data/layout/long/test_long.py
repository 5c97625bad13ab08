"""A row for each series and date, in the forms that agencies use. The figures are invented."""

import re

import pytest

from smc2mpi.errors import InputError

A, B = [1.5, 2.5, 2], [7, None, 9.25]
MONTHS, YEARS = ("2000-01", "2000-03"), ("2000", "2002")


def long(header, line, dates=("2000-01", "2000-02", "2000-03"), missing=""):
    """Two series, DE and FR. The flag changes within each."""
    rows = [
        line.format(
            s=code, name=name, n=n, t=date, x=missing if x is None else x, flag="AAP"[t], i=t + 1
        )
        for n, (code, name, values) in enumerate([("DE", "Germany", A), ("FR", "France", B)], 1)
        for t, (date, x) in enumerate(zip(dates, values, strict=True))
    ]
    return "\n".join([header, *rows, ""])


ANNUAL = ("2000", "2001", "2002")
MELTED = long("date,variable,value", "{t},{s},{x}")
ECB = long(
    "KEY,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS,OBS_COM,DECIMALS,TITLE,UNIT_MULT",
    'ICP.M.{s},M,{s},{t},{x},{flag},,{i},"Prices, {name}",0',
    missing="NaN",
)
BLS = long(
    "series_id   \tyear\tperiod\t  value\tfootnote_codes", "{s}000  \t2000\tM0{i}\t {x}\t{flag}"
) + "DE000\t2000\tM13\t2\t\nFR000\t2000\tS01\t8\t\n".replace("FR", "IT")
FILES = {
    "melted": (MELTED, ["DE", "FR"], MONTHS),
    "melted with an index": (
        ",date,variable,value\n"
        + "".join(f"{n},{row}\n" for n, row in enumerate(MELTED.split()[1:])),
        ["DE", "FR"],
        MONTHS,
    ),
    "any headings": (
        "Title\n\n"
        + long("Land;Zeit;Stand", "{s};{t};{x}").replace(".", ",")
        + "Source: us, 2024\n",
        ["DE", "FR"],
        MONTHS,
    ),
    "numbered series": (long("date,maturity,value", "{t},{n},{x}"), ["1", "2"], MONTHS),
    "ECB": (ECB, ["ICP.M.DE", "Prices, France"], MONTHS),
    "Eurostat": (
        long(
            "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,CONF_STATUS",
            "ESTAT:P(1.0),12/03/24 23:00:00,A,I15,{s},{t},{x},{flag},",
            ANNUAL,
        ),
        ["DE", "A,I15,FR"],
        YEARS,
    ),
    "OECD": (
        long(
            "STRUCTURE,ACTION,REF_AREA,Reference area,MEASURE,Measure,TIME_PERIOD,Time period,"
            "OBS_VALUE,Observation value,OBS_STATUS,Observation status,BASE_PER",
            "DATAFLOW,I,{s},{name},CPI,Prices,{t},,{x},,{flag},Is {flag},2015",
            ANNUAL,
        ),
        ["DE.CPI", "France"],
        YEARS,
    ),
    "old OECD": (
        long(
            "LOCATION,Country,TIME,Time,Unit,Reference Period,Value,Flag Codes,Flags",
            "{s},{name},{t},Q{i}-2000,Index,2015=100,{x},{flag},Is {flag}",
            ("2000-Q1", "2000-Q2", "2000-Q3"),
        ),
        ["DE", "France"],
        ("2000Q1", "2000Q3"),
    ),
    "codes with labels": (
        long(
            "REF_AREA:Area,TIME_PERIOD:Period,OBS_VALUE:Value,OBS_STATUS:Status",
            "{s}: {name},{t},{x},{flag}",
        ),
        ["DE", "France"],
        MONTHS,
    ),
    "Canada": (
        long(
            "REF_DATE,GEO,UOM,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,SYMBOL,TERMINATED,DECIMALS",
            "{t},{name},2002=100,17,v{n},{n}.2,{x},{flag},,,1",
        ),
        ["v1", "France"],
        MONTHS,
    ),
    "BLS": (BLS, ["DE000", "FR000"], MONTHS),
    "BLS quarters": (
        BLS.replace("M0", "Q0").replace("M13", "Q05"),
        ["DE000", "FR000"],
        ("2000Q1", "2000Q3"),
    ),
    "BLS download": (
        long(
            "Series ID,Year,Period,Label,Value,1-Month Net Change",
            "{s},2000,M0{i},{t},{x},0.{i}",
            ("2000 Jan", "2000 Feb", "2000 Mar"),
        ),
        ["DE", "FR"],
        MONTHS,
    ),
    "vintage dates": (
        long("realtime_start,date,series_id,value", "2024-0{n}-05,{t},{s},{x}", missing="."),
        ["DE", "FR"],
        MONTHS,
    ),
    "a status that is a label": (
        long("REF_DATE,Work status,VALUE,STATUS", "{t},{s},{x},{flag}"),
        ["DE", "FR"],
        MONTHS,
    ),
    "two forms of an accent": (
        MELTED.replace("DE", "e\u0301", 1).replace("DE", "é"),
        ["é", "FR"],
        MONTHS,
    ),
    "decimal years": (
        long("time,name,value", "{t},{s},{x}", ("2000", "2000.083", "2000.167")),
        ["DE", "FR"],
        MONTHS,
    ),
    "flags": (long("geo,time,values", "{s},{t},{x} p", ANNUAL, ":"), ["DE", "FR"], YEARS),
    "panel": (
        long("year,country,ifs,pop,gdp", "{t},{name},13{n},{i},{x}", ANNUAL),
        ["Germany, gdp", "gdp, France"],
        YEARS,
    ),
}


@pytest.mark.parametrize("way", FILES)
def test_series_are_found_by_their_labels(seen, way):
    content, series, span = FILES[way]
    assert seen(content, series=series) == (*span, dict(zip(series, [A, B], strict=True)))


@pytest.mark.parametrize(
    ("way", "names"),
    [
        ("melted with an index", ["DE", "FR"]),
        ("any headings", ["DE", "FR"]),
        ("ECB", ["ICP.M.DE", "ICP.M.FR"]),
        ("Eurostat", ["DE", "FR"]),
        ("OECD", ["DE", "FR"]),
        ("Canada", ["Germany", "France"]),
        ("BLS download", ["DE", "FR"]),
    ],
)
def test_without_a_list_every_series_is_read(seen, way, names):
    content, _, span = FILES[way]
    assert seen(content) == (*span, dict(zip(names, [A, B], strict=True)))


def test_a_lone_series_answers_to_its_code_and_to_the_heading_of_its_values(seen):
    text = "".join(ECB.splitlines(keepends=True)[:4])
    assert seen(text) == (*MONTHS, {"ICP.M.DE": A})
    assert seen(text, series=["OBS_VALUE"]) == (*MONTHS, {"OBS_VALUE": A})
    assert seen("".join(MELTED.splitlines(keepends=True)[:4])) == (*MONTHS, {"value": A})


def test_a_panel_of_one_country_answers_to_the_same_names(seen):
    text = "".join(FILES["panel"][0].splitlines(keepends=True)[:4])
    assert seen(text, series=["Germany, gdp"]) == (*YEARS, {"Germany, gdp": A})
    assert seen(text, series=["gdp"]) == (*YEARS, {"gdp": A})


def test_frequency_chooses_between_series_that_differ_in_nothing_else(seen):
    text = ECB + "".join(f"ICP.A.DE,A,DE,{year},{int(year) % 7},A,,1,,0\n" for year in ANNUAL)
    assert seen(text, series=["DE"], frequency="monthly") == (*MONTHS, {"DE": A})
    assert seen(text, series=["DE"], frequency="annual") == (*YEARS, {"DE": [5, 6, 0]})


def test_the_bls_averages_are_the_annual_series(seen):
    text = BLS + "DE000\t2001\tM01\t4\t\nDE000\t2001\tM13\t5\t\n"
    assert seen(text, series=["DE000"], frequency="annual") == ("2000", "2001", {"DE000": [2, 5]})


@pytest.mark.parametrize(
    ("content", "key", "value"),
    [
        (long("date,geo,base,value", "{t},{s},{flag},{x}"), "series_columns", ["geo"]),
        (long("date,geo,mean,sd", "{t},{s},{x},{i}"), "value_column", "mean"),
        (long("from,to,geo,value", "{t},2001-0{i},{s},{x}"), "date_column", "from"),
    ],
)
def test_doubt_names_the_key_that_settles_it(seen, content, key, value):
    with pytest.raises(InputError, match=f"data.{key}"):
        seen(content, series=["DE", "FR"])
    assert seen(content, series=["DE", "FR"], **{key: value}) == (*MONTHS, {"DE": A, "FR": B})


def test_only_the_chosen_series_need_be_clean(seen):
    text = MELTED + "2000-01,IT,1\n2000-01,IT,oops\n2000-S1,IT,3\n"
    assert seen(text, series=["DE"]) == (*MONTHS, {"DE": A})


BOTH = {"series": ["DE", "FR"]}
STRAY = "date,name,value\n" + "".join(f"{1990 + t},DE{'.' * (t == 4)},{t * t}\n" for t in range(9))
REFUSALS = [
    ("variable,value\na,1\na,2\nb,4\nb,3\n", {}, "no column of dates can be recognised"),
    (STRAY, {"series": ["DE"]}, "line 6: 'DE' and 'DE.' may be one series"),
    (MELTED + "2000-02,DE,3\n", BOTH, "line 8: the date 2000-02 of 'DE' is repeated, as in row 3"),
    (MELTED.replace("9.25", "high"), BOTH, "line 7: 'FR' at 2000-03 is 'high'"),
    (MELTED.replace("2000-03,FR", "2000-13,FR"), BOTH, "line 7: '2000-13' is not a date"),
    (MELTED.replace("2000-03,FR", ",FR"), BOTH, "line 7: the date is empty"),
    (MELTED.replace("2000-02,DE", "2000-02,"), BOTH, "line 3 does not say which series"),
    (MELTED.replace("2000-02,DE", "2000-02"), BOTH, "line 3 has 2 fields"),
    (MELTED.replace("2000-02,DE", "2000-02,de"), BOTH, "'DE' and 'de'"),
    (MELTED.replace("2.5", "2,5"), BOTH, "line 3 has 4 fields"),
    (MELTED, {"series": ["value"]}, "2 series that 'value' fits, which differ in 'variable'"),
    (MELTED, {"series": ["value"], "frequency": "none"}, "2 series that 'value' fits"),
    (MELTED, {"series": ["IT"]}, "no series 'IT'. Its series are 'DE', 'FR'."),
    (
        MELTED.replace("2000-01,FR", "2000Q1,FR").replace("2000-03,FR", "2000Q2,FR"),
        BOTH,
        "data.frequency",
    ),
    ("date,a,b,note\n2000-01,1,2,\n2000-02,2,5,\n2000-02,3,1,new\n", {}, "2000-02 is repeated"),
    ("geo,value\nDE,1\nDE,2\n", {"layout": "long"}, "Name it in data.date_column"),
]


@pytest.mark.parametrize(("content", "keys", "words"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_damage_is_refused_by_name(read, content, keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(content, **keys)


def test_words_that_change_over_time_do_not_cut_a_panel_into_spells(seen):
    text = long("regime,year,country,iso,pop,gdp", "{flag},{t},{name},{s},{n}{i}.{i},{x}", ANNUAL)
    assert seen(text, series=["DE, gdp", "France, gdp"])[2] == {"DE, gdp": A, "France, gdp": B}
    spell = seen(text, series=["A, DE, gdp"], series_columns=["regime", "iso"])
    assert spell == ("2000", "2001", {"A, DE, gdp": A[:2]})


def test_a_stray_label_in_a_short_series_is_refused(read):
    with pytest.raises(InputError, match="may be one series"):
        read("\n".join(STRAY.splitlines()[:6]), series=["DE"])

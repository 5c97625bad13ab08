"""One table gives one result in every layout: at first, as a release, and as a scenario."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smc2mpi.analysis.forecasting.scenario_file import read_scenario
from smc2mpi.data.read import read_release, read_table
from smc2mpi.data.series.levels import open_source, read_levels
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from tests.support.tables import assert_identical

NAMES = ["gdp", "Korea, Rep.", "S&P 500", "NY.GDP.KD", "10Y", "Café"]
SPELLINGS = {
    "M": [str, "{0.year}M{0.month:02}", "{0.start_time:%b %Y}", "{0.end_time:%Y-%m-%d}"],
    "Q": [str, "{0.year}-Q{0.quarter}", "Q{0.quarter} {0.year}", "{0.start_time:%Y-%m-%d}"],
    "Y": [str, "{0.end_time:%Y-%m-%d}"],
}
AS_NUMBERS = {
    "M": [
        "{0.year}.{0.month:02}",
        "{0.year}{0.month:02}",
        lambda p: f"{p.year + (p.month - 1) / 12:.3f}",
    ],
    "Q": [
        "{0.year}{0.quarter}",
        "{0.year}.{0.quarter}",
        lambda p: f"{p.year + (p.quarter - 1) / 4:g}",
    ],
    "Y": [],
}


def down(dates, series):
    return [["date", *series], *zip(dates, *series.values(), strict=True)]


def with_metadata(dates, series):
    _, *rows = down(dates, series)
    return [
        ["", *series],
        ["Unit", *["Index"] * len(series)],
        ["Decimals", *[2] * len(series)],
        *rows,
    ]


def with_row_names(dates, series):
    header, *rows = down(dates, series)
    return [["rownames", *header], *([n, *row] for n, row in enumerate(rows, 1))]


def across(dates, series):
    return [["series", *dates], *([name, *values] for name, values in series.items())]


def across_with_codes(dates, series):
    rows = ([name, f"X{k}", "Index", *values] for k, (name, values) in enumerate(series.items()))
    return [["Updated", "2024-01-31"], ["Name", "Code", "Unit", *dates], *rows, ["Source: us"]]


def melted(dates, series):
    rows = ([date, name, x] for name in series for date, x in zip(dates, series[name], strict=True))
    return [["date", "variable", "value"], *rows]


def sdmx(dates, series):
    """In no order, with no row for a gap, and with a flag that changes."""
    rows = [
        ["X", name, date, x, "AP"[k % 2], 0]
        for k, (date, name, x) in enumerate(melted(dates, series)[1:])
        if x != ""
    ]
    rows = [rows[k] for k in np.random.default_rng(0).permutation(len(rows))]
    return [["FREQ", "ITEM", "TIME_PERIOD", "OBS_VALUE", "OBS_STATUS", "UNIT_MULT"], *rows]


LAYOUTS = [down, with_metadata, with_row_names, across, across_with_codes, melted, sdmx]


def cells(frame, mark="."):
    def cell(x):
        return "" if np.isnan(x) else repr(x).replace(".", mark)

    return {name: list(map(cell, frame[name].tolist())) for name in frame}


def text_of(rows, separator=","):
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
    return text.getvalue()


def example(frequency="M", rows=14, seed=0, names=NAMES[:3], first="1999-11"):
    values = np.random.default_rng(seed).normal(size=(rows, len(names))) * 10.0 ** (seed % 5)
    return pd.DataFrame(values, pd.period_range(first, periods=rows, freq=frequency), names)


@settings(max_examples=50)
@given(st.data())
def test_one_table_reads_the_same_in_every_layout(read, data):
    def one_of(options):
        return data.draw(st.sampled_from(list(options)))

    frequency = one_of(SPELLINGS)
    names = data.draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    first = f"{one_of(range(1871, 2020))}-{one_of(range(1, 13))}"
    frame = example(frequency, one_of(range(14, 30)), one_of(range(100)), names, first)
    for row in data.draw(st.sets(st.integers(1, 12), max_size=3)):
        frame.iloc[row, row % len(names)] = np.nan
    spell = one_of(SPELLINGS[frequency] + AS_NUMBERS[frequency])
    shown = frame.iloc[:: one_of([1, -1])]
    dates = [spell(p) if callable(spell) else spell.format(p) for p in shown.index]
    series, separator = cells(shown, one_of(".,")), one_of(",;\t")
    chosen = one_of([None, names[::-1], names[:1]])

    for layout in LAYOUTS:
        table = read(text_of(layout(dates, series), separator), series=chosen)
        assert sorted(table.names) == sorted(chosen or names), layout.__name__
        assert table.calendar.labels == list(frame.index.astype(str)), layout.__name__
        np.testing.assert_array_equal(table.values, frame[list(table.names)], layout.__name__)


def test_frames_may_be_melted_stacked_or_transposed():
    frame = example()
    melt = frame.rename_axis("date").reset_index().melt("date")
    forms = [melt, melt.astype({"variable": "category"}), frame.stack(), frame.T]
    forms += [frame.to_timestamp().T.reset_index(), frame.T.stack().rename("x").reset_index()]
    for form in forms:
        for series in (None, list(frame)):
            table = read_table(DataSettings(series=series), form)
            assert_identical(table, read_table(DataSettings(), frame))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("listed", [True, False])
def test_a_release_may_come_in_another_layout(tmp_path, layout, listed):
    frame = example()
    keys = DataSettings(series=list(frame) if listed else None)
    old = read_table(keys, frame[:10])
    release = frame.rename(columns={"gdp": "output"}).assign(other=frame["gdp"] ** 2)
    (path := tmp_path / "new.csv").write_text(text_of(layout(frame.index, cells(release))))
    new = read_release(keys, old, path, None, {"gdp": "output"})
    assert_identical(new, read_table(keys, frame))
    with pytest.raises(InputError, match=r"'gdp'.*--rename"):
        read_release(keys, old, path, None, {})


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("listed", [["gdp"], None])
def test_further_series_are_read_from_the_same_layout(tmp_path, layout, listed):
    frame, keys = example(), DataSettings(series=listed)
    (path := tmp_path / "all.csv").write_text(text_of(layout(frame.index, cells(frame))))
    opened = open_source(path, keys, [*(listed or ()), "S&P 500"])
    assert sorted(read_levels(opened, keys).names) == sorted(listed or frame)
    further = read_levels(opened, DataSettings(series=["S&P 500"]))
    np.testing.assert_array_equal(further.values[:, 0], frame["S&P 500"])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("frequency", SPELLINGS)
@pytest.mark.parametrize(
    ("steps", "fixed", "conditions"),
    [
        ([1], {"gdp": [1.5]}, [[1], [0], [1.5]]),
        ([1], {"gdp": [""], "S&P 500": [2001]}, [[1], [2], [2001]]),
        ([0, 2], {"S&P 500": [3, ""], "gdp": ["", -2]}, [[0, 2], [2, 0], [3, -2]]),
        ([0, 1, 3], {"Korea, Rep.": [1, 2, 4]}, [[0, 1, 3], [1, 1, 1], [1, 2, 4]]),
    ],
)
def test_a_scenario_may_come_in_any_layout(tmp_path, layout, frequency, steps, fixed, conditions):
    frame = example(frequency)
    table, dates = read_table(DataSettings(), frame), [frame.index[-1] + 1 + h for h in steps]
    (path := tmp_path / "scenario.csv").write_text(text_of(layout(dates, fixed)))
    np.testing.assert_array_equal(fixed_cells(path, table), conditions)
    path.write_text(text_of(layout(dates, fixed | {"gdpp": [1] * len(steps)})))
    with pytest.raises(InputError, match="no series 'gdpp'"):
        read_scenario(path, table)


def fixed_cells(path, table):
    """The conditions' steps ahead, series and values."""
    conditions = read_scenario(path, table).conditions
    steps = [one.place.last_row - len(table.values) for one in conditions]
    return [steps, [one.place.series for one in conditions], [one.lower for one in conditions]]


@pytest.mark.parametrize(
    "text",
    [
        "yyyyq,gdp\n20033,1.5\n",
        "time,gdp\n2003.500,1.5\n",
        "year,quarter,gdp\n2003,3,1.5\n",
        "DATE,TIME PERIOD,gdp\n2003-09-30,2003Q3,1.5\n",
        "series_id\tyear\tperiod\tvalue\ngdp\t2003\tQ03\t1.5\n",
        "unit,item\\time\t2003Q3\t2003Q4\nPC,gdp\t1.5 f\t:\n",
    ],
)
def test_a_scenario_may_write_its_dates_as_data_do(tmp_path, text):
    (tmp_path / "scenario.csv").write_text(text)
    table = read_table(DataSettings(), example("Q"))
    conditions = fixed_cells(tmp_path / "scenario.csv", table)
    np.testing.assert_array_equal(conditions, [[1], [0], [1.5]])


PIECES = [*',;\t\n"-./:Q ()', "", "0", "2000", "1e999", "²", "٣", "date", "value", "NA"]


@settings(max_examples=200)
@given(
    st.sampled_from(LAYOUTS),
    st.sampled_from([None, ["gdp"]]),
    st.lists(
        st.tuples(st.integers(0, 150), st.integers(0, 9), st.sampled_from(PIECES)), max_size=3
    ),
)
def test_a_damaged_file_gives_a_sound_table_or_a_message(read, layout, series, edits):
    frame = example(rows=4).round(1)
    text = text_of(layout(frame.index, cells(frame)))
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    try:
        table = read(text, series=series)
    except InputError:
        return
    assert table.values.shape == (len(table.calendar.labels), len(table.names))
    assert not np.isinf(table.values).any()

import pytest

from smc2mpi.analysis.structural.identification.identify import identify
from smc2mpi.errors import InputError
from tests.analysis.known_models import make_table, random_draws

TABLE = make_table()
DRAWS = random_draws(TABLE, 2, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "shocks.a: nothing identifies it"),
        ("postive = ['y0']", "unknown key 'postive'. Did you mean 'positive'"),
        ("positive = ['y00']", "shocks.a.positive: there is no 'y00'. Did you mean 'y0'"),
        ("positive = ['y0', 'y0']", "listed twice"),
        ("positive = 3", "shocks.a.positive: should be a valid list"),
        ("positive = 'y0'\nnegative = 'y0'", "'y0' contradict"),
        ("positive = 'y0'\nzero = 'y0'", "'y0' contradict"),
        ("long_run_negative = 'y0'\nlong_run_zero = 'y0'", "'y0' contradict"),
        ("positive = 'y0'\nhorizons = 0", "horizons: write a number of dates"),
        ("positive = 'y0'\nhorizons = [-1]", "horizons: write a number of dates"),
        ("positive = 'y0'\nhorizons = 99999999999", "horizons: write a number of dates"),
        ("zero = 'y0'\nunit = 'y1'\nhorizons = 3", "Zeros hold on impact"),
        ("positive = 'y0'\ncumulative = 'y1'", "'y1' is in `cumulative`"),
        ("zero = 'y0'", "Add a sign"),
        ("zero = 'y0'\nunit = 'y0'", "has a zero on impact"),
        ("positive = 'y0'\nunit = 'y1'", "needs a sign on impact"),
        ("zero = ['y0', 'y1']\nlong_run_zero = 'y0'\nunit = 'y2'", "can have 2, not 3"),
        ("positive = 'y0'\ninstrument = { path = 'z.csv', name = 'z' }", "not both"),
        ("instrument = { path = 'z.csv' }", "instrument.name: this key is required"),
        ("instrument = { path = 'z.csv', name = 'z' }", "instrument: Cannot read .*z.csv"),
        ("narrative = { date = '2018-08', sign = 'positive' }", "from 2018-09 to 2020-12"),
        ("narrative = { date = '2020-08', sign = 'up' }", "'positive' or 'negative'"),
        (
            "narrative = [{ date = 2020-08-01, sign = 'positive' },"
            " { date = '2020-08', sign = 'negative' }]",
            "both signs",
        ),
        (
            "unit = 'y0'\nzero = 'y1'" + "\n[shocks.%s]\npositive = 'y0'" * 3 % (*"bcd",),
            "at most 3",
        ),
        ("positive = [", "not valid TOML"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "shocks.toml").write_text(f"[shocks.a]\n{text}")
    with pytest.raises(InputError, match=f"^identification: .*{message}"):
        identify(tmp_path / "shocks.toml", DRAWS, TABLE)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({}, "shocks: this key is required"),
        ({"shocks": {}}, "named table"),
        ({"monetary": {"positive": "y0"}}, "unknown key 'monetary'"),
        ({"shocks.a.positive": "y0", "date": "2030-01"}, "no volatility estimate"),
        ("nowhere.toml", "Cannot read the file nowhere.toml"),
        (["y0"], "a path or a dictionary, not list"),
    ],
)
def test_other_sources_are_refused_with_their_cause(source, message):
    with pytest.raises(InputError, match=f"^identification: .*{message}"):
        identify(source, DRAWS, TABLE)

import numpy as np
import pandas as pd
import pytest

from smc2mpi.data.dates.calendar import Calendar, period_number
from smc2mpi.errors import InputError

RULES = {
    "monthly": ("MS", "%Y-%m"),
    "quarterly": ("QS", None),
    "annual": ("YS", "%Y"),
    "weekly": ("W-FRI", "%Y-%m-%d"),
    "business": ("B", "%Y-%m-%d"),
    "daily": ("D", "%Y-%m-%d"),
}


def calendar_from(day, frequency):
    return Calendar(frequency, period_number(pd.Timestamp(day).date(), frequency), 10)


@pytest.mark.parametrize("frequency", RULES)
def test_dates_agree_with_pandas_inside_and_beyond_both_ends(frequency):
    rule, spelling = RULES[frequency]
    days = pd.date_range("1969-12-01", periods=40, freq=rule)
    labels = list(days.strftime(spelling) if spelling else days.to_period("Q").astype(str))
    calendar = calendar_from(days[15], frequency)
    assert calendar.labels == labels[15:25]
    assert [calendar.label(k) for k in range(-15, 25)] == labels
    assert [calendar.position(label, "key") for label in labels] == list(range(-15, 25))
    assert calendar.following(3).labels == labels[25:28]
    assert calendar.slice(-2, 4).labels == labels[13:19]
    assert (calendar.axis() == days[15:25].to_numpy()).all()


@pytest.mark.parametrize(
    "text",
    ["1959-04", "1959M4", "1959m04", "1959:04", "Apr 1959", "April 1959", "4/1/1959", "1/4/1959",
     "01.04.1959", "1959-04-30", "30 Apr 1959", "195904", "Apr-59", "1959-04-01 00:00:00"],
)  # fmt: skip
def test_a_month_is_found_in_any_usual_spelling(text):
    assert calendar_from("1959-01-01", "monthly").position(text, "key") == 3


@pytest.mark.parametrize("text", ["1959Q3", "1959-q3", "Q3 1959", "1959:3", "1959-09", "9/1/1959"])
def test_a_quarter_is_found_by_name_or_by_one_of_its_months(text):
    assert calendar_from("1959-01-01", "quarterly").position(text, "key") == 2


def test_a_sunday_belongs_to_the_friday_before():
    for frequency, row in (("business", 5), ("weekly", 1)):
        assert calendar_from("2020-04-03", frequency).position("2020-04-12", "key") == row


@pytest.mark.parametrize(
    ("text", "cause"),
    [("soon", "not a date"), ("1959-13", "not a date"), ("1959", "whole year"),
     ("1959Q1", "whole quarter"), ("3/4/1959", "day or the month")],
)  # fmt: skip
def test_a_doubtful_date_is_refused_with_its_key(text, cause):
    with pytest.raises(InputError, match=f"smc.train_end: .*{cause}"):
        calendar_from("1959-01-01", "monthly").position(text, "smc.train_end")


def test_undated_rows_go_by_number():
    calendar = Calendar("none", 2, 3)
    assert (calendar.labels, calendar.periods_per_year) == (["2", "3", "4"], None)
    assert calendar.position("7", "key") == 5
    np.testing.assert_array_equal(calendar.following(2).axis(), [5, 6])
    with pytest.raises(InputError, match="row number"):
        calendar.position("1959-01", "key")

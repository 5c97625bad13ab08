"""The keys of an identification file, and the checks that need no data.

[shocks.monetary]
horizons = 6
positive = ["ff"]
negative = ["pi", "comm"]
narrative = [{ date = "1979-10", sign = "positive", dominates = "ff" }]

[shocks.oil]
instrument = { path = "surprises.csv", name = "opec", start = "1991-01" }
unit = "comm"
"""

from os import PathLike
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field, field_validator, model_validator

from smc2mpi.job.reading import ReadingSettings
from smc2mpi.job.section import DateText, Section

SIGNS = {"positive": 1, "negative": -1}
# The keys of a shock that list series.
SERIES_KEYS = (
    "positive",
    "negative",
    "zero",
    "cumulative",
    "long_run_positive",
    "long_run_negative",
    "long_run_zero",
)
_MOST_HORIZONS = 1000


def _as_list(given: Any) -> Any:
    """Let a single name or table stand for a list of one."""
    return [given] if isinstance(given, str | dict) else given


def _first_repeated(names: list[str]) -> str | None:
    for name in names:
        if names.count(name) > 1:
            return name
    return None


Names = Annotated[list[str], BeforeValidator(_as_list), Field(default_factory=list)]


class Instrument(ReadingSettings):
    """An external instrument: one column of a data file, used from `start` to `end`."""

    path: Any  # a file, relative to the identification file, or a DataFrame
    name: str  # of the column
    start: DateText | None = None
    end: DateText | None = None

    @field_validator("path")
    @classmethod
    def _check_path(cls, path: Any) -> Any:
        if not isinstance(path, str | PathLike | pd.DataFrame):
            raise ValueError(f"should be a file's path or a DataFrame, not {type(path).__name__}.")
        return path


class Episode(Section):
    """A narrative restriction: the shock's sign at one date."""

    date: DateText
    sign: Literal["positive", "negative"]
    # A series to whose error the shock then adds more than all others together, in absolute values.
    dominates: str | None = None


class Shock(Section):
    """What identifies one shock: either restrictions or an instrument."""

    # Series whose responses have that sign at each of the horizons.
    horizons: list[int] = Field(default_factory=lambda: [0])
    positive: Names
    negative: Names
    # Series that do not move on impact.
    zero: Names
    # Of the signed series, those whose sign is that of the cumulated response.
    cumulative: Names
    # Restrictions on the sum of all responses.
    long_run_positive: Names
    long_run_negative: Names
    long_run_zero: Names
    narrative: Annotated[list[Episode], BeforeValidator(_as_list)] = Field(default_factory=list)
    instrument: Instrument | None = None
    # The series that the reported shock moves by one on impact, or by minus one if it is in
    # `negative`. Without it, the shock is of one standard deviation.
    unit: str | None = None

    @property
    def zero_count(self) -> int:
        """The number of zero restrictions, on impact and in the long run."""
        return len(self.zero) + len(self.long_run_zero)

    @property
    def has_signs(self) -> bool:
        """Whether any restriction tells the shock from its opposite."""
        long_run = self.long_run_positive + self.long_run_negative
        return bool(self.positive or self.negative or long_run or self.narrative)

    @property
    def restricts_long_run(self) -> bool:
        """Whether any restriction is on the sum of all responses."""
        return bool(self.long_run_zero or self.long_run_positive or self.long_run_negative)

    @field_validator("horizons", mode="before")
    @classmethod
    def _list_horizons(cls, given: Any) -> list[int]:
        """Take a count, so that 6 means horizons 0 to 5, or a list. Return a sorted list."""
        # `isinstance` would let True and False pass for whole numbers.
        if type(given) is int and 1 <= given <= _MOST_HORIZONS:
            return list(range(given))
        if isinstance(given, list) and given:
            valid = [type(horizon) is int and 0 <= horizon < _MOST_HORIZONS for horizon in given]
            if all(valid):
                return sorted(set(given))
        raise ValueError(
            f"write a number of dates from 1 to {_MOST_HORIZONS}, or list the horizons from 0 as "
            f"in [0, 4], not {given!r}."
        )

    @field_validator(*SERIES_KEYS)
    @classmethod
    def _check_listed_once(cls, names: list[str]) -> list[str]:
        repeated = _first_repeated(names)
        if repeated is not None:
            raise ValueError(f"'{repeated}' is listed twice.")
        return names

    @model_validator(mode="after")
    def _check_complete(self) -> "Shock":
        """Refuse keys that do not identify the shock, or that would have no effect."""
        restricted = self.has_signs or self.zero_count > 0
        if self.instrument and restricted:
            raise ValueError("give either an instrument or restrictions, not both.")
        if not (self.instrument or restricted):
            raise ValueError("nothing identifies it. Give signs, zeros or an instrument.")
        if not (self.instrument or self.has_signs or self.unit):
            raise ValueError("zeros do not tell a shock from its opposite. Add a sign, or `unit`.")

        signed = self.positive + self.negative
        if self.horizons != [0] and not signed:
            raise ValueError("`horizons` is for `positive` and `negative`. Zeros hold on impact.")
        for name in self.cumulative:
            if name not in signed:
                raise ValueError(
                    f"'{name}' is in `cumulative`, but not in `positive` or `negative`."
                )
        return self

    @model_validator(mode="after")
    def _check_consistent(self) -> "Shock":
        """Refuse restrictions that contradict each other or the `unit`."""
        signed = self.positive + self.negative
        signed_on_impact = signed if 0 in self.horizons else []
        on_impact = self.zero + signed_on_impact
        in_long_run = self.long_run_positive + self.long_run_negative + self.long_run_zero
        for names in (signed, on_impact, in_long_run):
            repeated = _first_repeated(names)
            if repeated is not None:
                raise ValueError(f"the restrictions on '{repeated}' contradict each other.")

        if self.unit in self.zero:
            raise ValueError(f"the `unit`, '{self.unit}', has a zero on impact.")
        if self.unit and self.has_signs and self.unit not in signed_on_impact:
            raise ValueError(
                f"the `unit`, '{self.unit}', needs a sign on impact. Without one, scaling would "
                "turn some draws against the other signs."
            )
        return self


class Scheme(Section):
    """A whole identification file."""

    shocks: dict[str, Shock]
    date: DateText | None = None  # whose covariance identifies the shocks
    # "published" weighs the rotations that meet zero restrictions as `zeros.py` describes.
    zero_weights: Literal["equal", "published"] = "equal"

    @field_validator("shocks")
    @classmethod
    def _check_named(cls, shocks: dict[str, Shock]) -> dict[str, Shock]:
        if not shocks or not all(name.strip() for name in shocks):
            raise ValueError("give each shock a named table, like [shocks.monetary].")
        return shocks

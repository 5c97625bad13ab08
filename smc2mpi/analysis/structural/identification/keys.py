"""The keys of an identification file. docs/analysis.md describes each."""

from os import PathLike
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field, field_validator, model_validator

from smc2mpi.job.reading import ReadingSettings
from smc2mpi.job.section import DateText, Section

_FARTHEST = 1000  # horizon


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str | dict) else given


Names = Annotated[list[str], BeforeValidator(_as_list), Field(default_factory=list)]
SERIES_KEYS = (
    *("positive", "negative", "zero", "cumulative"),
    *("long_run_positive", "long_run_negative", "long_run_zero"),
)


class Instrument(ReadingSettings):
    path: Any  # or a DataFrame
    name: str
    start: DateText | None = None
    end: DateText | None = None

    @field_validator("path")
    @classmethod
    def _a_file_or_a_frame(cls, path: Any) -> Any:
        if not isinstance(path, str | PathLike | pd.DataFrame):
            raise ValueError(f"should be a file's path or a DataFrame, not {type(path).__name__}.")
        return path


class Episode(Section):
    """A narrative restriction."""

    date: DateText
    sign: Literal["positive", "negative"]
    dominates: str | None = None


class Shock(Section):
    horizons: list[int] = Field(default_factory=lambda: [0])
    positive: Names
    negative: Names
    zero: Names
    cumulative: Names
    long_run_positive: Names
    long_run_negative: Names
    long_run_zero: Names
    narrative: Annotated[list[Episode], BeforeValidator(_as_list)] = Field(default_factory=list)
    instrument: Instrument | None = None
    unit: str | None = None

    @property
    def zeros(self) -> int:
        return len(self.zero) + len(self.long_run_zero)

    @property
    def has_signs(self) -> bool:
        long_run = self.long_run_positive + self.long_run_negative
        return bool(self.positive or self.negative or long_run or self.narrative)

    @field_validator("horizons", mode="before")
    @classmethod
    def _a_count_or_a_list(cls, given: Any) -> list[int]:
        listed = list(range(given)) if type(given) is int and given <= _FARTHEST else given
        listed = listed if isinstance(listed, list) else []
        if listed and all(type(h) is int and 0 <= h < _FARTHEST for h in listed):
            return sorted(set(listed))
        raise ValueError(
            f"write a number of dates from 1 to {_FARTHEST}, or list the horizons from 0 as in "
            f"[0, 4], not {given!r}."
        )

    @field_validator(*SERIES_KEYS)
    @classmethod
    def _list_each_once(cls, names: list[str]) -> list[str]:
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"'{name}' is listed twice.")
        return names

    @model_validator(mode="after")
    def _say_enough(self) -> "Shock":
        if self.instrument and (self.has_signs or self.zeros):
            raise ValueError("give either an instrument or restrictions, not both.")
        if not (self.instrument or self.has_signs or self.zeros):
            raise ValueError("nothing identifies it. Give signs, zeros or an instrument.")
        if not (self.instrument or self.has_signs or self.unit):
            raise ValueError("zeros do not tell a shock from its opposite. Add a sign, or `unit`.")
        signed = self.positive + self.negative
        if self.horizons != [0] and not signed:
            raise ValueError("`horizons` is for `positive` and `negative`. Zeros hold on impact.")
        for name in set(self.cumulative) - set(signed):
            raise ValueError(f"'{name}' is in `cumulative`, but not in `positive` or `negative`.")
        return self

    @model_validator(mode="after")
    def _do_not_contradict(self) -> "Shock":
        on_impact = self.positive + self.negative if 0 in self.horizons else []
        for names in (
            self.positive + self.negative,
            self.zero + on_impact,
            self.long_run_positive + self.long_run_negative + self.long_run_zero,
        ):
            for name in names:
                if names.count(name) > 1:
                    raise ValueError(f"the restrictions on '{name}' contradict each other.")
        if self.unit in self.zero:
            raise ValueError(f"the `unit`, '{self.unit}', has a zero on impact.")
        if self.unit and self.has_signs and self.unit not in on_impact:
            raise ValueError(
                f"the `unit`, '{self.unit}', needs a sign on impact. Without one, scaling would "
                "turn some draws against the other signs."
            )
        return self


class Scheme(Section):
    shocks: dict[str, Shock]
    date: DateText | None = None

    @field_validator("shocks")
    @classmethod
    def _name_some(cls, shocks: dict[str, Shock]) -> dict[str, Shock]:
        if not shocks or not all(name.strip() for name in shocks):
            raise ValueError("give each shock a named table, like [shocks.monetary].")
        return shocks

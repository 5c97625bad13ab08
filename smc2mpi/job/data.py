"""The `[data]` table of a job. docs/data.md describes each key."""

import os
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PositiveInt, field_validator, model_validator

from smc2mpi.errors import suggestion
from smc2mpi.job.section import DateText, Section

# In the order of FRED's codes 1 to 7.
TRANSFORMS = ("none", "diff", "diff2", "log", "dlog", "dlog2", "dpct")
AS_THE_FILE_SAYS = "file"

Frequency = Literal["monthly", "quarterly", "annual", "weekly", "business", "daily", "none"]


def _transform_name(given: Any) -> str:
    names = (*TRANSFORMS, AS_THE_FILE_SAYS)
    by_code = {str(code): name for code, name in enumerate(TRANSFORMS, start=1)}
    word = str(given).strip().casefold()
    if word in names or word in by_code:
        return by_code.get(word, word)
    raise ValueError(
        f"{given!r} is no transformation.{suggestion(word, names)}"
        f" Write a FRED code from 1 to 7, or one of {', '.join(names)}."
    )


Transform = Annotated[str, BeforeValidator(_transform_name)]
# TOML reads a bare 2020 or -999 as a number.
Word = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]


class SeriesSettings(Section):
    """One entry of `series`. Without a transformation of its own, it takes `data.transform`."""

    name: str
    transform: Transform | None = None
    scale: float = 1.0

    @model_validator(mode="before")
    @classmethod
    def _accept_bare_name(cls, given: Any) -> Any:
        if isinstance(given, dict | SeriesSettings):
            return given
        if not isinstance(given, str):
            raise ValueError(f'write a name in quotes or {{ name = "..." }}, not {given!r}.')
        return {"name": given}

    @field_validator("name")
    @classmethod
    def _trim(cls, name: str) -> str:
        if not name.strip():
            raise ValueError("the name is empty.")
        return name.strip()

    @field_validator("scale")
    @classmethod
    def _refuse_zero(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("a scale of 0 would erase the series.")
        return scale


class DataSettings(Section):
    path: str | None = None
    start: DateText | None = None
    end: DateText | None = None
    series: list[SeriesSettings] | None = None
    transform: Transform = "none"
    # The rest is found from the file. A message asks for a key where the file leaves doubt.
    sheet: Word | None = None
    header_row: PositiveInt | None = None
    date_column: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    frequency: Frequency | None = None
    decimal: Literal[".", ","] | None = None
    separator: str | None = None
    encoding: str | None = None
    missing: list[Word] | None = None

    @field_validator("path", mode="before")
    @classmethod
    def _accept_path_objects(cls, path: Any) -> Any:
        return os.fspath(path) if isinstance(path, os.PathLike) else path

    @field_validator("series", mode="before")
    @classmethod
    def _accept_tuples(cls, series: Any) -> Any:
        return list(series) if isinstance(series, tuple) else series

    @field_validator("series")
    @classmethod
    def _list_each_once(cls, series: list[SeriesSettings] | None) -> list[SeriesSettings] | None:
        if series == []:
            raise ValueError("the list is empty. Leave the key out to take every column.")
        names = [entry.name for entry in series or ()]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"'{name}' is listed twice.")
        return series

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator in ("tab", r"\t"):
            return "\t"
        if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
            raise ValueError(f'write one character, such as ";", or "tab", not {separator!r}.')
        return separator

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode("utf-8" if encoding is None else encoding)
        except LookupError:
            raise ValueError(f"'{encoding}' is no encoding. Try 'utf-8' or 'cp1252'.") from None
        return encoding

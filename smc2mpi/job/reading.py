"""The keys of `[data]` that say how to read a file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PositiveInt, field_validator

from smc2mpi.job.section import Section

Frequency = Literal["monthly", "quarterly", "annual", "weekly", "business", "daily", "none"]


def _whole_number_as_text(given: Any) -> Any:
    return str(given) if type(given) is int else given  # `isinstance` would take True as well.


# TOML reads a bare 2020 or -999 as a number.
Word = Annotated[str, BeforeValidator(_whole_number_as_text)]


class ReadingSettings(Section):
    """A key that is left out is found from the file. Where that leaves doubt, a message asks."""

    sheet: Word | None = None
    layout: Literal["dates-down", "dates-across", "long"] | None = None
    header_row: PositiveInt | None = None
    date_column: str | None = None
    series_columns: list[Word] | None = None
    value_column: Word | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    frequency: Frequency | None = None
    decimal: Literal[".", ","] | None = None
    separator: str | None = None
    encoding: str | None = None
    missing: list[Word] | None = None

    @field_validator("series_columns", mode="before")
    @classmethod
    def _accept_one_name(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names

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
        if encoding is None:
            return None
        try:
            "a".encode(encoding)  # Unlike `codecs.lookup`, this refuses codecs such as "zip".
        except LookupError:
            raise ValueError(f"'{encoding}' is no encoding. Try 'utf-8' or 'cp1252'.") from None
        return encoding

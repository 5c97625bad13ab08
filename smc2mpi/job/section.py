"""What every table of a job file has in common."""

from datetime import date
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from smc2mpi.errors import suggestion


def _as_text(value: Any) -> Any:
    is_period = hasattr(value, "to_timestamp")  # pandas.Period, without importing pandas
    return str(value) if isinstance(value, date) or type(value) is int or is_period else value


# TOML reads a bare 1999-12-01 as a date and a bare 1999 as a number.
DateText = Annotated[str, BeforeValidator(_as_text)]


class Section(BaseModel):
    """An immutable group of keys that refuses unknown ones."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                hint = suggestion(str(key), cls.model_fields)
                hint = hint or f" The keys here are {', '.join(cls.model_fields)}."
                raise ValueError(f"unknown key '{key}'.{hint}")
        return given

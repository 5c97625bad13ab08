"""What every table of a job file has in common."""

from datetime import date
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationInfo,
    field_validator,
    model_validator,
)

from smc2mpi.errors import suggestion
from smc2mpi.memory import COUNT_LIMIT


def _as_text(value: Any) -> Any:
    """Return a date, a year or a period as text, and anything else as it is."""
    is_period = hasattr(value, "to_timestamp")  # pandas.Period, without importing pandas
    if isinstance(value, date) or type(value) is int or is_period:
        return str(value)
    return value


# TOML reads a bare 1999-12-01 as a date and a bare 1999 as a number.
DateText = Annotated[str, BeforeValidator(_as_text)]


class Section(BaseModel):
    """An immutable group of keys that refuses unknown ones."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given

        known = cls.model_fields
        for key in given:
            if key not in known:
                hint = suggestion(str(key), known) or f" The keys here are {', '.join(known)}."
                raise ValueError(f"unknown key '{key}'.{hint}")
        return given

    @field_validator("*")
    @classmethod
    def _refuse_huge_counts(cls, value: Any, info: ValidationInfo) -> Any:
        is_count = type(value) is int and info.field_name != "seed"
        # A burn-in needs no memory. It need only fit the integers of a checkpoint.
        limit = COUNT_LIMIT**2 if info.field_name == "burn_in" else COUNT_LIMIT
        if is_count and value >= limit:
            raise ValueError(f"should be below {limit:,}, not {value:,}.")
        return value

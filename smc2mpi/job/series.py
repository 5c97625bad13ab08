"""One entry of `data.series`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, field_validator, model_validator

from smc2mpi.errors import suggestion
from smc2mpi.job.section import Section

# In the order of FRED's codes 1 to 7.
TRANSFORMS = ("none", "diff", "diff2", "log", "dlog", "dlog2", "dpct")
AS_THE_FILE_SAYS = "file"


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

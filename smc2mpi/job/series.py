"""The entries of `data.series` and `data.exogenous`."""

import os
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from smc2mpi.errors import suggestion
from smc2mpi.job.reading import ReadingSettings
from smc2mpi.job.section import DateText, Section

# In the order of FRED's codes 1 to 7.
TRANSFORMS = ("none", "diff", "diff2", "log", "dlog", "dlog2", "dpct")
AS_THE_FILE_SAYS = "file"
FRAME_AS_PATH = "a DataFrame"  # what a stored job has for the `path` of a series that had one

_LONGEST_LAG = 1000  # of an exogenous regressor


def _transform_name(given: Any) -> str:
    """Return the name of a transformation that is given by its name or by its FRED code."""
    names = (*TRANSFORMS, AS_THE_FILE_SAYS)
    by_code = {str(code): name for code, name in enumerate(TRANSFORMS, start=1)}
    word = str(given).strip().casefold()
    if word in names:
        return word
    if word in by_code:
        return by_code[word]
    raise ValueError(
        f"{given!r} is no transformation.{suggestion(word, names)}"
        f" Write a FRED code from 1 to 7, or one of {', '.join(names)}."
    )


Transform = Annotated[str, BeforeValidator(_transform_name)]


class _Column(Section):
    """A column of the data file, which is transformed and then multiplied by `scale`."""

    name: str
    transform: Transform | None = None  # by default `data.transform`
    scale: float = 1.0

    @model_validator(mode="before")
    @classmethod
    def _accept_bare_name(cls, given: Any) -> Any:
        if isinstance(given, dict | _Column):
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


class OwnFrame:
    """Holds a series' own DataFrame, so that jobs can be compared and printed."""

    def __init__(self, frame: Any) -> None:
        self.frame = frame

    def __repr__(self) -> str:
        return FRAME_AS_PATH


class SeriesSettings(ReadingSettings, _Column):
    """One of the series that the VAR explains.

    With a `path` or `vintages` of its own it is read by its own keys alone. Without, they win over
    those of `[data]`.
    """

    model_config = ConfigDict(arbitrary_types_allowed=True)

    label: str | None = None  # what titles call it; by default its name
    unit: str | None = None  # of the series as modelled, for titles
    resolution: NonNegativeFloat | None = None  # in model units; by default from the data
    lower_bound: float | None = None  # in model units; at or below it, the series is latent
    path: str | OwnFrame | None = None  # by default `data.path`
    vintages: str | None = None  # by default `data.vintages`
    aggregation: Literal["average", "last"] | None = None  # if its frequency is not the model's

    @property
    def keys_for_reading(self) -> dict[str, Any]:
        """Those that the entry states."""
        keys = {key: getattr(self, key) for key in ReadingSettings.model_fields}
        return {key: value for key, value in keys.items() if value is not None}

    @property
    def way_of_reading(self) -> tuple[object, ...]:
        """A key that is equal for the entries that one reading of one source serves."""
        return self.path, str(self.keys_for_reading), self.aggregation is None

    @property
    def is_plain(self) -> bool:
        """Whether the series is read as `[data]` says, and from its table."""
        return self.path is None and self.aggregation is None and not self.keys_for_reading

    @field_validator("path", mode="before")
    @classmethod
    def _accept_path_objects_and_frames(cls, path: Any, info: ValidationInfo) -> Any:
        if isinstance(path, os.PathLike):
            return os.fspath(path)
        if hasattr(path, "to_frame"):  # pandas.Series, whatever its name
            return OwnFrame(path.to_frame(info.data.get("name")))
        if hasattr(path, "to_csv"):  # pandas.DataFrame
            return OwnFrame(path)
        if not isinstance(path, str | OwnFrame | None):
            raise ValueError(f"should be a file or a DataFrame, not {type(path).__name__}.")
        return path

    @field_validator("vintages", mode="before")
    @classmethod
    def _accept_path_objects(cls, path: Any) -> Any:
        return os.fspath(path) if isinstance(path, os.PathLike) else path

    @field_validator("label", "unit")
    @classmethod
    def _put_on_one_line(cls, text: str | None) -> str | None:
        return " ".join((text or "").split()) or None

    @field_validator("aggregation", mode="before")
    @classmethod
    def _accept_mean(cls, method: Any) -> Any:
        return "average" if method == "mean" else method

    @field_serializer("path")
    def _leave_a_frame_out(self, path: str | OwnFrame | None) -> str | None:
        return None if path is None else str(path)


class ExogenousSettings(_Column):
    """A column of the file; or a dummy that is 1 at `dates` and from `start` to `end`."""

    dates: list[DateText] | None = None
    start: DateText | None = None
    end: DateText | None = None
    lags: list[int] = Field(default=[0])  # at which it enters; a number n stands for 0, ..., n

    @property
    def is_dummy(self) -> bool:
        """Whether the regressor is given by dates, and not by a column."""
        return (self.dates, self.start, self.end) != (None, None, None)

    @model_validator(mode="before")
    @classmethod
    def _name_a_dummy_by_its_dates(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given

        if not isinstance(given.get("dates"), list | None):  # One date needs no brackets.
            given = given | {"dates": [given["dates"]]}

        listed = given.get("dates") or []
        for date in [*listed, given.get("start"), given.get("end")]:
            if date is not None:
                return {"name": f"dummy {date}"} | given  # A name that is given wins.
        return given

    @field_validator("lags", mode="before")
    @classmethod
    def _list_the_lags(cls, given: Any) -> list[int]:
        is_list = isinstance(given, list | tuple)
        lags = list(given) if is_list else [given]
        are_valid = all(type(lag) is int and 0 <= lag <= _LONGEST_LAG for lag in lags)
        if not lags or not are_valid:
            raise ValueError(
                f"write a whole number from 0 to {_LONGEST_LAG} for all lags up to that one, or a "
                f"list such as [1, 12], not {given!r}."
            )
        if is_list:
            return sorted(set(lags))
        return list(range(given + 1))

    @model_validator(mode="after")
    def _keep_a_dummy_plain(self) -> "ExogenousSettings":
        if self.dates == []:
            raise ValueError("the list of dates is empty.")
        if self.is_dummy and (self.transform or self.scale != 1):
            raise ValueError("a dummy given by its dates takes no transform or scale.")
        return self

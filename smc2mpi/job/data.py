"""The `[data]` table of a job."""

import os
from typing import Any

from pydantic import Field, field_validator, model_validator

from smc2mpi.job.reading import ReadingSettings
from smc2mpi.job.section import DateText
from smc2mpi.job.series import ExogenousSettings, SeriesSettings, Transform


class DataSettings(ReadingSettings):
    """Which file, dates and series to take, and how to transform them."""

    path: str | None = None
    vintages: str | None = None  # a file or a folder of real-time data, which wins over `path`
    start: DateText | None = None  # by default the first row where every series has a value
    end: DateText | None = None  # by default the last row where any has
    series: list[SeriesSettings] | None = None  # by default every column
    transform: Transform = "none"  # of each series that names none of its own
    exogenous: list[ExogenousSettings] = Field(default_factory=list)

    @property
    def has_vintages(self) -> bool:
        """Whether any of the data are real-time data."""
        return any(keys.vintages for keys in (self, *(self.series or ())))

    @field_validator("path", "vintages", mode="before")
    @classmethod
    def _accept_path_objects(cls, path: Any) -> Any:
        return os.fspath(path) if isinstance(path, os.PathLike) else path

    @field_validator("series", "exogenous", mode="before")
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

    @model_validator(mode="after")
    def _name_each_regressor_once(self) -> "DataSettings":
        names = [entry.name for entry in self.series or ()]
        names += [entry.name for entry in self.exogenous]
        for entry in self.exogenous:
            if names.count(entry.name) > 1 or entry.name == "intercept":
                raise ValueError(f"exogenous: the name '{entry.name}' is taken. List it once.")
            for lag in entry.lags:
                if f"{entry.name}[-{lag}]" in names:
                    raise ValueError(
                        f"exogenous: '{entry.name}[-{lag}]' is also the name of a lag of "
                        f"'{entry.name}'. Rename it."
                    )
        return self

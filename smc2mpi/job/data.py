"""The `[data]` table of a job."""

from smc2mpi.job.section import DateText, Section


class DataSettings(Section):
    path: str | None = None
    start: DateText | None = None
    end: DateText | None = None

import pytest

from smc2mpi.data.read import read_table
from smc2mpi.job.data import DataSettings
from tests.support import workbooks


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads text or bytes as a data file, under the given `[data]` keys."""
    path = tmp_path_factory.mktemp("data") / "data.csv"

    def read(content, **keys):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(DataSettings(path=path, **keys))

    return read


@pytest.fixture(scope="session")
def workbook():
    return workbooks.workbook


@pytest.fixture(scope="session")
def seen(read):
    """Reads as `read` does, and gives the first date, the last, and each series' values by name."""

    def seen(content, **keys):
        table = read(content, **keys)
        columns = [[None if x != x else x for x in column] for column in table.values.T.tolist()]
        labels = table.calendar.labels
        return labels[0], labels[-1], dict(zip(table.names, columns, strict=True))

    return seen

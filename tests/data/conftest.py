import io

import openpyxl
import pytest

from smc2mpi.data.read import read_table
from smc2mpi.job.data import DataSettings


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
    """The bytes of an xlsx file, from the rows of each sheet."""

    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(saved := io.BytesIO())
        return saved.getvalue()

    return workbook


@pytest.fixture(scope="session")
def seen(read):
    """Reads as `read` does, and gives the first date, the last, and each series' values by name."""

    def seen(content, **keys):
        table = read(content, **keys)
        columns = [[None if x != x else x for x in column] for column in table.values.T.tolist()]
        labels = table.calendar.labels
        return labels[0], labels[-1], dict(zip(table.names, columns, strict=True))

    return seen

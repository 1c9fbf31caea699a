import pytest
import xlsxwriter

from odsql.sql import connect
from odsql.tables import ReadOptions, read_table


@pytest.fixture
def engine():
    with connect() as connection:
        yield connection


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes exactly as given, and return the path."""

    def save(content, name="results.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    """Read text or bytes as a file."""

    def read(content, *numeric, **options):
        return read_table(saved(content), ReadOptions(**options), numeric=numeric)

    return read


@pytest.fixture
def workbook(tmp_path):
    """Save sheets, given as lists of rows, and return the path. `edit` gets the first sheet."""

    def save(edit=None, **sheets):
        path = tmp_path / "results.xlsx"
        with xlsxwriter.Workbook(path) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for index, row in enumerate(rows):
                    sheet.write_row(index, 0, row)
            if edit:
                edit(book.worksheets()[0])
        return path

    return save

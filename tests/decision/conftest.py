import pytest

from odsql.macros import install_macros
from odsql.sql import connect


@pytest.fixture(scope="session")
def engine():
    with connect() as connection:
        install_macros(connection)
        yield connection

import pytest

import odsql
from odsql.macros import install_macros
from odsql.sql import connect


@pytest.fixture(scope="session")
def engine():
    with connect() as connection:
        install_macros(connection)
        yield connection


@pytest.fixture(scope="session")
def cubic(tmp_path_factory):
    """The paper's first and fifth tests, and then every variant."""
    study = odsql.Study(tmp_path_factory.mktemp("cubic") / "cubic.duckdb", "cubic")
    for method in ("walk", "expand", "enumerate"):
        study.run(method=method, neighbourhood="S1", start={"x1": -2.5, "x2": 1})
    return study

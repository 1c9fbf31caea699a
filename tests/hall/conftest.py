import csv
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    """Reads a table of reference values in this folder.

    Separately written programs computed them, with three solvers that agreed on every tube.
    """

    def read(name):
        with Path(__file__).with_name(name).open(encoding="utf-8") as file:
            return [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]

    return read


@pytest.fixture(scope="session")
def stage_3():
    """The parameters of the last stage."""
    return {"combinations": 17, "unchanged_share": 0.99, "mass_change": 0.001}

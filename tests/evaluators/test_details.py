import importlib

import numpy as np
import pytest

from odsql.errors import OdsqlError
from odsql.evaluators import run_details

COLUMNS = {"bar": ["a", "b"], "force": [1.5, 2.0]}
ROWS = [{"bar": "a", "force": 1.5}, {"bar": "b", "force": 2.0}]


@pytest.fixture
def details(model):
    return lambda returned: run_details(model(manual=True, details=lambda a: returned), {"a": 1})


def test_a_named_function_runs_beside_the_problem(model, write):
    write("plan.png", b"\x89PNG...")
    write(
        "model.py",
        """
        from pathlib import Path
        def show(a):
            return {"plan.png": Path("plan.png"), "side.svg": "<svg>é</svg>", "bars": [{"n": a}]}
        """,
    )
    assert run_details(model(manual=True, details="model.py:show"), {"a": 3}) == {
        "plan.png": b"\x89PNG...",
        "side.svg": "<svg>é</svg>".encode(),
        "bars": [{"n": 3}],
    }


@pytest.mark.parametrize("table", [ROWS, {"bar": ("a", "b"), "force": np.array([1.5, 2])}])
def test_plain_tables(details, table):
    assert repr(details({"bars": table})) == repr({"bars": ROWS})


@pytest.mark.parametrize("maker", ["pandas.DataFrame", "polars.DataFrame", "pyarrow.table"])
def test_data_frames(details, maker):
    library, name = maker.split(".")
    frame = getattr(importlib.import_module(library), name)(COLUMNS)
    assert details({"bars": frame}) == {"bars": ROWS}


def test_no_details(model):
    assert run_details(model(manual=True), {"a": 1}) == {}


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (ROWS, "Return a dict"),
        ({"../bars": ROWS}, "no safe file name"),
        ({"NUL.svg": "<svg/>"}, "no safe file name"),
        ({"bars": ROWS, "Bars": ROWS}, "differ only in case"),
        ({"plan.svg": "plan.svg"}, "no picture"),
        ({"plan": "<svg/>"}, "no table"),
        ({"bars": {"a": [1], "b": []}}, "differ in length"),
        ({"bars": [{"a": [1]}]}, "'bars.a' is of type list"),
    ],
)
def test_bad_details(details, returned, message):
    with pytest.raises(OdsqlError, match=message):
        details(returned)

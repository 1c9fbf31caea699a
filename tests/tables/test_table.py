"""The Table type, and numbers as people see them."""

import math
import pickle
import sys
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odsql.errors import InputError, OdsqlError
from odsql.tables import Table, format_cell, format_column, read_table, render, write_table

TABLE = Table(["name", "mass"], [("A", 2.1), ("<b>", math.nan)], units={"mass": "kg"})

EVERY_TYPE = """
select now() as a, [now()] as b, {'x': 1.5} as c, map {1: 'x'} as d, uuid() as e, 'x'::blob as f,
    interval 2 day as g, 1.10 as h, (2 ** 100)::hugeint as i, null as j, time '12:00' as k,
    'x'::enum('x') as l, '{}'::json as m, [1, 2]::int[2] as n, 1.5::float as o, '101'::bit as p
"""


def test_rows_columns_and_slices():
    assert len(TABLE) == 2
    assert TABLE[0] == next(iter(TABLE)) == {"name": "A", "mass": 2.1}
    assert TABLE["name"] == ["A", "<b>"]
    assert TABLE[:1] == Table(["name", "mass"], [["A", 2.1]]) != TABLE
    assert (TABLE[:0].types, TABLE[:0].units) == (("VARCHAR", "DOUBLE"), {"mass": "kg"})
    with pytest.raises(KeyError, match="Did you mean 'mass'"):
        TABLE["mas"]


def test_it_is_a_value():
    assert pickle.loads(pickle.dumps(TABLE)) == TABLE
    with pytest.raises(AttributeError):
        TABLE.columns = ("a", "b")
    with pytest.raises(InputError, match="2 columns"):
        Table(["a", "b"], [(1,)])


def test_it_shows_itself():
    assert repr(TABLE) == "name  mass [kg]\nA           2.1\n<b>         NaN\n(2 rows)"
    assert "&lt;b&gt;" in TABLE._repr_html_()
    assert "<b>" not in TABLE._repr_html_()
    assert repr(Table(["n"], zip(range(1000)))).endswith("19\n(first 20 of 1,000 rows)")


def test_fetch_keeps_columns_of_the_same_name(engine):
    table = Table.fetch(
        engine, "select 1 as a, ? as a, timestamptz '2024-01-02 03:00+01' as t", [2]
    )
    assert table[0] == {"a": 1, "a_2": 2, "t": datetime(2024, 1, 2, 2, tzinfo=UTC)}


def test_every_type_survives(engine, tmp_path):
    table = Table.fetch(engine, EVERY_TYPE)
    assert table.df().shape == table.arrow().shape == (1, 16)
    assert Table.fetch(engine, f"select * exclude g from ({EVERY_TYPE})").pl().shape == (1, 15)
    assert all(render(table, format) for format in ("csv", "json", "markdown"))
    for ending in ("csv", "xlsx", "parquet"):
        write_table(table, tmp_path / f"out.{ending}")
        back = read_table(tmp_path / f"out.{ending}")
        assert (back["a"], back["i"]) == (table["a"], [2**100])


def test_conversions_keep_the_values():
    table = Table(["n", "x"], [(np.int64(2**53 + 1), np.float32(0.5)), (None, 1)])
    expected = {"n": [2**53 + 1, None], "x": [0.5, 1.0]}
    assert table.arrow().to_pydict() == table.pl().to_dict(as_series=False) == expected
    assert table.df()["n"][0] == 2**53 + 1


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(OdsqlError, match="pip install polars"):
        TABLE.pl()


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([2.1, 0.1 + 0.2], ["2.1", "0.3"]),
        ([12.0, -0.0, None], ["12", "0", ""]),
        ([1.25, 10.5, Decimal("2.10")], ["1.25", "10.50", "2.10"]),
        ([20.61234567, 1.48395712], ["20.612", "1.484"]),
        ([1234567.891], ["1234568"]),
        ([1.000012345, 1.000023456], ["1.00001", "1.00002"]),
        ([1 / 3e9, 2.5e20, math.inf], ["3.333e-10", "2.5e+20", "inf"]),
        ([2**53 + 1, True, "\x1b[0m"], ["9007199254740993", "true", "\\x1b[0m"]),
    ],
)
def test_columns_for_people(values, cells):
    assert format_column(values) == cells


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.floats(-1e300, 1e300, allow_subnormal=False), min_size=1, max_size=5))
def test_four_significant_digits_are_always_right(values):
    for value, cell in zip(values, format_column(values), strict=True):
        assert math.isclose(float(cell), value, rel_tol=5e-4)
        assert math.isclose(float(format_cell(value)), value, rel_tol=5e-4)

"""Exports read back unchanged, are safe in a spreadsheet, and never leave half a file."""

import csv
import json
import math
import zipfile
from datetime import UTC, date, datetime

import duckdb
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from odsql.errors import InputError, OdsqlError
from odsql.tables import Table, read_table, render, write_query, write_table

ENDINGS = ["csv", "tsv", "json", "jsonl", "xlsx", "parquet"]
AWKWARD = [
    *("007", "NA", "#N/A", "=1+1", "'=1+1", "-x", "-", "+5", "@a", "1,5", "1.5", "12", "", " "),
    *("true", "2024-01-02", "a\r\nb", '"', "'", "# note", "---", "sep=;", "kg", "[m]", "a;b;c"),
    *(
        "<r>x</r>",
        "_x0041_",
        "_x005F_x0040_",
        "_x0040_x0041_",
        "http://a.b",
        "{=A1}",
        "12 kg",
        "1 2 3",
    ),
]
TEXT = st.sampled_from(AWKWARD) | st.text(
    st.characters(codec="utf-8", exclude_characters="\0\ufffe\uffff"), max_size=5
)
VALUES = [
    TEXT,
    st.floats(),
    st.integers(-(2**63), 2**63 - 1),
    st.booleans(),
]


@st.composite
def tables(draw):
    names = st.sampled_from(["a", "m", "Mass [kg]", "é", "x,y", "=h", "10", "#", "a b", "NA"])
    columns = draw(st.lists(names, min_size=1, max_size=4, unique=True))
    cells = [st.none() | draw(st.sampled_from(VALUES)) for _ in columns]
    rows = st.tuples(*cells).filter(lambda row: any(cell is not None for cell in row))
    return Table(columns, draw(st.lists(rows, min_size=1, max_size=5)))


@pytest.mark.slow
@pytest.mark.parametrize("ending", ENDINGS)
def test_any_table_reads_back_unchanged(tmp_path, ending):
    @settings(
        max_examples=20,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(tables())
    def check(table):
        write_table(table, tmp_path / f"out.{ending}")
        back = read_table(tmp_path / f"out.{ending}")
        assert back == table

    check()


@pytest.mark.parametrize("ending", ENDINGS)
def test_awkward_text_and_every_bit_of_a_double_survive(tmp_path, ending):
    doubles = [0.1 + 0.2, 5e-324, 1.7976931348623157e308, math.nan, -math.inf, 1 / 3]
    rows = [(text, doubles[n % 6], 2**53 + n) for n, text in enumerate([*AWKWARD, "Total"])]
    table = Table(["text", "x", "n"], rows)
    write_table(table, tmp_path / f"out.{ending}")
    back = read_table(tmp_path / f"out.{ending}")
    assert back == table
    assert back.types == ("VARCHAR", "DOUBLE", "BIGINT")


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_dates_and_times_read_back(tmp_path, ending):
    moment = datetime(2024, 5, 6, 7, 8, 9, 123456)
    table = Table(["day", "local", "utc"], [(date(2024, 5, 6), moment, moment.replace(tzinfo=UTC))])
    write_table(table, tmp_path / f"out.{ending}")
    assert read_table(tmp_path / f"out.{ending}") == table


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_query_is_written_whole_and_in_order(engine, tmp_path, ending):
    sql = "select range as n, (2 ** 60)::hugeint + 1 as n from range(10_001) order by 1 desc; -- x"
    path = tmp_path / f"Out.{ending.upper()}"
    assert write_query(engine, sql, path, units={"n": "kg", "other": "m"}) == 10_001
    back = read_table(path)
    assert back.rows == [(n, 2**60 + 1) for n in range(10_000, -1, -1)]
    assert back.units == ({"n": "kg"} if ending in ("xlsx", "parquet") else {})


def test_text_is_never_a_formula_in_a_spreadsheet(tmp_path):
    table = Table(["=h", "n"], [(text, -1) for text in ("=1+1", "+A1", "-A1", "@SUM(A1)", "{=A1}")])
    write_table(table, tmp_path / "out.xlsx")
    with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
        assert b"<f" not in archive.read("xl/worksheets/sheet1.xml")
    write_table(table, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert not any(row[0].startswith(tuple("=+-@")) for row in [header, *rows])
    assert {row[1] for row in rows} == {"-1"}


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_failed_export_leaves_the_old_file(engine, saved, ending):
    path = saved("old", f"out.{ending}")
    sql = "select if(range < 15_000, range, error('late')) from range(15_001)"
    with pytest.raises(duckdb.Error, match="late"):
        write_query(engine, sql, path)
    assert path.read_bytes() == b"old"
    assert list(path.parent.iterdir()) == [path]


def test_an_export_may_replace_the_file_that_it_reads(engine, tmp_path):
    write_query(engine, "from range(5)", path := tmp_path / "out.parquet")
    assert write_query(engine, f"from '{path}' where range > 2", path) == 2
    assert read_table(path).rows == [(3,), (4,)]


@pytest.mark.parametrize(
    ("name", "cell", "message"),
    [
        ("out.xls", "x", "no ending of a known format"),
        ("absent/out.csv", "x", "There is no folder"),
        ("out.xlsx", "x" * 32_768, "at most 32,767 characters"),
    ],
    ids=["ending", "folder", "long text"],
)
def test_an_export_that_cannot_be_made(tmp_path, name, cell, message):
    with pytest.raises(InputError, match=message):
        write_table(Table(["a"], [(cell,)]), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_refusal_of_the_file_system_is_reported(tmp_path):
    with pytest.raises(OdsqlError, match="was not written"):
        write_table(Table(["a"], [(1,)]), tmp_path / f"{'x' * 300}.csv")


def test_json_is_strict_and_has_numbers(engine):
    sql = "select 2.10 as a, 'nan'::double as b, ['inf'::double, 1] as c, date '2024-01-02' as d"
    text = render(Table.fetch(engine, sql), "json")
    assert json.loads(text) == [{"a": 2.1, "b": None, "c": [None, 1], "d": "2024-01-02"}]
    assert json.loads(render(Table(["a"], []), "json")) == []


def test_csv_quotes_only_what_needs_it():
    table = Table(["id", "of", "x"], [("A", "steel", 2.1), ("007", "oak", None)], units={"x": "m"})
    assert render(table, "csv") == 'id,of,x\nA,steel,2.1\n"007",oak,\n'
    assert render(table[:0], "csv") == "id,of,x\n"


@pytest.mark.parametrize(
    ("sql", "name", "message"),
    [
        ("select range(16_385) as a", "out.xlsx", "at most 16,384 columns, and there are 16,385"),
        ("from range(1_048_576)", "out.xlsx", "at most 1,048,575 rows"),
        ("select range(100_001) as a", "out.csv", "100,001 columns, and the limit"),
    ],
)
def test_an_export_past_its_formats_limits_is_refused(engine, tmp_path, sql, name, message):
    with pytest.raises(InputError, match=message):
        write_query(engine, sql, tmp_path / name)


def test_markdown_keeps_text_as_text():
    table = Table(["run_id", "x"], [("a|<b>\n*", 2.1)], units={"x": "m"})
    assert render(table, "markdown").splitlines() == [
        r"| run_id         | x [m] |",
        r"| -------------- | ----: |",
        r"| a\|\<b\><br>\* |   2.1 |",
    ]
    with pytest.raises(InputError, match="Did you mean 'markdown'"):
        render(table, "markdwn")


def test_members_that_have_keys_are_named_by_them():
    table = Table(["pipe"], [([80, 100],)], members={"pipe": ["P-1", "7"]})
    assert render(table[:1], "csv") == "pipe[P-1],pipe[7]\n80,100\n"

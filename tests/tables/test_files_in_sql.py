"""A query can name a user's file wherever it could name a table."""

import pytest

from odsql.errors import InputError
from odsql.macros import install_macros
from odsql.tables import ReadOptions, with_files


@pytest.fixture(autouse=True)
def files(saved, workbook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved("Title\nname;cost\n007;1,5\nB;2,5\n", "costs.csv")
    saved("x\n1\n", "it's é.csv")
    workbook(data=[["name", "strength"], ["007", 3], ["B", 4]])


@pytest.mark.parametrize(
    ("sql", "rows"),
    [
        ("from 'costs.csv'", [("007", 1.5), ("B", 2.5)]),
        ('SELECT sum(costs.cost) FROM /* é */ "costs.csv"', [(4.0,)]),
        ("select 'é', x from 'it''s é.csv' -- 'costs.csv'", [("é", 1)]),
        (
            "select sum(c.cost * strength) from 'costs.csv' c join 'results.xlsx' using (name)",
            [(14.5,)],
        ),
        ("select count(*) from 'costs.csv' AS a, (from 'costs.csv'), 'results.xlsx'", [(8,)]),
        ("select count(*) from 'costs.csv' join 'costs.csv' as b on true", [(4,)]),
        ("create table kept as from 'results.xlsx'; select max(strength) from kept", [(4,)]),
        ("select name from pareto('costs.csv', -cost)", [("B",)]),
        ("select column_name from (describe 'costs.csv')", [("name",), ("cost",)]),
    ],
)
def test_files_are_read_as_tables(engine, sql, rows):
    install_macros(engine)
    assert engine.execute(with_files(engine, sql)).fetchall() == rows


@pytest.mark.parametrize(
    "sql",
    [
        "from read_csv('costs.csv')",
        "select 'costs.csv', upper('costs.csv') from t order by 1, 'costs.csv'",
        "select trim('c' from 'costs.csv'), a is distinct from 'costs.csv' from t",
        "from t where name in ('a', 'costs.csv')",
        "copy t from 'costs.csv'",
        "from 'absent.csv'",
        "from '*.csv'",
        "select 'never closed",
        "",
    ],
)
def test_other_text_is_left_alone(engine, sql):
    assert with_files(engine, sql) == sql


def test_options_apply_and_a_changed_file_is_read_again(engine, saved):
    sql = "select x from 'costs.csv'"
    with_files(engine, sql)
    saved("n;x\nA;1,234\n", "costs.csv")
    with pytest.raises(InputError, match="--decimal"):
        with_files(engine, sql)
    assert engine.execute(with_files(engine, sql, ReadOptions(decimal=","))).fetchall() == [
        (1.234,)
    ]

"""The macros read anything by name, once, and return its rows as they were."""

import re

import pytest

from odsql.macros import macro_script
from odsql.sql import quote

each_algorithm = pytest.mark.parametrize("xy", ["x, y", "x, y, y", "x, y, x, y"])


@pytest.mark.parametrize("objectives", ["e2, f1", "e2, f1, source", "e2, f1, source, e1"])
@pytest.mark.parametrize(
    ("call", "added"),
    [
        ("pareto('t', {})", ()),
        ("pareto_by('t', grp, {})", ()),
        ("pareto_ranks_by('t', grouping_key, 1, {})", (1,)),
        ("pareto_thin('t', [1], {})", (0,)),
    ],
)
def test_columns_may_bear_any_name_that_the_macros_use(sql, call, added, objectives):
    words = set(re.findall(r"\b[a-z_]\w*", macro_script())) - {"rank", "stands_for"}
    names = sorted(word for word in words if word.islower() and len(word) < 14)
    columns = ", ".join(f"{'n' if name == 'f1' else 7} as {quote(name)}" for name in names)
    sql(f"create or replace table t as select {columns} from range(2) as given(n)")
    [best] = sql("from t where f1 = 0")
    assert sql(f"from {call.format(objectives)}") == [best + added]


@each_algorithm
def test_rows_keep_their_names_types_and_values(sql, xy):
    sql("""create or replace table t as select
        '007' as "Part no.", 1.50::decimal(5, 2) as x, 2::utinyint as y,
        date '2020-02-29' as "a""b", {'deep': {'er': 1}} as nested, [1, null] as "select",
        null::blob as "µ", 'b'::enum('a', 'b') as e
    """)
    assert sql(f"from pareto('t', {xy})") == sql("from t")
    described = "select column_name, column_type from (describe from {})"
    assert sql(described.format(f"pareto('t', {xy})")) == sql(described.format("t"))


@each_algorithm
@pytest.mark.parametrize("name", ["front", "points", "candidates"])
def test_tables_views_and_ctes_may_share_a_step_s_name(sql, name, xy):
    rows = "from (values (1, 1), (2, 2)) as given(x, y)"
    call = f"from pareto('{name}', {xy})"
    assert sql(f"with {name} as ({rows}) {call}") == [(1, 1)]
    assert sql(f"create view {name} as {rows}; {call}") == [(1, 1)]


def test_a_file_is_a_source(sql, tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("x,y\n1,1\n2,2\n", encoding="utf-8")
    assert sql(f"from pareto('\"{path}\"', x, y)") == [(1, 1)]


@each_algorithm
def test_the_source_is_read_once(sql, xy):
    sql("""create sequence tick; create view ticking as
        select nextval('tick') as x, -x0 as y from range(1000) as given(x0)""")
    sql(f"from pareto('ticking', {xy})")
    assert sql("select currval('tick')") == [(1000,)]


@each_algorithm
def test_a_filter_on_the_result_applies_after_the_front(sql, xy):
    sql("create or replace table t as select x, x as y from range(500) as given(x)")
    assert sql(f"from pareto('t', {xy}) where x > 0") == []
    assert sql(f"from pareto_ranks('t', 3, {xy}) where x > 1") == [(2, 2, 3)]


def test_arguments_may_be_bound(fronts, sql):
    sql("create or replace table t as select x, -x as y from range(4) as given(x)")
    thinned = "select x from pareto_thin('t', $gaps, x, $weight * y) order by x"
    assert fronts.engine.execute(thinned, {"gaps": [2, 9], "weight": 2}).fetchall() == [(0,), (2,)]
    assert len(fronts.engine.execute("from pareto_ranks($1, $2, x)", ["t", 2]).fetchall()) == 2


def test_a_column_called_rank_stays_beside_the_added_one(sql):
    sql("create or replace table t as select 'mine' as rank, 5 as x")
    assert sql("select rank, rank_1 from pareto_ranks('t', 1, x)") == [("mine", 1)]

"""Small inputs with known answers, and input that is wrong."""

import itertools

import duckdb
import pytest

from odsql.macros import MAX_OBJECTIVES

# Repeating an objective changes no front, and leads through each algorithm in turn.
each_algorithm = pytest.mark.parametrize("xy", ["x, y", "x, y, y", "x, y, x, y"])
CALLS = [
    "pareto('t', {})",
    "pareto_by('t', 1, {})",
    "pareto_ranks('t', 1, {})",
    "pareto_ranks_by('t', 1, 1, {})",
    "pareto_thin('t', [], {})",
    "pareto_stand_ins('t', 1, id, [], {})",
]


@pytest.fixture
def names(sql):
    """The ids that a call returns from the table t(id, x, y) of the given values, as one word."""

    def run(values, call):
        sql(f"create or replace table t as from (values {values}) as given(id, x, y)")
        return "".join(name for (name,) in sql(f"select id from {call} order by id"))

    return run


def test_least_cost_and_most_strength_by_material(sql):
    sql("""create table beams as from (values
        ('A', 'steel', 10, 5), ('B', 'steel', 10, 7), ('C', 'timber', 12, 4), ('D', 'timber', 13, 3)
    ) as given(name, material, cost, strength)""")
    b, c = ("B", "steel", 10, 7), ("C", "timber", 12, 4)
    assert sql("from pareto_by('beams', material, cost, -strength) order by name") == [b, c]
    assert sql("from pareto('beams', cost, -strength)") == [b]


@each_algorithm
def test_ties_all_stay(names, xy):
    assert (
        names("('A', 1, 2), ('B', 1, 2), ('C', 2, 1), ('D', 1, 3)", f"pareto('t', {xy})") == "ABC"
    )


def test_equal_rows_share_a_rank(sql):
    sql("""create or replace table t as
        from (values (1, 1, 1), (2, 1, 1), (3, 2, 2), (4, 2, 2), (5, 0, 3)) as given(id, x, y)""")
    ranks = sql("select list(rank order by id) from pareto_ranks('t', null, x, y, y, y, y)")
    assert ranks == [([1, 1, 2, 2, 1],)]


@each_algorithm
@pytest.mark.parametrize("call", CALLS)
def test_null_nan_and_infinity_never_reach_a_front(names, call, xy):
    values = """('A', 1, 5), ('B', 'nan'::double, 0), ('C', 2, 3), ('D', 3, 4), ('E', null, 9),
        ('F', '-inf'::double, 9), ('G', 'inf'::double, 0), ('H', 0, null)"""
    assert names(values, call.format(xy)) == "AC"


def test_thresholds_compare_with_kept_rows_in_any_order(sql, names):
    rows = ["('A', 0, 3)", "('B', 0.6, 2.7)", "('C', 1.2, 2.4)", "('D', 5, 0)"]
    for order in list(itertools.permutations(rows))[::4]:
        assert names(", ".join(order), "pareto_thin('t', [1, 0.5], x, y)") == "ACD"
    counts = sql("select id, stands_for from pareto_thin('t', [1, 0.5], x, y) order by id")
    assert counts == [("A", 1), ("C", 0), ("D", 0)]
    pairs = sql("select id, kept_id from pareto_stand_ins('t', null, id, [1, 0.5], x, y)")
    assert dict(pairs) == {"A": "A", "B": "A", "C": "C", "D": "D"}


def test_a_million_rows_behind_a_line(sql):
    sql("""create or replace table t as
        select i + k as x, 999 - i + k as y, k from range(1000) a(i), range(1000) b(k)""")
    assert sql("select count(*), max(k) from pareto('t', x, y)") == [(1000, 0)]


def test_every_triple_of_one_sum_is_nondominated(sql):
    sql("""create or replace table t as
        select x, y, 199 - x - y as z from range(200) a(x), range(200) b(y) where z >= 0""")
    assert sql("select count(*) from pareto('t', x, y, z)") == [(20_100,)]


@each_algorithm
@pytest.mark.parametrize(
    ("least", "step"),
    [
        (f"{2**53}::bigint", "1"),
        (f"({-(2**63)})::bigint", "1"),
        (f"{2**64 - 2}::ubigint", "1::ubigint"),
        (f"{10**37}::hugeint", "1"),
        ("1::decimal(38, 30)", "1e-30::decimal(38, 30)"),
    ],
)
def test_values_that_a_double_cannot_tell_apart(names, xy, least, step):
    values = f"('A', {least} + {step}, 7), ('B', {least}, 7)"
    assert names(values, f"pareto('t', {xy})") == "B"


@each_algorithm
def test_large_integers_stay_exact_in_the_filters(sql, xy):
    sql(f"""create or replace table t as select {2**62} + i + k as x, {2**62} - i + k as y, k
        from range(200) a(i), range(30) b(k)""")
    assert sql(f"select count(*), max(k) from pareto('t', {xy})") == [(200, 0)]


@each_algorithm
def test_negative_zero_equals_zero(sql, names, xy):
    minus = "'-0.0'::double"
    values = f"('A', {minus}, 0), ('B', 0, {minus}), ('C', {minus}, 1), ('D', 1, {minus})"
    assert names(values, f"pareto('t', {xy})") == "AB"
    assert names(values, f"pareto_ranks('t', 1, {xy})") == "AB"
    assert sql(f"select id, signbit(x), stands_for from pareto_thin('t', [], {xy})") == [
        ("A", True, 1)
    ]


@each_algorithm
def test_booleans_and_extreme_doubles_are_objectives(names, xy):
    values = "('A', false, 1.7e308), ('B', true, -1.7e308), ('C', true, 5e-324)"
    assert names(values, f"pareto('t', {xy})") == "AB"
    assert names(values, f"pareto_thin('t', [2, 2, 2, 2], {xy})") == "AB"


@each_algorithm
@pytest.mark.parametrize("group", ["(a, b)", "{'a': a, 'b': b}", "[a, b::text]"])
def test_several_group_columns_and_null_groups(sql, xy, group):
    sql("""create or replace table t as select a, b, x, x + hash(a, b) % 9 as y
        from (values ('p'), (null)) u(a), (values (1), (null)) v(b), range(300) w(x)""")
    assert sql(f"select count(*), max(x) from pareto_by('t', {group}, {xy})") == [(4, 0)]


@each_algorithm
def test_a_null_group_is_a_group(names, xy):
    values, group = "('A', 1, 1), ('B', 2, 2), ('C', 3, 3)", "if(id = 'A', 1, null)"
    assert names(values, f"pareto_by('t', {group}, {xy})") == "AB"
    assert names(values, f"pareto_ranks_by('t', {group}, 1, {xy})") == "AB"
    assert names(values, f"pareto_stand_ins('t', {group}, id, [], {xy})") == "AB"


@pytest.mark.parametrize(
    ("values", "thresholds", "kept"),
    [
        ("('A', 0.1::double, 1), ('B', 0.3::double, 0)", "[0.2, 5]", "AB"),
        ("('A', 0, 1), ('B', 1, 0)", "[5, 0]", "AB"),
        ("('A', 0, 1), ('B', 1, 0)", "[5, null]", "AB"),
        ("('A', 0, 1), ('B', 1, 0)", "[5]", "AB"),
        ("('B', 0, 1), ('A', 0, 1)", "null", "A"),
        (f"('A', {2**53}, 1), ('B', {2**53 + 1}, 0)", "[1, 5]", "AB"),
        ("('A', -100::tinyint, 9::uint8), ('B', 100::tinyint, 0::uint8)", "[201, 10]", "A"),
    ],
)
def test_a_row_is_dropped_only_below_every_threshold(names, values, thresholds, kept):
    assert names(values, f"pareto_thin('t', {thresholds}, x, y)") == kept


def test_hypervolume_counts_usable_rows_inside_the_reference(sql):
    sql("""create or replace table t as from (values
        (1, 3), (2, 1), (2, 1), (3, 3), (0, 9), (null, 0), ('-inf'::double, 0)) as given(x, y)""")
    assert sql("select hypervolume from hypervolume('t', x, y, 4, 4)") == [(7,)]
    assert sql("from hypervolume('t', x, y, 0, 0)") == [(0,)]


@pytest.mark.parametrize("call", [*CALLS, "hypervolume('t', {}, 9, 9)"])
@pytest.mark.parametrize("text", ["id", "'y'", "'5'"])
def test_text_is_an_error(sql, call, text):
    sql("create or replace table t as select '1' as id, 1 as x, 1 as y")
    with pytest.raises(duckdb.Error, match="Objective 2 is VARCHAR, not a number"):
        sql("from " + call.format(f"x, {text}"))


@pytest.mark.parametrize("call", CALLS)
def test_too_many_objectives_are_refused(sql, call):
    with pytest.raises(duckdb.Error, match=f"at most {MAX_OBJECTIVES} objectives"):
        sql("select count(*) from " + call.format(", ".join("x" * (MAX_OBJECTIVES + 1))))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("pareto('t', x, date '2020-01-01')", "Objective 2 is DATE"),
        ("pareto('t', to_days(x))", "Objective 1 is INTERVAL"),
        ("pareto('t', [x, y])", r"Objective 1 is INTEGER\[\]"),
        ("pareto_ranks('t', 0, x, y)", "whole number from 1"),
        ("pareto_ranks('t', 1.5, x, y)", "whole number from 1"),
        ("pareto_thin('t', [1, -1], x, y)", "0 or more"),
        ("pareto_thin('t', [1, 'nan'::double], x, y)", "0 or more"),
        ("hypervolume('t', x, y, null, 2)", "two finite numbers"),
    ],
)
def test_other_bad_arguments_are_named(sql, call, message):
    sql("create or replace table t as select 1 as x, 1 as y")
    with pytest.raises(duckdb.Error, match=message):
        sql(f"from {call}")

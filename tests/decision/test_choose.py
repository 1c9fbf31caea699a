"""`odsql.choose` on plain tables, and the `scored` macro behind it."""

import duckdb
import pytest
from pytest import approx

from odsql.decision import choose
from odsql.errors import InputError

FRONT = {"name": ["A", "B", "C"], "a": [1, 2, 5], "b": [10, 4, 2], "h": [3, 3, 1]}
GOALS = {"minimise": ["a", "b"]}


def scores(choice):
    return dict(zip(choice["name"], choice["score"], strict=True))


def test_negative_values_are_scored_by_range_and_refused_by_max():
    table = {"name": ["A", "B"], "a": [-9, -1], "b": [9, 1]}
    weights = {"a": 0.99, "b": 0.01}
    assert choose(table, **GOALS, weights=weights)[0]["name"] == "A"
    with pytest.raises(InputError, match=r"reverses the preference.*'a' goes down to -9"):
        choose(table, **GOALS, weights=weights, scale="max")


def test_max_is_refused_for_a_maximised_column():
    with pytest.raises(InputError, match="'b' is maximised"):
        choose(FRONT, minimise="a", maximise="b", scale="max")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"B": 0.25, "A": 0.5, "C": 0.5}),
        ({"scale": "max"}, {"B": 0.4, "A": 0.6, "C": 0.6}),
        ({"weights": {"a": 1, "b": 1, "h": 2}}, {"C": 0.25, "B": 0.625, "A": 0.75}),
        ({"rule": "Chebyshev"}, {"B": 0.125, "A": 0.5, "C": 0.5}),
        ({"rule": "chebyshev", "scale": "max"}, {"B": 0.1, "A": 0.4, "C": 0.4}),
        ({"rule": "knee"}, {"B": -0.5 / 2**0.5, "A": 0, "C": 0}),
    ],
)
def test_scores_and_their_order(options, expected):
    choice = choose(FRONT, **GOALS, **options)
    assert choice["name"] == list(expected)
    assert scores(choice) == approx(expected)


def test_margin_and_weight_ranges():
    choice = choose(FRONT, **GOALS)
    assert choice.margin == 0.25
    assert choice.weight_ranges.rows == [("a", 0.5, 0.25, 0.75), ("b", 0.5, 0.25, 0.75)]


def test_a_maximised_column_is_best_at_its_largest():
    table = {"cost": [1, 2], "strength": [5, 9]}
    choice = choose(table, minimise="cost", maximise="strength", weights={"strength": 1})
    assert choice.rows == [(2, 9, 0), (1, 5, 1)]
    assert choice.weight_ranges.rows == [("cost", 0, 0, 0.5), ("strength", 1, 0.5, 1)]


@pytest.mark.parametrize("rule", ["sum", "chebyshev", "knee"])
@pytest.mark.parametrize("scale", ["range", "max"])
def test_fronts_of_one_row_and_of_none(rule, scale):
    options = {**GOALS, "rule": rule, "scale": scale}
    one = choose({"a": [0], "b": [0]}, **options)
    assert (one.rows, one.margin) == ([(0, 0, 0)], None)
    none = choose(FRONT, **options, where="a > 9")
    assert (none.rows, none.margin, none.weight_ranges.rows) == ([], None, [])


def test_a_row_without_a_weighed_value_comes_last_without_a_score(caplog):
    choice = choose(FRONT | {"h": [None, 3, 1]}, **GOALS, weights={"a": 1, "h": 3})
    assert list(scores(choice).items()) == [("C", 0.25), ("B", 0.75), ("A", None)]
    assert "No score for 1 row: 'h'" in caplog.text


def test_a_users_score_is_kept():
    table = {"score": [1, 2], "cost": [1, 2]}
    choice = choose(table, minimise="cost", maximise="score", weights={"score": 3, "cost": 1})
    assert choice[0] == {"score": 2, "cost": 2, "odsql_score": 0.25}


def test_the_largest_numbers_do_not_overflow():
    table = {"a": [-1.7e308, 1.7e308], "b": [1.0, 0.0]}
    assert choose(table, **GOALS, weights={"a": 1.5e308, "b": 0.5e308})["score"] == [0.25, 0.75]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": {"depth": 1}}, "no column 'depth'"),
        ({"weights": {"a": -1, "b": 2}}, "'a' is negative"),
        ({"weights": {"a": 0, "b": 0}}, "Every weight is 0"),
        ({"weights": {"a": float("nan")}}, "Give a number"),
        ({"scale": "maximum"}, "Did you mean 'max'"),
        ({"rule": "best"}, "sum, chebyshev, knee"),
    ],
)
def test_bad_preferences_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        choose(FRONT, **GOALS, **options)


def scored(engine, values, arguments):
    rows = (
        f"with t as (from (values {values}) as v(a, b)) select score from scored('t', {arguments})"
    )
    return [score for (score,) in engine.execute(rows).fetchall()]


def test_the_macro_gives_null_where_there_is_no_score(engine):
    values = "(1, 2), (3, 1), ('nan'::double, 0), (null, 0), ('-inf'::double, 0)"
    assert scored(engine, values, "[a, b], [1, 3]") == [0.75, 0.25, None, None, None]
    assert scored(engine, values, "[a, b], [0, 1]") == [1, 0.5, 0, 0, 0]
    assert scored(engine, "(1, 2), (-3, 1)", "[a, b], [1, 1], scale := 'max'") == [None, None]


@pytest.mark.parametrize(
    "arguments",
    [
        "[a, b], [1]",
        "[a, b], [0, 0]",
        "[a, b], [2, -1]",
        "[a, b], [1, null]",
        "[a], [1], rule := 'best'",
        "[a], [1], scale := 'none'",
    ],
)
def test_the_macro_refuses_bad_arguments(engine, arguments):
    with pytest.raises(duckdb.Error, match="scored: "):
        scored(engine, "(1, 2)", arguments)

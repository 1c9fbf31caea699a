"""Only some combinations exist: stock lists, and a table evaluator that keeps to its rows."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odsql import InputError, Problem, Study, Table
from odsql.problem.listed_points import listed_points

METHODS = ["enumerate", "walk", "expand", "sample", "guided"]


def front_of(rows):
    """Return the rows that no other dominates in their last two cells, by brute force."""

    def beats(a, b):
        return a[-2] <= b[-2] and a[-1] <= b[-1] and a[-2:] != b[-2:]

    return sorted(row for row in rows if not any(beats(other, row) for other in rows))


def measured(folder, names, size, points):
    """Save results for some points of a grid. Return them, and a problem that looks them up."""
    rows = [(*p, sum(p) + p[0] / 8, sum((size - x) ** 2 for x in p)) for p in points]
    Table([*names, "f", "g"], rows).save(folder / "results.csv")
    return rows, Problem(
        name="measured",
        variables={name: range(size) for name in names},
        objectives={"f": "min", "g": "min"},
        evaluator={"table": "results.csv"},
    )


def cells(table, names):
    return sorted(zip(*(table[name] for name in names), strict=True))


@pytest.mark.slow
def test_300_rows_of_a_grid_of_46656_give_the_true_front(folder):
    points = random.Random(1).sample(list(itertools.product(range(6), repeat=6)), 300)
    rows, problem = measured(folder, "abcdeh", 6, points)
    study = Study(problem=problem)
    assert study.check().rows == [("all", "a, b, c, d, e, h", 46_656, 300)]
    result = study.run(method="enumerate")
    assert (result.checked, result.evaluated, result.failed) == (300, 300, 0)
    assert cells(result.front, "abcdehfg") == front_of(rows)
    assert study.summary().completeness == "complete"


@pytest.mark.parametrize("method", METHODS)
def test_3_rows_of_a_grid_of_a_hundred_million_give_the_true_front(folder, method):
    rows, problem = measured(folder, "abcd", 100, [(1, 2, 3, 4), (90, 7, 55, 0), (9, 99, 9, 99)])
    result = Study(problem=problem).run(method=method, budget=50)
    assert (result.checked, result.evaluated, result.failed) == (3, 3, 0)
    assert cells(result.front, "abcdfg") == front_of(rows)


def stocked_bars(stock):
    return Problem(
        name="bars",
        variables={"size": range(4), "free": [1, 2], "grade": {"choices": list("ABC")}},
        objectives={"f": "min", "g": "min"},
        constraints={"stocked": {"table": [{"size": s, "grade": g} for s, g in stock]}},
        evaluator=lambda size, free, grade: {"f": size + free, "g": ord(grade) - size * free},
    )


@settings(max_examples=20, deadline=None, database=None)
@given(st.sets(st.tuples(st.integers(0, 3), st.sampled_from("ABC")), min_size=1, max_size=6))
def test_the_points_that_a_search_draws_from_are_exactly_those_listed(stock):
    problem = stocked_bars(stock)
    points = listed_points(problem, problem.stages[0].members, {}).tolist()
    assert points == sorted([s, free, "ABC".index(g)] for s, g in stock for free in (0, 1))


@pytest.mark.parametrize("method", METHODS)
def test_no_search_leaves_a_stock_list(folder, method):
    stock = set(random.Random(method).sample(list(itertools.product(range(4), "ABC")), 5))
    study = Study(problem=stocked_bars(stock))
    assert study.run(method=method, budget=8).evaluated > 2
    assert set(study.sql("select size, grade from variants").rows) <= stock


def test_where_most_is_listed_the_rest_is_rejected_unevaluated(folder):
    stock = set(itertools.product(range(4), "ABC")) - {(1, "B"), (2, "A")}
    study = Study(problem=stocked_bars(stock))
    assert study.run(method="enumerate").evaluated == 20
    assert set(study.sql("select size, grade from evaluations").rows) == stock


@pytest.fixture
def stocked(folder):
    def make(text, **sections):
        (folder / "stock.csv").write_text(text)
        sections = {
            "variables": {"d": [8, 10, 12], "grade": {"choices": ["S235", "S355"]}},
            "objectives": {"f": {"minimise": "d"}},
            "constraints": {"stocked": {"table": "stock.csv"}},
        } | sections
        return Problem(name="bolts", **sections)

    return make


@pytest.mark.slow
def test_a_stock_list_is_kept_in_the_study_and_its_edit_is_noticed(stocked, folder, caplog):
    text = "D [mm],Grade,price\n10,s235,1\n12.0,S355,2\n16,S355,3\n"
    Study(problem=stocked(text)).run(method="enumerate")
    assert "skipped line 4 (not among the variables' values)" in caplog.text
    (folder / "stock.csv").unlink()
    study = Study("bolts.duckdb")
    assert cells(study.front(), ["d", "grade"]) == [(10, "S235")]
    assert "stocked" in str(study.why({"d": 8, "grade": "S235"}))
    reordered = Study(problem=stocked("grade,d\nS355,12\nS235,10\n"))
    reordered.update()
    assert reordered.summary().completeness == "complete"
    edited = Study(problem=stocked("d,grade\n12,S355\n"))
    edited.update()
    assert (edited.summary().completeness, edited.front()["d"]) == ("stale", [12])


def test_two_lists_members_and_an_inactive_variable(stocked):
    variables = {
        "post": {"values": [1, 2, 3], "count": 2},
        "braced": {"choices": [False, True]},
        "brace": {"values": [5, 6, 7], "when": "braced"},
    }
    pairs = [{"post": [1, 2]}, {"post": [2, 2]}, {"post": [3, 1]}]
    problem = stocked(
        "post[1],brace\n1,6\n1,7\n2,\n",
        variables=variables,
        objectives={"f": {"minimise": "sum(post)"}},
        constraints={"stocked": {"table": "stock.csv"}, "pairs": {"table": pairs}},
    )
    study = Study(problem=problem)
    assert study.check()["admissible"] == [4]
    study.run(method="enumerate")
    assert study.sql("select post, braced, brace from evaluations order by all").rows == [
        ([1, 2], False, None),
        ([1, 2], True, 6),
        ([1, 2], True, 7),
        ([2, 2], False, None),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size,price\n1,2\n", "no column named after a variable"),
        ("d,grade\n8,S235\n10,\n", "line 3 has no grade"),
        ("d,grade\n9,S235\n", "lists no combination.*9 is no value of 'd'"),
        ("d,grade\n", "It has no rows"),
    ],
)
def test_a_stock_list_that_cannot_be_used(stocked, text, message):
    with pytest.raises(InputError, match=f"constraints.stocked: .*{message}"):
        stocked(text)


def test_a_table_evaluator_has_other_rows_at_each_stage_and_takes_imports(folder):
    (folder / "r.csv").write_text("a,mesh,f\n1,1,5\n2,1,4\n3,1,3\n2,2,4.5\n")
    study = Study(
        problem=Problem(
            name="meshes",
            variables={"a": range(1, 9)},
            parameters={"mesh": 1},
            objectives={"f": "min"},
            evaluator={"table": "r.csv"},
            search={"method": "enumerate"},
            stages=[{}, {"parameters": {"mesh": 2}}],
        )
    )
    result = study.run()
    assert (result.earlier[0].evaluated, result.evaluated, result.front["f"]) == (3, 1, [4.5])
    with pytest.raises(InputError, match="rejected by table"):
        study.evaluate({"a": 7})
    study.import_([{"a": 7, "mesh": 2, "f": 1}])
    assert study.front()["a"] == [7]


def test_a_table_evaluator_with_scenarios_needs_a_row_in_each(folder):
    (folder / "r.csv").write_text("a,load,f\n1,2,5\n1,3,6\n2,2,1\n3,2,7\n3,3,2\n")
    problem = Problem(
        name="loads",
        variables={"a": range(9)},
        parameters={"load": 1},
        scenarios={"light": {"load": 2}, "heavy": {"load": 3}},
        objectives={"f": "min"},
        evaluator={"table": "r.csv"},
    )
    result = Study(problem=problem).run(method="enumerate")
    assert (result.evaluated, result.failed, result.front["a"]) == (4, 0, [1])


def test_a_table_evaluator_reads_members_empty_cells_and_status_words(folder):
    (folder / "r.csv").write_text(
        "post[1],post[2],braced,brace,use[1],use[2],status\n"
        "a,B,false,,0.5,0.7,COMPLETED\nB,B,true,0.100000001,0.2,0.3,\nA,A,false,0.2,0,0,error\n"
    )
    problem = Problem(
        name="frame",
        variables={
            "post": {"catalogue": [{"name": "A", "m": 1}, {"name": "B", "m": 2}], "count": 2},
            "braced": {"choices": [False, True]},
            "brace": {"values": [0.1, 0.2], "when": "braced"},
        },
        objectives={"mass": {"minimise": "sum(post.m)"}, "worst": {"minimise": "max(use)"}},
        evaluator={"table": "r.csv"},
    )
    result = Study(problem=problem).run(method="enumerate")
    assert (result.evaluated, result.failed) == (3, 1)
    assert cells(result.front, ["mass", "use"]) == [(3, [0.5, 0.7]), (4, [0.2, 0.3])]


def test_a_short_list_beside_many_free_variables_is_counted_and_found(stocked):
    variables = {name: {"from": 0, "to": 9999, "step": 1} for name in "abcd"}
    objectives = {"f": {"minimise": "a + c"}, "g": {"maximise": "c + d"}}
    study = Study(problem=stocked("a,b\n1,2\n7000,5\n", variables=variables, objectives=objectives))
    assert study.check()["admissible"] == [2 * 10**8]
    assert set(study.run(method="expand", budget=5).front["a"]) == {7000}

"""Arrays: a problem with them is its scalar spelling, and a wrong length gets one clear message."""

import itertools
import json
import logging
import os
import subprocess

import duckdb
import numpy as np
import pytest

import odsql
from odsql import InputError
from odsql.run.space import StageSpace
from odsql.search.registry import METHODS
from odsql.store.opening import open_reader

SECTIONS = [
    {"name": "S", "family": "H", "depth": 100, "mass": 2.0, "w": 3.0},
    {"name": "M", "family": "I", "depth": 200, "mass": 3.5, "w": 7.0},
    {"name": "L", "family": "H", "depth": 300, "mass": 6.0, "w": 16.0},
    {"name": "XL", "family": "H", "depth": 500, "mass": 7.0, "w": 40.0},
]
LENGTHS, LOADS = [4, 3, 3], [6.5, 5.0, 2.0]


def analyse(post, length, load):
    use = np.array(load) / [row["w"] for row in post]
    return {"use": use, "drift": [u * each for u, each in zip(use, length, strict=True)]}


FRAME = {
    "variables": {"post": {"catalogue": SECTIONS, "where": "depth <= 400", "count": 3}},
    "parameters": {"length": LENGTHS, "load": np.array(LOADS)},
    "outputs": {"use": {"of": "post"}, "drift": {}},
    "formulas": {"steel": {"formula": "sum(length * post.mass)", "unit": "kg"}},
    "objectives": {"steel": "min", "sway": {"minimise": "max(drift)"}},
    "constraints": {"holds": "use <= 1", "tapering": "diff(post.depth) <= 0"},
}


@pytest.fixture
def frame(study_of):
    return lambda function=analyse, **sections: study_of(function, **FRAME | sections)


def true_front():
    points = {}
    for post in itertools.product(SECTIONS[:3], repeat=3):
        outputs = analyse(post, LENGTHS, LOADS)
        if max(outputs["use"]) <= 1 and post[0]["depth"] >= post[1]["depth"] >= post[2]["depth"]:
            steel = sum(row["mass"] * each for row, each in zip(post, LENGTHS, strict=True))
            points[tuple(row["name"] for row in post)] = (steel, max(outputs["drift"]))
    return {
        post: point
        for post, point in points.items()
        if not any(a <= point[0] and b <= point[1] and (a, b) != point for a, b in points.values())
    }


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"walk"}))
def test_each_method_finds_the_front_of_brute_force(frame, study_of, method):
    study = frame()
    front = study.run(method=method, budget=27, neighbourhood="S").front
    assert len(true_front()) > 2
    assert {tuple(row["post"]): (row["steel"], row["sway"]) for row in front} == true_front()
    posts = [tuple(row["name"] for row in call["post"]) for call in study_of.calls]
    assert len(set(posts)) == len(posts) <= 10


@pytest.mark.slow
def test_an_array_is_walked_as_its_scalar_spelling(frame, study_of):
    frame().run(method="walk")
    path = [[row["name"] for row in call["post"]] for call in study_of.calls]
    study_of.calls.clear()

    def spelt_out(**posts):
        outputs = analyse(posts.values(), LENGTHS, LOADS)
        return {"use": max(outputs["use"]), "sway": max(outputs["drift"])}

    study_of(
        spelt_out,
        name="scalars",
        variables={f"a[{i}]": {"catalogue": SECTIONS[:3]} for i in (1, 2, 3)},
        objectives={
            "steel": {"minimise": '4 * "a[1]".mass + 3 * "a[2]".mass + 3 * "a[3]".mass'},
            "sway": "min",
        },
        constraints={
            "holds": "use <= 1",
            "tapering": '"a[1]".depth >= "a[2]".depth and "a[2]".depth >= "a[3]".depth',
        },
    ).run(method="walk")
    assert [[row["name"] for row in call.values()] for call in study_of.calls] == path


@pytest.mark.slow
def test_members_are_named_wherever_values_are(frame, command):
    stages = [{"vary": ["post[2]", "post[3]"], "start": {"post[1]": "L"}}, {"vary": ["post[1]"]}]
    study = frame(stages=stages)
    second = study.run()
    first = second.earlier[0]
    assert {row["post"][0] for row in first.front} == {"L"}
    assert first.checked == 6
    assert {tuple(row["post"][1:]) for row in second.front} == {tuple(first.preferred["post"][1:])}
    for values in ({"post[1]": "L", "post": "M"}, {"post": ["l", "M", "M"]}, {"POST": "L, M, M"}):
        assert study.problem.values_of(values, "start") == {"post": ("L", "M", "M")}
    command("choose", "--stage", 1, "--pick", "post[2]=L", "--pick", "post[3]=S")
    assert study.sql("select post from stage_results").rows[0] == (["L", "L", "S"],)


def test_the_search_sees_each_member(frame):
    limits = {"holds": "greatest(worst, drift[1] / 10) <= 1", "both": "use between 0.1 and 2"}
    study = frame(formulas=FRAME["formulas"] | {"worst": "max(use)"}, constraints=limits)
    study.evaluate({"post": ["M", "S", "L"]})
    with open_reader(study.path) as reader:
        grid = StageSpace(reader, reader.stage(), {})
        [(point, outcome)] = grid.stored().known
        members = reader.columns.conditions[0].members
        names = reader.table(
            f"select {members.names}, {members.owners} from {reader.designs(grid.stage)}"
        )
    use = [6.5 / 7, 5 / 3, 2 / 16]
    assert point == (1, 0, 2)
    assert outcome.margins[0] == pytest.approx(2 / 3)
    assert outcome.member_margins[0] == pytest.approx([u - 1 for u in (*use, 0.4 * use[0])])
    assert outcome.member_limits[0] == (1, 1, 1, 1)
    assert outcome.member_objectives[1] == pytest.approx(np.multiply(use, LENGTHS))
    assert names.rows == [
        (["use[1]", "use[2]", "use[3]", "drift[1]"], ["post[1]", "post[2]", "post[3]", None])
    ]
    assert grid.space.owners[1] == (0, 1, 2, 0, 1, 2)
    assert [axis.array for axis in grid.space.axes] == ["post"] * 3
    assert grid.space.axes[0].categories(np.arange(3)).tolist() == [[0], [1], [0]]


def test_a_shared_catalogue_is_stored_once_and_opens_in_the_old_client(frame):
    beam = {"catalogue": SECTIONS, "order_by": "family", "when": "post[1].depth > 200"}
    study = frame(
        lambda beam, **inputs: analyse(**inputs),
        variables=FRAME["variables"] | {"beam": beam},
        formulas={"steel": "sum(length * post.mass) + if(beam is null, 0, beam.mass)"},
    )
    study.run(budget=6)
    queries = ["select post, beam, steel, use from front", "select name from catalogue_beam"]
    with duckdb.connect(study.path, read_only=True) as file:
        texts = "select value from _odsql.facts union all select sql from duckdb_views()"
        assert sum(text.count("40.0") for (text,) in file.execute(texts).fetchall()) == 1
        rows = [file.execute(query).fetchall() for query in queries]
    assert rows[0]
    assert rows[1] == [("S",), ("L",), ("XL",), ("M",)]
    if old := os.environ.get("ODSQL_OLD_DUCKDB_PYTHON"):
        script = (
            "import duckdb, json, sys; file = duckdb.connect(sys.argv[1], read_only=True); "
            "print(json.dumps([file.execute(query).fetchall() for query in sys.argv[2:]]))"
        )
        found = subprocess.check_output([old, "-c", script, study.path, *queries])
        assert json.loads(found) == json.loads(json.dumps(rows))


def test_a_long_catalogue_gives_each_member_its_own_row(folder):
    rows = [{"name": f"R{n}", "mass": n} for n in range(1100)]
    problem = odsql.Problem(
        name="long",
        variables={
            "used": {"choices": [False, True], "count": 3},
            "bar": {"catalogue": rows, "count": 3, "when": "used"},
        },
        formulas={"masses": "bar.mass"},
        objectives={"f": {"minimise": "sum(coalesce(masses, 0))"}},
    )
    variant = {"used": [True, False, True], "bar": ["R1099", "R5", "R0"]}
    assert odsql.Study(problem=problem).evaluate(variant)["masses"] == [[1099, None, 0]]


@pytest.mark.slow
def test_an_edit_outdates_only_the_results_that_used_the_row(frame):
    frame().run()
    edited = [{**SECTIONS[0], "w": 3.5}, *SECTIONS[1:]]
    post = FRAME["variables"]["post"] | {"catalogue": edited}
    result = frame(variables={"post": post}).run()
    assert (result.evaluated, result.reused) == (6, 4)


@pytest.mark.slow
def test_a_changed_count_outdates_results_and_loses_none(study_of):
    def study(count):
        variables = {"x": {"from": 0.5, "to": 1.0, "step": 0.5, "count": count}}
        return study_of(lambda x: {"f": sum(x), "g": -x[0]}, variables=variables)

    assert [study(count).run().evaluated for count in (2, 1, 2)] == [4, 2, 0]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (
            {"parameters": {"length": [4, 3], "load": LOADS}},
            "'length' gives 2 .*'post.mass' gives 3",
        ),
        ({"constraints": {"c": "post[4].depth < 1"}}, "no member 4. .* from 1 to 3"),
        ({"constraints": {"c": "post.depth[0] < 1"}}, "no member 0"),
        ({"constraints": {"c": "steel[1] < 1"}}, "not an array"),
        ({"objectives": {"f": {"minimise": "post.mass"}}}, "array of 3, where one number"),
        ({"objectives": {"f": {"minimise": "sum(post)"}}}, "'post' is text"),
        ({"stages": [{"start": {"post": ["S", "S"]}}]}, "has 3 members, but the list has 2"),
        ({"stages": [{"vary": ["post[7]"]}]}, "no member 7"),
        ({"stages": [{"vary": ["post[1]"]}]}, "does not vary post"),
        ({"stages": [{"parameters": {"load": [1, 2]}}]}, "has 3 members, but the list has 2"),
        ({"outputs": {"use": {"of": "pots"}, "drift": {}}}, "Did you mean 'post'"),
        ({"preference": {"weights": {"post.mass": 1}}}, "is an array"),
        (
            {"variables": {"post": {"catalogue": SECTIONS, "where": "depth > 900"}}},
            "none of .* 4 rows",
        ),
        ({"variables": {"post": {"catalogue": SECTIONS, "where": "dept > 9"}}}, "mean 'depth'"),
        ({"variables": {"post": {"values": [1], "count": 0}}}, "count: .* 1"),
        ({"variables": FRAME["variables"] | {"post[2]": [1]}}, "clashes"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_wrong_array_is_refused_on_loading(frame, sections, message):
    with pytest.raises(InputError, match=message):
        frame(**sections)


def test_check_samples_the_rejections_of_a_large_grid(caplog):
    problem = odsql.Problem(
        name="large",
        variables={"x": {"from": 1, "to": 100, "step": 1, "count": 6}},
        objectives={"f": {"minimise": "sum(x)"}},
        constraints={"low": "x[1] <= 18", "order": "x[2] <> x[3]"},
    )
    with caplog.at_level(logging.INFO, "odsql"):
        [row] = odsql.Study(problem=problem).check()
    assert (row["variants"], row["admissible"]) == (100**6, None)
    assert "sampled" in caplog.text
    shares = {
        name: float(caplog.text.split(f"{name} rejects ")[1].split("%")[0])
        for name in ("low", "order")
    }
    assert shares == pytest.approx({"low": 82, "order": 1}, abs=0.7)


def test_text_without_quotes_in_a_filter_is_explained():
    rows = [{"name": "a", "family": "IPE", "mass": 1}, {"name": "b", "family": "HEB", "mass": 2}]
    post = {"catalogue": rows, "key": "name", "where": "family == IPE"}
    with pytest.raises(odsql.InputError, match="Put text in quotes, as in 'IPE'"):
        odsql.Problem(
            name="p", variables={"post": post}, objectives={"m": {"minimise": "post.mass"}}
        )

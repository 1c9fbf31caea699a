"""The paper's two problems, against the reference values of the manual."""

import re

import pytest

import odsql


def pairs(table, names):
    return {tuple(row[name] for name in names) for row in table}


@pytest.fixture(scope="module")
def cubic(tmp_path_factory):
    study = odsql.Study(tmp_path_factory.mktemp("cubic") / "cubic.duckdb", "cubic")
    return study, study.run(method="enumerate")


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    return odsql.Study(tmp_path_factory.mktemp("hall") / "hall.duckdb", "hall")


def test_cubic_has_24_nondominated_variants(cubic):
    front = cubic[1].front
    assert (cubic[1].checked, len(front)) == (273, 24)
    assert pairs(front, ["x1", "x2"]) >= {(-0.5, 1.5), (-0.5, 1.75), (-0.75, 1.75)}
    corners = [tuple(front[end][name] for name in ("x1", "x2", "f1", "f2")) for end in (0, -1)]
    assert corners[0] == pytest.approx((-2.5, 1, 0.875, 4.992929), abs=1e-6)
    assert corners[1] == pytest.approx((-1, 2, 12, 1.389899), abs=1e-6)


@pytest.mark.parametrize(
    ("method", "start", "neighbourhood", "expected"),
    [
        ("walk", (-2.5, 1), "S1", (26, 17, 10)),
        ("walk", (-2.5, 1), "S2", (20, 13, 9)),
        ("walk", (-2.5, 1), "S0", (32, 18, 16)),
        ("walk", (-1, 2), "S1", (30, 19, 14)),
        ("expand", (-2.5, 1), "S1", (45, 24, 24)),
        ("walk", (1, 1), "S1", (34, 22, 7)),
    ],
)
def test_table_1(cubic, method, start, neighbourhood, expected):
    start = dict(zip(("x1", "x2"), start, strict=True))
    run = cubic[0].run(method=method, start=start, neighbourhood=neighbourhood).run_id
    found = "select count(*) from steps semi join front using (evaluation_id) where run_id = $1"
    counts = f"select checked, nondominated, ({found}) from runs where run_id = $1"
    assert cubic[0].sql(counts, [run]).rows == [expected]


SIX = {(8, 2.4), (8, 2.7), (8, 3.0), (10, 2.7), (12, 2.1), (14, 1.8)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "neighbourhood", "checked", "front"),
    [
        ("walk", "S2", 12, {(8, 2.7), (10, 2.4), (10, 3.0), (12, 2.1), (14, 1.8)}),
        ("expand", "S1", 20, SIX),
    ],
)
def test_the_halls_first_stage(folder, method, neighbourhood, checked, front):
    result = odsql.Study(problem="hall").stage(1, method=method, neighbourhood=neighbourhood)
    assert (result.evaluated, pairs(result.front, "ph")) == (checked, front)
    assert pairs([result.preferred], "phts") == {(12, 2.1, 7, 1)}


@pytest.mark.slow
def test_the_hall_from_an_empty_folder(command):
    first = command("stage", 1, "--neighbourhood", "S1", "--format", "json")
    assert "15 evaluated, 0 reused" in first.err
    assert re.search(r"Preferred: #\d+, .*: p=12 h=2.1 t=7 s=1", first.err)
    assert pairs(first.rows, "ph") == {(8, 2.4), (8, 2.7), (10, 2.4), (12, 2.1), (14, 1.8)}
    again = command("stage", 1, "--neighbourhood", "S1")
    assert "0 evaluated, 15 reused" in again.err
    assert "kg/m²" in again.out

    command("run")
    study = odsql.Study()
    assert study.sql("select checked from runs where run_id > 2")["checked"] == [19, 10, 19]
    assert study.sql("select p, h, t, s, front_size from stage_results").rows == [
        (12, 2.1, 7, 1, 5),
        (12, 2.1, 5, 1, 9),
        (12, 2.1, 5, 1, 3),
    ]
    query = "select p, h, mass, manufacturability from front where stage = 1"
    walked = pairs(command("sql", query, "--format", "json").rows, "ph")
    assert walked == SIX - {(8, 3.0)}
    assert pairs(study.front(stage=3), "ph") == {(10, 2.4), (12, 2.1), (14, 1.8)}


@pytest.mark.slow
def test_the_halls_complete_fronts_and_their_scores(hall):
    assert hall.check().rows[0][2:] == (450, 340)
    last = hall.run(method="enumerate")
    results = [*last.earlier, last]
    assert [result.checked for result in results] == [34, 10, 34]
    assert pairs(results[0].front, "ph") == SIX
    scores = [
        [0.8860, 0.8748, 0.8634, 0.8525, 0.8418, 0.8551],
        [0.8701, 0.8247, 0.8129, 0.8146, 0.8110, 0.8384, 0.8308, 0.8395, 0.8553],
        [0.8993, 0.9087, 0.8832, 0.8799, 0.8920],
    ]
    for result, expected in zip(results, scores, strict=True):
        assert result.front["score"] == pytest.approx(expected, abs=1e-4)
    assert (last.preferred["truss_mass"], last.preferred["deflection"]) == pytest.approx(
        (20.6147, 8.5172), abs=1e-3
    )

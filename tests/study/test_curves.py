"""Curves: outputs that run along another, and that are stored apart when they are long."""

import math

import duckdb
import numpy as np
import pytest

import odsql

OUTPUTS = {"level": {"against": "hour", "unit": "m"}}


@pytest.fixture
def tank(study_of):
    def model(a):
        hours = range(3 if a == 1 else 300 * a)
        return {"hour": list(hours), "level": [a - hour / 1000 for hour in hours], "cost": a}

    def make(**sections):
        sections = {
            "variables": {"a": [1, 2, 3]},
            "outputs": OUTPUTS | {"cost": {}},
            "objectives": {"cost": "min"},
        } | sections
        return study_of(model, **sections)

    return make


@pytest.mark.parametrize("limit", ["min(level) >= 1.2", "level >= 1.2"])
def test_a_constraint_reads_curves_of_any_length(tank, limit):
    study = tank(constraints={"full": limit})
    result = study.run(method="guided", budget=3)
    assert (result.failed, result.front["a"]) == (0, [2])
    assert "level" not in result.front.columns
    assert study.sql("select len(level) as n from evaluations order by a")["n"] == [3, 600, 900]
    assert study.summary().constraints["slack"] == [pytest.approx(0.201)]


def test_a_filter_reads_a_figure_of_a_curve(tank):
    study = tank(formulas={"lowest": "min(level)", "usual": "avg(level)"})
    study.run()
    assert study.front(where="lowest < 2 and usual > 1.5")["a"] == [2]


@pytest.mark.slow
def test_long_curves_come_back_from_the_journal(tank, monkeypatch):
    monkeypatch.setattr("odsql.store.file.PATIENCE", 0.1)
    study = tank()
    study.run(budget=1)
    with duckdb.connect(study.path, read_only=True):
        study.run()
    assert study.sql("select level[-1] as last from evaluations where a = 3")["last"] == [3 - 0.899]


def test_exports_have_curves_in_long_form_alone(tank, folder):
    study = tank()
    study.run()
    study.export("evaluations", "wide.csv")
    assert "level" not in (folder / "wide.csv").read_text()
    study.export("curves", "long.csv")
    points = study.sql("select hour, level from 'long.csv' where variant_id = 2 order by hour")
    assert points.rows == [(hour, 2 - hour / 1000) for hour in range(600)]


@pytest.mark.slow
def test_long_curves_outlast_edits_and_recovery(tank, folder):
    study = tank()
    study.run()
    in_cm = {"level": {"against": "hour", "unit": "cm"}, "cost": {}}
    tank(outputs=in_cm).update(convert={"level": 100})
    plain = tank(outputs={"level": {"ragged": True, "unit": "cm"}, "cost": {}})
    assert plain.run().evaluated == 0
    other = odsql.Study(folder / "other.duckdb", plain.problem)
    assert other.recover(study.path) == 3
    assert other.sql("select level[1] as top from evaluations order by a")["top"] == [100, 200, 300]


def test_a_curve_that_is_shorter_than_its_axis_fails(study_of):
    study = study_of(evaluator={"manual": True}, outputs=OUTPUTS | {"f": {}, "g": {}})
    row = {"a": 0, "f": 1, "g": 1, "hour": list(range(400))}
    rows = [row | {"b": 0, "level": [1.5] * 399}, row | {"b": 1, "level": [1.5] * 400}]
    study.import_(rows)
    assert study.import_(rows).known == 2
    [short, whole] = study.sql("select error from evaluations order by b")["error"]
    assert "'level' has 399 members, but 'hour', which it is `against`, has 400" in short
    assert whole is None


def test_many_long_curves_keep_every_point_in_its_place(study_of):
    outputs, designs = OUTPUTS | {"f": {}, "g": {}}, range(230)
    study = study_of(evaluator={"manual": True}, outputs=outputs, variables={"a": list(designs)})
    levels = [[a / 7 - hour for hour in range(300 + a % 2)] + [math.nan] for a in designs]
    rows = [{"a": a, "f": 1, "g": 1, "level": levels[a]} for a in designs]
    study.import_([row | {"hour": list(range(len(row["level"])))} for row in rows])
    stored = study.sql("from _odsql.curves where points[2] <> points[1] + 1 order by points[1]")
    assert repr(stored["points"]) == repr(levels)


@pytest.mark.parametrize("points", [5, 500])
def test_a_curve_may_be_an_array_that_the_model_uses_again(study_of, points):
    level = np.zeros(points)

    def model(a):
        level[:] = a
        return {"hour": np.arange(points), "level": level, "f": a, "g": -a}

    study = study_of(model, variables={"a": [1, 2]}, outputs=OUTPUTS | {"f": {}, "g": {}})
    study.run()
    stored = study.sql("select level from evaluations order by a")["level"]
    assert stored == [[1] * points, [2] * points]


def test_saves_of_long_curves_are_joined_now_and_then(tank, monkeypatch):
    monkeypatch.setattr("odsql.store._working_copy._MOST_PIECES", 3)
    study, pieces = tank(variables={"a": list(range(2, 9))}), []
    for a in range(2, 7):
        study.evaluate({"a": a})
        groups = (
            "select count(distinct row_group_id) as n from pragma_storage_info('_odsql.curves')"
        )
        pieces += study.sql(groups)["n"]
    assert max(pieces) == 3
    assert min(pieces[2:]) == 1
    assert study.sql("select level[1] as top from evaluations order by a")["top"] == [2, 3, 4, 5, 6]


@pytest.fixture
def rising(study_of):
    return study_of(
        lambda x: {"t": list(range(x + 1)), "level": [float(i) for i in range(x + 1)]},
        variables={"x": [1, 2, 3]},
        outputs={"t": {}, "level": {"against": "t"}},
        objectives={"x": "min"},
        constraints={"high": "max(level) >= 2"},
    )


@pytest.mark.parametrize("name", ["all.csv", "all.xlsx"])
def test_an_export_is_imported_only_with_the_curves_that_are_read(rising, name):
    rising.run()
    copy = odsql.Study("copy.duckdb", rising.problem)
    rising.export("evaluations", name)
    with pytest.raises(odsql.InputError, match="no column 'level'"):
        copy.import_(name)
    rising.export("select x, t, level from evaluations", name)
    copy.import_(name)
    assert copy.front()["x"] == [2]


@pytest.mark.parametrize("method", ["enumerate", "guided"])
def test_a_row_without_an_output_that_is_read_is_evaluated_again(rising, method):
    rising.import_([{"x": 2, "t": [0, 1, 2], "level": None}])
    rising.run(method=method)
    assert "1 result from a table lacks an output" in rising.summary().verdict
    assert rising.run(method=method, retry_failed=True).front["x"] == [2]
    assert rising.summary().completeness == "complete"

"""Every figure of a design holds for the whole design."""

import math

import pytest

import odsql
from odsql import InputError


def tower(t, wind, snow):
    return {
        "sway": 60 * wind / t,
        "use": [0.9 * snow / t, 0.5 * wind / t],
        "frequency": 10 * t - 4 * snow,
        "force": (30 * snow - 80 * wind) / t,
        "stable": wind < t,
        "mode": "sideways" if wind > snow else "down",
        "energy": 4 * snow + wind,
        "iterations": 7,
    }


SECTIONS = {
    "name": "tower",
    "variables": {"t": [1, 2, 3, 4, 5]},
    "parameters": {"wind": 0.1, "snow": 0.1},
    "scenarios": {"storm": {"wind": 1.0}, "winter": {"snow": 1.0}},
    "outputs": {name: {} for name in ("sway", "use", "frequency", "force", "stable")}
    | {"energy": {"over": "mean"}},
    "formulas": {"calm": {"formula": "sway", "over": "winter"}, "drag": "wind * t"},
    "objectives": {"t": "min"},
    "constraints": {
        "holds": "use <= 1",
        "steady": "sway <= 100",
        "stiff": "frequency >= 5",
        "anchored": "abs(force) <= 100",
    },
    "search": {"method": "enumerate"},
}


@pytest.fixture(scope="module")
def towers(tmp_path_factory):
    problem = odsql.Problem(evaluator=tower, **SECTIONS)
    study = odsql.Study(tmp_path_factory.mktemp("tower") / "tower.duckdb", problem)
    study.run()
    return study


def test_each_column_is_at_its_own_worst(towers):
    [row] = towers.sql("from designs where t = 1")
    assert (row["sway"], row["use"], row["frequency"]) == (60, [0.9, 0.5], 6)
    assert (row["force"], row["drag"]) == (-77, 1)
    assert (row["energy"], row["calm"]) == (pytest.approx(2.75), 6)
    assert (row["odsql_governing"], row["mode"], row["snow"]) == ("winter", "down", 1)
    assert towers.sql("select odsql_fate from designs")["odsql_fate"] == [
        "front",
        *["dominated"] * 4,
    ]


def test_a_filter_holds_in_every_scenario(towers):
    assert towers.choose(where="sway <= 15")["t"] == [4]
    assert towers.front(where="sway >= 3", ranks=5)["t"] == [1, 2]
    assert towers.front(where="stable")["t"] == [2]
    assert towers.front(where="odsql_scenario <> 'storm' or force > -20")["t"] == [4]
    # The mean of 2.75 is within this level, and the winter's 4.1 is not.
    assert not towers.front(satisfactory={"energy": 3})


def test_the_terminal_leads_with_the_number_and_says_how_figures_are_taken(towers, command):
    heads, notes, _, row = command("front", "--db", towers.path).out.splitlines()
    assert heads.split()[:2] == ["design", "t"]
    assert (row.split()[0], row.split()[-1]) == ("#1", "preferred")
    assert "worst of 2 scenarios" in notes
    assert "iterations" not in heads
    assert "iterations" in command("front", "--all", "--db", towers.path).out
    assert "energy: mean of 2" in command("front", "--format", "csv", "--db", towers.path).err


@pytest.mark.parametrize("name", [1, "1", "#1"])
def test_a_number_names_a_design(towers, name):
    assert str(towers.why(name)).startswith("#1: on the front")


def test_the_member_with_the_greatest_share_governs(study_of):
    study = study_of(
        lambda **_: {"force": [950, 10, 0]},
        variables={"a": [1]},
        parameters={"capacity": [1000, 50, 0.5]},
        objectives={"a": "min"},
        constraints={"holds": {"formula": "force <= capacity", "tolerance": 0.0}},
    )
    study.run()
    assert "holds at force[1], 95% used, 50 to spare" in study.why(1).reason
    [holds] = study.summary().constraints
    assert (holds["governing_member"], holds["share"]) == ("force[1]", 0.95)


@pytest.mark.parametrize("method", ["enumerate", "guided"])
@pytest.mark.parametrize(
    ("formula", "lightest"), [("use <= 1", 2), ("max(use) <= 1", 3), ("12 * load / a <= 8", 3)]
)
def test_a_constraint_may_limit_the_mean(study_of, method, formula, lightest):
    study = study_of(
        lambda a, load: {"use": [load / a, (4 - load) / a]},
        variables={"a": [1, 2, 3, 4, 5]},
        parameters={"load": 1},
        scenarios={"light": {}, "heavy": {"load": 3}},
        objectives={"a": "min"},
        constraints={"holds": {"formula": formula, "over": "mean"}},
    )
    assert study.run(method=method).front["a"] == [lightest]
    assert study.why({"a": lightest - 1}).fate in ("violates", "rejected by")


def test_a_constraint_without_a_margin_has_no_mean(study_of):
    with pytest.raises(InputError, match="has no mean"):
        study_of(constraints={"odd": {"formula": "a <> 1", "over": "mean"}})


def test_a_value_that_one_scenario_lacks_is_unknown(study_of):
    study = study_of(
        lambda a, w: {"f": a, "gap": None if w else 1.0, "low": math.nan if w else 1.0},
        variables={"a": [1]},
        parameters={"w": 0},
        scenarios={"dry": {}, "wet": {"w": 1}},
        outputs={"f": {}, "gap": {}, "low": {"over": "min"}},
        objectives={"f": "min"},
    )
    [row] = study.run().front
    assert row["gap"] is None
    assert row["low"] is None or math.isnan(row["low"])


def test_a_scenario_that_was_never_evaluated_still_rejects(study_of):
    study = study_of(
        variables={"a": [1, 2]},
        parameters={"w": 1},
        scenarios={"usual": {}, "storm": {"w": 3}},
        objectives={"f": "min", "load": {"minimise": "w / a"}},
        constraints={"anchored": "w / a <= 2"},
    )
    study.import_([{"a": a, "w": 1, "f": 1} for a in (1, 2)])
    found = study.sql("select load, odsql_fate, odsql_complete, feasible from designs order by a")
    assert found.rows == [(3, "rejected", False, False), (1.5, "incomplete", False, False)]


def test_predict_takes_a_scenario_and_refuses_other_parameters(towers):
    assert towers.predict(2)["sway"] == [30]
    rows = towers.predict([{"t": 2, "scenario": "winter"}, {"t": 2}, {"t": 1, "wind": 1}])
    assert (rows["sway"], rows["odsql_front_chance"]) == ([3, 30, 60], [None, 0, None])
    with pytest.raises(InputError, match="say nothing of wind=10"):
        towers.predict({"t": 2, "wind": 10})
    assert "redict" not in towers.why({"t": 2, "wind": 10}).reason


def test_a_prediction_in_one_scenario_gives_its_value_whatever_over_says(study_of):
    study = study_of(
        lambda a, b, wind: {"f": wind * (a + 1), "g": b},
        parameters={"wind": 1},
        scenarios={"usual": {}, "storm": {"wind": 3}},
        objectives={"f": {"minimise": "f", "over": "usual"}, "g": "min"},
    )
    study.run()
    assert study.predict({"a": 1, "b": 0})["f"] == [2]
    assert study.predict({"a": 1, "b": 0, "scenario": "storm"})["f"] == [6]


def test_a_figure_without_a_direction_is_not_called_the_worst(study_of, command):
    study = study_of(
        lambda a, wind: {"f": a, "force": -wind, "peak": -wind, "x": [0, 1], "shape": [0, wind]},
        variables={"a": [1]},
        parameters={"wind": 1},
        scenarios={"calm": {}, "storm": {"wind": 3}},
        outputs={"f": {}, "force": {}, "peak": {"over": "abs"}, "shape": {"against": "x"}},
        objectives={"f": "min"},
        constraints={},
    )
    [row] = study.run().front
    assert (row["force"], row["peak"]) == (-1, -3)
    notes = command("export", "front", "-o", "front.csv").err
    assert "force: largest of 2 scenarios.\npeak: furthest from 0 of 2 scenarios." in notes
    assert "governing scenario" not in notes

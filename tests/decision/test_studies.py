"""Fronts, choices, summaries, fates and comparisons on studies."""

import math
from fractions import Fraction

import moocore
import numpy as np
import pytest
from pytest import approx

import odsql
from odsql.decision.hypervolume import hypervolume, is_exact
from odsql.errors import InputError


def study_of(folder, **sections):
    return odsql.Study(folder / "test.duckdb", odsql.Problem(name="test", **sections))


def beam(a, tube):
    if (a, tube["name"]) == (2, "small"):
        raise RuntimeError("mesh did not converge")
    strength = math.nan if (a, tube["name"]) == (1, "heavy") else a * tube["modulus"]
    return {"mass": a * tube["area"], "strength": strength, "sag": 6 / (a * tube["modulus"])}


@pytest.fixture(scope="module")
def beams(tmp_path_factory):
    """Each fate occurs here. The front is (3, small), (2, large) and (3, large)."""
    tubes = [
        {"name": "small", "area": 1, "modulus": 1},
        {"name": "large", "area": 2, "modulus": 2},
        {"name": "heavy", "area": 3, "modulus": 2},
    ]
    study = study_of(
        tmp_path_factory.mktemp("beams"),
        variables={"a": [1, 2, 3, 4], "tube": {"catalogue": tubes, "key": "name"}},
        evaluator=beam,
        objectives={"mass": "min", "strength": "max"},
        constraints={
            "short": "a <= 3",
            "not_long": "a <= 3.5 or tube <> 'heavy'",
            "stiff": "sag <= 2.5 or tube = 'heavy'",
            "light": "mass <= 10",
            "stiff_enough": "sag <= 5",
        },
    )
    study.run(method="enumerate")
    return study


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    study = odsql.Study(tmp_path_factory.mktemp("hall") / "hall.duckdb", "hall")
    study.stage(2)
    return study


def test_the_front_is_that_of_the_view(cubic):
    assert len(cubic.front()) == 24
    assert cubic.front() == cubic.sql("from front")


def test_exact_fractions_give_the_same_24(cubic):
    def objectives(x, y):
        ellipse = (x + Fraction("0.6")) ** 2 * 10 / 11 + (y - Fraction("1.8")) ** 2 * 10 / 9
        return x**3 + y**2 - 3 * x - 2 * y + 10, ellipse + x * y * 2 / 5 + 2

    grid = [(Fraction(x, 4), Fraction(y, 4)) for x in range(-10, 11) for y in range(13)]
    front, least = [], math.inf
    for variant in sorted(grid, key=lambda variant: objectives(*variant)):
        if objectives(*variant)[1] < least:
            front.append(variant)
            least = objectives(*variant)[1]
    assert cubic.sql("select x1::double, x2::double from front").rows == front


def test_the_papers_thresholds_leave_11_of_24(cubic):
    thinned = cubic.front(thresholds={"f1": 1.0, "f2": 0.5})
    dropped = [other for row in thinned for other in row["stands_for"]]
    assert (len(thinned), len(dropped)) == (11, 13)
    assert sorted(thinned["evaluation_id"] + dropped) == sorted(cubic.front()["evaluation_id"])


@pytest.mark.slow
def test_the_halls_partial_fronts_are_the_papers(hall):
    pairs = ["mass,manufacturability", "mass, deflection", ["manufacturability", "deflection"]]
    assert [len(hall.front(objectives=pair)) for pair in pairs] == [9, 5, 2]


@pytest.mark.slow
def test_the_choice_follows_the_problems_preference(hall, caplog):
    choice = hall.choose()
    assert [(row["t"], row["s"]) for row in choice[:2]] == [(5, 1), (9, 1)]
    assert choice["score"] == sorted(hall.front()["score"])
    assert choice.margin == approx(0.8129 - 0.8110, abs=1e-4)
    assert not caplog.text
    assert hall.choose(weights={"mass": 1})[0]["t"] == 25
    assert "still #20" in caplog.text


@pytest.mark.slow
def test_a_variant_is_judged_in_the_stage_that_met_it(hall):
    first = hall.why({"p": 8, "h": 2.4})
    assert (first.stage, first.fate, first.variant["t"]) == (1, "on the front", 7)
    assert hall.why({"t": 25, "s": 2}).stage == 2
    assert hall.why({"p": 8, "h": 2.4, "t": 7, "s": 1}, stage=2).fate == "feasible"
    assert hall.why({"p": 8, "h": 2.4, "combinations": 5}, stage=1).fate == "not evaluated"


def test_constraints_without_evaluation_are_tried_on_the_whole_stage(hall):
    summary = hall.summary(stage=1)
    assert summary.completeness == "corner"
    # Of the 45 geometries 34 are admissible, and only (8, 3.6) has too long a diagonal.
    assert sum(summary.constraints["rejections"]) == 45 - 34
    assert summary.constraints[2]["rejections"] == 1


def test_characteristic_points(cubic):
    summary = cubic.summary()
    assert (summary.evaluated, summary.front_size, summary.completeness) == (273, 24, "complete")
    worst = cubic.sql("select max(f1), max(f2) from evaluations").rows[0]
    assert summary.points.rows == [
        ("ideal", 0.875, approx(1.389899), None, None),
        ("nadir", 12, approx(4.992929), None, None),
        ("anti-ideal", *worst, None, None),
        ("corner of f1", 0.875, approx(4.992929), -2.5, 1),
        ("corner of f2", 12, approx(1.389899), -1, 2),
    ]
    assert not summary.ideal_attained
    angle = math.degrees(math.atan2(4.992929, 0.875) - math.atan2(1.389899, 12))
    assert summary.angles.rows == [("f1", "f2", approx(angle))]


def test_each_constraints_effect_and_the_sign_of_a_maximised_objective(beams):
    summary = beams.summary()
    assert summary.points.rows[:3] == [
        ("ideal", 3, 6, None, None),
        ("nadir", 6, 3, None, None),
        ("anti-ideal", 9, 3, None, None),
    ]
    assert summary.constraints.rows == [
        ("short", 3, True, True, 0, None),
        ("not_long", 1, False, None, None, None),
        ("stiff", 2, True, None, None, 1),
        ("light", 0, False, False, 4, 0),
        ("stiff_enough", 1, False, False, 3, 0),
    ]
    # The scaled front is (0, 1), (1/3, 2/3) and (1, 0).
    assert summary.hypervolume == approx(0.1 / 3 + 2 / 3 * (1.1 - 2 / 3) + 0.1 * 1.1)
    assert "leaves out 1 variant whose evaluation failed" in summary.verdict


@pytest.mark.parametrize(
    ("a", "tube", "words"),
    [
        (4, "small", "rejected by short by 1 (a <= 3)"),
        (7, "small", "rejected by domain"),
        (2, "small", "failed with RuntimeError: mesh did not converge"),
        (1, "large", "violates stiff (sag"),
        (1, "heavy", "unusable"),
        ("3.0", "HEAVY", "dominated by #8 (a=3 tube=large)"),
        (3, "large", "on the front"),
    ],
)
def test_every_fate(beams, a, tube, words):
    assert words in str(beams.why({"A": a, "tube": tube}))


def test_catalogue_columns_can_be_named_but_are_not_shown(beams, caplog):
    assert beams.front(where="tube.area > 2")["a"] == [2, 3]
    assert "1 design is unusable" in caplog.text
    choice = beams.choose(weights={"tube.area": 2, "strength": 1})
    assert choice[0]["tube"] == "small"
    assert "tube.area" not in choice.columns


def test_bad_requests_are_refused(beams):
    with pytest.raises(InputError, match="Give a value for tube"):
        beams.why({"a": 1})
    with pytest.raises(InputError, match="Did you mean 'mass'"):
        beams.front(objectives="mas,strength")
    with pytest.raises(InputError, match=r"'tube' .* does not hold numbers"):
        beams.choose(weights={"tube": 1})
    with pytest.raises(InputError, match="'strength' is maximised"):
        beams.choose(scale="max")


def test_runs_are_measured_against_the_front(cubic):
    runs = cubic.compare()
    counts = [(run["checked"], run["nondominated"], run["on_front"]) for run in runs]
    assert counts == [(26, 17, 10), (45, 24, 24), (273, 24, 24)]
    walked = cubic.sql("select f1, f2 from steps where run_id = 1").rows
    front = np.array(cubic.sql("select f1, f2 from front").rows)
    reference = front.min(axis=0) + 1.1 * np.ptp(front, axis=0)
    share = moocore.hypervolume(walked, ref=reference) / moocore.hypervolume(front, ref=reference)
    assert runs["hypervolume_share"] == approx([share, 1, 1])
    assert runs["start"] == ["x1=-2.5 x2=1.0"] * 2 + [None]


def test_a_run_with_other_held_values_is_not_measured(tmp_path, caplog):
    study = study_of(
        tmp_path,
        variables={"a": [0, 1], "b": [0, 1]},
        objectives={"f": {"minimise": "a + b"}},
        stages=[{"vary": ["a"], "start": {"b": 0}, "method": "enumerate"}],
    )
    study.run()
    study.run(start={"b": 1})
    runs = study.compare()
    assert (runs["on_front"], runs["hypervolume_share"]) == ([None, 1], [None, 1])
    assert "1 run held other values" in caplog.text
    assert study.summary().ideal_attained


def test_an_empty_front_names_the_nearest_variant(tmp_path, caplog):
    study = study_of(
        tmp_path,
        variables={"x": [1, 2]},
        evaluator=lambda x: {"f": x, "g": 2 / x**2},
        objectives={"f": "min"},
        constraints={"limit": "g <= 0"},
    )
    study.run(method="enumerate")
    caplog.clear()
    assert not study.front()
    assert "no evaluated variant of the study is feasible" in caplog.text
    assert "The nearest is #2, which violates limit by 0.5: x=2." in caplog.text
    assert (study.choose().rows, study.choose().margin) == ([], None)
    summary = study.summary()
    assert (summary.hypervolume, summary.points.rows, summary.angles.rows) == (0, [], [])
    assert study.compare()["hypervolume_share"] == [None]


@pytest.mark.slow
def test_completeness_follows_what_was_done(tmp_path, caplog):
    def grid(values):
        objectives = {"f": {"minimise": "a + b"}, "g": {"minimise": "2 - a + b"}}
        return study_of(tmp_path, variables={"a": [0, 1, 2], "b": values}, objectives=objectives)

    study = grid([0, 1, 2])
    study.run(method="enumerate", budget=4)
    caplog.clear()
    study.front()
    assert "cut short and may be incomplete: the search used up its budget" in caplog.text
    assert study.why({"a": 2, "b": 2}).fate == "not evaluated"
    study.run(method="expand", start={"a": 0, "b": 0})
    assert study.summary().completeness == "local"
    study.run(method="enumerate")
    study.run(method="walk", start={"a": 0, "b": 0})
    assert study.summary().completeness == "complete"
    study.forget("a = 1 and b = 0")
    assert "forgotten" in study.summary().verdict
    grid([0, 1, 2, 3]).update()
    assert "the problem has changed" in study.summary().verdict


@pytest.mark.slow
def test_a_pick_puts_later_stages_out_of_date_until_it_is_taken_back(tmp_path, caplog):
    study = study_of(
        tmp_path,
        variables={"a": [0, 1, 2], "b": [0, 1]},
        objectives={"f": {"minimise": "a + b"}, "g": {"minimise": "2 - a + b"}},
        search={"method": "enumerate"},
        stages=[{"vary": ["a"], "start": {"b": 0}}, {"vary": ["b"]}],
    )
    study.run()
    study.choose(stage=1, pick={"a": 2})
    assert "is #3, as it was picked" in caplog.text
    assert "Stage 2 is out of date" in caplog.text
    assert study.front()["a"] == [0]
    assert "The front is out of date: an earlier stage" in caplog.text
    study.choose(stage=1, pick={})
    assert study.summary().completeness == "complete"


def test_a_large_hypervolume_is_estimated_closely():
    front = np.random.default_rng(0).dirichlet(np.ones(8), 80)
    assert not is_exact(front)
    scaled = (front - front.min(axis=0)) / np.ptp(front, axis=0)
    assert hypervolume(front, front) == approx(moocore.hypervolume(scaled, ref=1.1), rel=0.005)


@pytest.mark.parametrize("where", ["life >= 4", "lives[2] >= 4"])
def test_nan_in_one_scenario_passes_no_condition(study_of, caplog, where):
    def model(a, wind):
        life = float("nan") if (a, wind) == (0, 2) else 5.0
        return {"life": life, "lives": [5.0, life]}

    study = study_of(
        model,
        variables={"a": [0, 1, 2]},
        parameters={"wind": 1},
        scenarios={"usual": {}, "storm": {"wind": 2}},
        objectives={"a": "min"},
    )
    study.run()
    assert study.front(where=where)["a"] == study.choose(where=where)["a"] == [1]
    assert "1 row is left out, since the condition meets an empty cell" in caplog.text

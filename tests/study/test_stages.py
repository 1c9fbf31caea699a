"""Stages in a row: what each inherits, the user's pick, and staleness."""

import pytest

import odsql
from odsql import InputError

STAGES = [
    {"vary": ["a"], "start": {"b": 1}},
    {"vary": ["b"], "parameters": {"mesh": 2}},
]


@pytest.fixture
def staged(study_of):
    def make(**sections):
        defaults = {"preference": {"weights": {"f": 2, "g": 1}}, "parameters": {"mesh": 1}}
        return study_of(**{"stages": STAGES, **defaults, **sections})

    return make


def results(study):
    return study.sql("select stage, a, b, stale from stage_results").rows


@pytest.mark.slow
def test_a_stage_first_runs_the_earlier_ones_that_have_no_result(staged):
    study = staged()
    assert [earlier.stage for earlier in study.stage(2).earlier] == [1]
    assert study.stage(2).earlier == ()
    assert results(study) == [(1, 0, 1, False), (2, 0, 0, False)]
    assert study.sql("select distinct stage, mesh from front order by 1").rows == [(1, 1), (2, 2)]


@pytest.mark.slow
def test_a_pick_is_where_the_next_stage_starts(staged):
    study = staged()
    study.run()
    study.choose(stage=1, pick={"a": "2"})
    assert results(study) == [(1, 2, 1, False), (2, 0, 0, True)]
    assert study.run().preferred["a"] == 2
    assert results(study) == [(1, 2, 1, False), (2, 2, 0, False)]
    study.choose(stage=1, unpick=True)
    assert results(study) == [(1, 0, 1, False), (2, 2, 0, True)]


@pytest.mark.slow
def test_a_pick_must_be_one_feasible_variant_and_may_be_dominated(study_of, caplog):
    study = study_of(constraints={"light": "f <= 3"})
    study.run()
    for pick, fault in (({"a": 2, "b": 2}, "No feasible"), ({"b": 0}, "3 designs")):
        with pytest.raises(InputError, match=fault):
            study.choose(pick=pick)
    study.choose(pick={"a": 1, "b": 1})
    assert "dominated" in caplog.text
    assert results(study) == [(1, 1, 1, False)]
    assert study.sql("from front")["preferred"] == [False] * 3


@pytest.mark.slow
def test_an_edit_makes_stages_stale_until_they_run_again(staged):
    staged().run()
    study = staged(constraints={"wide": "a >= 1"})
    study.update()
    assert [row[-1] for row in results(study)] == [True, True]
    assert [earlier.stage for earlier in study.stage(2).earlier] == [1]
    assert results(study) == [(1, 1, 1, False), (2, 1, 0, False)]


@pytest.mark.slow
def test_new_weights_make_only_the_later_stages_stale(staged):
    staged().run()
    study = staged(preference={"weights": {"g": 1}})
    study.update()
    assert results(study) == [(1, 2, 1, False), (2, 0, 0, True)]


def test_a_run_halts_at_an_empty_front(staged):
    result = staged(constraints={"never": "f < 0"}).run()
    assert (result.stage, result.preferred) == (1, None)


def test_equation_25_is_refused_for_negative_values(study_of):
    study = study_of(lambda a, b: {"f": a - 9, "g": -a}, preference={"scale": "max"})
    with pytest.raises(InputError, match="range"):
        study.run()
    assert len(study.sql("from evaluations")) == 9


def test_evaluate_takes_the_other_values_from_the_stage(staged, study_of):
    study = staged(constraints={"small": "a < 2"})
    assert study.evaluate({"a": "1"})[0]["f"] == 2
    study.evaluate({"A": 1.0, "b": 1})
    assert study_of.calls == [{"a": 1, "b": 1, "mesh": 1}]
    with pytest.raises(InputError, match="rejected by small"):
        study.evaluate({"a": 2})
    assert study.stage(1).reused == 1


@pytest.mark.slow
def test_formulas_are_enumerated_in_sql_just_as_one_by_one(folder):
    problem = odsql.Problem(
        name="joist",
        variables={
            "x": {"from": -0.3, "to": 0.3, "step": 0.1},
            "kind": {"catalogue": [{"name": "it's", "k": 1e-7}, {"name": "b", "k": 2}]},
            "open": [False, True],
        },
        objectives={"f": {"minimise": "x + open"}, "g": {"maximise": "x * kind.k"}},
        constraints={"low": "f <= 1.1"},
    )
    views = []
    for name, budgets in (("whole", [None]), ("steps", [100]), ("mixed", [5, None, 100])):
        study = odsql.Study(f"{name}.duckdb", problem)
        evaluated = sum(study.run(method="enumerate", budget=n).evaluated for n in budgets)
        shown = ("from variants", "select x, kind, f, g from front", "from steps where run_id = 1")
        views.append([evaluated, *(study.sql(f"{q} order by all").rows[:5] for q in shown)])
        assert len(study.sql("from variants")) == 28
    assert views[0] == views[1] == views[2]
    assert views[0][0] == 24


def test_details_are_made_once_and_kept(study_of, folder):
    made = []

    def details(a, b):
        made.append((a, b))
        return {"parts": [{"name": "=A1", "size": a}], "view.svg": "<svg/>"}

    study = study_of(evaluator={"details": details}, preference={"weights": {"g": 1}})
    study.run()
    assert study.details()["parts"].rows == [("=A1", 2)]
    study.details(output="out")
    assert made == [(2, 0)]
    assert sorted(path.name for path in (folder / "out").iterdir()) == ["parts.csv", "view.svg"]


@pytest.mark.slow
@pytest.mark.parametrize("manual", [False, True])
def test_stages_that_overlap_do_not_chase_each_other(study_of, manual):
    study = study_of(
        lambda a: {"f": (a - 30) ** 2},
        evaluator={"manual": True} if manual else {},
        variables={"a": range(40)},
        objectives={"f": "min"},
        search={"method": "expand", "budget": 4},
        stages=[{"start": {"a": 0}}, {}],
    )
    while manual and (asked := study.ask(4)):
        study.tell([{**row, **study_of.function(row["a"])} for row in asked])
    for _ in range(2):
        assert study.run().preferred["a"] == 5
    assert len(study.sql("from evaluations")) == 6
    assert study.sql("select stale from stage_results")["stale"] == [False, False]


def test_one_variant_is_completed_from_the_problem_as_it_is_now(staged):
    staged().stage(1)
    edited = staged(stages=[{"vary": ["a"], "start": {"b": 0}}])
    assert edited.evaluate({"a": 2})[0]["b"] == 0


def test_a_parameter_that_no_evaluator_receives_cannot_differ_for_one_variant(staged):
    with pytest.raises(InputError, match="No evaluator receives 'mesh'"):
        staged(evaluator={"inputs": ["a", "b"]}).evaluate({"a": 0, "mesh": 5})

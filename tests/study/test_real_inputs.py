"""A stored result counts only for the inputs that it really had."""

import pytest

import odsql
from odsql import InputError


def tubes(title, **more):
    rows = [{"name": "a", "A": 1, "title": title}, {"name": "b", "A": 2, "title": "Large"}]
    return {"t": {"catalogue": rows, **more}}


@pytest.mark.slow
def test_a_column_of_labels_is_no_input_and_earlier_results_still_count(study_of):
    def model(t):
        return {"f": t["A"], "g": -t["A"]}

    study_of(model, variables=tubes("Smal")).run()
    assert "title" in study_of.calls[0]["t"]
    assert study_of(model, variables=tubes("Smal", labels="title")).run().evaluated == 0
    mended = study_of(model, variables=tubes("Small", labels="title"))
    assert mended.run().evaluated == 0
    mended.forget("t = 'a'")
    mended.run()
    assert study_of.calls[-1] == {"t": {"name": "a", "A": 1}}


def test_inputs_may_still_name_the_column_of_labels(study_of):
    sections = {"variables": tubes("S", labels="title"), "evaluator": {"inputs": ["t", "t.title"]}}
    study_of(lambda t: {"f": 1, "g": 1}, **sections).run()
    assert study_of.calls[0]["t"]["title"] == "S"


def braced(study_of, when, **sections):
    def model(span, brace):
        return {"sag": span / (1 + sum(filter(None, brace or ())))}

    variables = {"span": [6, 8], "brace": {"values": [1], "count": 2, "when": when}}
    return study_of(model, variables=variables, objectives={"sag": "min"}, **sections)


@pytest.mark.slow
@pytest.mark.parametrize("when", ["span > 6", "[true, span > 6]"])
def test_a_narrowed_when_reuses_no_result_that_had_the_variable(study_of, when, caplog):
    braced(study_of, "span > 4").run()
    assert braced(study_of, when).run().evaluated == 1
    assert "'brace' is inactive now, but had a value" in caplog.text
    assert "--same-model" in caplog.text
    assert braced(study_of, "span > 4").run().evaluated == 0


@pytest.mark.slow
def test_same_model_vouches_for_a_narrowed_when_once(study_of):
    braced(study_of, "span > 4").run()
    braced(study_of, "span > 6").update()
    assert braced(study_of, "span > 6").run(same_model=True).evaluated == 0
    assert braced(study_of, "span > 7").run().evaluated == 0


@pytest.mark.slow
def test_same_model_never_displaces_a_result_that_had_the_right_inputs(study_of):
    braced(study_of, "span > 6").run()
    braced(study_of, "span > 4").run()
    study = braced(study_of, "span > 6")
    study.update(same_model=True)
    assert study.sql("select sag from evaluations where brace is null and feasible").rows == [(6,)]


def manual(study_of, wind=2.0, area=1, version="1", named=True):
    return study_of(
        evaluator={"manual": True, "version": version},
        variables={"t": {"catalogue": [{"name": "a", "A": area}]}},
        parameters={"wind": 1.0 if named else wind},
        scenarios={"storm": {"wind": wind}} if named else None,
        objectives={"f": "min"},
    )


@pytest.mark.slow
@pytest.mark.parametrize("edit", [{"wind": 3.0}, {"area": 5}, {"version": "2"}])
@pytest.mark.parametrize("named", [True, False])
def test_a_result_told_after_an_edit_keeps_the_inputs_that_were_asked_for(study_of, edit, named):
    manual(study_of, named=named).ask()
    study = manual(study_of, named=named, **edit)
    study.update()
    assert study.tell([{"t": "a", "f": 7}]).stored == 1
    assert study.tell([{"t": "a", "f": 7}]).known == 1
    assert study.sql("select evaluation_id, wind, f from history").rows == [(1, 2.0, 7)]


def test_a_told_scenario_that_was_edited_since_is_refused(study_of):
    manual(study_of).ask()
    study = manual(study_of, wind=3.0)
    study.update()
    with pytest.raises(InputError, match="asked for before the problem was edited"):
        study.tell([{"t": "a", "scenario": "storm", "f": 7}])
    study.tell([{"evaluation_id": 1, "scenario": "storm", "f": 7}])
    assert study.sql("select wind, f from history").rows == [(2.0, 7)]


def test_a_scenario_without_effect_is_refused(study_of):
    sections = {"parameters": {"wind": 1}, "scenarios": {"storm": {"wind": 3}}}
    with pytest.raises(InputError, match="storm sets 'wind', but no formula reads it"):
        study_of(evaluator={"inputs": ["a", "b"]}, **sections)
    with pytest.raises(InputError, match="storm sets 'wind'"):
        odsql.Problem(name="p", variables={"x": [1]}, objectives={"x": "min"}, **sections)


@pytest.mark.parametrize("order", [1, -1])
def test_a_variant_that_failed_and_succeeded_is_a_success(study_of, order):
    study = study_of(evaluator={"manual": True})
    failure = {"a": 1, "b": 1, "status": "failed", "f": None, "g": None}
    rows = [failure, failure | {"status": "ok", "f": 1, "g": 2}][::order]
    assert study.import_(rows).stored == 1
    assert study.import_(rows).known == 1
    assert study.sql("select status, f from evaluations").rows == [("ok", 1)]
    with pytest.raises(InputError, match="the status is failed against ok"):
        study.import_([failure])
    assert study.import_([failure], replace=True).replaced == 1
    assert study.import_(rows).replaced == 1


def test_a_row_that_supplies_a_missing_objective_is_stored(study_of):
    study = study_of(evaluator={"manual": True})
    study.tell([{"a": 1, "b": 1, "f": 1, "g": None}])
    told = study.tell([{"a": 1, "b": 1, "f": 1, "g": 2}])
    assert (told.stored, told.known, study.front()["g"]) == (1, 0, [2])


def test_enumerate_goes_through_a_weak_corner_of_a_model_that_works(study_of):
    def model(a, b):
        return {"f": 1 / (a // 2), "g": b}

    study = study_of(model, variables={"a": [0, 1, 2], "b": range(8)})
    assert study.run().stop_reason == "failing"
    study.evaluate({"a": 2, "b": 7})
    result = study.run()
    assert (result.stop_reason, result.failed, result.front["b"]) == ("complete", 16, [0])

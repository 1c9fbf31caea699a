"""A stored number keeps its meaning, the user's objects stay, and notices are given once."""

import json
import sys

import pytest

import odsql
from odsql import InputError

TUBES = [{"name": "S", "area": 1.0}, {"name": "L", "area": 2.0}]


@pytest.fixture
def weighed(study_of):
    def make(unit, length="mm", **evaluator):
        return study_of(
            lambda x: {"m": 900, "parts": [500, 400]},
            evaluator,
            variables={"x": {"values": [1], "unit": length}},
            outputs={"m": {"unit": unit}, "parts": {"unit": unit}},
            objectives={"m": "min"},
        )

    make("kg").run()
    return make


@pytest.mark.slow
def test_a_changed_unit_stops_and_names_the_ways_on(weighed):
    with pytest.raises(InputError, match=r"was kg, and is now t.*convert.*relabel.*`version`"):
        weighed("t").run()
    with pytest.raises(InputError, match="'x' was mm, and is now m"):
        weighed("kg", length="m").update()
    weighed("k g").update()
    weighed("t", version="2").update()
    with pytest.raises(InputError, match="is now t"):
        weighed("t").update()
    weighed("t").update(same_model=True)
    assert weighed("t").run().front["m"] == [900]


def test_units_that_differ_only_in_case_are_different_units(weighed):
    weighed("t").update(same_model=True)
    with pytest.raises(InputError, match="was t, and is now T"):
        weighed("T").update()


def test_stored_outputs_are_converted_once(weighed):
    for convert, fault in (({"m": 0.001}, "'parts' was kg"), ({"m": "much"}, "above 0")):
        with pytest.raises(InputError, match=fault):
            weighed("t").update(convert=convert)
    weighed("t").update(convert={"m": 0.001, "parts": "0.001"})
    with pytest.raises(InputError, match="converted already"):
        weighed("t").update(convert={"m": 0.001})
    assert weighed("t").sql("select m, parts from front").rows == [(0.9, [0.5, 0.4])]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["table", "view"])
def test_a_users_object_is_not_replaced_by_a_catalogues_view(study_of, kind):
    study_of().run(budget=1)
    odsql.Study().sql(f"create {kind} Catalogue_Tube as select 7 as mine", write=True)
    study = study_of(variables={"a": [0], "b": [0], "tube": {"catalogue": TUBES}})
    with pytest.raises(InputError, match=f"you have a {kind} of that name"):
        study.run()
    study.sql(f"alter {kind} catalogue_tube rename to mine", write=True)
    study.update()
    assert (study.sql("from mine").rows, len(study.sql("from catalogue_tube"))) == ([(7,)], 2)


@pytest.mark.slow
def test_an_edit_that_is_undone_leaves_no_notice(study_of, caplog):
    study_of().run(budget=2)
    study_of(parameters={"web": 8}).run(budget=4)
    assert "2 stored evaluations no longer match" in caplog.text
    caplog.clear()
    study_of().run(budget=2)
    assert "no longer" not in caplog.text


@pytest.mark.slow
def test_a_thousand_outputs_make_a_small_study(study_of):
    outputs = {f"stress_{n}": n / 7 for n in range(1000)}
    study = study_of(lambda a, b: {"f": a, "g": b, **outputs})
    assert study.run(budget=5).front["stress_7"] == [1]
    assert study.path.stat().st_size < 10_000_000


def test_reread_keeps_converted_outputs_in_their_new_unit(g_files, command, folder):
    (folder / "sim.py").write_text("print('f = 900\\ng = 2')")
    program = json.dumps([sys.executable, "{{here}}/sim.py"])
    outputs = '[outputs]\nf = { unit = "kg" }\ng = {}'
    g_files.edit('python = "model.py:analyse"', f"command = {program}\n{outputs}")
    command("evaluate", "a=0", "b=0")
    g_files.edit('"kg"', '"t"')
    command("update", "--convert", "f=0.001")
    command("reread")
    assert odsql.Study().sql("select f from evaluations").rows == [(0.9,)]


@pytest.mark.slow
def test_a_failure_is_forgotten_without_a_success_of_the_same_inputs(study_of):
    variables = {"a": [0], "b": [0, 1]}
    study_of(lambda a, b: {"f": 1 / b, "g": 0}, variables=variables).run()
    study = study_of(evaluator={"inputs": ["a"]}, variables=variables)
    study.update()
    assert study.forget("status = 'failed'") == 1
    assert (study.run().evaluated, len(study.front())) == (0, 2)


def test_rows_of_the_same_inputs_may_not_contradict_each_other(study_of):
    rows = [{"a": 0, "b": b, "f": b, "g": 0} for b in (0, 1)]
    with pytest.raises(InputError, match="one variant"):
        study_of(evaluator={"inputs": ["a"]}).import_(rows, replace=True)


def test_a_told_value_fills_an_output_that_is_stored_as_missing(study_of):
    study = study_of(lambda a, b: {"f": 0, "g": None})
    study.run(budget=1)
    study.import_([{"a": 0, "b": 0, "f": 0, "g": 3}])
    assert study.front()["g"] == [3]

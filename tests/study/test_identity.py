"""What identifies an evaluation, and what an edit of the problem costs."""

import os
import shutil

import pytest

import odsql

TUBES = [{"name": "S", "area": 1.0, "price": 5}, {"name": "L", "area": 2.0, "price": 7}]


@pytest.fixture
def tubes(study_of):
    def make(rows, **evaluator):
        return study_of(
            lambda tube: {"sag": 1 / tube["area"]},
            evaluator,
            variables={"tube": {"catalogue": rows, "key": "name", "order_by": "area"}},
            objectives={"sag": "min", "cost": {"minimise": "tube.price"}},
        )

    return make


def test_8_equals_8_point_0_and_positions_play_no_part(study_of):
    study_of(parameters={"web": 8}).run()
    variables = {"b": [2.0, 1.0, 0.0], "a": {"from": 0.0, "to": 2.0, "step": 1.0}}
    assert study_of(parameters={"web": 8.0}, variables=variables).run().evaluated == 0


@pytest.mark.slow
def test_a_withdrawn_value_stays_stored_but_is_not_admissible(study_of):
    study_of(variables={"a": [0, 0.5, 1], "b": [0]}).run()
    study = study_of(variables={"a": {"from": 0, "to": 1, "step": 1}, "b": [0]})
    assert study.run().front["a"] == [0, 1]
    assert study.sql("select a, rejected_by from variants where not admissible").rows == [
        (0.5, "domain")
    ]
    assert len(study.sql("from evaluations")) == len(study_of.calls) == 3


def test_a_new_limit_costs_nothing(study_of):
    study_of().run()
    study = study_of(constraints={"light": "f <= 1", "wide": "a >= 1"})
    assert (study.run().front["a"], len(study_of.calls)) == ([1], 9)


@pytest.mark.slow
def test_each_value_of_a_parameter_keeps_its_own_results(study_of):
    evaluated = [study_of(parameters={"mesh": mesh}).run().evaluated for mesh in (1, 2, 1)]
    assert evaluated == [9, 9, 0]
    assert set(study_of(parameters={"mesh": 1}).front()["mesh"]) == {1}


@pytest.mark.slow
def test_a_parameter_that_is_no_input_applies_at_once(study_of):
    def study(limit):
        sections = {"parameters": {"most": limit}, "constraints": {"light": "f <= most"}}
        return study_of(evaluator={"inputs": ["a", "b"]}, **sections)

    assert len(study(9).run().front) == 3
    study(1).update()
    assert len(study(1).front()) == 2
    assert study(1).run().evaluated == 0


@pytest.mark.slow
def test_variants_with_the_same_inputs_share_one_call(study_of):
    sections = {"objectives": {"f": "min", "g": {"minimise": "b - f"}}}
    study = study_of(lambda a: {"f": a}, {"inputs": ["a"]}, **sections)
    result = study.run()
    assert (result.evaluated, result.reused, len(result.front)) == (3, 6, 3)
    assert study.forget("a = 1 and b = 2") == 3
    assert study.run().evaluated == 1


def test_a_new_price_costs_nothing_when_the_inputs_are_named(tubes):
    tubes(TUBES, inputs=["tube.area"]).run()
    result = tubes([TUBES[0], {**TUBES[1], "price": 4}], inputs=["tube.area"]).run()
    assert (result.evaluated, result.front["tube"], result.front["cost"]) == (0, ["L"], [4])


@pytest.mark.slow
def test_a_changed_row_no_longer_matches_until_the_inputs_are_named(tubes, caplog):
    tubes(TUBES).run()
    cheaper = [TUBES[0], {**TUBES[1], "price": 4}]
    tubes(cheaper).update()
    assert "1 stored evaluation no longer matches: 'tube.price' has changed" in caplog.text
    assert tubes(cheaper).front()["tube"] == ["S"]
    assert tubes(cheaper, inputs=["tube.area"]).run().evaluated == 0


@pytest.mark.slow
def test_a_row_that_is_changed_and_changed_back(tubes):
    thicker = [TUBES[0], {**TUBES[1], "area": 4.0}]
    results = [tubes(rows).run() for rows in (TUBES, thicker, TUBES)]
    assert [result.evaluated for result in results] == [2, 1, 0]
    assert [result.front["sag"] for result in results] == [[0.5, 1], [0.25, 1], [0.5, 1]]


@pytest.mark.slow
def test_a_withdrawn_row_comes_back_for_nothing(tubes):
    results = [tubes(rows).run() for rows in (TUBES, TUBES[:1], TUBES)]
    assert [(r.evaluated, len(r.front)) for r in results] == [(2, 2), (0, 1), (0, 2)]


@pytest.mark.slow
def test_assume_says_what_a_new_variable_was(study_of, caplog):
    study_of().run()
    variables = {"a": [0, 1, 2], "b": [0, 1, 2], "web": [8, 10]}
    study_of(variables=variables).update()
    assert "9 stored evaluations no longer match: 'web' is a new input" in caplog.text
    study = study_of(variables=variables, evaluator={"assume": {"web": 8}})
    result = study.run()
    assert (result.evaluated, result.reused) == (9, 9)
    assert {call["web"] for call in study_of.calls[9:]} == {10}
    assert len(study.sql("from variants")) == len(study.sql("from evaluations")) == 18


@pytest.mark.slow
def test_assume_after_paying_again_leaves_one_result_a_variant(study_of):
    study_of().run()
    study_of(parameters={"web": 8}).run(budget=4)
    result = study_of(parameters={"web": 8}, evaluator={"assume": {"web": 8}}).run()
    assert (result.evaluated, len(result.front)) == (0, 3)


@pytest.mark.slow
def test_a_parameter_may_become_a_variable_and_back(study_of):
    fixed = {"variables": {"a": [0, 1, 2]}, "parameters": {"b": 1}}
    assert [study_of(**given).run().evaluated for given in (fixed, {}, fixed)] == [3, 6, 0]
    assert study_of(**fixed).front()["f"] == [1, 2, 3]


def test_a_deleted_input_does_not_merge_different_results(study_of, caplog):
    study_of().run()
    study = study_of(lambda a: {"f": a, "g": -a}, variables={"a": [0, 1, 2]})
    assert study.run().front["g"] == [0, -1, -2]
    assert "'b' is no longer an input" in caplog.text


@pytest.mark.slow
def test_a_new_version_keeps_the_old_results_in_history(study_of, caplog):
    study_of().run()
    study = study_of(evaluator={"version": "2"})
    assert study.run().evaluated == 9
    assert "9 stored evaluations no longer match" in caplog.text
    assert (len(study.sql("from evaluations")), len(study.sql("from history"))) == (9, 18)
    assert study_of().run().evaluated == 0


@pytest.mark.slow
def test_a_changed_model_stops_the_run_and_names_both_ways_on(g_files, command):
    command("run", "--method", "enumerate", "--budget", 2)
    g_files.edit("def analyse", "# tidied\ndef analyse", "model.py")
    refusal = command("run", status=2).err
    assert all(word in refusal for word in ("model.py", "version", "--same-model"))
    assert len(g_files.calls) == 2
    command("run", "--method", "enumerate", "--budget", 3, "--same-model")
    command("run", "--method", "enumerate", "--budget", 4)
    assert len(g_files.calls) == 4


def test_line_ends_and_the_folders_place_are_not_the_model(g_files, folder, tmp_path_factory):
    odsql.Study(problem="odsql.toml").run(method="enumerate")
    moved = shutil.copytree(folder, tmp_path_factory.mktemp("elsewhere") / "moved")
    other_end = "\n" if os.linesep == "\r\n" else "\r\n"
    (moved / "model.py").write_text((folder / "model.py").read_text(), newline=other_end)
    assert odsql.Study(moved / "g.duckdb").run(method="enumerate").evaluated == 0


def test_inputs_that_move_to_another_row_are_not_paid_for_again(study_of):
    def run(*areas):
        rows = [
            {"name": n, "area": a, "price": float("nan")}
            for n, a in zip("xyz", areas, strict=False)
        ]
        study = study_of(
            lambda t: {"f": t["area"], "g": -t["area"]},
            evaluator={"inputs": ["t.area", "t.price"]},
            variables={"t": {"catalogue": rows}},
        )
        return sorted((row["t"], row["f"]) for row in study.run().front)

    run(1, 2)
    assert run(2, 1, 3) == [("x", 2), ("y", 1), ("z", 3)]
    assert len(study_of.calls) == 3


@pytest.mark.slow
def test_a_variable_of_another_kind_is_another_variable(study_of):
    def front(values):
        study = study_of(lambda a: {"f": int(a), "g": -int(a)}, variables={"a": values})
        return [repr(value) for value in study.run().front["a"]]

    assert front([0, 1, 2]) == ["0", "1", "2"]
    assert front({"choices": [False, True]}) == ["False", "True"]
    assert front([0, 1]) == ["0", "1"]
    assert len(study_of.calls) == 5


def test_a_new_name_says_where_the_earlier_results_are(g_files, command):
    command("run", "--method", "enumerate")
    g_files.edit('name = "g"', 'name = "h"')
    assert 'To go on with g.duckdb instead, set name = "g"' in command("update").err

"""Searching and storing: nothing is paid for twice, and nothing stored is lost."""

import math

import pytest

from odsql import InputError

G_FRONT = [(0, 0), (1, 0), (2, 0)]


def designs(table, names="ab"):
    return [tuple(row[name] for name in names) for row in table]


def test_a_new_process_reuses_everything(g_files, command, spawn):
    command("run", "--method", "enumerate")
    assert len(g_files.calls) == 9
    walk = spawn("run", "--method", "walk", "--start", "a=2", "--start", "b=2")
    assert "0 evaluated" in walk.communicate()[1]
    assert len(g_files.calls) == 9


@pytest.mark.slow
def test_a_budget_counts_stored_variants(study_of, caplog):
    study = study_of()
    results = [study.run(budget=budget) for budget in (4, 4, 6)]
    assert [result.evaluated for result in results] == [4, 0, 2]
    assert len(study_of.calls) == 6
    assert {result.stop_reason for result in results} == {"budget"}
    study.front()
    assert "incomplete" in caplog.text


def test_a_budget_that_is_just_enough_completes(study_of):
    assert study_of().run(budget=9).stop_reason == "complete"


@pytest.mark.slow
def test_more_counts_new_evaluations_whatever_the_budget(study_of):
    study = study_of(search={"method": "enumerate", "budget": 2})
    assert [study.run(more=3).evaluated for _ in range(4)] == [3, 3, 3, 0]


@pytest.mark.slow
def test_guided_counts_all_of_its_scope(study_of, caplog):
    study = study_of()
    study.run(budget=5)
    assert study.run(method="guided", budget=4).evaluated == 0
    assert "already use up" in caplog.text
    assert study.run(method="guided", budget=7).evaluated == 2


def test_a_time_limit_starts_nothing_more(study_of):
    result = study_of().run(time_limit=0)
    assert (result.checked, result.stop_reason) == (0, "time")


def test_rejections_are_named_and_cost_no_budget(study_of):
    study = study_of(constraints={"small": "a + b <= 2"})
    assert study.run(budget=6).stop_reason == "complete"
    assert len(study_of.calls) == 6
    rejected = study.sql("select rejected_by from variants where not admissible")
    assert rejected["rejected_by"] == ["small"] * 3


def test_a_constraint_on_outputs_admits_equality(study_of):
    table = {1: (1, 1, 0.1), 2: (2, 3, 0), 3: (3, 2, -1)}
    study = study_of(
        lambda a: dict(zip("fgh", table[a], strict=True)),
        variables={"a": [1, 2, 3]},
        constraints={"limit": "h <= 0"},
    )
    assert study.run().front["a"] == [2, 3]
    assert study.sql("from evaluations where not feasible")["violated"] == ["limit"]


def test_with_nothing_feasible_the_nearest_is_named(study_of, caplog):
    study = study_of(
        lambda a: {"f": a, "g": a, "h": {1: 2, 2: 0.5}[a]},
        variables={"a": [1, 2]},
        constraints={"limit": "h <= 0"},
    )
    result = study.run()
    assert (len(result.front), result.preferred) == (0, None)
    assert "nearest is #2, which violates limit by 0.5: a=2" in caplog.text


def test_a_new_value_costs_only_itself(study_of):
    def run(values):
        return study_of(lambda x: {"f": x, "g": 100 / x}, variables={"x": values}).run()

    run([10, 30])
    result = run([10, 20, 30])
    assert result.evaluated == 1
    assert designs(result.front, "xg") == [(10, 10), (20, 5), (30, 100 / 30)]


def test_new_objectives_cost_nothing(study_of):
    table = {"A": (1, 3, 9), "B": (2, 2, 9), "C": (3, 3, 1)}

    def study(*objectives):
        return study_of(
            lambda v: dict(zip(("mass", "cost", "sag"), table[v], strict=True)),
            variables={"v": list(table)},
            objectives=dict.fromkeys(objectives, "min"),
        )

    assert study("mass", "cost").run().front["v"] == ["A", "B"]
    study("mass", "sag").update()
    assert study("mass", "sag").front()["v"] == ["A", "C"]
    assert study("mass", "sag").run().front["v"] == ["A", "C"]
    assert len(study_of.calls) == 3


@pytest.mark.parametrize("method", ["enumerate", "expand", "guided"])
def test_unusable_objectives_are_stored_but_on_no_front(study_of, method):
    values = [5.0, math.nan, -math.inf, None, 3.0]
    study = study_of(
        lambda a: {"f": a, "g": values[a]}, variables={"a": {"choices": [0, 1, 2, 3, 4]}}
    )
    assert study.run(method=method).front["a"] == [0, 4]
    assert sorted(study.sql("from evaluations where odsql_unusable")["a"]) == [1, 2, 3]


def test_maximised_objectives_keep_their_sign(study_of):
    study = study_of(objectives={"f": "min", "twice": {"maximize": "2 * g"}})
    assert designs(study.run().front, ["f", "twice"]) == [(0, 4), (1, 6), (2, 8)]


def test_columns_have_the_types_of_their_values(study_of):
    outputs = {"f": 1, "g": 0.5, "label": "007", "ok": True, "status": "fine", "a": 7}
    study = study_of(lambda **_: outputs, parameters={"mesh": 0.1})
    study.run(budget=1)
    rows = study.sql("from evaluations")
    types = dict(zip(rows.columns, rows.types, strict=True))
    expected = {"a": "BIGINT", "f": "BIGINT", "g": "DOUBLE", "label": "VARCHAR", "ok": "BOOLEAN"}
    assert (expected | {"mesh": "DOUBLE"}).items() <= types.items()
    row = rows[0]
    assert (row["status"], row["output_status"], row["a"], row["output_a"]) == ("ok", "fine", 0, 7)


def test_an_output_widens_and_outlives_a_word_among_its_numbers(study_of):
    study = study_of(lambda a: {"f": a, "g": ["n/a", 2, 1.5][a]}, variables={"a": [0, 1, 2]})
    assert designs(study.run().front, "ag") == [(1, 2.0), (2, 1.5)]


@pytest.mark.slow
def test_awkward_names_and_values_stay_text(study_of):
    nasty = ["x'); drop table t; --", 'a"b', "${shown}", "{}", "żółć"]
    study = study_of(
        lambda **given: {"select": len(given["order"]), "wall/area~": given["my size"]},
        variables={"order": {"choices": nasty}, "my size": [1, 2]},
        parameters={"it's": "o'clock"},
        objectives={"select": "min", "group": {"maximise": '"wall/area~"'}},
        constraints={"it's short": "\"order\" <> 'żółć'"},
    )
    for method in ("expand", "guided", "enumerate"):
        result = study.run(method=method)
    assert designs(result.front, ["order", "my size", "it's"]) == [("{}", 2, "o'clock")]
    assert len(study_of.calls) == 8


@pytest.mark.parametrize(
    "name", ["value", "key", "design", "inputs", "t", "c", "e", "scope", "rank"]
)
def test_no_name_inside_the_views_gets_in_the_way(study_of, name):
    study = study_of(
        lambda **given: {"f": given[name], "g": -given[name]},
        variables={name: [1, 2], "tube": {"catalogue": [{"id": "x", "area": 2}]}},
        constraints={"big": f'"{name}" * tube.area > 0'},
    )
    assert study.run().front[name] == [1, 2]
    assert study.sql("from steps")[name] == [1, 2]


def test_a_missing_output_stops_the_run_after_one_stored_evaluation(study_of):
    study = study_of(lambda a, b: {"f": a, "gee": b})
    for _ in range(2):
        with pytest.raises(InputError, match=r"reads 'g'.*gave: f, gee"):
            study.run()
    assert len(study_of.calls) == len(study.sql("from evaluations")) == 1


@pytest.mark.slow
def test_failures_are_stored_and_retried_only_on_request(study_of):
    def fragile(a, b):
        if (a, b) == (1, 0):
            raise RuntimeError("mesh too coarse")
        return {"f": a + b, "g": 2 - a + b}

    study = study_of(fragile)
    assert study.run().failed == 1
    assert "mesh too coarse" in study.sql("from evaluations where status = 'failed'")[0]["error"]
    assert study.run().evaluated == 0
    assert study.run(method="guided", retry_failed=True).evaluated == 1
    result = study_of().run(retry_failed=True)
    assert (result.evaluated, result.failed, designs(result.front)) == (1, 0, G_FRONT)
    assert len(study.sql("from evaluations")) == 9
    assert len(study.sql("from history where retracted")) == 2


def test_a_run_whose_first_evaluations_all_fail_stops_and_shows_why(g_files, command):
    g_files.edit("    return", "    raise OSError('no licence')\n    return", "model.py")
    reply = command("run", "--method", "enumerate", status=1)
    assert "no licence" in reply.err
    assert len(g_files.calls) == 5
    assert command("status", "--format", "json").rows[0]["stop_reason"] == "failing"


def test_steps_record_the_order_and_the_centres(study_of):
    study = study_of()
    study.run(method="walk", start={"a": 2, "b": 2})
    steps = list(study.sql("from steps"))
    assert designs(steps) == designs(study_of.calls)
    where = {step["evaluation_id"]: (step["a"], step["b"]) for step in steps}
    assert steps[0]["centre_id"] is None
    assert {math.dist(where[s["centre_id"]], (s["a"], s["b"])) for s in steps[1:]} == {1}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["walk", "expand", "enumerate"])
def test_the_result_does_not_depend_on_the_workers(folder, method):
    from concurrent.futures import ThreadPoolExecutor
    from time import sleep

    import odsql

    def model(a, b):
        sleep((a * 7 + b * 3) % 5 / 500)
        return {"f": (a - 2) ** 2 + b, "g": (b - 5) ** 2 + (a - 6) ** 2}

    variables, objectives = {"a": range(9), "b": range(9)}, {"f": "min", "g": "min"}
    problem = odsql.Problem(name="p", variables=variables, objectives=objectives, evaluator=model)
    paths = []
    for workers in (1, 4):
        study = odsql.Study(f"{workers}.duckdb", problem)
        with ThreadPoolExecutor(workers) as executor:
            study.run(method=method, neighbourhood="S", budget=25, executor=executor)
        paths.append(study.sql("select step, a, b from steps").rows)
    assert paths[0] == paths[1]
    assert len(paths[0]) == 25


@pytest.mark.slow
def test_every_macro_takes_the_views_that_use_macros_themselves(study_of):
    study = study_of()
    study.run()
    for view, rows in (("front", 3), ("stage_results", 1)):
        for call in (
            f"pareto('{view}', f, g)",
            f"pareto_by('{view}', stage, f, g)",
            f"pareto_ranks('{view}', 1, f, g)",
            f"pareto_thin('{view}', [0.1, 0.1], f, g)",
            f"scored('{view}', [f, g], [1, 1])",
        ):
            assert len(study.sql(f"from {call}")) == rows, call


def test_a_number_among_words_leaves_an_output_text(study_of):
    study = study_of(
        lambda a, b: {"f": a + b, "g": 2 - a + b, "mode": [0, "yield", "buckling"][a]},
        constraints={"stable": "mode <> 'buckling'"},
    )
    assert study.run().front["a"] == [0, 1]


@pytest.mark.slow
def test_retrying_gets_past_failures_that_last(study_of):
    def model(last_failure):
        return lambda a: {"f": 1 / (a == 0 or a > last_failure), "g": a}

    study_of(model(12), variables={"a": range(13)}).run()
    result = study_of(model(11), variables={"a": range(13)}).run(retry_failed=True)
    assert (result.stop_reason, result.failed) == ("complete", 11)


def test_a_search_of_nothing_but_stored_failures_is_failing_too(study_of):
    study = study_of(lambda a: {"f": 1 / 0}, variables={"a": [1, 2]})
    assert [study.run().stop_reason for _ in range(2)] == ["failing"] * 2

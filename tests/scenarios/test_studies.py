"""Scenarios through studies and commands."""

import json
import os
import subprocess
from itertools import product
from random import Random

import pytest

import odsql
from odsql import InputError

SCENARIOS = {"usual": {}, "storm": {"wind": 2.5}, "frost": {"ice": 2}}
SETTINGS = [{"wind": 1, "ice": 0} | each for each in SCENARIOS.values()]


def mast(a, b, wind, ice):
    return {
        "f": a + b + ice * b,
        "g": wind * (3 - a) + ice,
        "use": wind * (2 - a) / 3 + ice * b / 3,
    }


@pytest.fixture
def masts(study_of):
    def make(function=mast, **sections):
        usual = {
            "parameters": {"wind": 1, "ice": 0},
            "scenarios": SCENARIOS,
            "constraints": {"holds": "use <= 1"},
        }
        return study_of(function, **(usual | sections))

    make.calls = study_of.calls
    return make


def points(front, *names):
    return sorted(tuple(row[name] for name in ("a", "b", *names)) for row in front)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_the_front_is_that_of_an_evaluator_that_loops(study_of, seed):
    random, loads = Random(seed), (1, 2, 3)
    names, grid = ("f", "g", "h", "use"), {"a": range(4), "b": range(3)}
    cases = product(*grid.values(), loads)
    results = {case: [random.randrange(6) for _ in names] for case in cases}

    def looping(a, b):
        f, g, h, use = zip(*(results[a, b, load] for load in loads), strict=True)
        return {"f": min(f), "g": sum(g) / 3, "h": h[1], "use": max(use)}

    shared = {"variables": grid, "constraints": {"holds": "use <= 4"}}
    looped = study_of(
        looping, name="looped", objectives={"f": "max", "g": "min", "h": "min"}, **shared
    )
    expected = points(looped.run().front, "f", "g", "h")
    study = study_of(
        lambda a, b, load: dict(zip(names, results[a, b, load], strict=True)),
        parameters={"load": 1},
        scenarios={"usual": {}, "storm": {"load": 2}, "quake": {"load": 3}},
        objectives={
            "f": "max",
            "g": {"minimise": "g", "over": "mean"},
            "h": {"minimise": "h", "over": "storm"},
        },
        **shared,
    )
    assert len(expected) > 2
    assert points(study.run(method=["enumerate", "guided"][seed]).front, "f", "g", "h") == expected


@pytest.mark.slow
def test_adding_a_scenario_costs_only_that_scenario(masts, caplog):
    assert masts(scenarios=None).run().evaluated == 9
    two = masts(scenarios={"calm": {}, "storm": {"wind": 2.5}})
    assert not two.update() and not two.front()
    assert "has passed all its scenarios yet" in caplog.text
    assert two.run().evaluated == 9
    result = masts().run()
    assert (result.evaluated, result.reused) == (9, 18)
    assert [call["ice"] for call in masts.calls] == [0] * 18 + [2] * 9
    front = points(result.front, "f", "g", "odsql_governing")
    assert front == [(1, 0, 1, 5, "storm"), (2, 0, 2, 3, "frost")]
    counts = masts().sql("select odsql_scenario, count(*) from evaluations group by all")
    assert dict(counts.rows) == dict.fromkeys(SCENARIOS, 9)


@pytest.mark.slow
def test_guided_skips_only_what_cannot_reach_the_front(masts):
    study = masts()
    first = study.run(method="guided", budget=7, workers=1)
    assert (first.evaluated, first.stop_reason) == (7, "budget")
    result = study.run(method="guided")
    assert points(result.front, "f", "g") == [(1, 0, 1, 5), (2, 0, 2, 3)]
    paid = [tuple(call.values()) for call in masts.calls]
    assert len(set(paid)) == len(paid) == 7 + result.evaluated < 27
    assert "It was not evaluated in the scenario" in study.why({"a": 1, "b": 1}).reason

    # Without the variants that dominated, what was skipped may be on the front.
    narrowed = masts(constraints={"holds": "use <= 1", "wide": "b > 0"})
    assert points(narrowed.run(method="guided").front, "f", "g") == [(1, 1, 4, 5), (2, 1, 5, 3)]


def test_why_and_summary_name_the_governing_scenario(masts):
    def fragile(a, b, wind, ice):
        assert (a, b, ice) != (2, 2, 2), "cracked"
        return mast(a, b, wind, ice)

    study = masts(fragile)
    study.run(method="expand", start={"a": 1, "b": 1}, neighbourhood="S0")
    assert str(study.why({"a": 0, "b": 0})) == (
        "#6: violates holds by 0.6667 (use <= 1) in the scenario storm.\na=0 b=0"
    )
    assert study.why({"a": 1, "b": 0, "scenario": "frost"}).reason.endswith(
        "Governing: holds in the scenario storm, 83% used, 0.1667 to spare; "
        "g in the scenario storm."
    )
    failure = study.why({"a": 2, "b": 2})
    assert failure.fate == "failed with" and failure.reason.endswith("(in the scenario frost)")
    assert study.summary().constraints["governing_scenario"] == ["storm"]
    assert study.compare()["on_front"] == [2]


@pytest.mark.slow
def test_ask_tell_import_evaluate_and_forget(masts, command, folder):
    study = masts(evaluator={"manual": True})
    asked = study.ask(4)
    assert asked["odsql_scenario"] == [*SCENARIOS, "usual"]
    assert asked["wind"] == [1, 2.5, 1, 1]
    answers = [{**row, **mast(*map(row.get, ("a", "b", "wind", "ice")))} for row in asked]
    assert study.tell(answers).stored == 4

    named = zip(SCENARIOS, SETTINGS, strict=True)
    rows = [{"a": 2, "b": 0, "Scenario": name, **mast(2, 0, **own)} for name, own in named]
    assert study.import_(rows[:2]).stored == 2
    assert "yet in the scenario frost" in study.why({"a": 2, "b": 0}).reason
    assert study.import_([{"a": 2, "b": 0, **mast(2, 0, 1, 2)}], set={"scenario": "frost"}).stored
    assert points(study.front(), "f", "g") == [(2, 0, 2, 3)]
    with pytest.raises(InputError, match=r"no scenario 'strom'. Did you mean 'storm'"):
        study.import_([{**rows[0], "Scenario": "strom"}])
    with pytest.raises(InputError, match="Export the view `evaluations`"):
        study.import_(study.front())

    assert study.forget("odsql_scenario = 'storm'") == 2
    assert not study.front()
    study = masts()
    assert study.evaluate({"a": 2, "b": 0}, same_model=True)["odsql_scenario"] == [*SCENARIOS]
    assert study.evaluate({"a": 1, "b": 0, "scenario": "frost"})["ice"] == [2]
    assert [(call["a"], call["wind"]) for call in masts.calls] == [(2, 2.5), (1, 1)]


@pytest.mark.slow
def test_details_and_the_baseline_span_the_scenarios(masts):
    def details(wind, **_):
        return {"loads": [{"wind": wind}]}

    study = masts(evaluator={"details": details}, baseline={"a": 1, "b": 1})
    study.run(method="guided")
    assert study.choose().baseline.rows == [("f", 4, 1, -3, -75), ("g", 5, 5, 0, 0)]
    assert study.details()["loads"]["wind"] == [2.5]
    assert study.details({"scenario": "usual"})["loads"]["wind"] == [1]


def test_a_stage_narrows_the_scenarios(masts):
    study = masts(stages=[{"scenarios": ["Usual"]}, {}])
    result = study.run()
    assert [(each.evaluated, each.reused) for each in (*result.earlier, result)] == [
        (9, 0),
        (18, 9),
    ]
    results = study.sql("select a, g, front_size, stale from stage_results")
    assert results.rows == [(0, 3, 3, False), (1, 5, 2, False)]


@pytest.mark.slow
def test_formulas_may_read_parameters_that_the_evaluator_does_not(study_of):
    study = study_of(
        lambda a, b: {"f": a + b},
        evaluator={"inputs": ["a", "b"]},
        parameters={"price": 1, "room": 2},
        scenarios={"cheap": {}, "dear": {"price": 3, "room": 1}},
        objectives={
            "cost": {"minimise": "price * f", "over": "mean"},
            "size": {"maximise": "a / price"},
        },
        constraints={"fits": "a <= room"},
    )
    assert study.check()["admissible"] == [6]
    assert points(study.run(method="guided").front, "cost", "size") == [
        (0, 0, 0, 0),
        (1, 0, 2, 1 / 3),
    ]
    assert len(study_of.calls) == 6
    assert study.why({"a": 2, "b": 0}).reason == "fits by 1 (a <= room) in the scenario dear."
    assert study.sql("select count(*) from variants where a = 2 and admissible").rows == [(0,)]


def test_an_output_may_exist_only_in_the_scenario_that_counts(masts):
    def partial(a, b, wind, ice):
        return {"f": a + b, "use": 0} | ({"g": 2 - a} if ice else {})

    study = masts(partial, objectives={"f": "min", "g": {"minimise": "g", "over": "frost"}})
    assert points(study.run(method="guided").front, "g") == [(0, 0, 2), (1, 0, 1), (2, 0, 0)]


def test_scenarios_from_a_table(folder):
    def load(text):
        (folder / "cases.csv").write_text(text)
        parameters = {"wind": 1, "loads": [1, 2]}
        goals = {"variables": {"a": [1]}, "objectives": {"f": {"minimise": "wind * sum(loads)"}}}
        return odsql.Problem(name="s", parameters=parameters, scenarios="cases.csv", **goals)

    assert load(
        "case,Wind,loads[2],return period\nusual,,,\nstorm,1.5,7,once in 50 years\n"
    ).scenarios == {
        "usual": {},
        "storm": {"wind": 1.5, "loads": (1, 7)},
    }
    assert load("wind\n2\n3\n").scenarios == {"1": {"wind": 2}, "2": {"wind": 3}}
    for text, message in {
        "wnid\n2\n": "no parameter 'wnid'. Did you mean 'wind'",
        "name,wind\na,1\na,2\n": "line 3 needs a name",
        "name,wind\na,1\nb,nan\n": "'wind' .* nan",
        "name,wind\na,strong\n": "'wind' takes a value like 1",
    }.items():
        with pytest.raises(InputError, match=message):
            load(text)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"stages": [{"scenarios": ["strom"]}]}, "no scenario 'strom'. Did you mean 'storm'"),
        ({"objectives": {"f": {"minimise": "f", "over": "max"}}}, "no scenario 'max'.*\"worst\""),
        ({"scenarios": None, "stages": [{"scenarios": ["storm"]}]}, r"Add \[scenarios\]"),
        ({"scenarios": {"storm": {"wnid": 2}}}, "no parameter 'wnid'. Did you mean 'wind'"),
        ({"scenarios": {"storm": {"a": 2}}}, "'a' is a variable"),
        ({"scenarios": {"storm": {}, "Storm": {}}}, "a name of its own"),
        ({"variables": {"a": [1], "b": {"values": [1], "when": "ice > 0"}}}, "scenarios set 'ice'"),
        (
            {
                "objectives": {"f": {"minimise": "f", "over": "storm"}},
                "stages": [{"scenarios": ["usual"]}],
            },
            "leaves out 'storm'",
        ),
    ],
)
def test_bad_scenarios_are_refused(masts, sections, message):
    with pytest.raises(InputError, match=message):
        masts(**sections)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_run_with_workers_resumes_after_a_kill(g_files, spawn, until, command):
    scenarios = "[parameters]\nload = 1\n[scenarios]\nlow = {}\nhigh = { load = 2 }\n[evaluator]"
    g_files.edit("[evaluator]", scenarios)
    g_files.edit("(a, b):", "(a, b, load):", "model.py")
    g_files.edit("print(a, b,", "print(a, b, load,", "model.py")
    g_files.edit("2 - a + b", "load * (2 - a + b)", "model.py")
    g_files.hold(4)
    run = spawn("run")
    until(lambda: len(g_files.calls) == 4)
    run.kill()
    run.wait()
    g_files.release(4)
    front = command("run", "--workers", 2, "--format", "json").rows
    assert points(front, "g") == [(0, 0, 4), (1, 0, 2), (2, 0, 0)]
    paid = g_files.calls[:3] + g_files.calls[4:]
    assert len(set(paid)) == len(paid)


@pytest.mark.slow
def test_the_views_open_in_duckdb_1_4(masts):
    if not (python := os.environ.get("ODSQL_OLD_DUCKDB_PYTHON")):
        pytest.skip("ODSQL_OLD_DUCKDB_PYTHON does not name a Python with DuckDB 1.4")
    study = masts(
        objectives={
            "f": {"minimise": "f", "over": "mean"},
            "g": {"minimise": "g", "over": "storm"},
        },
        constraints={"holds": "use <= 1", "stands": "a + 3 >= wind + b"},
    )
    study.run()
    queries = [
        "select a, b, f, g, odsql_governing from front",
        "select a, b, f, odsql_scenario from evaluations order by all",
        "select a, b, rejected_by from variants order by all",
        "select count(*) from steps, stage_results, history",
    ]
    client = (
        "import duckdb, json, sys; study = duckdb.connect(sys.argv[1], read_only=True); "
        "print(json.dumps([study.sql(each).fetchall() for each in sys.argv[2:]]))"
    )
    old = json.loads(subprocess.check_output([python, "-c", client, study.path, *queries]))
    assert old == [list(map(list, study.sql(each).rows)) for each in queries]

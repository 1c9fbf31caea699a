"""Arrays, edits and limits in whole runs, on any system."""

import itertools

import numpy as np
import pytest

import odsql
from odsql.errors import InputError

FRAME = """
name = "frame"
parameters = { height = [4, 3] }
objectives = { mass = { minimise = "sum(post.area)" }, sway = { minimise = "max(drift)" } }
search = { method = "enumerate" }
outputs = { drift = { pattern = 'DRIFT (\\S+)', take = "all" }, braces = {} }
[variables]
post = { catalogue = [{ name = "A", area = 1 }, { name = "B", area = 2 }], count = 2 }
brace = { values = [5], when = "post[1] = 'A'" }
[evaluator]
command = ["{{python}}", "-S", "deck.py"]
templates = ["deck.py"]
"""
DECK = """
{{for i in post}}
print("DRIFT", {{height[i]}} / {{post[i].area}})
{{end for}}
print("braces = [{{if brace}}{{brace}}{{end if}}]".replace("[]", "[0]"))
"""


@pytest.mark.slow
def test_a_program_gets_arrays_and_gives_lists(command, write):
    write("odsql.toml", FRAME)
    write("deck.py", DECK.replace("height[i]", "height[3]"))
    assert "'height' has no member 3" in command("check", status=2).err
    write("deck.py", DECK)
    command("run")
    query = "select post, drift, braces from evaluations order by post"
    assert [list(row.values()) for row in command("sql", query, "--format", "json").rows] == [
        [["A", "A"], [4, 3], [5]],
        [["A", "B"], [4, 1.5], [5]],
        [["B", "A"], [2, 3], [0]],
        [["B", "B"], [2, 1.5], [0]],
    ]


def test_a_function_gets_lists_and_none(study_of):
    variables = {"a": {"values": [1, 2], "count": 2}, "b": {"values": [7], "when": "a[1] = 1"}}
    study = study_of(
        lambda a, b, k: {"use": np.array(a) * k, "mesh": object()},
        variables=variables,
        parameters={"k": [1, 10]},
        objectives={"f": {"minimise": "max(use)"}},
    )
    assert study.run().preferred["f"] == 10
    assert sorted(study_of.calls, key=lambda call: call["a"]) == [
        {"a": list(a), "b": 7 if a[0] == 1 else None, "k": [1, 10]}
        for a in itertools.product([1, 2], repeat=2)
    ]


@pytest.mark.slow
def test_a_script_that_is_edited_during_a_run_and_then_restored(folder, write):
    script = "import sys; print('f =', 1 * int(sys.argv[1]))"
    write("sim.py", script)
    problem = odsql.Problem(
        name="edited",
        variables={"a": [1, 2, 3, 4]},
        objectives={"f": "min"},
        evaluator={"command": ["{{python}}", "-S", "{{here}}/sim.py", "{{a}}"]},
        search={"method": "enumerate"},
    )

    def edit(progress):
        if progress.evaluated == 2:
            write("sim.py", script.replace("1 *", "100 *"))

    with odsql.Study(problem=problem) as study:
        with pytest.raises(odsql.OdsqlError, match=r"changed during the run \(sim\.py\)"):
            study.run(progress=edit)
        write("sim.py", script)
        assert study.run().reused == 2
        assert study.sql("select a, f from history order by a").rows == [
            (a, a) for a in (1, 2, 3, 4)
        ]


def test_a_flood_of_outputs_costs_one_evaluation(study_of):
    study = study_of(lambda a, b: {"f": a, "g": b, **{f"y{n}": n for n in range(5000)}})
    with pytest.raises(InputError, match="5,002 outputs, and the limit is 2,000"):
        study.run()
    assert len(study_of.calls) == 1
    assert study.sql("select status, f from evaluations").rows == [("ok", 0)]


def test_no_other_command_brings_an_edit_into_a_runs_version(g_files, spawn, command, until):
    g_files.hold(1)
    run = spawn("run", "--budget", "1")
    until(lambda: g_files.calls)
    g_files.edit("a + b,", "100,", "model.py")
    assert "The model has changed (model.py)" in command("evaluate", "a=2", "b=1", status=2).err
    g_files.release(1)
    assert "model.py was changed during the run" in run.communicate()[1]

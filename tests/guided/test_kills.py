"""A killed search that sizes members, or learns from hints, goes on with the same calls."""

import json
from pathlib import Path

import pytest

MODEL = """
import json, time
from pathlib import Path

def analyse(mesh, **values):
    with open("calls.log", "a") as log:
        print(json.dumps(values), file=log)
    calls = len(Path("calls.log").read_text().splitlines())
    while Path(f"hold-{calls}").exists():
        time.sleep(0.02)
    if area := values.get("area"):
        use = [(force + 1 / mesh) / each for force, each in zip((31, 27, 22, 14, 8, 5), area)]
        return {"use": use, "stretch": sum(use)}
    a, b = values["a"], values["b"]
    return {"f": (a - 4) ** 2 + (b - 8) ** 2 + a / mesh, "g": (a - 14) ** 2 + (b - 8) ** 2}
"""
HEAD = """
name = "killed"
parameters = { mesh = 1 }
evaluator = { python = "model.py:analyse" }
"""
SIZING = """
variables = { area = { from = 2, to = 90, step = 2, count = 6 } }
outputs = { use = { of = "area" }, stretch = {} }
objectives = { mass = { minimise = "sum(area)" } }
constraints = { strong = "use <= 1", stiff = "stretch <= 3" }
"""
BOWLS = """
variables = { a = { from = 0, to = 20, step = 1 }, b = { from = 0, to = 20, step = 1 } }
objectives = { f = "min", g = "min" }
"""


def calls():
    log = Path("calls.log")
    return [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []


@pytest.mark.parametrize("problem", [SIZING, BOWLS], ids=["sizing", "general"])
def test_a_search_with_hints_makes_the_same_calls_after_a_kill(problem, command, spawn, until):
    Path("model.py").write_text(MODEL)
    Path("odsql.toml").write_text(HEAD + problem)
    command("run", "--budget", 8)
    command("export", "--study", "straight.duckdb")
    Path("odsql.toml").write_text(HEAD.replace("mesh = 1", "mesh = 4") + problem)
    Path("calls.log").unlink()
    assert "Learning from 8" in command("run", "--budget", 9, "--db", "straight.duckdb").err
    straight = calls()

    Path("calls.log").unlink()
    Path("hold-6").touch()
    run = spawn("run", "--budget", "9")
    until(lambda: Path("calls.log").exists() and Path("calls.log").read_text().count("\n") == 6)
    run.kill()
    run.wait()
    command("run", "--budget", 9)
    assert calls() == straight[:6] + straight[5:]
